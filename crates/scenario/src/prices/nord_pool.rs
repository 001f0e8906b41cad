//! Day-ahead prices as Nord Pool's data portal serves them in JSON, per MWh.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::area::choose_area;
use super::series::Entry;
use crate::input::{Text, line_ends};
use crate::problem::Checked;
use crate::{Problem, json};

const WHAT: &str = "a delivery day from Nord Pool, with multiAreaEntries";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Day<T> {
    multi_area_entries: Vec<T>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Delivery {
    delivery_start: Timestamp,
    delivery_end: Timestamp,
    entry_per_area: BTreeMap<String, Option<f64>>,
}

/// One delivery day, or a list of them.
fn entries<'t, T: Deserialize<'t>>(text: &'t Text) -> Checked<Vec<T>> {
    let days: Vec<Day<T>> = match text.text.trim_start().starts_with('[') {
        true => json::parse(text, WHAT)?,
        false => vec![json::parse(text, WHAT)?],
    };
    Ok(days.into_iter().flat_map(|day| day.multi_area_entries).collect())
}

pub(super) fn read(text: &Text, area: Option<&str>) -> Checked<Vec<Entry>> {
    let deliveries: Vec<Delivery> = entries(text)?;
    let names = deliveries.iter().flat_map(|delivery| delivery.entry_per_area.keys());
    let names = Vec::from_iter(names.map(String::as_str).collect::<BTreeSet<_>>());
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let chosen = choose_area(&names, area);
    let name =
        names[chosen.map_err(|(message, remedy)| Problem::new(&text.file, message, remedy))?];
    let (mut line, mut offset) = (1, 0);
    let entry = |(delivery, raw): (&Delivery, &RawValue)| {
        let start = raw.get().as_ptr().addr().saturating_sub(text.text.as_ptr().addr());
        line += line_ends(text.text.as_bytes().get(offset..start).unwrap_or_default());
        offset = start;
        Entry {
            line,
            start: delivery.delivery_start,
            length: Some(delivery.delivery_start.duration_until(delivery.delivery_end)),
            per_kwh: delivery
                .entry_per_area
                .get(name)
                .copied()
                .flatten()
                .map(|price| price / 1000.0),
        }
    };
    Ok(deliveries.iter().zip(entries::<&RawValue>(text)?).map(entry).collect())
}
