//! The station as its operator sees it.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Job, Schedule, Tariff, bill};
use swapgrid_model::time::{earlier, later, whole_seconds};
use swapgrid_model::{Hours, Kw, Money};
use swapgrid_proto::v1::{self, SlotCondition};

use super::Core;
use super::rack::{ahead, slot_id};
use crate::SiteLimit;
use crate::settings::daily_steps;

const DAY: Duration = Duration::from_secs(24 * 3600);
/// How long an oddity stays among the warnings.
const NOTED_FOR: Duration = Duration::from_secs(3600);

impl Core {
    /// All but `broker_connected`, which the core cannot know.
    pub fn status(&self) -> v1::AgentStatus {
        let now = self.now.wall;
        let closed = self.closed().map(|reason| format!("no new promises: {reason}"));
        let prices = self.tariff.as_ref().and_then(|tariff| tariff.warning(now, later(now, DAY)));
        let solver = self
            .scheduler
            .failure
            .as_ref()
            .map(|reason| format!("the scheduler fell back on a quick plan: {reason}"));
        let noted = self.oddities.iter().filter(|(time, _)| *time >= earlier(now, NOTED_FOR));
        let noted = noted.map(|(time, text)| format!("{time:.0}: {text}"));
        v1::AgentStatus {
            station: self.settings.id.clone(),
            node: self.settings.node.clone(),
            time: Some(now.into()),
            inventory: Some(self.inventory()),
            slots: self.rack.slots().len() as u32,
            swaps: self.header.swaps,
            billed: self.header.billed,
            currency: self.settings.currency.clone(),
            unacknowledged: self.outbox.len() as u64,
            broker_connected: false,
            hardware_connected: self.connected,
            warnings: [closed, prices, solver].into_iter().flatten().chain(noted).collect(),
        }
    }

    pub fn slots(&self) -> Vec<v1::SlotView> {
        let slots = self.rack.slots().iter().zip(&self.rack.gauges).enumerate();
        let view = slots.map(|(index, (slot, gauge))| v1::SlotView {
            slot: slot_id(index),
            condition: self.condition(index).into(),
            pack: slot.pack_at(&self.rack.site, self.now.wall).as_ref().map(Into::into),
            target_pct: gauge.charged.map(|_| slot.profile.stop_at.pct()),
            power_kw: gauge.power.0,
            promise: slot.chain.first().map(|promise| promise.id.clone()).unwrap_or_default(),
        });
        view.collect()
    }

    fn condition(&self, index: usize) -> SlotCondition {
        let (slot, gauge) = (&self.rack.slots()[index], &self.rack.gauges[index]);
        let has_level = |soc| match slot.chain.first() {
            Some(promise) => self.settings.reaches(soc, promise.level),
            None => self.settings.level_of(soc).is_some(),
        };
        match &slot.pack {
            _ if slot.out_of_service => SlotCondition::OutOfService,
            _ if slot.faulted => SlotCondition::Faulted,
            _ if slot.swapping => SlotCondition::Swapping,
            None => SlotCondition::Empty,
            Some(pack) if pack.quarantined => SlotCondition::Quarantined,
            Some(_) if !self.rack.is_usable(index) => SlotCondition::Worn,
            Some(_) if gauge.power > Kw::ZERO => SlotCondition::Charging,
            Some(_) if gauge.soc.is_some_and(has_level) => SlotCondition::Ready,
            Some(_) => SlotCondition::Waiting,
        }
    }

    pub fn promises(&self) -> Vec<v1::PromiseView> {
        let view = self.rack.links().map(|(index, place, promise)| {
            let ready = promise.charge.finish.unwrap_or(promise.deadline);
            v1::PromiseView {
                promise: promise.id.clone(),
                reservation: promise.reservation.clone(),
                vehicle: promise.vehicle.clone(),
                level_pct: promise.level.pct(),
                due: Some(promise.due.into()),
                hold_until: Some(promise.hold_until.into()),
                slot: slot_id(index),
                pack: self.serial_at(index, place),
                ready: Some(ready.into()),
                delay_seconds: if promise.delay > 0 {
                    whole_seconds(promise.due, ready)
                } else {
                    0
                },
                incoming_soc_pct: promise.incoming.pct(),
            }
        });
        let mut promises: Vec<_> = view.collect();
        promises.sort_by_key(|promise| promise.due);
        promises
    }

