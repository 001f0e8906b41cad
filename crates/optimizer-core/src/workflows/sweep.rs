//! What the passing of time asks for: a look at overdue and interrupted reservations, and at silent
//! stations.

use std::time::Duration;

use jiff::SignedDuration;
use swapgrid_model::Now;
use swapgrid_model::time::shifted;

use super::booking::Booking;
use super::recovery;
use crate::domain::reservation::Reservation;
use crate::parts::attempts::Cause;
use crate::parts::journal::Journal;

const EVERY: Duration = Duration::from_secs(5);
/// A wall clock that has moved this far has jumped, which calls for a sweep at once.
const JUMP: Duration = Duration::from_secs(60);
/// How long after a promise ran out its station may still say what became of it.
const NO_WORD: SignedDuration = SignedDuration::from_hours(48);
/// Of each kind of reservation, how many one sweep takes up.
const PER_SWEEP: usize = 500;

pub struct Sweeper {
    last: Now,
}

impl Sweeper {
    pub fn new(now: Now) -> Self {
        Self { last: now }
    }

    /// The uptime of the next sweep.
    pub fn next(&self) -> Duration {
        self.last.uptime + EVERY
    }

    pub fn run_if_due(&mut self, booking: &mut Booking, journal: &mut Journal) {
        let Now { wall, uptime } = booking.cx.now;
        if uptime < self.next() && wall.duration_since(self.last.wall).unsigned_abs() <= JUMP {
            return;
        }
        let kept = SignedDuration::from_hours(24 * i64::from(booking.cx.tuning.keep_days));
        booking.reservations.forget_finished_before(shifted(wall, -kept));

        let overdue = booking.reservations.held_until_before(shifted(wall, -NO_WORD));
        for reservation in Vec::from_iter(overdue.take(PER_SWEEP)) {
            recovery::end_unheard(booking, &mut journal.transaction(), reservation);
        }

        let interrupted = booking.reservations.interrupted();
        let idle = interrupted.filter(|it| booking.attempts.get(&it.id).is_none());
        for reservation in Vec::from_iter(idle.take(PER_SWEEP)) {
            let tx = &mut journal.transaction();
            recovery::review(booking, tx, reservation, Cause::Interrupted, None);
        }

        self.leave_silent_stations(booking, journal);
        self.last = booking.cx.now;
    }

    /// Once when a station has been silent for `move_after_seconds`, and again each time as long.
    fn leave_silent_stations(&self, booking: &mut Booking, journal: &mut Journal) {
        let uptime = booking.cx.now.uptime;
        let patience = Duration::from_secs(booking.cx.tuning.move_after_seconds.into());
        for index in booking.stations.indexes() {
            let station = &booking.stations[index];
            let periods = |at| station.silence(at).as_millis().checked_div(patience.as_millis());
            if periods(uptime) > periods(self.last.uptime) && !station.is_online(uptime) {
                recovery::review_all_at(booking, journal, (index, Cause::Silent(index)), may_move);
            }
        }
    }
}

/// One that is due may have swapped already: the station works on while it is cut off.
fn may_move(booking: &Booking, reservation: &Reservation) -> bool {
    booking.attempts.len() < PER_SWEEP
        && booking.attempts.get(&reservation.id).is_none()
        && reservation.next_leg().is_some_and(|leg| leg.arrival > booking.cx.now.wall)
}
