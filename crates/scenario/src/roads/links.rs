//! A list of links, one a row.

use std::borrow::Cow;

use foldhash::HashSet;
use swapgrid_model::{Hours, Km};
use swapgrid_roads::Link;

use super::NodeList;
use crate::conventions::Conventions;
use crate::fields::{DESTINATION, ORIGIN};
use crate::problem::{Checked, quoted};
use crate::table::{Cell, Columns, Document, Field, Table};
use crate::units::{Dimension, Unit};
use crate::{Problem, Problems, limits};

const FROM: Field = Field { name: "from", ..ORIGIN };
const TO: Field = Field { name: "to", ..DESTINATION };
const LENGTH: Field = Field::new(
    "km",
    "length distance dist len edgelength linklength roadlength roaddistance drivingdistance \
     距离 里程 长度 路段长度",
)
.of(Dimension::Length);
const TIME: Field = Field::new(
    "minutes",
    "time traveltime duration drivetime drivingtime freeflowtime 时间 行驶时间 用时",
)
.of(Dimension::Time);
const ONEWAY: Field = Field::new("oneway", "isoneway directed 单向 单行 是否单向");

/// More kilometres or hours than any link has. It keeps sums finite, and catches a wrong unit.
const LONGEST: f64 = 1e6;

pub(super) fn header_score(row: &[Cow<str>], _: &[Cow<str>]) -> usize {
    Field::named_in(&[&FROM, &TO, &LENGTH], row)
}

pub(super) fn read(
    document: &Document,
    list: &mut NodeList,
    conventions: &Conventions,
    problems: &mut Problems,
) -> Checked<Vec<Link>> {
    let table = document.table(conventions, &header_score, problems)?;
    table.at_most(limits::LINKS, "links")?;
    let mut columns = Columns::of(&table);
    let ends = [&FROM, &TO].map(|field| columns.required(field, problems));
    let length = columns.required(&LENGTH, problems);
    let time = columns.optional(&TIME, problems);
    let oneway = columns.optional(&ONEWAY, problems);
    columns.finish(problems);

    let mut lengths = Measure::of(&table, length, Dimension::Length, conventions.length_unit);
    let mut times = Measure::of(&table, time, Dimension::Time, conventions.time_unit);
    let (mut links, mut two_way, mut rows) = (Vec::new(), Vec::new(), table.rows());
    while let Some(row) = rows.next(problems) {
        let [from, to] = ends.map(|end| problems.keep(list.in_cell(row.cell(end?), row.line())));
        let km = length.and_then(|column| problems.keep(lengths.read(row.cell(column)))?);
        let time = row.given(time).filter(|cell| !cell.is_missing());
        let hours = time.and_then(|cell| problems.keep(times.read(cell))?);
        let way = row.given(oneway).and_then(|cell| problems.keep(way(cell)));
        if let (Some(from), Some(to), Some(km)) = (from, to, km) {
            let link = Link::new(from, to, Km(km));
            let link = Link { time: hours.map_or(link.time, Hours), ..link };
            links.push(if way == Some(Way::Backward) { link.reversed() } else { link });
            two_way.extend(matches!(way, None | Some(Way::Both)).then_some(link));
        }
    }
    if let Some(column) = length.filter(|_| lengths.lacks_unit) {
        problems.error(lengths.ask_for_unit(&table, column));
    }
    if let Some(column) = time.filter(|_| times.lacks_unit) {
        let mut problem = times.ask_for_unit(&table, column);
        problem.message += &format!(", so {} km/h is used instead", Link::DEFAULT_KM_PER_HOUR);
        problems.warn(problem);
    }
    let in_file: HashSet<_> = links.iter().map(|link| (link.from, link.to)).collect();
    two_way.retain(|link| !in_file.contains(&(link.to, link.from)));
    links.extend(two_way.into_iter().map(Link::reversed));
    Ok(links)
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Both,
    Forward,
    Backward,
}

fn way(cell: Cell) -> Checked<Way> {
    Ok(match cell.text {
        // OpenStreetMap's mark for a road that runs against the order of its nodes.
        "-1" | "-1.0" => Way::Backward,
        _ if cell.yes_or_no()? => Way::Forward,
        _ => Way::Both,
    })
}

/// Reads lengths or times in the unit of the cell, else of the heading, else the stated one.
pub(super) struct Measure {
    dimension: Dimension,
    unit: Option<Unit>,
    /// Whether some cell had none of the three.
    pub lacks_unit: bool,
}

impl Measure {
    pub fn of(
        table: &Table,
        column: Option<usize>,
        dimension: Dimension,
        stated: Option<Unit>,
    ) -> Self {
        let in_heading = column.and_then(|column| table.headings[column].unit);
        let unit = in_heading.filter(|unit| unit.dimension == dimension).or(stated);
        Self { dimension, unit, lacks_unit: false }
    }

    /// Kilometres or hours; `None` for want of a unit.
    pub fn read(&mut self, cell: Cell) -> Checked<Option<f64>> {
        let (value, own) = cell.quantity(self.dimension)?;
        let unit = own.or(self.unit);
        self.lacks_unit |= unit.is_none();
        let converted = unit.map(|unit| unit.convert(value));
        if value < 0.0 {
            return Err(
                cell.problem(format!("{} is negative", quoted(cell.text)), "Write 0 or more")
            );
        }
        if !converted.is_none_or(is_plausible) {
            let message = format!("{} is more than any road takes", quoted(cell.text));
            return Err(cell.problem(message, "Check the unit, or leave the road out"));
        }
        Ok(converted)
    }

    pub fn ask_for_unit(&self, table: &Table, column: usize) -> Problem {
        let (things, flag) = match self.dimension {
            Dimension::Time => ("times", "--time-unit"),
            _ => ("lengths", "--length-unit"),
        };
        let remedy = format!("State it with {flag}: {}", self.dimension.choices());
        table.column_problem(column, format!("the {things} have no known unit"), remedy)
    }
}

pub(super) fn is_plausible(km_or_hours: f64) -> bool {
    (0.0..=LONGEST).contains(&km_or_hours)
}
