//! A station's racks and chargers. They keep true time and outlive the agent, so they are the truth
//! against which the agent's beliefs are checked.

use std::collections::{BTreeSet, VecDeque};

use jiff::{SignedDuration, Timestamp};
use swapgrid_model::{Kw, Soc};
use swapgrid_station_core::hardware::{Grant, Order, Pack, Profile, Signal, SlotId};
use swapgrid_station_core::state::Stored;
use swapgrid_station_core::{Settings, Simulated};

use crate::setup::START;
use crate::verdict::Checked;

pub struct Racks {
    /// The signals that the agent has yet to confirm.
    pub unconfirmed: VecDeque<Signal>,
    /// The slots whose pack a vehicle is about to take.
    pub granted: BTreeSet<SlotId>,
    /// What the site is built for, and what the agent has last been told that it may draw.
    pub connection: Kw,
    pub cap: Kw,
    chargers: Simulated,
    /// From slot 1 on.
    serials: Vec<String>,
}

impl Racks {
    pub fn new(settings: &Settings, connection: Kw) -> Self {
        let mut chargers = Simulated::new(settings.site(START, None).unwrap());
        // Its first word is that it is connected, which the agent is told at each start instead.
        chargers.poll(START);
        for (pack, slot) in settings.starting_packs.iter().zip(1..) {
            chargers.insert(slot, pack.soc, START, Profile::default());
        }
        let serials = settings.starting_packs.iter().map(|pack| pack.serial.clone()).collect();
        let (unconfirmed, granted) = Default::default();
        Self { unconfirmed, granted, connection, cap: Kw::UNLIMITED, chargers, serials }
    }

    pub fn slots(&self) -> impl Iterator<Item = SlotId> + use<> {
        1..=self.serials.len() as SlotId
    }

    pub fn pack(&self, slot: SlotId, now: Timestamp) -> Pack {
        let serial = self.serials[slot as usize - 1].clone();
        Pack { serial, soc: self.chargers.soc(slot, now).unwrap(), soh_pct: None }
    }

    /// The orders' times are on a clock that is `skew` ahead.
    pub fn obey(&mut self, now: Timestamp, skew: SignedDuration, orders: Vec<Order>) -> Checked {
        for order in orders {
            let Order::Charge { slot, mut profile } = order else { continue };
            ensure!(Physical, profile.stop_at <= Soc::FULL, "slot {slot} gets {profile:?}");
            for period in &mut profile.periods {
                (period.start, period.end) = (period.start - skew, period.end - skew);
            }
            self.chargers.obey(now, vec![Order::Charge { slot, profile }]);
        }
        Ok(())
    }

    /// The readings of the packs whose charging has ended.
    pub fn readings(&mut self, now: Timestamp) -> Vec<Signal> {
        self.chargers.poll(now)
    }

    pub fn next_reading(&self) -> Option<Timestamp> {
        self.chargers.next_poll()
    }

    pub fn begin_swap(&mut self, grant: &Grant) -> Checked {
        let is_there = self.serials.get(grant.slot as usize - 1) == Some(&grant.pack.serial);
        ensure!(Physical, is_there, "{grant:?} names a pack that is not in that slot");
        ensure!(OnePromise, self.granted.insert(grant.slot), "{grant:?} is another vehicle's");
        Ok(())
    }

    /// Takes in a vehicle's pack, and gives the one that was in the slot.
    pub fn exchange(&mut self, slot: SlotId, now: Timestamp, handed_in: &Pack) -> Pack {
        let handed_out = self.pack(slot, now);
        self.granted.remove(&slot);
        self.serials[slot as usize - 1].clone_from(&handed_in.serial);
        self.chargers.insert(slot, handed_in.soc, now, Profile::default());
        handed_out
    }

    /// Gives whether the site draws all that it may.
    pub fn check_power(&self, now: Timestamp) -> Checked<bool> {
        let power: Kw = self.chargers.draws(now).map(|(_, power)| power).sum();
        let limit = self.connection.min(self.cap);
        ensure!(Physical, power.0 <= limit.0 + 1e-3, "{power:?} are drawn of {limit:?}");
        Ok(power.0 > limit.0 - 1e-3)
    }

    /// Once it has had every signal, the agent knows each pack and its slot.
    pub fn check_packs(&self, stored: &Stored) -> Checked {
        let believed = stored.slots.iter().map(|slot| slot.pack.as_ref().map(|pack| &pack.serial));
        ensure!(
            Physical,
            !self.unconfirmed.is_empty() || believed.clone().eq(self.serials.iter().map(Some)),
            "the agent has stored {:?}, and the racks hold {:?}",
            Vec::from_iter(believed),
            self.serials
        );
        Ok(())
    }
}
