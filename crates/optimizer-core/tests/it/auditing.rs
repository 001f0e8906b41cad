//! The audit finds nothing in a sound network, and names each kind of breach.

use swapgrid_proto::v1;
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;

use crate::world::*;

fn audit_after(fault: fn(&mut Station)) -> v1::Audit {
    let mut world = World::tiny();
    world.reserve(trip("A", "C", 40.0));
    fault(world.station("sb"));
    let Reply::Audit(audit) = world.call(Call::Audit(Default::default())) else { panic!() };
    audit
}

#[test]
fn a_sound_network_has_no_breach_and_a_silent_station_is_named() {
    let sound = audit_after(|_| {});
    assert_eq!(
        (sound.stations, sound.promises, sound.breaches, sound.silent),
        (4, 1, vec![], vec![])
    );
    assert_eq!(audit_after(|station| station.cut_off = true).silent, ["sb"]);
}

#[test]
fn each_difference_between_a_station_and_the_ledger_is_named() {
    let check = |fault, words: &str| {
        let breaches = audit_after(fault).breaches;
        assert!(
            matches!(&breaches[..], [one] if one.station == "sb" && one.message.contains(words)),
            "{breaches:?}"
        );
    };
    check(|station| station.promises.clear(), "does not hold promise");
    check(
        |station| drop(station.promises.insert("stray".into(), Default::default())),
        "ledger does not have",
    );
    check(|station| station.swaps = 3, "3 swaps, and the ledger counts 0");
}
