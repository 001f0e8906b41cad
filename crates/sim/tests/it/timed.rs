use crate::support::{CALM, Case, each};

fn busy_road() -> Case {
    Case::road("b,b,4,80,160,1\nc,c,4,80,160,1", (0..30).map(|n| 7 * n))
}

#[test]
fn the_same_seed_gives_the_same_run_and_another_gives_another() {
    let case = busy_road().without("tariff.toml");
    let run = |seed| case.json(&format!("--seed {seed} --late 60"))["policies"].clone();
    assert_eq!(run(1), run(1));
    assert_ne!(run(1), run(2));
}

#[test]
fn whatever_breaks_each_vehicle_has_one_fate_and_no_site_exceeds_its_limit() {
    let case = busy_road();
    for seed in 1..=2 {
        let rough = "--late 80 --no-shows 30 --pack-failures 100 --outages 100 --max-swaps 2";
        let answer = case.json(&format!("{rough} --seed {seed}"));
        let [served, refused, stranded] =
            ["/vehicles/assigned", "/drivers/refused", "/drivers/stranded"]
                .map(|pointer| each(&answer, pointer));
        (0..4).for_each(|it| assert_eq!(served[it] + refused[it] + stranded[it], 30.0));
        assert!(each(&answer, "/electricity/station_peak_kw").iter().all(|&kw| kw <= 160.01));
    }
}

#[test]
fn a_pack_that_is_handed_in_is_charged_and_serves_again() {
    let case = Case::road("b,b,1,80,,", [0, 120, 240]);
    let answer = case.json(&format!("{CALM} --policy walk-in"));
    assert_eq!(each(&answer, "/packs/swaps_per_pack"), [3.0]);
    // Each takes 60 % of 80 kWh. Two are drawn after 09:00 and 11:00, and one after 13:00.
    let close = |pointer, value: f64| (each(&answer, pointer)[0] - value).abs() < 0.05;
    assert!(close("/electricity/kwh", 144.0));
    assert!(close("/electricity/station_peak_kw", 80.0));
    let drawn = answer["policies"][0]["electricity"]["kw_by_quarter_hour"].as_array().unwrap();
    let drawn = drawn.iter().map(|kw| kw.as_f64().unwrap() / 4.0).sum::<f64>();
    assert!((96.0..144.0).contains(&drawn), "{drawn}");
}

#[test]
fn vehicles_that_come_together_take_the_bay_in_turn() {
    let answer = Case::road("b,b,9,,,1", [0, 0, 0]).json(CALM);
    for (mean, max) in
        each(&answer, "/wait_minutes/mean").iter().zip(each(&answer, "/wait_minutes/max"))
    {
        assert!((mean - 3.0).abs() < 0.1 && (max - 6.0).abs() < 0.1, "{mean} {max}");
    }
}

#[test]
fn a_reservation_refuses_at_home_where_a_walk_in_is_stranded() {
    let answer = Case::road("b,b,1,20,,", [0, 1]).json(CALM);
    assert_eq!(each(&answer, "/drivers/stranded"), [1.0, 0.0, 0.0, 0.0]);
    assert_eq!(each(&answer, "/drivers/refused"), [0.0, 1.0, 1.0, 1.0]);
}

#[test]
fn a_driver_who_accepts_a_wait_is_served() {
    let case = Case::road("b,b,1,80,,", [0, 30]);
    let served = |wait| {
        each(&case.json(&format!("{CALM} --lead 0 --max-wait {wait}")), "/vehicles/assigned")
    };
    assert_eq!((served(0), served(60)), (vec![1.0; 4], vec![2.0; 4]));
}

#[test]
fn late_drivers_keep_their_packs() {
    let case = Case::road("b,b,40,,,", (0..20).map(|n| 10 * n)).without("tariff.toml");
    let answer = case.json("--late 100 --no-shows 0 --pack-failures 0 --outages 0 --policy greedy");
    assert_eq!(answer["vehicles"]["assigned"], 20);
    assert_eq!(each(&answer, "/wait_minutes/max"), [0.0]);
}

#[test]
fn no_shows_hold_packs_and_are_no_vehicles() {
    let case = Case::road("b,b,1,80,,", [0, 200]);
    let answer =
        case.json("--late 0 --no-shows 100 --pack-failures 0 --outages 0 --lead 0 --max-wait 90");
    assert_eq!(each(&answer, "/drivers/no_shows"), [0.0, 2.0, 2.0, 2.0]);
    assert_eq!(each(&answer, "/vehicles/assigned"), [2.0; 4]);
}

#[test]
fn drivers_get_round_a_station_that_is_down() {
    let case = Case::road("b,b,30,,,\nc,c,30,,,", (0..90).map(|n| 10 * n)).without("tariff.toml");
    let answer = case.json("--late 0 --no-shows 0 --pack-failures 0 --outages 100 --seed 1");
    assert!(each(&answer, "/drivers/redirected").iter().all(|&count| count > 0.0), "{answer}");
    assert!(each(&answer, "/vehicles/assigned").iter().all(|&count| count >= 85.0));
}

#[test]
fn a_trip_without_a_departure_that_is_too_long_for_one_swap_makes_two() {
    let case = Case::road("b,b,2,,,\nc,c,2,,,", [])
        .with("links.csv", "from,to,km\na,b,100\nb,c,300\nc,d,300\n")
        .with("trips.csv", "id,origin,destination,soc_pct\nt,a,d,50\n");
    assert_eq!(each(&case.json(CALM), "/vehicles/unreachable"), [1.0; 4]);
    let answer = case.json(&format!("{CALM} --max-swaps 2"));
    assert_eq!(each(&answer, "/swaps_by_level/100"), [2.0; 4]);
}
