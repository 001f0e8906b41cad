//! The hub that each group's vehicles are on.

use std::collections::HashMap;

use super::Hub;

/// Marks a group that is spread over several hubs. Few are, so those are kept apart.
const SPLIT: Hub = Hub::MAX;

#[derive(Clone, Debug)]
pub(crate) struct Placement {
    hubs: Vec<Hub>,
    splits: HashMap<usize, Vec<(Hub, u32)>>,
}

impl Placement {
    /// Each group whole on its hub.
    pub fn new(hubs: Vec<Hub>) -> Self {
        Self { hubs, splits: HashMap::new() }
    }

    /// The hubs of a group of `vehicles`, and how many are on each.
    #[inline]
    pub fn shares(&self, group: usize, vehicles: u32) -> impl Iterator<Item = (Hub, u32)> {
        let (whole, parts) = match self.hubs[group] {
            SPLIT => (None, self.parts(group)),
            hub => (Some((hub, vehicles)), &[][..]),
        };
        whole.into_iter().chain(parts.iter().copied())
    }

    #[inline]
    pub fn is_on(&self, group: usize, hub: Hub) -> bool {
        let at = self.hubs[group];
        at == hub || (at == SPLIT && self.parts(group).iter().any(|part| part.0 == hub))
    }

    /// Moves `amount` of a group of `vehicles`, which has at least that many on `from`.
    pub fn shift(&mut self, group: usize, vehicles: u32, from: Hub, to: Hub, amount: u32) {
        if amount == vehicles {
            self.hubs[group] = to;
            return;
        }
        let parts = self.splits.entry(group).or_insert_with(|| vec![(from, vehicles)]);
        if parts.iter().all(|part| part.0 != to) {
            parts.push((to, 0));
        }
        parts.retain_mut(|(hub, share)| {
            if *hub == from {
                *share -= amount;
            } else if *hub == to {
                *share += amount;
            }
            *share > 0
        });
        self.hubs[group] = SPLIT;
        if parts.len() == 1 {
            self.hubs[group] = to;
            self.splits.remove(&group);
        }
    }

    fn parts(&self, group: usize) -> &[(Hub, u32)] {
        self.splits.get(&group).map_or(&[], Vec::as_slice)
    }
}
