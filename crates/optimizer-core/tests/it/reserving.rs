//! From a request to its answer.

use swapgrid_model::{Km, PlannedLeg, Soc};
use swapgrid_optimizer_core::Tuning;
use swapgrid_proto::v1::call::Kind as Call;
use swapgrid_proto::v1::reply::Kind as Reply;
use swapgrid_proto::v1::{self, FailureCode, LegState, Status, Verdict};
use swapgrid_roads::{Link, Roads};

use crate::world::*;

#[test]
fn an_answer_has_the_station_level_times_charges_and_price() {
    let mut world = World::tiny();
    let arrival = world.after(48);
    let answer = world.reserve(trip("A", "C", 40.0));
    let [leg] = answer.legs.as_slice() else { panic!("{answer:?}") };
    assert_eq!(
        (answer.status(), leg.station.as_str(), leg.level_pct),
        (Status::Assigned, "sb", 100.0)
    );
    assert_eq!((leg.arrival, leg.arrival_soc_pct), (Some(arrival.into()), 20.0));
    assert_eq!((answer.destination_soc_pct, answer.detour_km), (Some(70.0), 0.0));
    // 80 kWh and T(1) - T(0.2) = 0.76 h, less 0.4 for each of the 70 kWh left.
    assert!((answer.price - 80.76).abs() < 1e-9);
    assert!((answer.cost.unwrap().total - 52.76).abs() < 1e-9);
    assert!(world.station("sb").promises.contains_key(&leg.promise));
}

#[test]
fn a_window_is_solved_together_so_a_flexible_trip_leaves_the_only_choice_of_another() {
    let mut world = World::tiny();
    let flexible = world.send(reserve("flexible", trip("A", "C", 60.0)));
    let only_b = world.send(reserve("only-b", trip("A", "C", 40.0)));
    let flexible = world.reservation(flexible);
    assert_eq!((stops(&flexible), flexible.detour_km), (vec!["se"], 20.0));
    assert_eq!(stops(&world.reservation(only_b)), ["sb"]);

    let explain = Call::Explain(v1::ExplainReservationRequest { id: flexible.id });
    let Reply::Explanation(why) = world.call(explain) else { panic!() };
    let verdicts: Vec<_> = why.choices.iter().map(|c| (c.station.as_str(), c.verdict())).collect();
    let out = Verdict::OutOfReach;
    assert_eq!(
        verdicts,
        [("se", Verdict::Chosen), ("sb", Verdict::Taken), ("sc", out), ("sd", out)]
    );
}

#[test]
fn the_last_pack_goes_to_one_of_many_and_cancelling_frees_it() {
    let mut world = World::tiny();
    let calls =
        Vec::from_iter((0..8).map(|n| world.send(reserve(&n.to_string(), trip("A", "C", 40.0)))));
    let answers = Vec::from_iter(calls.into_iter().map(|call| world.reservation(call)));
    let statuses = Vec::from_iter(answers.iter().map(v1::Reservation::status));
    assert_eq!(statuses, [vec![Status::Assigned], vec![Status::NoStock; 7]].concat());

    for _ in 0..2 {
        let cancelled = world.ask(cancel(&answers[0].id));
        assert_eq!((cancelled.status(), cancelled.version), (Status::Cancelled, 2));
        assert_eq!(cancelled.legs[0].state(), LegState::Released);
    }
    assert_eq!(world.reserve(trip("A", "C", 40.0)).status(), Status::Assigned);
}

#[test]
fn a_request_id_gives_one_reservation_whenever_it_is_repeated() {
    let mut world = World::tiny();
    let request = || reserve("key", trip("A", "C", 60.0));
    let (first, meanwhile) = (world.send(request()), world.send(request()));
    let first = world.reservation(first);
    assert_eq!(world.reservation(meanwhile), first);
    world.restart();
    assert_eq!(world.ask(request()), first);
    let failure = world.failure(reserve("key", trip("A", "C", 61.0)));
    assert_eq!(
        (failure.code(), failure.field.as_str()),
        (FailureCode::AlreadyExists, "request_id")
    );
    assert_eq!(world.stations.values().map(|s| s.promises.len()).sum::<usize>(), 1);
}

