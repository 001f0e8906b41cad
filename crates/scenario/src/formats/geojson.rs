//! GeoJSON points as a table: a row for each feature, with its properties, `lat` and `lon`.

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::input::{Text, line_ends};
use crate::problem::{Checked, quoted};
use crate::table::{Sheet, typed_number};
use crate::{Problem, json, limits};

#[derive(Deserialize)]
struct Collection<'t> {
    /// Left unread at first, to learn the line on which each starts.
    #[serde(borrow)]
    features: Vec<&'t RawValue>,
    crs: Option<Value>,
}

pub(super) fn read(text: &Text) -> Checked<Sheet> {
    let Collection { features, crs } = json::parse(text, "a GeoJSON FeatureCollection")?;
    let system = crs.as_ref().and_then(|crs| crs["properties"]["name"].as_str());
    let is_degrees = |name: &&str| {
        ["CRS84", "4326", "4258", "4269", "4490"].iter().any(|code| name.ends_with(code))
    };
    if let Some(name) = system.filter(|name| !is_degrees(name)) {
        let message = format!("the coordinates are in {}", quoted(name));
        let problem = Problem::new(&text.file, message, "Export them in WGS 84 (EPSG:4326)");
        return Err(problem.in_field("crs").into());
    }
    let (mut header, mut rows) = (Map::new(), Vec::new());
    let (mut line, mut counted) = (1, 0);
    for feature in features {
        let offset = feature.get().as_ptr().addr() - text.text.as_ptr().addr();
        line += line_ends(&text.text.as_bytes()[counted..offset]);
        counted = offset;
        let row = properties(feature).ok_or_else(|| {
            let message = format!("feature {} is not a point", rows.len() + 1);
            let remedy = "Export points only, such as the centres of areas";
            Problem::new(&text.file, message, remedy).at(line).in_field("geometry")
        })?;
        header.extend(row.keys().map(|name| (name.clone(), Value::Null)));
        rows.push((line, row));
        if header.len() > limits::COLUMNS {
            let message = format!("it has more than the limit of {} properties", limits::COLUMNS);
            return Err(Problem::new(&text.file, message, "Export fewer").at(line).into());
        }
    }
    let mut sheet = Sheet::new(text.file.clone());
    sheet.push_row(rows.first().map_or(1, |(line, _)| *line), header.keys());
    for (line, row) in rows {
        sheet.push_row(line, header.keys().map(|name| row.get(name).map(cell).unwrap_or_default()));
        sheet.check_size()?;
    }
    Ok(sheet)
}

/// `None` if the feature has a geometry other than one point.
fn properties(feature: &RawValue) -> Option<Map<String, Value>> {
    let feature: Map<String, Value> = serde_json::from_str(feature.get()).ok()?;
    let mut row = feature.get("properties").and_then(Value::as_object).cloned().unwrap_or_default();
    if let Some(id) = feature.get("id") {
        // Often a mere row number, so it is the last choice among the names for an id.
        row.entry("feature id").or_insert_with(|| id.clone());
    }
    if let Some(geometry) = feature.get("geometry").filter(|geometry| !geometry.is_null()) {
        let point =
            match (geometry["type"].as_str()?, geometry["coordinates"].as_array()?.as_slice()) {
                ("Point", point) => point,
                ("MultiPoint", [only]) => only.as_array()?,
                _ => return None,
            };
        row.retain(|name, _| !["lat", "lon"].contains(&name.to_lowercase().as_str()));
        row.insert("lon".into(), point.first()?.clone());
        row.insert("lat".into(), point.get(1)?.clone());
    }
    Some(row)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => {
            number.as_f64().map(typed_number).unwrap_or_default()
        }
        other => other.to_string(),
    }
}
