//! What the hardware has yet to be told. However often a profile changes within a turn, only the
//! last is sent, and after the packs' moves, so that it reaches the pack that it is meant for.

use std::collections::BTreeSet;

use crate::hardware::{Order, slot_id};
use crate::state::Slot;

#[derive(Debug, Default)]
pub struct Orders {
    queued: Vec<Order>,
    profiles: BTreeSet<usize>,
}

impl Orders {
    pub fn push(&mut self, order: Order) {
        self.queued.push(order);
    }

    pub fn send_profile(&mut self, index: usize) {
        self.profiles.insert(index);
    }

    pub fn take(&mut self, slots: &[Slot]) -> Vec<Order> {
        let Self { mut queued, profiles } = std::mem::take(self);
        let charge =
            |index| Order::Charge { slot: slot_id(index), profile: slots[index].profile.clone() };
        queued.extend(profiles.into_iter().map(charge));
        queued
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hardware::Profile;

    #[test]
    fn a_profile_is_sent_once_and_after_the_moves() {
        let (mut orders, slots) = (Orders::default(), [Slot::default()]);
        let load = Order::Load { slot: 1, pack: None };
        orders.send_profile(0);
        orders.push(load.clone());
        orders.send_profile(0);
        let charge = Order::Charge { slot: 1, profile: Profile::default() };
        assert_eq!([orders.take(&slots), orders.take(&slots)], [vec![load, charge], vec![]]);
    }
}
