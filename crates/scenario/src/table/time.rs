//! Dates and times as exports and spreadsheets spell them.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;

use super::Cell;
use crate::conventions::DateOrder;
use crate::problem::{Checked, quoted};

/// The day given to a time that has none.
const ANY_DAY: Date = jiff::civil::date(2000, 1, 1);

impl Cell<'_> {
    /// The instant, and whether it had to be taken as UTC for want of an offset or a time zone.
    #[inline]
    pub fn instant(&self) -> Checked<(Timestamp, bool)> {
        self.text.parse().map_or_else(|_| self.read_instant(), |instant| Ok((instant, false)))
    }

    fn read_instant(&self) -> Checked<(Timestamp, bool)> {
        let (text, offset) = split_offset(self.text);
        let local = self.read_local(text)?;
        if let Some(offset) = offset {
            let instant = format!("{local}{offset}").parse().map_err(|_| self.is_not_a_time())?;
            return Ok((instant, false));
        }
        let stated = self.table.conventions.timezone.as_ref();
        let zone = stated.cloned().unwrap_or(TimeZone::UTC);
        let instant = zone.to_ambiguous_timestamp(local).unambiguous().map_err(|_| {
            let message = format!("the clocks skip or repeat {}", quoted(self.text));
            self.problem(message, "Add its offset, as in 2026-10-25T02:30+01:00")
        })?;
        Ok((instant, stated.is_none()))
    }

    /// `text`, which is this cell or a part of it, as a date and time on the local clock.
    pub fn read_local(&self, text: &str) -> Checked<DateTime> {
        if let Some(time) = time_of_day(text) {
            return Ok(ANY_DAY.to_datetime(time));
        }
        let (day, time) = split_time(text).ok_or_else(|| self.is_not_a_time())?;
        let date = match readings(day) {
            [Some(one), Some(other)] if one != other => match self.date_order() {
                Some(DateOrder::DayFirst) => one,
                Some(DateOrder::MonthFirst) => other,
                None => {
                    let message = format!("{} could be {one} or {other}", quoted(day));
                    let remedy =
                        "State which with --set files.date_order=day_first or =month_first";
                    return Err(self.problem(message, remedy));
                }
            },
            [one, other] => one.or(other).ok_or_else(|| self.is_not_a_time())?,
        };
        Ok(date.to_datetime(time))
    }

    fn date_order(&self) -> Option<DateOrder> {
        let table = self.table;
        let dialect = table.date_orders.get_or_init(|| table.dialect(shown_order));
        dialect.in_column(self.column, table.conventions.date_order, None)
    }

    fn is_not_a_time(&self) -> Box<crate::Problem> {
        self.is_not("a date and time", "Write it as in 2026-05-06T17:00:00+08:00")
    }
}

fn shown_order(cell: &str) -> Option<DateOrder> {
    match readings(cell.split([' ', 'T']).next().filter(|day| day.contains(['/', '-']))?) {
        [Some(_), None] => Some(DateOrder::DayFirst),
        [None, Some(_)] => Some(DateOrder::MonthFirst),
        _ => None,
    }
}

fn split_offset(text: &str) -> (&str, Option<&str>) {
    if let Some(local) = ["Z", "UTC", "GMT"].iter().find_map(|name| text.strip_suffix(name)) {
        return (local.trim_end(), Some("Z"));
    }
    let after_clock = |clock: usize| Some(clock + text[clock..].find(['+', '-'])?);
    match text.find(':').and_then(after_clock) {
        Some(at) => (text[..at].trim_end(), Some(&text[at..])),
        None => (text, None),
    }
}

/// Parts the date from the time of day, which is midnight if there is none.
fn split_time(text: &str) -> Option<(&str, Time)> {
    let Some(colon) = text.find(':') else { return Some((text, Time::midnight())) };
    let day = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    Some((day.trim_end_matches([' ', 'T', ',']), time_of_day(&text[day.len()..])?))
}

fn time_of_day(text: &str) -> Option<Time> {
    let formats = ["%I:%M %p", "%I:%M:%S %p", "%H:%M", "%H:%M:%S%.f"];
    formats.iter().find_map(|format| Time::strptime(format, text).ok())
}

/// The date if the day comes before the month, and if it comes after.
fn readings(text: &str) -> [Option<Date>; 2] {
    // A year of two digits could be any of the three numbers.
    let read = |format: &&str| Date::strptime(format, text).ok().filter(|date| date.year() > 999);
    let clear = [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%Y年%m月%d日",
        "%d.%m.%Y",
        "%d %b %Y",
        "%d %B %Y",
        "%d-%b-%Y",
        "%b %d, %Y",
        "%B %d, %Y",
    ];
    if let Some(date) = clear.iter().find_map(read) {
        return [Some(date); 2];
    }
    [["%d/%m/%Y", "%d-%m-%Y"], ["%m/%d/%Y", "%m-%d-%Y"]]
        .map(|formats| formats.iter().find_map(read))
}
