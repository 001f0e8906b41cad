//! Works out the operator's views of the slots, the promises and the charging.

use std::time::Duration;

use jiff::Timestamp;
use swapgrid_charging::{Tariff, Workload, ahead, bill};
use swapgrid_model::time::{later, whole_seconds};
use swapgrid_model::{Hours, Kw, Kwh, Money};

use crate::hardware::slot_id;
use crate::parts::Grid;
use crate::planning::unpromised::unpromised;
use crate::rack::{ChainIndex, Rack};
use crate::settings::{SiteLimit, daily_steps};
use crate::views::{PeriodView, PowerSpan, PromiseView, ScheduleView, SlotCondition, SlotView};

/// The least that a schedule's prices and limits cover.
const DAY: Duration = Duration::from_secs(24 * 3600);

pub fn slots(rack: &Rack) -> Vec<SlotView> {
    let slots = rack.slots().iter().zip(rack.gauges()).enumerate();
    let views = slots.map(|(index, (slot, gauge))| SlotView {
        slot: slot_id(index),
        condition: condition(rack, index),
        pack: rack.pack(index),
        target: gauge.charged.map(|_| slot.profile.stop_at),
        power: gauge.power,
        promise: slot.chain.first().map(|promise| promise.id.clone()),
    });
    views.collect()
}

fn condition(rack: &Rack, index: usize) -> SlotCondition {
    let (slot, gauge) = (&rack.slots()[index], &rack.gauges()[index]);
    let has_level = |soc| match slot.chain.first() {
        Some(promise) => rack.rules().reaches(soc, promise.level),
        None => rack.rules().level_of(soc).is_some(),
    };
    match &slot.pack {
        _ if slot.out_of_service => SlotCondition::OutOfService,
        _ if slot.faulted => SlotCondition::Faulted,
        _ if slot.swapping => SlotCondition::Swapping,
        None => SlotCondition::Empty,
        Some(pack) if pack.quarantined => SlotCondition::Quarantined,
        Some(_) if !rack.is_usable(index) => SlotCondition::Worn,
        Some(_) if gauge.power > Kw::ZERO => SlotCondition::Charging,
        Some(_) if gauge.soc.is_some_and(has_level) => SlotCondition::Ready,
        Some(_) => SlotCondition::Waiting,
    }
}

/// The earliest first.
pub fn promises(rack: &Rack) -> Vec<PromiseView> {
    let views = rack.promises().map(|(at, promise)| {
        let ready = promise.charge.finish.unwrap_or(promise.deadline);
        PromiseView {
            promise: promise.id.clone(),
            reservation: promise.reservation.clone(),
            vehicle: promise.vehicle.clone(),
            level: promise.level,
            incoming: promise.incoming,
            due: promise.due,
            hold_until: promise.hold_until,
            slot: slot_id(at.slot),
            pack: rack.serial_at(at),
            ready,
            delay_seconds: if promise.delay > 0 { whole_seconds(promise.due, ready) } else { 0 },
        }
    });
    let mut views: Vec<_> = views.collect();
    views.sort_by_key(|view| view.due);
    views
}

pub fn schedule(rack: &Rack, grid: &Grid) -> ScheduleView {
    let (now, tariff) = (rack.now(), grid.prices().tariff());
    let work = Workload::open(rack, unpromised(rack));
    let mut periods = Vec::new();
    let charges = work.places.iter().zip(&work.jobs).zip(&work.standing.charges);
    for ((&(slot, place), job), charge) in charges {
        let at = ChainIndex { slot, place: place.unwrap_or(0) };
        periods.extend(ahead(&charge.periods, now).map(|period| PeriodView {
            slot: slot_id(slot),
            pack: rack.serial_at(at),
            promise: place.map(|_| rack.promise(at).id.clone()),
            period,
            target: job.to,
        }));
    }
    periods.sort_by_key(|view| (view.period.start, view.slot));
    let end = periods.iter().map(|view| view.period.end).fold(later(now, DAY), Timestamp::max);
    // The energy and the peak are the same under any tariff.
    let free = Tariff::flat(Money::ZERO).ok();
    let total = |tariff| bill(grid.site(), tariff, now, &work.jobs, &work.standing, Kw::ZERO);
    let total = tariff.or(free.as_ref()).map(total).unwrap_or_default();
    ScheduleView {
        time: now,
        periods,
        prices: tariff.iter().flat_map(|tariff| tariff.prices(now, end)).collect(),
        site_limits: site_limits(rack, grid, end),
        energy: total.energy,
        energy_cost: tariff.map(|_| total.energy_cost),
        peak: total.peak,
        draw: draw(rack, grid, &work),
    }
}

fn draw(rack: &Rack, grid: &Grid, work: &Workload) -> Vec<PowerSpan> {
    let ends = work.standing.charges.iter().filter_map(|charge| charge.periods.last());
    let end = ends.map(|period| period.end).max().unwrap_or(rack.now());
    let spans = draw_spans(rack.now(), end);
    let mut energy = vec![Kwh::ZERO; spans.len()];
    for (job, charge) in work.jobs.iter().zip(&work.standing.charges) {
        let soc = |time| charge.soc_at(grid.site(), rack.now(), job, time);
        for (&(start, end), energy) in spans.iter().zip(&mut energy) {
            if charge.periods.iter().any(|period| period.start < end && period.end > start) {
                *energy += rack.rules().grid_energy(soc(end) - soc(start));
            }
        }
    }
    let mean = |((start, end), energy): (_, Kwh)| PowerSpan {
        start,
        end,
        power: Kw(energy.0 / Hours::between(start, end).0),
    };
    spans.into_iter().zip(energy).map(mean).collect()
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

fn site_limits(rack: &Rack, grid: &Grid, end: Timestamp) -> Vec<PowerSpan> {
    let mut starts = match &rack.settings().site_limit {
        Some(SiteLimit::Daily(daily)) => {
            daily_steps(daily, rack.now(), end).map(|(start, _)| start).collect()
        }
        _ => vec![rack.now()],
    };
    starts.dedup_by_key(|start| grid.site().limit_at(*start));
    let ends = starts.iter().skip(1).chain([&end]);
    let limit = |(&start, &end)| PowerSpan { start, end, power: grid.site().limit_at(start) };
    starts.iter().zip(ends).map(limit).filter(|limit| limit.power.0.is_finite()).collect()
}
