//! What a station's event does to a reservation, to the packs' histories and to the totals.

use jiff::SignedDuration;
use swapgrid_model::Hours;
use swapgrid_model::time::shifted;
use swapgrid_proto::v1::event::Kind;
use swapgrid_proto::v1::{self, LegState, Status};
use swapgrid_proto::{Invalid, check};

use super::records::{Record, promised, release_legs};
use super::recovery::Cause;
use super::{Core, instant};

/// Swaps kept with one reservation, far more than any itinerary has.
const MAX_SWAPS: usize = 16;
/// A pack that is this late is not worth sending the driver elsewhere.
const SMALL_DELAY: Hours = Hours(3.0 / 60.0);
/// A no-show that comes earlier than this before the end of the hold is the fault of the station's
/// clock, which may have been set while its agent was down.
const CLOCKS_DIFFER: SignedDuration = SignedDuration::from_mins(1);

impl Core {
    /// An event that makes no sense is logged and passed over, so that it blocks no other.
    pub(super) fn apply_event(&mut self, station: usize, store: usize, event: v1::Event) {
        let v1::Event { promise, reservation, kind, sequence } = event;
        let was_held = self.links[station].state(&promise).is_some();
        if !matches!(kind, Some(Kind::Delayed(_)) | None) {
            self.links[station].forget(&promise);
        }
        // A station speaks only of its own promises, whose ids start with their reservation's.
        let is_own = promise.strip_prefix(&reservation).is_some_and(|rest| rest.starts_with('-'));
        let reservation = if is_own { reservation.as_str() } else { "" };
        if was_held && self.attempts.is_asking_for(reservation, &promise) {
            self.abandon(reservation);
        }
        match kind {
            Some(Kind::Swapped(swap)) => {
                let id = self.links[station].record.id.clone();
                if let Err(error) = check_swap(&promise, &swap) {
                    return tracing::warn!(station = id, sequence, %error, "swap set aside");
                }
                let swap = v1::Swap { station: id, promise, ..swap };
                self.count_swap(station, store, &swap);
                self.swapped(station, reservation, swap);
            }
            Some(Kind::NoShow(_)) if was_held => self.no_show(reservation, &promise),
            Some(Kind::Broken(broken)) if was_held => {
                let reason = check::id("reason", &broken.reason).unwrap_or("it cannot be kept");
                self.interrupt(reservation, &promise, reason);
            }
            Some(Kind::Delayed(delay)) if was_held => self.delayed(reservation, &promise, delay),
            _ => {}
        }
    }

    fn count_swap(&mut self, station: usize, store: usize, swap: &v1::Swap) {
        let record = &mut self.links[station].record;
        record.stores[store].swaps += 1;
        record.swaps += 1;
        record.billed += swap.bill;
        for (reading, arrived) in [(&swap.handed_in, true), (&swap.handed_out, false)] {
            let Some(v1::PackReading { serial, soc_pct, soh_pct }) = reading.clone() else {
                continue;
            };
            let station = swap.station.clone();
            let step = v1::PackMove { time: swap.time, station, arrived, soc_pct, soh_pct };
            self.journal.batch().pack(self.packs.record(&serial, step));
        }
    }

