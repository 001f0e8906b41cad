//! What the station could promise next, grouped to fit a report. An offer errs on the late side.

use std::collections::BTreeMap;

use swapgrid_charging::{Chains, Headroom, Job, Next, Opening, Target, headroom};
use swapgrid_model::time::{from_seconds, seconds};
use swapgrid_model::{LevelId, Soc};
use swapgrid_proto::limits::REPORT_OFFERS;

use crate::parts::Grid;
use crate::rack::Rack;
use crate::report::{Offer, Window};

/// Openings that are offered as one, on the terms of the worst of them.
#[derive(Clone, Copy)]
struct Group {
    packs: u32,
    worst: Opening,
    /// The lowest level at which they can be handed out.
    floor: LevelId,
    /// The latest time at which an empty pack would have started charging, to be like one of them.
    as_if_empty: f64,
}

/// Each window as its level, its start and its end.
type Windows = Vec<(LevelId, u32, Option<u32>)>;

impl Group {
    fn of(opening: &Opening, floor: LevelId, now: f64) -> Self {
        Self {
            packs: 1,
            worst: *opening,
            floor,
            as_if_empty: opening.from.max(now) - opening.head_start,
        }
    }

    fn add(&mut self, other: &Self) {
        let (worst, next) = (&mut self.worst, &other.worst.next);
        self.packs += other.packs;
        self.as_if_empty = self.as_if_empty.max(other.as_if_empty);
        worst.soc = worst.soc.min(other.worst.soc);
        worst.from = worst.from.max(other.worst.from);
        worst.next = Next {
            level: worst.next.level.max(next.level),
            deadline: worst.next.deadline.min(next.deadline),
            empty_by: worst.next.empty_by.min(next.empty_by),
            hold: worst.next.hold.max(next.hold),
        };
    }
}

/// Steps that grow with the time ahead: `2^precision` of them each time that it doubles.
fn bucket(seconds_ahead: f64, unit: f64, precision: u32) -> usize {
    let scaled = 1.0 + seconds_ahead.max(0.0) / unit;
    ((scaled.to_bits() - 1f64.to_bits()) >> (52 - precision)) as usize
}

pub fn offers(rack: &Rack, grid: &Grid) -> Vec<Offer> {
    let rules = rack.rules();
    let target = |id| Target::new(grid.site(), rules.tolerance(), rules.level(id));
    let targets: Vec<_> = rules.level_ids().map(target).collect();
    let headroom = headroom(grid.site(), rack);
    let mut offers = BTreeMap::<(u32, Windows), u32>::new();
    for group in groups(rack, &targets) {
        let windows = windows(rack, grid, &group, &targets, &headroom);
        if let Some(&(_, from, _)) = windows.first() {
            *offers.entry((from, windows)).or_default() += group.packs;
        }
    }
    let window = |(level, from_seconds, until_seconds)| Window {
        level: rules.level(level),
        from_seconds,
        until_seconds,
    };
    let offer = |((_, windows), packs): ((_, Windows), _)| Offer {
        packs,
        windows: windows.into_iter().map(window).collect(),
    };
    // With many levels it is the windows that would fill a message.
    let most = REPORT_OFFERS.min(4096 / targets.len());
    offers.into_iter().take(most).map(offer).collect()
}

/// Only openings that are alike are grouped, until there are too many for that.
fn groups(rack: &Rack, targets: &[Target]) -> Vec<Group> {
    const STARTS: usize = 64;
    const ENDS: usize = 12;
    let now = seconds(rack.now());
    let usable = rack.openings().iter().filter(|opening| opening.is_sure).filter_map(|opening| {
        let floor = rack.rules().level_above(opening.expected)?;
        let (ready, charges) = opening.ready(&targets[floor.index()], now);
        let until = opening.next.empty_by - opening.next.hold;
        (ready <= until).then_some((opening, floor, ready, charges, until))
    });
    let mut groups: Vec<Group> = Vec::new();
    if rack.openings().count() <= REPORT_OFFERS {
        for (opening, floor, ..) in usable {
            let alike = |group: &&mut Group| {
                let (a, b) = (&group.worst, opening);
                (group.floor, a.soc, a.from, a.next.deadline)
                    == (floor, b.soc, b.from, b.next.deadline)
            };
            match groups.iter_mut().find(alike) {
                Some(group) => group.add(&Group::of(opening, floor, now)),
                None => groups.push(Group::of(opening, floor, now)),
            }
        }
        return groups;
    }
    let mut table = vec![u32::MAX; targets.len() * STARTS * ENDS];
    for (opening, floor, ready, charges, until) in usable {
        let waits = charges || ready > now;
        let start = (usize::from(waits) + bucket(ready - now, 240.0, 2)).min(STARTS - 1);
        let end = match opening.next.exists() {
            true => bucket(until - now, 900.0, 0).min(ENDS - 2),
            false => ENDS - 1,
        };
        let cell = &mut table[(floor.index() * STARTS + start) * ENDS + end];
        match groups.get_mut(*cell as usize) {
            Some(group) => group.add(&Group::of(opening, floor, now)),
            None => {
                *cell = groups.len() as u32;
                groups.push(Group::of(opening, floor, now));
            }
        }
    }
    groups
}

fn windows(
    rack: &Rack,
    grid: &Grid,
    group: &Group,
    targets: &[Target],
    headroom: &Headroom,
) -> Windows {
    let (opening, now) = (&group.worst, seconds(rack.now()));
    let Some(until) = latest_due(grid, &opening.next, headroom) else { return Vec::new() };
    let start = opening.from.max(now);
    let margin = rack.settings().safety_margin.as_secs_f64();
    let ready = |level: Soc, target: &Target| {
        if opening.soc >= target.least {
            return Some(start);
        }
        if !grid.is_limited() {
            return Some(start.max(group.as_if_empty + target.seconds) + margin);
        }
        let finish = headroom.earliest(opening.soc, from_seconds(start), &[level]).pop()??;
        Some(seconds(finish) + 1.0 + margin)
    };
    let levels = rack.rules().level_ids().zip(targets).skip_while(|&(id, _)| id != group.floor);
    let windows = levels.map_while(|(id, target)| {
        let (from, until) =
            ((ready(rack.rules().level(id), target)? - now).ceil(), (until - now).floor());
        (from <= until).then(|| (id, from as u32, opening.next.exists().then_some(until as u32)))
    });
    windows.collect()
}

/// The latest that a promise can be due before `next`, whatever its vehicle hands in.
fn latest_due(grid: &Grid, next: &Next, headroom: &Headroom) -> Option<f64> {
    // A second is left for the time that an ask takes to come.
    let latest = |start: f64| start - next.hold - 1.0;
    if !grid.is_limited() || !next.exists() {
        return Some(latest(next.empty_by));
    }
    let deadline = from_seconds(next.deadline - 1.0);
    let fits = |start: &f64| {
        headroom.fit(&Job::hard(Soc::ZERO, next.level, from_seconds(*start), deadline)).on_time
    };
    let starts = [0.0, 900.0, 3600.0, 4.0 * 3600.0].map(|sooner| next.empty_by - 2.0 - sooner);
    starts.into_iter().find(fits).map(latest)
}
