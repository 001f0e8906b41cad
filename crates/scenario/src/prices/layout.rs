//! What the header of a price table says: where times and prices stand, in which zone and unit.

use std::borrow::Cow;

use jiff::tz::TimeZone;

use super::area::choose_area;
use crate::problem::Checked;
use crate::suggest::folded;
use crate::table::{Heading, Table};

const STARTS: &str = "mtu datumvon startdate deliverystart start starttime from validfrom time \
    timestamp datetime date datum zeit 时间 开始时间";
const CLOCKS: &str = "anfang start time uhrzeit";
const ENDS: &str = "datumbis enddate deliveryend end endtime ende to validto until 结束时间";
/// Downloads whose times are Central European unless they say otherwise.
const EUROPEAN: &str = "mtu datumvon deliverystart";

pub(super) struct Layout {
    /// Holds the start, or both ends joined by " - ".
    pub start: usize,
    /// The time of day, if `start` holds only the date.
    pub clock: Option<usize>,
    pub end: Option<usize>,
    pub price: usize,
    /// What to divide a price by for one per kWh, if the header says.
    pub per: Option<f64>,
    /// The column that names each row's bidding zone, and that of its auction.
    pub area: Option<usize>,
    pub sequence: Option<usize>,
    pub zone: Option<TimeZone>,
    /// ENTSO-E writes the day before the month, whatever the marks between them.
    pub day_first: bool,
}

pub(super) fn header_score(row: &[Cow<str>], _below: &[Cow<str>]) -> usize {
    let headings: Vec<_> = row.iter().map(|cell| Heading::parse(cell)).collect();
    usize::from(find(&headings, STARTS).is_some()) + usize::from(headings.iter().any(is_price))
}

/// The column with the first of `names` that any has.
fn find(headings: &[Heading], names: &str) -> Option<usize> {
    let is = |heading: &Heading, name| heading.key.trim_end_matches("utc") == name;
    names.split_whitespace().find_map(|name| headings.iter().position(|heading| is(heading, name)))
}

fn is_price(heading: &Heading) -> bool {
    let text = folded(&heading.text);
    let words = ["price", "preis", "电价", "价格", "mwh", "kwh"];
    words.iter().any(|word| text.contains(word)) && !text.contains("intraday")
}

/// The zone in a heading such as `SE3 Price (EUR)` or `Belgien [€/MWh] Originalauflösungen`.
fn area_of(heading: &Heading) -> &str {
    let name = heading.text.split('[').next().unwrap_or_default();
    name.split(" Price").next().unwrap_or_default().trim()
}

impl Layout {
    pub fn of(table: &Table, area: Option<&str>) -> Checked<Self> {
        let headings = &table.headings;
        let prices: Vec<_> = (0..headings.len()).filter(|&at| is_price(&headings[at])).collect();
        let has = |name| find(headings, name);
        // `Start` and `Time` are the time of day where a column has the date alone.
        let (date, clock) = (has("date datum"), has(CLOCKS));
        let clock = clock.filter(|_| date.is_some());
        let start = if clock.is_some() { date } else { has(STARTS) };
        let (Some(start), Some(&first)) = (start, prices.first()) else {
            let remedy =
                "Use a download from ENTSO-E, SMARD or Nord Pool, or the header time,price";
            return Err(table
                .header_problem("there are no columns of time and price", remedy)
                .into());
        };

        let mut names: Vec<_> = prices.iter().map(|&at| area_of(&headings[at])).collect();
        let stated =
            headings.iter().map(|heading| heading.text.as_str()).find(|t| t.starts_with("BZN|"));
        let names_a_zone = prices.len() > 1 || stated.is_some();
        if let (Some(stated), [only]) = (stated, &mut names[..]) {
            *only = stated;
        }
        let price = match names_a_zone {
            true => {
                prices[choose_area(&names, area).map_err(|(m, r)| table.header_problem(m, r))?]
            }
            false => first,
        };
        let unit = folded(&headings[price].text);
        let is_cents =
            ["ctkwh", "ctperkwh", "cent", "öre", "øre", "pence"].iter().any(|c| unit.contains(c));
        let per = match () {
            () if unit.contains("mwh") || has("deliverystart").is_some() => Some(1000.0),
            () if unit.contains("kwh") => Some(if is_cents { 100.0 } else { 1.0 }),
            () => None,
        };
        let is_smard = headings[price].text.contains("[€/MWh]");
        let usual = (is_smard || has(EUROPEAN).is_some()).then_some("Europe/Berlin");
        Ok(Self {
            start,
            clock,
            end: has(ENDS),
            price,
            per,
            area: has("area"),
            sequence: has("sequence"),
            zone: stated_zone(table, start)?.or_else(|| TimeZone::get(usual?).ok()),
            day_first: has("mtu").is_some(),
        })
    }
}

/// The time zone in a heading such as `MTU (CET/CEST)`.
fn stated_zone(table: &Table, column: usize) -> Checked<Option<TimeZone>> {
    let heading = &table.headings[column];
    let remark = heading.remark.as_deref().unwrap_or_default();
    let name = match folded(remark).as_str() {
        "cet" | "cetcest" => "Europe/Berlin",
        "eet" | "eeteest" => "Europe/Helsinki",
        "wet" | "wetwest" | "gmtbst" => "Europe/Lisbon",
        "" if heading.key.ends_with("utc") => "UTC",
        _ => remark,
    };
    let zone = TimeZone::get(&name.replace("UTC/UTC", "UTC")).ok();
    if zone.is_none() && heading.key == "mtu" && !remark.is_empty() {
        let remedy = "Download the file in UTC or CET/CEST";
        return Err(table.column_problem(column, "this time zone is not known", remedy).into());
    }
    Ok(zone)
}
