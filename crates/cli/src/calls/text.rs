//! The gateway's answers, for a person at a terminal.

use std::collections::BTreeSet;

use jiff::tz::TimeZone;
use swapgrid_proto::Time;
use swapgrid_proto::v1::{self, LegState, Status, Verdict};
use swapgrid_render::Table;
use swapgrid_render::terminal::paragraphs;
use swapgrid_render::text::{NONE, brief, counted, decimal, money, printable, thousands};

/// In the local time zone, to the minute.
fn time(time: Option<Time>) -> String {
    let local = time.and_then(Time::timestamp).map(|time| time.to_zoned(TimeZone::system()));
    local.map_or(NONE.into(), |time| time.strftime("%Y-%m-%d %H:%M %Z").to_string())
}

fn pct(value: f64) -> String {
    format!("{} %", (value * 10.0).round() / 10.0)
}

/// A table that has rows, or nothing.
fn filled(rows: &Table) -> String {
    if rows.rows.is_empty() { String::new() } else { rows.text() }
}

pub fn reservation(reservation: &v1::Reservation) -> String {
    let v1::Reservation { id, origin, destination, currency, .. } = reservation;
    let what = if id.is_empty() { "Quote".to_owned() } else { format!("Reservation {id}") };
    let status = match reservation.status() {
        Status::Direct => "direct, no swap is needed".to_owned(),
        status => status.name(),
    };
    let title = printable(&format!("{what}, {origin} to {destination}: {status}")).to_string();

    let mut legs =
        Table::new(["Station", "Pack", "Arrival", "With", "Wait", "Held until", "Price"]);
    for leg in &reservation.legs {
        let held = match leg.state() {
            LegState::Swapped => "swapped".to_owned(),
            LegState::Released => "released".to_owned(),
            _ => time(leg.hold_until),
        };
        let wait = format!("{} min", leg.wait_minutes.ceil());
        let (station, price) = (leg.station.clone(), money(leg.price, currency));
        legs.row([
            station,
            pct(leg.level_pct),
            time(leg.arrival),
            pct(leg.arrival_soc_pct),
            wait,
            held,
            price,
        ]);
    }

    let mut lines = Vec::new();
    let is_driven = !matches!(reservation.status(), Status::Cancelled | Status::NoShow);
    if let Some(soc_pct) = reservation.destination_soc_pct.filter(|_| is_driven) {
        let detour = match reservation.detour_km {
            km if km < 0.05 => "no detour".to_owned(),
            km => format!("a detour of {} km", decimal(km, 1)),
        };
        let arrival = time(reservation.arrival);
        lines.push(format!("At {destination} by {arrival} with {}, after {detour}.", pct(soc_pct)));
    }
    for swap in &reservation.swaps {
        let soc = |pack: &Option<v1::PackReading>| pct(pack.as_ref().map_or(0.0, |p| p.soc_pct));
        let (bill, from, to) =
            (money(swap.bill, currency), soc(&swap.handed_in), soc(&swap.handed_out));
        lines.push(format!("Billed {bill} at {}, for {from} to {to}.", swap.station));
    }
    lines.extend(reservation.advice.iter().map(|advice| advice.message.clone()));
    for change in reservation.history.iter().filter(|change| !change.message.is_empty()) {
        lines.push(format!("{}  {}", time(change.time), change.message));
    }
    let lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
    paragraphs([title, filled(&legs), lines.join("\n")])
}

pub fn explanation(explanation: &v1::Explanation) -> String {
    let mut choices = Table::new(["Station", "Verdict", "Pack", "Cost", "Station's price"]);
    choices.text_columns = 2;
    for choice in &explanation.choices {
        let verdict = match choice.verdict() {
            Verdict::Chosen => "chosen",
            Verdict::Dearer => "dearer",
            Verdict::Taken => "its packs went to others",
            Verdict::NoPack => "no pack in time",
            Verdict::Offline => "offline",
            Verdict::Declined => "declined",
            Verdict::OutOfReach => "out of reach",
            Verdict::TooFarFromDestination => "too far from the destination",
            Verdict::Unspecified => NONE,
        };
        let figure = |value: Option<f64>| value.map_or(NONE.into(), |value| decimal(value, 2));
        let level = choice.level_pct.map_or(NONE.into(), pct);
        let price = figure(choice.cost.map(|_| choice.station_price));
        choices.row([choice.station.clone(), verdict.into(), level, figure(choice.cost), price]);
    }
    paragraphs(explanation.reservation.iter().map(reservation).chain([filled(&choices)]))
}

