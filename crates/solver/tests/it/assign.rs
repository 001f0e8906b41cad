//! `assign` against trying every assignment.

use rand::Rng;
use swapgrid_model::Money;
use swapgrid_solver::assign;

use crate::cases::rng;

type Choices = Vec<(usize, Money)>;
/// The vehicles left out, the cost, and the sum of the places in line of those served.
type Outcome = (usize, i64, usize);

fn best(room: &mut [u32], choices: &[Choices], vehicle: usize) -> Outcome {
    let Some(own) = choices.get(vehicle) else { return (0, 0, 0) };
    let without = best(room, choices, vehicle + 1);
    let mut least = (without.0 + 1, without.1, without.2);
    for &(bucket, cost) in own {
        if room[bucket] > 0 {
            room[bucket] -= 1;
            let rest = best(room, choices, vehicle + 1);
            least = least.min((rest.0, rest.1 + cost.0 as i64, rest.2 + vehicle));
            room[bucket] += 1;
        }
    }
    least
}

#[test]
fn it_serves_most_then_costs_least_then_favours_the_earliest() {
    for seed in 0..600 {
        let rng = &mut rng(seed);
        let mut room: Vec<u32> = (0..4).map(|_| rng.random_range(0..3)).collect();
        let mut choices = vec![Choices::new(); rng.random_range(0..8)];
        for own in &mut choices {
            for _ in 0..rng.random_range(0..4) {
                own.push((rng.random_range(0..4), Money(rng.random_range(-2..3).into())));
            }
        }
        let answer = assign(&room, &choices);

        let (mut outcome, mut left) = ((0, 0, 0), room.clone());
        for (vehicle, chosen) in answer.chosen.iter().enumerate() {
            match chosen.map(|index| choices[vehicle][index]) {
                Some((bucket, cost)) => {
                    left[bucket] = left[bucket].checked_sub(1).unwrap();
                    outcome = (outcome.0, outcome.1 + cost.0 as i64, outcome.2 + vehicle);
                }
                None => outcome.0 += 1,
            }
        }
        assert_eq!(outcome, best(&mut room, &choices, 0), "seed {seed}");

        for (bucket, price) in answer.prices.iter().enumerate() {
            room[bucket] += 1;
            let better = best(&mut room, &choices, 0);
            room[bucket] -= 1;
            if better.0 < outcome.0 {
                assert!(price.0 > (outcome.1 - better.1) as f64, "seed {seed}");
            } else {
                assert!((price.0 - (outcome.1 - better.1) as f64).abs() < 1e-9, "seed {seed}");
            }
        }
    }
}

#[test]
fn the_first_in_a_long_line_of_equals_get_the_packs() {
    let answer = assign(&[700, 300], &vec![vec![(0, Money(3.0)), (1, Money(4.0))]; 5000]);
    assert!(answer.chosen.iter().enumerate().all(|(n, chosen)| chosen.is_some() == (n < 1000)));
}

#[test]
fn a_choice_with_no_bucket_or_no_finite_cost_is_never_taken() {
    let unreal = vec![(7, Money(1.0)), (0, Money(f64::NAN)), (0, Money(f64::NEG_INFINITY))];
    let mixed = [&unreal[..], &[(0, Money(5.0))]].concat();
    assert_eq!(assign(&[2], &[unreal, mixed]).chosen, [None, Some(3)]);
}
