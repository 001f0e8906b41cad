//! The rows of any price file as one series without overlaps.

use jiff::{SignedDuration, Timestamp};
use swapgrid_charging::Price;
use swapgrid_model::Money;

use crate::Problem;
use crate::problem::Checked;

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub line: u64,
    pub start: Timestamp,
    /// By the labels, which around a change of the clocks can be too long or even negative.
    pub length: Option<SignedDuration>,
    /// `None` where the file has no price yet.
    pub per_kwh: Option<f64>,
}

pub(super) fn prices(file: &str, mut entries: Vec<Entry>) -> Checked<Vec<Price>> {
    entries.sort_by_key(|entry| entry.start);
    let clash =
        |pair: &&[Entry]| pair[0].start == pair[1].start && pair[0].per_kwh != pair[1].per_kwh;
    if let Some([first, second]) = entries.windows(2).find(clash) {
        let message = format!("line {} has another price for the same time", first.line);
        let remedy = "Delete one of them, or check the file's time zone";
        return Err(Problem::new(file, message, remedy).at(second.line).into());
    }
    entries.dedup_by_key(|entry| entry.start);

    let steps: Vec<_> = entries.windows(2).map(|p| p[0].start.duration_until(p[1].start)).collect();
    let regular = regular_step(&steps);
    let (mut prices, mut length) = (Vec::new(), SignedDuration::from_hours(1));
    for (index, entry) in entries.iter().enumerate() {
        let step = steps.get(index).copied();
        let stated = entry.length.map(|stated| if stated.is_positive() { stated } else { length });
        length =
            stated.or(regular).or(step).unwrap_or(length).min(step.unwrap_or(SignedDuration::MAX));
        let Some(per_kwh) = entry.per_kwh else { continue };
        let end = entry.start.checked_add(length).ok().filter(|_| per_kwh.abs() <= 1e6);
        let end = end.ok_or_else(|| {
            let message = "its price or its time is beyond any that can be meant";
            Problem::new(file, message, "Mend the row").at(entry.line)
        })?;
        prices.push(Price { start: entry.start, end, per_kwh: Money(per_kwh) });
    }
    if prices.is_empty() {
        let remedy = "Download it again for days that have prices, or choose another zone";
        return Err(Problem::new(file, "it holds no price", remedy).at(1).into());
    }
    Ok(prices)
}

/// The step between nine in ten rows, if there is one. A longer step is then a gap.
fn regular_step(steps: &[SignedDuration]) -> Option<SignedDuration> {
    let mut sorted = steps.to_vec();
    sorted.sort();
    let usual = *sorted.get(sorted.len() / 2).filter(|_| sorted.len() >= 10)?;
    let longer = sorted.len() - sorted.partition_point(|&step| step <= usual);
    // Many equal longer steps are no gaps, but hours in a file that goes on in quarter-hours.
    let top = sorted.iter().rev().take_while(|&step| Some(step) == sorted.last()).count();
    (10 * longer <= sorted.len() && (longer == 0 || top < 20)).then_some(usual)
}