pub fn reservations(page: &v1::ListReservationsResponse) -> String {
    let mut rows = Table::new(["Reservation", "Made", "From", "To", "Status", "Swaps at"]);
    rows.text_columns = 6;
    for found in &page.reservations {
        let made = time(found.history.first().and_then(|change| change.time));
        let stations = Vec::from_iter(found.legs.iter().map(|leg| leg.station.as_str())).join(", ");
        let (id, from, to) = (found.id.clone(), found.origin.clone(), found.destination.clone());
        rows.row([id, made, from, to, found.status().name(), stations]);
    }
    rows.text()
}

pub fn stations(page: &v1::ListStationsResponse) -> String {
    let inventories = page.stations.iter().filter_map(|station| station.inventory.as_ref());
    let levels =
        inventories.flat_map(|inventory| &inventory.ready).map(|stock| stock.level_pct.to_bits());
    let levels: Vec<f64> = BTreeSet::from_iter(levels).into_iter().map(f64::from_bits).collect();
    let header = ["Station", "Node", "State", "Packs", "Promised"].map(String::from);
    let ready = levels.iter().map(|&level| format!("Ready {}", pct(level)));
    let mut rows = Table::new(
        header.into_iter().chain(ready).chain(["Charging", "kW", "Swaps"].map(String::from)),
    );
    rows.text_columns = 3;
    for station in &page.stations {
        let held = station.inventory.clone().unwrap_or_default();
        let state = match (station.online, station.silent_seconds) {
            (true, _) if held.draining => "draining".to_owned(),
            (true, _) => "online".to_owned(),
            (false, Some(seconds)) => format!("silent for {seconds:.0} s"),
            (false, None) => "not heard from".to_owned(),
        };
        let ready =
            |&level: &f64| held.ready.iter().find(|s| s.level_pct == level).map_or(0, |s| s.packs);
        let counts = [held.packs, held.promised]
            .into_iter()
            .chain(levels.iter().map(ready))
            .chain([held.charging]);
        let counts = counts.map(|count| thousands(count.into()));
        let names = [station.id.clone(), station.node.clone(), state];
        rows.row(
            names
                .into_iter()
                .chain(counts)
                .chain([brief(held.power_kw.round()), thousands(station.swaps)]),
        );
    }
    rows.text()
}

pub fn pack(history: &v1::PackHistory) -> String {
    let mut moves = Table::new(["Time", "Station", "Move", "Charge", "Health"]);
    moves.text_columns = 3;
    for step in &history.moves {
        let way = if step.arrived { "handed in" } else { "handed out" };
        let health = step.soh_pct.map_or(NONE.into(), pct);
        moves.row([time(step.time), step.station.clone(), way.into(), pct(step.soc_pct), health]);
    }
    let title = format!(
        "Pack {} was handed out in {}.",
        printable(&history.serial),
        counted(history.swaps, "swap")
    );
    paragraphs([title, moves.text()])
}

pub fn audit(audit: &v1::Audit) -> String {
    let mut lines = vec![format!(
        "Compared the ledger with {}: {}, {} and {}.",
        counted(audit.stations.into(), "station"),
        counted(audit.packs, "pack"),
        counted(audit.promises, "open promise"),
        counted(audit.swaps, "swap"),
    )];
    if !audit.silent.is_empty() {
        lines.push(format!("No answer from {}.", audit.silent.join(", ")));
    }
    lines.extend(
        audit.breaches.iter().map(|breach| format!("{}: {}", breach.station, breach.message)),
    );
    if audit.breaches.is_empty() {
        lines.push("No invariant is breached.".into());
    }
    lines.iter().map(|line| format!("{}\n", printable(line))).collect()
}
