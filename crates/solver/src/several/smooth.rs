//! The dual of the program over a pool of columns, smoothed so that Newton's method applies.
//!
//! Each group spreads over its columns in proportion to `exp(-value / blur)`. The dual's slope at a
//! limit is then its load less its capacity, and as the blur shrinks the spread becomes a best plan.

use swapgrid_roads::parallel;

use super::network::{Column, Network};
use super::newton::{Curvature, Terms};
use super::routes::Measure;

/// A column this many blurs above its group's best has no share worth counting.
pub(super) const NEGLIGIBLE: f64 = 14.0;

pub(super) struct Smooth<'a> {
    pub network: &'a Network<'a>,
    /// The columns of each group.
    pub pool: &'a [Vec<Column>],
    pub capacities: &'a [f64],
    pub weight: f64,
    pub blur: f64,
}

/// The smoothed dual at some prices.
#[derive(Debug, Default)]
pub(super) struct Point {
    pub value: f64,
    /// For each limit, its load less its capacity.
    pub excess: Vec<f64>,
    /// The vehicles that are not on their group's best column.
    pub astray: f64,
    /// The value that they lose by it.
    pub loss: f64,
    terms: Vec<Terms>,
}

/// Fills `shares` with each column's share of its group. Returns the least value, and the sum that
/// the shares were divided by.
#[inline]
pub(super) fn spread(
    columns: &[Column],
    measure: &Measure,
    blur: f64,
    shares: &mut Vec<f64>,
) -> (f64, f64) {
    shares.clear();
    let (mut least, mut sum) = (f64::INFINITY, 0.0);
    for column in columns {
        let value = measure.value(column);
        least = least.min(value);
        shares.push(value);
    }
    for share in shares.iter_mut() {
        let above = (*share - least) / blur;
        *share = if above < 2.0 * NEGLIGIBLE { (-above).exp() } else { 0.0 };
        sum += *share;
    }
    shares.iter_mut().for_each(|share| *share /= sum);
    (least, sum)
}

impl Smooth<'_> {
    /// Raises the dual with each price kept within its `ranges`. It starts from
    /// `guess` if that is higher, and says whether it got to the top.
    pub fn climb(
        &self,
        prices: &mut [f64],
        guess: Option<Vec<f64>>,
        ranges: &[(f64, f64)],
    ) -> (Point, bool) {
        let mut point = self.at(prices);
        if let Some(mut guess) = guess {
            guess.iter_mut().zip(ranges).for_each(|(at, &(low, high))| *at = at.max(low).min(high));
            let there = self.at(&guess);
            if there.value > point.value {
                prices.copy_from_slice(&guess);
                point = there;
            }
        }
        let mut stride = 4.0 * self.blur;
        let enough = 2e-3 * self.blur * prices.len() as f64;
        for _ in 0..12 {
            let curvature = Curvature::new(&point.terms, prices.len());
            let room: Vec<_> = ranges
                .iter()
                .zip(&*prices)
                .map(|((low, high), at)| (low - at, high - at))
                .collect();
            let step = curvature.step(&point.excess, &room, stride);
            let slope: f64 =
                step.iter().zip(&point.excess).map(|(step, excess)| step * excess).sum();
            let is_last = slope <= enough;
            let mut length = 1.0;
            loop {
                let moved = |((at, step), &(low, high)): ((&f64, &f64), _)| {
                    (at + length * step).max(low).min(high)
                };
                let trial: Vec<_> = prices.iter().zip(&step).zip(ranges).map(moved).collect();
                let there = self.at(&trial);
                let gain = there.value - point.value;
                if gain >= 0.05 * length * slope {
                    stride *= if length < 1.0 {
                        length
                    } else if gain > 0.55 * slope {
                        3.0
                    } else {
                        1.0
                    };
                    stride = stride.max(self.blur);
                    prices.copy_from_slice(&trial);
                    point = there;
                    break;
                }
                length /= 3.0;
                if is_last || length < 1e-3 {
                    return (point, true);
                }
            }
            if is_last {
                return (point, true);
            }
        }
        (point, false)
    }

    fn at(&self, prices: &[f64]) -> Point {
        /// Fixed, so that sums do not vary with the cores.
        const GROUPS_AT_ONCE: usize = 4096;
        let measure = Measure { weight: self.weight, prices: self.network.pack_prices(prices) };
        let starts = (0..self.pool.len()).step_by(GROUPS_AT_ONCE).collect();
        let part = |(): &mut (), start| {
            self.part(&measure, start..self.pool.len().min(start + GROUPS_AT_ONCE))
        };
        let mut point = Point {
            value: -prices
                .iter()
                .zip(self.capacities)
                .map(|(price, packs)| price * packs)
                .sum::<f64>(),
            excess: self.capacities.iter().map(|packs| -packs).collect(),
            ..Point::default()
        };
        for part in parallel::map(starts, self.pool.len(), || (), part) {
            point.value += part.value;
            point.astray += part.astray;
            point.loss += part.loss;
            point.excess.iter_mut().zip(part.excess).for_each(|(sum, load)| *sum += load);
            point.terms.extend(part.terms);
        }
        point
    }

    fn part(&self, measure: &Measure, groups: std::ops::Range<usize>) -> Point {
        /// Smaller shares are left out of the curvature, which need not be exact.
        const CURVED: f64 = 3e-4;
        let mut part = Point { excess: vec![0.0; self.capacities.len()], ..Point::default() };
        let (mut shares, mut terms, mut mean) =
            (Vec::new(), Terms::default(), Vec::<(u32, f64)>::new());
        for group in groups {
            let (columns, vehicles) = (&self.pool[group], self.network.groups[group].vehicles);
            let (least, sum) = spread(columns, measure, self.blur, &mut shares);
            part.value += vehicles * (least - self.blur * sum.ln());
            part.astray += vehicles * (1.0 - 1.0 / sum);
            let is_torn = shares.iter().filter(|&&share| share > CURVED).count() > 1;
            let mut counted = 0.0;
            for (column, &share) in columns.iter().zip(&shares).filter(|(_, share)| **share > 0.0) {
                part.loss += vehicles * share * (measure.value(column) - least);
                let is_curved = is_torn && share > CURVED;
                for &pack in column.packs.as_slice() {
                    for &limit in self.network.limits_of(pack) {
                        part.excess[limit as usize] += vehicles * share;
                        if is_curved {
                            terms.add(limit, 1.0);
                            match mean.iter_mut().find(|entry| entry.0 == limit) {
                                Some(entry) => entry.1 += share,
                                None => mean.push((limit, share)),
                            }
                        }
                    }
                }
                if is_curved {
                    terms.close(vehicles * share / self.blur);
                    counted += share;
                }
            }
            // The curvature is the covariance of the limits that the group's vehicles use.
            if is_torn {
                mean.drain(..).for_each(|(limit, share)| terms.add(limit, share));
                terms.close(-vehicles / counted / self.blur);
            }
        }
        part.terms.push(terms);
        part
    }
}
