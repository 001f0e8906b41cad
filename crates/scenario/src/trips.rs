//! The trips file, which can have millions of rows: it is read in runs side by side, and a row
//! that is right allocates nothing.

use std::hash::BuildHasher;
use std::io::{self, Write};

use rayon::prelude::*;
use swapgrid_model::{Soc, Trip, Trips};
use swapgrid_roads::Roads;

use crate::conventions::Conventions;
use crate::fields::{COUNT, DESTINATION, ORIGIN};
use crate::formats::Content;
use crate::ids::{Ids, NodeIndex};
use crate::input::Input;
use crate::problem::{Checked, quoted};
use crate::table::{Cell, Columns, Field, Row, Rows, Table};
use crate::units::{Dimension, Unit};
use crate::{Problem, Problems, limits, spreadsheet_safe};

const ID: Field = Field::new("id", "tripid trip tripno requestid 行程编号 行程 编号 序号");
const SOC: Field = Field::new(
    "soc_pct",
    "soc stateofcharge initialsoc startsoc socstart departuresoc charge battery batterylevel \
     电量 初始电量 剩余电量 荷电状态 初始soc",
)
.of(Dimension::Share);
const DEPART: Field = Field::new(
    "depart",
    "departure departuretime departtime departat departs starttime datetime timestamp 出发时间",
);

struct Reader<'a, 'r> {
    id: Option<usize>,
    ends: [Option<usize>; 2],
    soc: Option<usize>,
    soc_unit: Option<Unit>,
    count: Option<usize>,
    depart: Option<usize>,
    nodes: Option<&'a NodeIndex<'r>>,
}

/// What some consecutive rows came to.
#[derive(Default)]
struct Run {
    trips: Trips,
    problems: Problems,
    /// The highest charge that had no unit in its own cell.
    highest_bare_soc: Option<f64>,
    has_local_times: bool,
}

