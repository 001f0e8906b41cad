//! A station's limits in total and by level, and the packs that it starts with.

use proptest::prelude::*;
use swapgrid_model::Stock;

use crate::seeded;

fn limits(stock: &Stock) -> (u32, [u32; 3]) {
    (stock.total(), [0, 1, 2].map(|level| stock.of_level(level)))
}

#[test]
fn without_a_total_a_level_not_given_has_no_packs() {
    let stock = Stock::new(None, &[Some(2), None, Some(3)]);
    assert_eq!(limits(&stock), (5, [2, 0, 3]));
    assert!(stock.limits_levels());
}

#[test]
fn with_a_total_a_level_not_given_is_limited_by_it_alone() {
    assert_eq!(limits(&Stock::new(Some(4), &[Some(2), None, Some(9)])), (4, [2, 4, 4]));
    assert!(!Stock::new(Some(4), &[None; 3]).limits_levels());
}

#[test]
fn huge_levels_do_not_overflow_the_total() {
    assert_eq!(Stock::new(None, &[Some(u32::MAX); 3]).total(), u32::MAX);
}

#[test]
fn starting_packs_are_spread_evenly_highest_first() {
    assert_eq!(Stock::new(Some(1), &[None; 3]).starting_packs(), [0, 0, 1]);
    assert_eq!(Stock::new(Some(8), &[None; 3]).starting_packs(), [2, 3, 3]);
    assert_eq!(Stock::new(Some(8), &[None, None, Some(1)]).starting_packs(), [3, 4, 1]);
    assert_eq!(Stock::new(Some(5), &[Some(3); 3]).starting_packs(), [0, 2, 3]);
}

fn stocks() -> impl Strategy<Value = Stock> {
    let packs = || prop::option::of(0..8u32);
    (packs(), [packs(), packs(), packs()]).prop_map(|(total, levels)| Stock::new(total, &levels))
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn the_starting_packs_are_exactly_the_stock(mut stock in stocks()) {
        for (level, packs) in stock.starting_packs().into_iter().enumerate() {
            prop_assert!((0..packs).all(|_| stock.take(level)));
        }
        prop_assert_eq!(limits(&stock), (0, [0; 3]));
    }

    #[test]
    fn a_pack_is_given_exactly_while_both_limits_allow(
        mut stock in stocks(), wanted in prop::collection::vec(0..3usize, 0..30),
    ) {
        let (total, by_level) = limits(&stock);
        let mut given = [0; 3];
        for level in wanted {
            let allowed = given[level] < by_level[level] && given.iter().sum::<u32>() < total;
            prop_assert_eq!(stock.take(level), allowed);
            given[level] += u32::from(allowed);
        }
    }
}