#[test]
fn bad_input_names_its_field_and_changes_nothing() {
    let mut world = World::new("guangdong", greedy());
    let good = trip("guangzhou", "shantou", 50.0);
    let at = |lat, lon| Some(v1::Position { lat, lon });
    let cases = [
        ("origin", "did you mean \"guangzhou\"", trip("guangzou", "shantou", 50.0)),
        ("destination", "did you mean \"shenzhen\"", trip("foshan", "深圳", 50.0)),
        ("soc_pct", "NaN", trip("foshan", "shantou", f64::NAN)),
        ("soc_pct", "100.5", trip("foshan", "shantou", 100.5)),
        ("soc_pct", "required", v1::Trip { soc_pct: None, ..good.clone() }),
        (
            "depart",
            "in the past",
            v1::Trip { depart: Some(world.after(-60).into()), ..good.clone() },
        ),
        (
            "depart",
            "14 days",
            v1::Trip { depart: Some(world.after(15 * 1440).into()), ..good.clone() },
        ),
        ("vehicle", "bytes", v1::Trip { vehicle: "v".repeat(200), ..good.clone() }),
        (
            "origin_position",
            "not both",
            v1::Trip { origin_position: at(23.0, 113.0), ..good.clone() },
        ),
        (
            "origin_position",
            "far from any road",
            v1::Trip { origin_position: at(19.0, 116.0), ..trip("", "foshan", 50.0) },
        ),
    ];
    let entries = world.ledger.len();
    for (field, words, trip) in cases {
        let failure = world.failure(reserve("key", trip));
        assert_eq!((failure.code(), failure.field.as_str()), (FailureCode::InvalidArgument, field));
        assert!(failure.message.contains(words), "{}", failure.message);
    }
    assert_eq!(world.ledger.len(), entries);
}

#[test]
fn a_position_stands_for_the_nearest_node_and_the_way_there_takes_charge() {
    let mut world = World::new("guangdong", greedy());
    let mut from = |lat| {
        let origin_position = Some(v1::Position { lat, lon: 113.26 });
        world.reserve(v1::Trip { origin_position, ..trip("", "foshan", 90.0) })
    };
    let (at, near) = (from(23.131), from(23.22));
    assert_eq!((at.origin.as_str(), at.destination_soc_pct), ("guangzhou", Some(84.25)));
    // A further 10 km at 0.25 % each.
    assert!(near.origin == "guangzhou" && (near.destination_soc_pct() - 81.75).abs() < 0.01);
}

#[test]
fn a_vehicles_own_consumption_and_wish_decide_whether_it_swaps() {
    let mut world = World::tiny();
    let direct = trip("A", "C", 75.0);
    let mut quote = |trip| world.ask(Call::Quote(v1::QuoteRequest { trip: Some(trip) }));
    assert_eq!(quote(direct.clone()).status(), Status::Direct);
    let thirsty = quote(v1::Trip { consumption_pct_per_km: Some(0.5), ..direct.clone() });
    let route =
        Vec::from_iter(thirsty.route.iter().map(|at| (at.node.as_str(), at.km, at.soc_pct)));
    assert_eq!(
        route,
        [("A", 0.0, 75.0), ("B", 80.0, 35.0), ("B", 80.0, 100.0), ("C", 200.0, 40.0)]
    );
    assert_eq!(stops(&quote(v1::Trip { destination_soc_pct: Some(80.0), ..direct })), ["sc"]);
    assert!(world.stations.values().all(|station| station.promises.is_empty()));
}

#[test]
fn a_refusal_says_what_would_work_and_it_does() {
    let mut world = World::tiny();
    let advice = world.reserve(trip("A", "D", 30.0)).advice.unwrap();
    assert_eq!((advice.nearest_station.as_str(), advice.nearest_station_km), ("sb", Some(80.0)));
    assert_eq!(advice.soc_needed_pct, Some(40.0));

    world.station("sb").ready_in = 2 * 3600;
    world.heartbeats();
    let refused = world.reserve(trip("A", "C", 40.0));
    let advice = refused.advice.clone().unwrap();
    assert_eq!((refused.status(), advice.soc_needed_pct), (Status::NoStock, Some(47.5)));
    let later = v1::Trip { depart: advice.depart_after, ..trip("A", "C", 40.0) };
    assert!(advice.depart_after.unwrap() < world.after(74).into());
    assert_eq!(stops(&world.reserve(later)), ["sb"]);
    assert_eq!(stops(&world.reserve(trip("A", "C", 47.5))), ["se"]);
}

