//! How a pack moves along its curve under a power limit, in closed form.

use swapgrid_model::{Curve, CurveForm, Hours, Kw, Soc};

/// How closely a limit follows a curve. A close one frees more power and takes more periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grain {
    Whole,
    Coarse,
    Fine,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pace {
    pub curve: Curve,
    pub peak: Kw,
    ramps: Vec<Ramp>,
    coarse: Vec<Stage>,
    fine: Vec<Stage>,
}

/// A stretch of the curve between two corners.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Ramp {
    start: Soc,
    end: Soc,
    first: Kw,
    last: Kw,
}

/// Up to `end`, the pack takes at most `limit`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stage {
    pub end: Soc,
    pub limit: Kw,
}

impl Pace {
    pub fn new(curve: Curve) -> Self {
        let ramp = |(start, end): (Soc, Soc)| {
            let last = curve.power((end - Soc(1e-13)).max(start));
            Ramp { start, end, first: curve.power(start), last }
        };
        let ramps: Vec<_> = curve.corners().zip(curve.corners().skip(1)).map(ramp).collect();
        let peak = tidy(ramps.iter().fold(Kw::ZERO, |peak, r| peak.max(r.first).max(r.last)));
        let (coarse, fine) = (stages(&curve, &ramps, 1.15), stages(&curve, &ramps, 1.015));
        Self { curve, peak, ramps, coarse, fine }
    }

    /// Stages depend on the curve alone, so planning again later arrives at the same limits.
    pub fn stage(&self, soc: Soc, grain: Grain) -> Stage {
        let stages: &[Stage] = match grain {
            Grain::Whole => &[],
            Grain::Coarse => &self.coarse,
            Grain::Fine => &self.fine,
        };
        let index = stages.partition_point(|stage| soc.at_least(stage.end));
        stages.get(index).copied().unwrap_or(Stage { end: Soc::FULL, limit: self.peak })
    }

    /// Charges from `soc` towards `to` for at most `time`. Gives the charge and the time taken.
    pub fn advance(&self, mut soc: Soc, to: Soc, limit: Kw, time: Hours) -> (Soc, Hours) {
        if soc >= to {
            return (soc, Hours::ZERO);
        }
        if limit.0.is_nan() || limit <= Kw::ZERO {
            return (soc, time);
        }
        if limit >= self.peak {
            let needed = self.curve.time_between(soc, to);
            let short = || (self.curve.soc_after(soc, time).max(soc), time);
            return if needed <= time { (to, needed) } else { short() };
        }
        let per_hour = limit.0 / self.curve.capacity().0;
        let mut taken = Hours::ZERO;
        for ramp in &self.ramps[self.ramps.partition_point(|ramp| ramp.end <= soc)..] {
            let crossing = self.crossing(ramp, limit);
            for (end, power) in [(crossing, ramp.first), (ramp.end, ramp.last)] {
                let (end, left) = (end.min(to), time - taken);
                if end <= soc {
                    continue;
                }
                let limited = power >= limit;
                let needed = match limited {
                    true => Hours((end - soc).0 / per_hour),
                    false => self.curve.time_between(soc, end),
                };
                if needed > left {
                    let reached = match limited {
                        true => soc + Soc(per_hour * left.0),
                        false => self.curve.soc_after(soc, left).max(soc),
                    };
                    return (reached, time);
                }
                (soc, taken) = (end, taken + needed);
            }
            if soc >= to {
                break;
            }
        }
        (soc, taken)
    }

    /// Where the curve passes `limit` within the ramp, or the ramp's end if it does not.
    fn crossing(&self, ramp: &Ramp, limit: Kw) -> Soc {
        if (ramp.first >= limit) == (ramp.last >= limit) {
            return ramp.end;
        }
        let straight = |power: Kw| match self.curve.form() {
            CurveForm::Kw => power.0,
            CurveForm::Hours => 1.0 / power.0,
        };
        let (first, last) = (straight(ramp.first), straight(ramp.last));
        let share = (straight(limit) - first) / (last - first);
        (ramp.start + (ramp.end - ramp.start) * share).min(ramp.end)
    }
}

/// Cuts the curve into stages within which power varies by about `ratio` at most.
fn stages(curve: &Curve, ramps: &[Ramp], ratio: f64) -> Vec<Stage> {
    let mut stages: Vec<Stage> = Vec::new();
    let mut lowest = Kw::ZERO;
    for ramp in ramps {
        let change = (ramp.last.0 / ramp.first.0).ln().abs();
        let parts = (3.0 * change / ratio.ln()).ceil().clamp(1.0, 400.0) as u32;
        let mut before = ramp.first;
        for part in 1..=parts {
            let inner = ramp.start + (ramp.end - ramp.start) * (f64::from(part) / f64::from(parts));
            let (end, after) =
                if part == parts { (ramp.end, ramp.last) } else { (inner, curve.power(inner)) };
            let (low, high) = (before.min(after), tidy(before.max(after)));
            match stages.last_mut() {
                Some(stage) if stage.limit.max(high) <= lowest.min(low) * ratio => {
                    *stage = Stage { end, limit: stage.limit.max(high) };
                    lowest = lowest.min(low);
                }
                _ => {
                    stages.push(Stage { end, limit: high });
                    lowest = low;
                }
            }
            before = after;
        }
    }
    stages
}

/// Drops the binary noise that would print a limit of 60 kW as 59.99999999999999.
pub(crate) fn tidy(power: Kw) -> Kw {
    let rounded = (power.0 * 1e3).round() / 1e3;
    if (rounded - power.0).abs() < 1e-7 * power.0.min(10.0) { Kw(rounded) } else { power }
}