    pub fn schedule(&self) -> v1::ChargingSchedule {
        let (now, work) = (self.now.wall, self.rack.work());
        let mut periods = Vec::new();
        let mut end = later(now, DAY);
        for ((&(index, place), job), charge) in
            work.places.iter().zip(&work.jobs).zip(&work.standing.charges)
        {
            let promise = place.map(|place| &self.rack.slots()[index].chain[place].id);
            for period in ahead(&charge.periods, now) {
                end = end.max(period.end);
                periods.push(v1::ChargingPeriod {
                    slot: slot_id(index),
                    pack: self.serial_at(index, place.unwrap_or(0)),
                    promise: promise.cloned().unwrap_or_default(),
                    start: Some(period.start.into()),
                    end: Some(period.end.into()),
                    kw: period.limit.0,
                    target_pct: job.to.pct(),
                });
            }
        }
        periods.sort_by_key(|period| (period.start, period.slot));
        // The energy and the peak are the same under any tariff.
        let tariff = self.tariff.clone().or_else(|| Tariff::flat(Money::ZERO).ok());
        let total =
            |tariff| bill(&self.rack.site, &tariff, now, &work.jobs, &work.standing, Kw::ZERO);
        let total = tariff.map(total).unwrap_or_default();
        let prices = self.tariff.iter().flat_map(|tariff| tariff.prices(now, end));
        v1::ChargingSchedule {
            time: Some(now.into()),
            periods,
            prices: prices.map(|price| timed(price.start, price.end, price.per_kwh.0)).collect(),
            site_limits: self.site_limits(end),
            energy_kwh: total.energy.0,
            energy_cost: self.tariff.as_ref().map(|_| total.energy_cost.0),
            peak_kw: total.peak.0,
            draw: self.draw(&work.jobs, &work.standing),
        }
    }

    fn draw(&self, jobs: &[Job], schedule: &Schedule) -> Vec<v1::TimedValue> {
        let (now, site) = (self.now.wall, &self.rack.site);
        let ends = schedule.charges.iter().filter_map(|charge| charge.periods.last());
        let end = ends.map(|period| period.end).max().unwrap_or(now);
        let spans = draw_spans(now, end);
        let mut energy = vec![0.0; spans.len()];
        for (job, charge) in jobs.iter().zip(&schedule.charges) {
            let soc = |time| charge.soc_at(site, now, job, time);
            for (&(from, to), kwh) in spans.iter().zip(&mut energy) {
                if charge.periods.iter().any(|period| period.start < to && period.end > from) {
                    *kwh += (site.curve().capacity() * (soc(to) - soc(from))).0 / site.efficiency();
                }
            }
        }
        let mean = |((from, to), kwh)| timed(from, to, kwh / Hours::between(from, to).0);
        spans.into_iter().zip(energy).map(mean).collect()
    }

    fn site_limits(&self, end: Timestamp) -> Vec<v1::TimedValue> {
        let mut starts = match &self.settings.site_limit {
            Some(SiteLimit::Daily(daily)) => {
                daily_steps(daily, self.now.wall, end).map(|(start, _)| start).collect()
            }
            _ => vec![self.now.wall],
        };
        starts.dedup_by_key(|start| self.rack.site.limit_at(*start));
        let ends = starts.iter().skip(1).chain([&end]);
        let limit = |(&start, &end)| timed(start, end, self.rack.site.limit_at(start).0);
        starts.iter().zip(ends).map(limit).filter(|limit| limit.value.is_finite()).collect()
    }
}

/// They end at round times, where prices and limits change too.
fn draw_spans(now: Timestamp, end: Timestamp) -> Vec<(Timestamp, Timestamp)> {
    const MOST: i64 = 120;
    let seconds = end.as_second() - now.as_second();
    let step = [60, 300, 900].into_iter().find(|step| seconds < step * MOST).unwrap_or(3600);
    let span = |from: Timestamp| {
        let to = Timestamp::from_second((from.as_second().div_euclid(step) + 1) * step).ok()?;
        (from < end).then_some((from, to))
    };
    std::iter::successors(span(now), |&(_, to)| span(to)).take(MOST as usize + 1).collect()
}

fn timed(start: Timestamp, end: Timestamp, value: f64) -> v1::TimedValue {
    v1::TimedValue { start: Some(start.into()), end: Some(end.into()), value }
}