#[test]
fn a_driver_who_will_wait_is_served_with_the_wait_stated() {
    let mut world = World::tiny();
    world.station("sb").ready_in = 3600;
    world.heartbeats();
    let patient = |minutes| v1::Trip { max_wait_minutes: Some(minutes), ..trip("A", "C", 40.0) };
    assert_eq!(world.reserve(patient(11.0)).status(), Status::NoStock);
    let wait = world.reserve(patient(13.0)).legs[0].wait_minutes;
    assert!((wait - 12.0).abs() < 0.1, "{wait}");
}

#[test]
fn a_stations_tariff_moves_the_choice_and_the_price_only_when_asked_to() {
    for (follow_tariffs, station, rate) in [(false, "sb", 1.0), (true, "se", 0.25)] {
        let mut world = World::new("tiny", Tuning { follow_tariffs, ..greedy() });
        world.station("se").energy_prices = vec![9.0, 0.25, 9.0];
        world.heartbeats();
        let answer = world.reserve(trip("A", "C", 60.0));
        assert_eq!(stops(&answer), [station]);
        let ask = &world.station(station).promises[&answer.legs[0].promise];
        assert_eq!(ask.rates.unwrap().energy_per_kwh, rate);
    }
}

#[test]
fn an_itinerary_is_promised_at_all_its_stations_or_at_none() {
    let mut world = World::new("corridor", Tuning { max_swaps: 3, ..greedy() });
    let long = world.reserve(trip("n0", "n4", 60.0));
    assert!(long.legs.len() > 1 && long.legs.iter().all(|leg| leg.arrival_soc_pct >= 20.0));
    let held = |world: &World| world.stations.values().map(|s| s.promises.len()).sum::<usize>();
    assert_eq!(held(&world), long.legs.len());

    for id in ["s2", "s3", "s4"] {
        world.station(id).declines = true;
    }
    assert_eq!(world.reserve(trip("n0", "n4", 60.0)).status(), Status::NoStock);
    world.heartbeats();
    assert_eq!(held(&world), long.legs.len());
}

#[test]
fn a_fleet_has_only_its_own_reservations_and_only_so_many() {
    let mut world = World::tiny();
    world.caller = v1::Caller { name: "blue".into(), sees_all: false, max_open: Some(1) };
    let blue = world.ask(reserve("key", trip("A", "C", 60.0)));
    assert_eq!(
        world.failure(reserve("more", trip("D", "C", 30.0))).code(),
        FailureCode::ResourceExhausted
    );

    world.caller.name = "red".into();
    for call in [get(&blue.id), cancel(&blue.id), progress(&blue.id, "A", 50.0)] {
        assert_eq!(world.failure(call).code(), FailureCode::NotFound);
    }
    let red = world.ask(reserve("key", trip("D", "C", 30.0)));
    let mut listed = |sees_all| {
        world.caller.sees_all = sees_all;
        let Reply::Reservations(page) = world.call(Call::List(Default::default())) else {
            panic!()
        };
        Vec::from_iter(page.reservations.into_iter().map(|reservation| reservation.id))
    };
    assert_eq!(listed(false), [red.id.as_str()]);
    assert_eq!(listed(true), [red.id, blue.id]);
}

#[test]
fn pages_of_a_search_list_each_match_once() {
    let mut world = World::tiny();
    for n in 0..9 {
        world.reserve(v1::Trip {
            vehicle: format!("{}{n}", ["Van", "Bus"][n % 2]),
            ..trip("A", "B", 90.0)
        });
    }
    let mut request =
        v1::ListReservationsRequest { page_size: 2, search: "van".into(), ..Default::default() };
    let mut vehicles = Vec::new();
    loop {
        let Reply::Reservations(page) = world.call(Call::List(request.clone())) else { panic!() };
        vehicles.extend(page.reservations.into_iter().map(|found| found.trip.unwrap().vehicle));
        request.page_token = page.next_page_token;
        if request.page_token.is_empty() {
            break;
        }
    }
    assert_eq!(vehicles, ["Van8", "Van6", "Van4", "Van2", "Van0"]);
}

#[test]
fn overload_is_refused_at_once_even_while_the_ledger_stalls() {
    let mut world = World::new("tiny", Tuning { max_pending: 3, ..greedy() });
    world.ledger_stalls = true;
    let calls =
        Vec::from_iter((0..4).map(|n| world.send(reserve(&n.to_string(), trip("A", "B", 90.0)))));
    let Reply::Failure(failure) = world.reply(calls[3]) else { panic!() };
    assert_eq!(failure.code(), FailureCode::ResourceExhausted);
    assert!(!world.has_reply(calls[0]));
}

