//! The columns that are nearly best at a relaxation's prices.
//!
//! A plan exceeds the bound by at least the regret of each column that it uses. So every plan within
//! some margin of the bound is made of the columns whose regret is within that margin.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::network::{Column, Network};
use super::relax::Relaxation;
use super::routes::{Breadth, MAX_COLUMNS, Routes};

/// Groups whose columns use the same stock with the same regrets, and so can be planned as one.
#[derive(Debug)]
pub(super) struct Class {
    /// Each group with its columns, which are in the same order for all.
    pub members: Vec<(usize, Vec<Column>)>,
    pub vehicles: f64,
    /// How far each column's value is above the group's least.
    pub regrets: Vec<f64>,
}

impl Class {
    pub fn columns(&self) -> &[Column] {
        &self.members[0].1
    }

    /// The variables that it takes in a program.
    pub fn size(&self) -> usize {
        if self.regrets.len() > 1 { self.regrets.len() } else { 0 }
    }
}

#[derive(Debug)]
pub(super) struct Shortlist {
    pub classes: Vec<Class>,
    /// Whether it has every column within the margin.
    pub is_complete: bool,
}

impl Shortlist {
    pub fn new(network: &Network, relaxation: &Relaxation, margin: f64) -> Self {
        /// Past this many columns beyond the first few of each group, the pool has to do.
        const MAX_LISTED: usize = 2_000_000;
        let (measure, listed) = (relaxation.measure(), AtomicUsize::new(0));
        let ceiling = |least: f64| least.min(measure.refusal()) + margin + 1e-11 * relaxation.unit;
        let found = Routes::for_each_group(network, &measure, Breadth::All, |routes, group| {
            if listed.load(Ordering::Relaxed) > MAX_LISTED {
                return None;
            }
            let (least, mut columns) = routes.find(group, ceiling);
            listed.fetch_add(columns.len().saturating_sub(4), Ordering::Relaxed);
            if measure.refusal() <= ceiling(least) || columns.is_empty() {
                columns.push(network.refusal());
            }
            Some((least.min(measure.refusal()), columns))
        });
        match found.into_iter().collect::<Option<Vec<_>>>() {
            Some(found) => Self {
                is_complete: found.iter().all(|(_, columns)| columns.len() <= MAX_COLUMNS),
                classes: classes(network, relaxation, found),
            },
            None => Self::of_pool(network, relaxation, margin),
        }
    }

    /// The same from the relaxation's pool alone, which takes no search.
    pub fn of_pool(network: &Network, relaxation: &Relaxation, margin: f64) -> Self {
        let measure = relaxation.measure();
        let near = |columns: &Vec<Column>| {
            let least = columns.iter().fold(f64::INFINITY, |least, c| measure.value(c).min(least));
            let is_near = |column: &&Column| measure.value(column) <= least + margin;
            (least, columns.iter().filter(is_near).cloned().collect())
        };
        let found = relaxation.pool.iter().map(near).collect();
        Self { classes: classes(network, relaxation, found), is_complete: false }
    }

    pub fn size(&self) -> usize {
        self.classes.iter().map(Class::size).sum()
    }
}

/// `found` has each group's least value and columns.
fn classes(
    network: &Network,
    relaxation: &Relaxation,
    found: Vec<(f64, Vec<Column>)>,
) -> Vec<Class> {
    let measure = relaxation.measure();
    let (mut classes, mut known) = (Vec::<Class>::new(), HashMap::new());
    for (group, (least, mut columns)) in found.into_iter().enumerate() {
        columns.sort_by(|a, b| network.limits_on(a).cmp(network.limits_on(b)));
        let regrets: Vec<_> = columns.iter().map(|c| (measure.value(c) - least).max(0.0)).collect();
        let mut key = Vec::new();
        for (column, regret) in columns.iter().zip(&regrets) {
            key.extend(column.packs.iter().map(|&pack| i64::from(network.narrowest(pack))));
            key.push(-1 - (regret / relaxation.unit * 1e10).round().min(1e18) as i64);
        }
        let class = *known.entry(key).or_insert_with(|| {
            classes.push(Class { members: Vec::new(), vehicles: 0.0, regrets });
            classes.len() - 1
        });
        classes[class].vehicles += network.groups[group].vehicles;
        classes[class].members.push((group, columns));
    }
    classes
}
