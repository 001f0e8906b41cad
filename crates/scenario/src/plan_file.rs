//! plan.csv: one row for each outcome of a trip.

use std::fmt::Write;
use std::io;
use std::path::Path;

use swapgrid_solver::{Plan, Scenario, Status};

use crate::{WriteError, spreadsheet_safe, write_whole};

const HEADER: [&str; 9] = [
    "trip",
    "vehicles",
    "status",
    "stations",
    "levels_pct",
    "arrival_soc_pct",
    "final_soc_pct",
    "detour_km",
    "cost",
];

/// Replaces the file at `path` whole. A row's figures are for one of its vehicles.
pub fn write_plan(path: &Path, scenario: &Scenario, plan: &Plan) -> Result<(), WriteError> {
    write_whole(path, |out| write_rows(out, scenario, plan))
}

fn write_rows(out: &mut dyn io::Write, scenario: &Scenario, plan: &Plan) -> io::Result<()> {
    let mut file = csv::Writer::from_writer(out);
    file.write_record(HEADER)?;
    let levels = &scenario.rules.pack.levels;
    let mut cell = String::new();
    for row in plan.rows() {
        file.write_field(&*spreadsheet_safe(scenario.trips.id(row.trip)))?;
        file.write_field(joined(&mut cell, [row.vehicles]))?;
        file.write_field(row.status.name())?;
        let stations = row.stops.iter().map(|stop| &scenario.stations[stop.station()].id);
        file.write_field(&*spreadsheet_safe(joined(&mut cell, stations)))?;
        file.write_field(joined(&mut cell, row.stops.iter().map(|s| levels[s.level()].pct())))?;
        let arrived = row.figures(scenario);
        let swapped = arrived.as_ref().filter(|_| row.status == Status::Assigned);
        let arrivals = swapped.into_iter().flat_map(|figures| &figures.arrivals);
        file.write_field(joined(&mut cell, arrivals.map(|soc| tidy(soc.pct()))))?;
        for figure in [
            arrived.as_ref().map(|figures| figures.final_soc.pct()),
            swapped.map(|figures| figures.detour.0),
            swapped.map(|figures| figures.cost.total().0),
        ] {
            file.write_field(joined(&mut cell, figure.map(tidy)))?;
        }
        file.write_record(None::<&[u8]>)?;
    }
    file.flush()
}

fn joined(cell: &mut String, parts: impl IntoIterator<Item = impl std::fmt::Display>) -> &str {
    cell.clear();
    for (index, part) in parts.into_iter().enumerate() {
        let _ = write!(cell, "{}{part}", if index == 0 { "" } else { "|" });
    }
    cell
}

/// To six decimals, without the noise of binary fractions or a negative zero.
fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6 + 0.0
}
