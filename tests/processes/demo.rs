//! `swapgrid demo`, on both buses.

use swapgrid_testkit::Nats;
use swapgrid_tests::{example, swapgrid};

#[test]
fn the_built_in_example_answers_every_vehicle_and_passes_its_audit() {
    let outcome = swapgrid(&["demo", "--json"]).json();
    let count = |status: &str| outcome["vehicles"][status].as_u64().unwrap();
    assert_eq!(
        (count("direct"), count("unreachable"), count("assigned") + count("no_stock")),
        (1863, 234, 1223)
    );
    assert!(count("assigned") > 1150, "{outcome}");
    let audit = &outcome["audit"];
    assert_eq!(
        (&audit["swaps"], &audit["packs_at_end"]),
        (&count("assigned").into(), &1612.into())
    );
    assert!(audit["promises_checked"].as_u64().unwrap() > 100);
    // The stations bill by what they measure, and the optimizer quoted by the model.
    let (billed, quoted) =
        (audit["billed"].as_f64().unwrap(), outcome["cost"]["recharge"].as_f64().unwrap());
    assert!((billed / quoted - 1.0).abs() < 0.005, "{billed} against {quoted}");
}

#[test]
fn on_nats_it_can_run_twice_and_drive_trips_of_several_swaps() {
    let nats = Nats::start();
    for _ in 0..2 {
        let outcome = swapgrid(&[
            "demo",
            &example("corridor"),
            "--max-swaps",
            "3",
            "--nats",
            &nats.url(),
            "--json",
        ])
        .json();
        assert_eq!(
            (&outcome["vehicles"]["direct"], &outcome["vehicles"]["unreachable"]),
            (&36.into(), &0.into())
        );
        assert!(
            outcome["audit"]["swaps"].as_u64() > outcome["vehicles"]["assigned"].as_u64(),
            "{outcome}"
        );
    }
}
