//! What the passing of time alone brings about: no-shows, time-outs, and the month's peak.

use std::sync::Arc;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use swapgrid_charging::Period;
use swapgrid_model::time::{later, shifted};
use swapgrid_model::{Hours, Kw, Now, Soc};
use swapgrid_proto::v1;

use super::Core;
use super::bays::Bays;
use super::rack::slot_id;
use crate::hardware::Order;

/// A wall clock that gets this far out of step with the uptime has jumped.
const JUMP: SignedDuration = SignedDuration::from_secs(5);
const SITE_LASTS: Duration = Duration::from_secs(24 * 3600);
const QUARTER_HOUR: i64 = 900;

impl Core {
    pub(super) fn advance(&mut self, now: Now) {
        let before = std::mem::replace(&mut self.now, now);
        let jump =
            now.wall.duration_since(later(before.wall, now.uptime.saturating_sub(before.uptime)));
        self.correction = SignedDuration::ZERO;
        if jump.abs() >= JUMP {
            // The last report's seconds no longer count from the right moment.
            self.reporter.news = true;
            if self.settings.steady_clock {
                (self.rack.now, self.correction) = (now.wall, jump);
                self.follow_correction(jump);
            }
        }
        self.rack.advance(now.wall);
        if !(self.site_built..later(self.site_built, SITE_LASTS)).contains(&now.wall)
            && matches!(self.settings.site_limit, Some(crate::SiteLimit::Daily(_)))
        {
            self.rebuild_site();
        }
        self.meter();
        while let Some(visit) = self.header.visits.iter().position(|it| it.expires <= now.wall)
            && self.hears_hardware()
        {
            self.give_up(visit);
        }
        self.end_no_shows();
        self.doubt_silent_chargers();
        self.repair();
    }

    /// While it does not, the rest of a swap may be waiting in the hardware's queue.
    fn hears_hardware(&self) -> bool {
        self.connected && !self.disk_full
    }

    /// Gives that queue the time to come.
    pub(super) fn renew_visits(&mut self) {
        let expires = later(self.now.wall, self.settings.swap_timeout);
        self.header.visits.iter_mut().for_each(|visit| visit.expires = expires);
    }

    /// The first moment at which `advance` has something to do.
    pub(super) fn next_deadline(&self) -> Option<Timestamp> {
        let (gauges, visits) = (&self.rack.gauges, &self.header.visits);
        let no_show = gauges.iter().filter_map(|gauge| gauge.expiry).min();
        let charged = gauges.iter().filter_map(|gauge| gauge.charged).min();
        let visit = visits.iter().filter(|_| self.hears_hardware()).map(|it| it.expires).min();
        // A vehicle that comes at the very end of its hold is in time.
        let no_show = no_show.map(|hold_until| later(hold_until, Duration::from_millis(1)));
        [no_show, charged, visit].into_iter().flatten().min()
    }

    fn end_no_shows(&mut self) {
        let now = self.now.wall;
        let gauges = self.rack.gauges.iter().zip(self.rack.slots());
        let expired: Vec<_> = gauges
            .filter(|(gauge, _)| gauge.expiry.is_some_and(|expiry| expiry < now))
            .flat_map(|(_, slot)| &slot.chain)
            .filter(|promise| promise.hold_until < now && promise.swapping_until.is_none())
            .map(|promise| promise.id.clone())
            .collect();
        for id in expired {
            if let Some(promise) = self.end_promise(&id) {
                self.emit(&id, &promise.reservation, v1::event::Kind::NoShow(v1::NoShow {}));
            }
        }
    }

    pub(super) fn rebuild_site(&mut self) {
        let cap = self.header.site_cap_kw.map(Kw);
        // The settings have built a site before, and the cap has been checked.
        if let Ok(site) = self.settings.site(self.now.wall, cap) {
            self.rack.site = Arc::new(site);
        }
        self.site_built = self.now.wall;
        self.rack.limited =
            cap.is_some() || self.settings.site_limit.is_some() || self.settings.chargers.is_some();
        self.site_changed = true;
    }

    /// The clock has been set, and no time has passed. The promises move with it, since their
    /// times were given relative to it.
    fn follow_correction(&mut self, by: SignedDuration) {
        self.note(format!("the clock was set by {by:#}; the promises have moved with it"));
        let shift = |time: &mut Timestamp| *time = shifted(*time, by);
        let shift_all = |periods: &mut Vec<Period>| {
            periods.iter_mut().flat_map(|it| [&mut it.start, &mut it.end]).for_each(shift);
        };
        self.bays = Bays::new(&self.settings);
        self.header.visits.iter_mut().for_each(|visit| shift(&mut visit.expires));
        self.readiness.iter_mut().for_each(|wanted| shift(&mut wanted.by));
        for index in 0..self.rack.slots().len() {
            self.rack.edit(index, |slot| {
                slot.pack.iter_mut().for_each(|pack| shift(&mut pack.since));
                shift_all(&mut slot.profile.periods);
                for it in &mut slot.chain {
                    shift_all(&mut it.charge.periods);
                    let times = [&mut it.due, &mut it.hold_until, &mut it.deadline].into_iter();
                    times
                        .chain(&mut it.charge.finish)
                        .chain(&mut it.swapping_until)
                        .for_each(shift);
                    self.bays.book(it.due);
                }
            });
            (self.rack.gauges[index].aim, self.rack.gauges[index].unconfirmed) = (None, None);
            let pack = self.rack.slots()[index].pack_at(&self.rack.site, self.now.wall);
            self.rack.ordered.extend(pack.as_ref().map(|_| index));
            self.effects.orders.push(Order::Load { slot: slot_id(index), pack });
        }
        self.metered_from = self.now.wall;
        self.rebuild_site();
    }

    /// Keeps the month's highest quarter-hour, up to which the peak charge is owed anyway.
    fn meter(&mut self) {
        let (now, quarter) =
            (self.now.wall, |time: Timestamp| time.as_second().div_euclid(QUARTER_HOUR));
        if quarter(now) == quarter(self.metered_from) {
            return;
        }
        let hours = Hours::between(std::mem::replace(&mut self.metered_from, now), now);
        let gained = std::mem::replace(&mut self.rack.gained, Soc::ZERO);
        let Some(tariff) = self.tariff.as_ref().filter(|it| it.peak_charge().0 > 0.0) else {
            return;
        };
        let energy = self.settings.rules.pack.capacity() * gained / self.settings.efficiency;
        let date = tariff.zone().to_datetime(now);
        let month = 100 * i32::from(date.year()) + i32::from(date.month());
        self.header.peak = match self.header.peak {
            (metered, kw) if metered == month => (month, kw.max(energy.0 / hours.0.max(0.25))),
            (0, _) => (month, energy.0 / hours.0.max(0.25)),
            _ => (month, 0.0),
        };
    }
}
