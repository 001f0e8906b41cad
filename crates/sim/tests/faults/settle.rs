//! Once the faults stop, the ledger, the stations and the drivers come to agree.

use std::time::Duration;

use swapgrid_proto::v1;
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;

use crate::driver::Driver;
use crate::verdict::Checked;
use crate::world::{World, brief};

/// Enough for the last crashed process to start, and the last delayed message to come.
const RECOVERY: Duration = Duration::from_secs(120);
const LONGEST_TRIP: Duration = Duration::from_secs(3600);
const LOOK_EVERY: Duration = Duration::from_millis(700);

impl World {
    /// First with drivers on the road and promises open, then when all have arrived, and last under
    /// a new leader, which has only the ledger to go by.
    pub fn settle(&mut self) -> Checked {
        self.come_to_agree()?;
        let arrived = self.run_until(LONGEST_TRIP, |it| it.drivers.iter().all(Driver::is_done))?;
        ensure!(Settles, arrived, "a driver still waits: {:?}", self.client.waiting);
        self.come_to_agree()?;
        for optimizer in 0..self.optimizers.len() {
            self.stand_down(optimizer, "it is restarted");
        }
        self.come_to_agree()?;
        self.read_back()
    }

    fn come_to_agree(&mut self) -> Checked {
        let deadline = self.now + RECOVERY;
        while let Err(breach) = self.check_agreement() {
            if self.now > deadline {
                return Err(breach);
            }
            self.run_until(LOOK_EVERY, |_| false)?;
        }
        Ok(())
    }

    fn check_agreement(&self) -> Checked {
        let leaders = Vec::from_iter(self.leaders());
        ensure!(Settles, leaders.len() == 1, "{} optimizers lead", leaders.len());
        let (core, calls) = (&leaders[0].core, &leaders[0].calls);
        ensure!(Settles, core.is_idle(), "the optimizer is still busy: {:?}", core.load());
        ensure!(Settles, calls.is_empty(), "calls have had no reply: {calls:?}");
        ensure!(Settles, self.client.waiting.is_empty(), "calls wait: {:?}", self.client.waiting);
        let load = core.load();
        ensure!(Settles, load.stations_online == self.agents.len(), "stations are out: {load:?}");

        for (agent, station) in self.agents.iter().zip(&self.record.stations) {
            let (id, outbox, held) = (&station.id, &agent.stored.outbox, &station.held);
            ensure!(Settles, agent.core.is_some(), "{id} is down");
            ensure!(Settles, outbox.is_empty(), "the outbox of {id} has {outbox:?}");
            let confirmed = self.record.confirmed.values().filter(|leg| leg.station == *id);
            let confirmed = Vec::from_iter(confirmed.map(|leg| &leg.promise));
            let agree = held.iter().eq(confirmed.iter().copied());
            ensure!(Settles, agree, "{id} holds {held:?}, and the ledger has {confirmed:?}");
            let untold = held.iter().find(|&promise| self.record.promises[promise].untold);
            ensure!(Kept, untold.is_none(), "the driver is not told that {untold:?} is late");
            let (made, counted) = (station.swaps.len() as u64, &station.counted);
            let billed: f64 = station.swaps.iter().map(|(_, swap)| swap.bill).sum();
            let agree = made == counted.swaps && (billed - counted.billed).abs() < 1e-6;
            ensure!(CountedOnce, agree, "{made} swaps for {billed}, but {counted:?}");
        }
        for reservation in self.record.versions.values().flat_map(|versions| versions.last()) {
            let made = self.record.swaps_for(&reservation.id).count();
            let agree = made == reservation.swaps.len();
            ensure!(CountedOnce, agree, "{made} swaps were made for {}", brief(reservation));
        }
        Ok(())
    }

    fn read_back(&mut self) -> Checked {
        let Reply::Audit(audit) = self.ask(Call::Audit(Default::default()))? else { panic!() };
        let swaps: usize = self.record.stations.iter().map(|station| station.swaps.len()).sum();
        let packs: usize = self.agents.iter().map(|it| it.settings.starting_packs.len()).sum();
        let is_clean = audit.breaches.is_empty() && audit.silent.is_empty();
        let adds_up = (audit.swaps, audit.packs) == (swaps as u64, packs as u64);
        ensure!(Settles, is_clean && adds_up, "{swaps} swaps and {packs} packs, but {audit:?}");

        for id in Vec::from_iter(self.record.versions.keys().cloned()) {
            let version = self.record.versions[&id].len() as u32;
            let reply = self.ask(Call::Get(v1::GetReservationRequest { id: id.clone() }))?;
            let is_current = matches!(&reply, Reply::Reservation(it) if it.version >= version);
            ensure!(Kept, is_current, "{id} has reached version {version}, and reads as {reply:?}");
        }
        Ok(())
    }

    fn ask(&mut self, call: Call) -> Checked<Reply> {
        self.client.reply = None;
        self.call(None, call.clone());
        let answered = self.run_until(RECOVERY, |world| world.client.reply.is_some())?;
        ensure!(Settles, answered, "{call:?} gets no reply");
        Ok(self.client.reply.take().unwrap())
    }
}