/// Without `nodes`, whose own file had errors, it checks what it still can.
pub(crate) fn read(
    input: Input,
    nodes: Option<&NodeIndex>,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Trips> {
    let document = Content::of(input, conventions, problems)?.into_table("trips")?;
    let fields = [&ID, &ORIGIN, &DESTINATION, &SOC];
    let table = document.table(conventions, &|row, _| Field::named_in(&fields, row), problems)?;
    table.at_most(limits::TRIPS, "trips")?;
    let mut columns = Columns::of(&table);
    let soc = columns.required(&SOC, problems);
    let in_heading = soc.and_then(|column| table.headings[column].unit);
    let reader = Reader {
        id: columns.optional(&ID, problems),
        ends: [&ORIGIN, &DESTINATION].map(|field| columns.required(field, problems)),
        soc,
        soc_unit: in_heading.filter(|u| u.dimension == Dimension::Share).or(conventions.soc_unit),
        count: columns.optional(&COUNT, problems),
        depart: columns.optional(&DEPART, problems),
        nodes,
    };
    columns.finish(problems);

    let errors_before = problems.errors.len();
    let all = reader.read_all(&table);
    reader.check_columns(&table, &all, problems);
    let is_sound = all.problems.errors.is_empty() && errors_before == 0;
    problems.absorb(all.problems);
    if let Some(column) = reader.id.filter(|_| !is_sound || may_repeat_ids(&all.trips)) {
        report_repeats(&table, column, problems);
    }
    if all.trips.rows().is_empty() && is_sound {
        problems.warn(Problem::new(table.file(), "it has no trips", "Add a row for each"));
    }
    Ok(all.trips)
}

impl Reader<'_, '_> {
    fn read_all(&self, table: &Table) -> Run {
        // A few runs at a time, so that their memory is used again and a file full of errors is
        // given up early.
        const RUNS_AT_ONCE: usize = 16;
        let mut runs = table.runs();
        if let [(only, lines)] = runs.as_mut_slice() {
            return self.read_run(only, *lines);
        }
        let trips = room_for(runs.iter().map(|(_, lines)| lines).sum());
        let mut all = Run { trips, ..Run::default() };
        for batch in runs.chunks_mut(RUNS_AT_ONCE) {
            let read = batch.par_iter_mut().map(|(rows, lines)| self.read_run(rows, *lines));
            for run in read.collect::<Vec<_>>() {
                all.trips.append(&run.trips);
                all.problems.absorb(run.problems);
                all.highest_bare_soc = higher(all.highest_bare_soc, run.highest_bare_soc);
                all.has_local_times |= run.has_local_times;
                if all.problems.errors.len() > limits::PROBLEMS_PER_FILE {
                    let first_unlisted = all.problems.errors[limits::PROBLEMS_PER_FILE].line;
                    all.problems.errors.truncate(limits::PROBLEMS_PER_FILE);
                    all.problems
                        .error(Problem { line: first_unlisted, ..Problem::too_many(table.file()) });
                    return all;
                }
            }
        }
        all
    }

    fn read_run(&self, rows: &mut Rows, lines: usize) -> Run {
        let mut run = Run { trips: room_for(lines), ..Run::default() };
        while let Some(row) = rows.next(&mut run.problems) {
            self.read_row(&row, &mut run);
        }
        run
    }

    #[inline]
    fn read_row(&self, row: &Row, run: &mut Run) -> Option<()> {
        let problems = &mut run.problems;
        let id = match self.id {
            Some(column) => problems.keep(row.cell(column).id()),
            None => Some(row.line().to_string().into()),
        };
        let mut node = |end: Option<usize>| problems.keep(self.nodes?.in_cell(row.cell(end?)));
        let (origin, destination) = (node(self.ends[0]), node(self.ends[1]));
        let soc = self.soc.and_then(|column| {
            problems.keep(self.charge(row.cell(column), &mut run.highest_bare_soc))
        });
        let count = row.given(self.count).map_or(Some(1), |cell| problems.keep(cell.count()));
        let depart = row.given(self.depart).filter(|cell| !cell.is_missing());
        let depart = depart.and_then(|cell| problems.keep(cell.instant()));
        run.has_local_times |= depart.is_some_and(|(_, is_local)| is_local);
        let trip = Trip { origin: origin?, destination: destination?, soc: soc?, count: count? };
        if trip.count == 0 {
            problems
                .warn(row.problem("this trip has no vehicles and is left out", "Delete the row"));
        } else {
            run.trips.push(&id?, trip, depart.map(|(instant, _)| instant));
        }
        Some(())
    }

    #[inline]
    fn charge(&self, cell: Cell, highest_bare: &mut Option<f64>) -> Checked<Soc> {
        let (value, own) = cell.quantity(Dimension::Share)?;
        if own.is_none() {
            *highest_bare = higher(*highest_bare, Some(value));
        }
        let pct = match own.or(self.soc_unit) {
            None | Some(Unit::PERCENT) => value,
            // Rounded, so that 0.57 is the very number that 57 % is.
            Some(fraction) => (fraction.convert(value) * 1e12).round() / 1e12,
        };
        Soc::checked_from_pct(pct)
            .ok_or_else(|| cell.is_not("a charge from 0 to 100 %", "Correct it, or check its unit"))
    }

    /// What only a whole column shows.
    fn check_columns(&self, table: &Table, all: &Run, problems: &mut Problems) {
        if let Some(column) =
            self.soc.filter(|_| all.highest_bare_soc.is_some_and(|soc| soc <= 1.0))
        {
            let ask = |remedy| {
                table.column_problem(
                    column,
                    "every value is at most 1: fraction or percent?",
                    remedy,
                )
            };
            match (table.headings[column].unit, self.soc_unit) {
                (_, None) => problems.error(ask("State it with --soc-unit fraction or percent")),
                (Some(Unit::PERCENT), _) => problems.warn(ask(
                    "They were read as percent; for fractions, name the column soc_fraction",
                )),
                _ => {}
            }
        }
        if let Some(column) = self.soc.filter(|_| self.soc_unit.is_none())
            && all.highest_bare_soc.is_some()
            && let Some(remark) = &table.headings[column].remark
        {
            let message = format!("{} is not a known unit of charge", quoted(remark));
            let remedy = "Give percentages, and name the column soc_pct";
            problems.error(table.column_problem(column, message, remedy));
        }
        if let Some(column) = self.depart.filter(|_| all.has_local_times) {
            let remedy =
                "If they are local, name the zone, as in --set files.timezone=Asia/Shanghai";
            problems.warn(table.column_problem(
                column,
                "times with no offset were read as UTC",
                remedy,
            ));
        }
        if let Some(column) = self.count.filter(|_| all.trips.vehicles() > limits::COUNT.into()) {
            let message =
                format!("it adds up to more than the limit of {} vehicles", limits::COUNT);
            problems.error(table.column_problem(column, message, "Plan for a shorter period"));
        }
    }
}

fn room_for(lines: usize) -> Trips {
    const USUAL_ID_BYTES: usize = 8;
    let trips = lines.min(limits::TRIPS);
    Trips::with_capacity(trips, trips * USUAL_ID_BYTES)
}

#[inline]
fn higher(one: Option<f64>, other: Option<f64>) -> Option<f64> {
    if other > one { other } else { one }
}

/// False only if all ids differ. Most files number their trips, which shows that at a glance.
fn may_repeat_ids(trips: &Trips) -> bool {
    let ids = || (0..trips.rows().len()).map(|trip| trips.id(trip));
    if ids().is_sorted_by(|a, b| (a.len(), a) < (b.len(), b)) {
        return false;
    }
    let hasher = foldhash::quality::RandomState::default();
    let mut hashes: Vec<_> = ids().map(|id| hasher.hash_one(id)).collect();
    hashes.par_sort_unstable();
    hashes.windows(2).any(|pair| pair[0] == pair[1])
}

/// Reads the ids again, this time with their lines.
fn report_repeats(table: &Table, column: usize, problems: &mut Problems) {
    let (mut ids, mut rows) = (Ids::default(), table.rows());
    let (mut repeats, mut reported) = (0, Problems::default());
    while let Some(row) = rows.next(&mut reported).filter(|_| repeats < limits::PROBLEMS_PER_FILE) {
        let cell = row.cell(column);
        if cell.id().is_ok() && problems.keep(ids.add(cell, row.line())).is_none() {
            repeats += 1;
        }
    }
}

/// Writes `trips` as a `trips.csv` that reads back to the same trips.
pub fn write_trips(out: &mut dyn Write, trips: &Trips, roads: &Roads) -> io::Result<()> {
    let rows = || trips.rows().iter().enumerate();
    let has_counts = rows().any(|(_, trip)| trip.count != 1);
    let has_departures = rows().any(|(at, _)| trips.departure(at).is_some());
    let mut writer = csv::Writer::from_writer(out);
    let optional = [has_counts.then_some(COUNT.name), has_departures.then_some(DEPART.name)];
    let header = [ID.name, ORIGIN.name, DESTINATION.name, SOC.name];
    writer.write_record(header.into_iter().chain(optional.into_iter().flatten()))?;
    for (at, trip) in rows() {
        for id in [trips.id(at), &roads.node(trip.origin).id, &roads.node(trip.destination).id] {
            writer.write_field(&*spreadsheet_safe(id))?;
        }
        let departure = || trips.departure(at).map(|time| time.to_string()).unwrap_or_default();
        let optional = [has_counts.then(|| trip.count.to_string()), has_departures.then(departure)];
        writer.write_record(
            [Some(trip.soc.pct().to_string())].into_iter().chain(optional).flatten(),
        )?;
    }
    writer.flush()
}