    /// The swap counts even if its promise was cancelled or replaced while the station was cut off.
    fn swapped(&mut self, station: usize, id: &str, swap: v1::Swap) {
        let Some(mut record) = self.record(id).filter(|r| r.reservation.swaps.len() < MAX_SWAPS)
        else {
            return;
        };
        self.abandon(id);
        let soc_pct =
            |reading: &Option<v1::PackReading>| reading.as_ref().map_or(0.0, |r| r.soc_pct);
        let node = self.links[station].record.node.clone();
        let legs = &mut record.reservation.legs;
        let made = legs.iter().take_while(|leg| leg.state() == LegState::Swapped).count();
        let planned = legs[made..].iter().position(|leg| leg.promise == swap.promise);
        match planned {
            Some(skipped) => drop(legs.drain(made..made + skipped)),
            None => legs.insert(made, unplanned_leg(&swap, &node, soc_pct(&swap.handed_out))),
        }
        legs[made].set_state(LegState::Swapped);
        legs[made].arrival_soc_pct = soc_pct(&swap.handed_in);
        let is_last = planned.is_some() && made + 1 == legs.len();

        // The station's clock is believed only as far as it fits what is known.
        let earliest = instant(record.fix.time).min(self.now.wall);
        let time = Some(instant(swap.time).clamp(earliest, self.now.wall).into());
        record.fix = v1::Fix { node, soc_pct: soc_pct(&swap.handed_out), time };
        let message = format!("Swapped at {}.", swap.station);
        record.reservation.swaps.push(swap);
        if is_last || !record.reservation.status().is_open() {
            record.reservation.legs.retain(|leg| leg.state() == LegState::Swapped);
            record.reservation.advice = None;
            record.reservation.set_status(Status::Completed);
            self.settle_figures(&mut record);
            self.save(&mut record, Some(message));
        } else {
            self.save(&mut record, Some(message));
            let cause = if planned.is_some() { Cause::Progress } else { Cause::Strayed };
            self.review(record, cause, None);
        }
    }

    /// The reservation, if this promise is one that it still counts on.
    pub(super) fn relying_on(&mut self, id: &str, promise: &str) -> Option<(Record, usize)> {
        let record = self.record(id)?;
        promised(&record.reservation).find(|leg| leg.promise == promise)?;
        let leg = record.reservation.legs.iter().position(|leg| leg.promise == promise)?;
        self.abandon(id);
        Some((record, leg))
    }

    fn no_show(&mut self, id: &str, promise: &str) {
        if let Some((mut record, leg)) = self.relying_on(id, promise) {
            let v1::Leg { station, hold_until, .. } = &record.reservation.legs[leg];
            if shifted(self.now.wall, CLOCKS_DIFFER) < instant(*hold_until) {
                return self.interrupt(id, promise, "the station has ended the promise early");
            }
            let message = format!("The vehicle did not come to {station} in time.");
            release_legs(&mut record.reservation, Status::NoShow);
            self.save(&mut record, Some(message));
        }
    }

    fn delayed(&mut self, id: &str, promise: &str, delay: v1::Delayed) {
        let Some((mut record, leg)) = self.relying_on(id, promise) else { return };
        let leg = &mut record.reservation.legs[leg];
        let late_by = SignedDuration::from_secs(delay.seconds.into());
        let ready = shifted(instant(leg.hold_until), late_by - self.tuning.grace());
        let wait = Hours::between(instant(leg.arrival), ready).max(Hours::ZERO);
        let extra = wait - Hours(leg.wait_minutes / 60.0);
        leg.wait_minutes = wait.0 * 60.0;
        let (station, minutes) = (&leg.station, leg.wait_minutes.ceil());
        let message = format!("The pack at {station} is late: expect to wait {minutes} min.");
        self.save(&mut record, Some(message));
        if extra > SMALL_DELAY {
            self.reckon(&mut record);
            self.review(record, Cause::Delayed, None);
        }
    }
}

fn check_swap(promise: &str, swap: &v1::Swap) -> Result<(), Invalid> {
    check::text("promise", promise)?;
    check::number("bill", swap.bill, -1e12..=1e12)?;
    check::time("time", swap.time)?;
    for reading in swap.handed_in.iter().chain(&swap.handed_out) {
        check::id("serial", &reading.serial)?;
        // A meter may read a little past either end.
        check::number("soc_pct", reading.soc_pct, -50.0..=150.0)?;
        check::number("soh_pct", reading.soh_pct.unwrap_or(0.0), -50.0..=150.0)?;
    }
    Ok(())
}

fn unplanned_leg(swap: &v1::Swap, node: &str, level_pct: f64) -> v1::Leg {
    v1::Leg {
        station: swap.station.clone(),
        node: node.into(),
        level_pct: level_pct.round(),
        arrival: swap.time,
        price: swap.bill,
        promise: swap.promise.clone(),
        ..v1::Leg::default()
    }
}
