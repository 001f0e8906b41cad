//! The rows of a price table, with their local times resolved across changes of the clocks.

use std::collections::HashSet;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::area::choose_area;
use super::layout::{Layout, header_score};
use super::series::Entry;
use crate::conventions::{Conventions, DateOrder};
use crate::problem::Checked;
use crate::table::{Cell, Document, Row, Table};
use crate::{Problem, Problems};

/// Above this, a mean price without a unit is more likely per MWh than per kWh.
const DOUBTFUL_PER_KWH: f64 = 20.0;

#[derive(Clone, Copy)]
enum When {
    Instant(Timestamp),
    /// With whether it is marked as summer time, if it is marked.
    Local(DateTime, Option<bool>),
}

struct Read {
    line: u64,
    start: When,
    length: Option<SignedDuration>,
    per_kwh: Option<f64>,
}

pub(super) fn read(
    document: &Document,
    zone: Option<&TimeZone>,
    area: Option<&str>,
    problems: &mut Problems,
) -> Checked<Vec<Entry>> {
    let mut conventions = Conventions::default();
    let layout =
        Layout::of(&document.table(&conventions, &header_score, &mut Problems::default())?, area)?;
    conventions.date_order = layout.day_first.then_some(DateOrder::DayFirst);
    let table = document.table(&conventions, &header_score, problems)?;
    let area = layout.area.map(|column| pick_area(&table, column, area)).transpose()?;

    let (mut rows, mut read) = (table.rows(), Vec::new());
    while let Some(row) = rows.next(problems) {
        let text = |column: Option<usize>| column.map(|column| row.cell(column).text);
        // Where ENTSO-E lists two auctions, the first is the common day-ahead market.
        let later_auction = text(layout.sequence).is_some_and(|s| s.ends_with(['2', '3', '4']));
        let elsewhere =
            row.given(layout.area).is_some_and(|cell| Some(cell.text) != area.as_deref());
        if !later_auction && !elsewhere {
            read.extend(problems.keep(read_row(&row, &layout)));
        }
    }
    let sizes: f64 = read.iter().filter_map(|row| row.per_kwh).map(f64::abs).sum();
    if layout.per.is_none() && sizes > DOUBTFUL_PER_KWH * read.len() as f64 {
        let remedy = "Name the column price_per_kwh or price_per_mwh";
        let message = "these prices have no unit, and are high for a kWh";
        problems.warn(table.column_problem(layout.price, message, remedy));
    }
    resolve(table.file(), read, layout.zone.as_ref().or(zone))
}

fn pick_area(table: &Table, column: usize, wanted: Option<&str>) -> Checked<String> {
    let (mut rows, mut names) = (table.rows(), Vec::new());
    while let Some(row) = rows.next(&mut Problems::default()) {
        let name = row.cell(column).text;
        if !name.is_empty() && names.len() < 200 && !names.iter().any(|known| known == name) {
            names.push(name.to_owned());
        }
    }
    if names.is_empty() {
        return Ok(String::new());
    }
    let chosen = choose_area(&names.iter().map(String::as_str).collect::<Vec<_>>(), wanted);
    Ok(names.swap_remove(chosen.map_err(|(m, r)| table.column_problem(column, m, r))?))
}

fn read_row(row: &Row, layout: &Layout) -> Checked<Read> {
    let cell = row.cell(layout.start);
    if cell.text.len() <= "00:00:00".len() && cell.text.contains(':') {
        return Err(cell.is_not("a date and time", "Add the date, or use daily under [tariff]"));
    }
    let (start, end) = match cell.text.split_once(" - ").or(cell.text.split_once(" – ")) {
        Some((start, end)) => (when(&cell, start)?, Some(when(&cell, end)?)),
        None => {
            let start = match layout.clock.map(|column| row.cell(column)) {
                Some(clock) => when(&clock, &format!("{} {}", cell.text, clock.text))?,
                None => when(&cell, cell.text)?,
            };
            (start, row.given(layout.end).map(|end| when(&end, end.text)).transpose()?)
        }
    };
    let length = match (start, end) {
        (When::Instant(start), Some(When::Instant(end))) => Some(start.duration_until(end)),
        (When::Local(start, _), Some(When::Local(end, _))) if layout.clock.is_some() => {
            Some(start.time().duration_until(end.time()))
        }
        (When::Local(start, _), Some(When::Local(end, _))) => Some(start.duration_until(end)),
        _ => None,
    };
    let price = row.cell(layout.price);
    let missing = price.is_missing() || price.text.eq_ignore_ascii_case("n/e");
    let per_kwh = if missing { None } else { Some(price.number()? / layout.per.unwrap_or(1.0)) };
    Ok(Read { line: row.line(), start, length, per_kwh })
}

/// `text`, which is the cell or a part of it.
fn when(cell: &Cell, text: &str) -> Checked<When> {
    let (text, mark) = text.split_once('(').unwrap_or((text, ""));
    let text = text.trim();
    let after_clock = text.split_once(':').map_or("", |(_, rest)| rest);
    if after_clock.contains(['+', '-', 'Z']) || text.ends_with("UTC") || text.ends_with("GMT") {
        let instant = text.parse().or_else(|_| cell.instant().map(|(instant, _)| instant));
        return Ok(When::Instant(instant?));
    }
    let summer = (!mark.is_empty()).then(|| mark.contains("ST"));
    Ok(When::Local(cell.read_local(text)?, summer))
}

/// Of a time that the clocks repeat, the first row is the earlier one unless it is marked.
fn resolve(file: &str, mut rows: Vec<Read>, zone: Option<&TimeZone>) -> Checked<Vec<Entry>> {
    if let [Read { start: When::Local(first, _), .. }, .., Read { start: When::Local(last, _), .. }] =
        rows[..]
        && first > last
    {
        rows.reverse();
    }
    let (mut entries, mut seen) = (Vec::with_capacity(rows.len()), HashSet::new());
    for Read { line, start, length, per_kwh } in rows {
        let problem = |message: &str, remedy: &str| Problem::new(file, message, remedy).at(line);
        let start = match start {
            When::Instant(instant) => instant,
            When::Local(local, summer) => {
                let remedy = "Add its offset, or set timezone under [tariff]";
                let zone = zone.ok_or_else(|| problem("this time has no time zone", remedy))?;
                let offset = match zone.to_ambiguous_timestamp(local).offset() {
                    AmbiguousOffset::Unambiguous { offset } => offset,
                    AmbiguousOffset::Fold { before, after } => {
                        if summer.unwrap_or_else(|| seen.insert(local)) { before } else { after }
                    }
                    AmbiguousOffset::Gap { .. } if per_kwh.is_none() => continue,
                    AmbiguousOffset::Gap { .. } => {
                        let remedy = "Check the time zone, or give the times in UTC";
                        return Err(problem("the clocks skip this time", remedy).into());
                    }
                };
                let beyond = |_| problem("this time is out of range", "Mend its year");
                offset.to_timestamp(local).map_err(beyond)?
            }
        };
        entries.push(Entry { line, start, length, per_kwh });
    }
    Ok(entries)
}