#[test]
fn a_forecast_puts_a_price_on_scarce_packs_and_tells_stations_what_to_keep_ready() {
    let mut world = World::new("guangdong", Tuning::default());
    world.station("guangzhou").packs = 5;
    world.minutes(2);
    let stations = world.listed_stations();
    let price = |id| stations.iter().find(|station| station.id == id).unwrap().price;
    assert!(price("guangzhou") > price("maoming") + 1.0, "{stations:?}");
    let wanted = &world.station("foshan").readiness.as_ref().unwrap().wanted;
    assert!(wanted.iter().map(|step| step.packs).sum::<u32>() > 10);
}

#[test]
fn a_search_finds_a_trip_by_the_name_of_either_end() {
    let mut world = World::new("guangdong", greedy());
    world.reserve(trip("guangzhou", "foshan", 90.0));
    for (search, matches) in [("广州", 1), ("佛山", 1), ("深圳", 0)] {
        let request = v1::ListReservationsRequest { search: search.into(), ..Default::default() };
        let Reply::Reservations(page) = world.call(Call::List(request)) else { panic!() };
        assert_eq!(page.reservations.len(), matches, "{search}");
    }
}

#[test]
fn a_list_of_stations_has_the_optimizers_time() {
    let mut world = World::tiny();
    let Reply::Stations(list) = world.call(Call::Stations(Default::default())) else { panic!() };
    assert_eq!(list.time, Some(world.now.wall.into()));
}

#[test]
fn packs_that_come_back_within_the_horizon_are_not_priced_as_scarce() {
    let price = |lookahead_minutes| {
        let mut world = World::new("guangdong", Tuning { lookahead_minutes, ..Tuning::default() });
        world.stations.values_mut().for_each(|station| station.packs /= 2);
        world.minutes(2);
        world.listed_stations().iter().map(|station| station.price).sum::<f64>()
    };
    // Both horizons hold the whole of the forecast's one hour.
    assert!(price(480) < price(125) / 2.0, "{} and {}", price(480), price(125));
}

#[test]
fn a_detour_is_negative_where_a_station_opens_a_way_shorter_than_the_direct_road() {
    // With B closed to through traffic, the direct road from A to C is a bypass of 230 km.
    let mut scenario = scenario("tiny");
    let (mut nodes, mut links) = (scenario.roads.nodes().to_vec(), scenario.roads.links().to_vec());
    let [a, b, c] = ["A", "B", "C"].map(|id| scenario.roads.find(id).unwrap());
    nodes[b.index()].through = false;
    links.push(Link::new(a, c, Km(230.0)));
    scenario.roads = Roads::new(nodes, links);
    let by_b = [PlannedLeg { distance: Km(80.0), level: Soc::FULL }];
    let planned = scenario.rules.itinerary(Soc(0.4), &by_b, Km(120.0), Km(230.0)).unwrap();
    let check = |answer: &v1::Reservation| {
        let cost = answer.cost.unwrap();
        assert_eq!((stops(answer), answer.detour_km, cost.detour), (vec!["sb"], -30.0, -30.0));
        assert!((cost.total - planned.cost.total().0).abs() < 1e-9, "{cost:?}");
    };

    let mut world = World::of(&scenario, None, greedy());
    check(&world.ask(Call::Quote(v1::QuoteRequest { trip: Some(trip("A", "C", 40.0)) })));
    let reserved = world.reserve(trip("A", "C", 40.0));
    check(&reserved);
    let explain = Call::Explain(v1::ExplainReservationRequest { id: reserved.id.clone() });
    let Reply::Explanation(why) = world.call(explain) else { panic!() };
    assert!((why.choices[0].cost() - 22.76).abs() < 1e-9, "{why:?}");
    world.swap("sb", &reserved.id, 20.0);
    world.restart();
    assert_eq!(world.get(&reserved.id).status(), Status::Completed);
    check(&world.get(&reserved.id));
    assert_eq!(world.summary().cost.unwrap().detour, -30.0);
}

#[test]
fn a_trip_is_given_back_and_known_again_to_its_last_digit() {
    let mut world = World::tiny();
    let asked = v1::Trip {
        consumption_pct_per_km: Some(1.0 / 7.0),
        destination_soc_pct: Some(200.0 / 9.0),
        max_wait_minutes: Some(0.1 + 0.2),
        ..trip("A", "C", 100.0 / 3.0)
    };
    let first = world.ask(reserve("key", asked.clone()));
    world.restart();
    assert_eq!(first.trip.as_ref(), Some(&asked));
    assert_eq!(world.ask(reserve("key", asked)), first);
}
