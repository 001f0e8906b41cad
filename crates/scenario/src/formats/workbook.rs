//! The sheets of an .xlsx workbook as separated text, with each cell as the spreadsheet shows it.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use crate::conventions::Conventions;
use crate::input::{Input, too_large};
use crate::problem::Checked;
use crate::table::{Document, Sheet, typed_number};
use crate::{Problem, limits};

type Workbook<'b> = Xlsx<Cursor<&'b [u8]>>;

pub(super) fn read(Input { file, bytes }: Input, conventions: &Conventions) -> Checked<Document> {
    if unpacked_size(&bytes).map_err(|cause| damaged(&file, cause))? > limits::FILE_BYTES {
        return Err(too_large(&file, limits::FILE_BYTES));
    }
    let mut workbook = Xlsx::new(Cursor::new(&bytes[..])).map_err(|cause| damaged(&file, cause))?;
    let mut listed = workbook.sheets_metadata().to_vec();
    match listed.iter().position(|sheet| Some(&sheet.name) == conventions.sheet.as_ref()) {
        Some(chosen) => listed = vec![listed.swap_remove(chosen)],
        None => {
            listed.retain(|s| s.typ == SheetType::WorkSheet && s.visible == SheetVisible::Visible)
        }
    }
    let sheets = listed.iter().map(|sheet| {
        let place = match listed.len() {
            1 => file.clone(),
            _ => format!("{file}, sheet {}", sheet.name.replace(char::is_control, " ")),
        };
        Ok((sheet.name.clone(), read_sheet(&mut workbook, &sheet.name, place)?))
    });
    Ok(Document { sheets: sheets.collect::<Checked<_>>()?, file })
}

fn damaged(file: &str, cause: impl std::fmt::Display) -> Box<Problem> {
    let message = format!("it is not a readable .xlsx workbook ({cause})");
    Problem::new(file, message, "Save it again as .xlsx or CSV").into()
}

/// Unpacks up to the limit, since the sizes that an archive declares need not be true. That also
/// checks every part's checksum before any of it is believed.
fn unpacked_size(bytes: &[u8]) -> io::Result<u64> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut size = 0;
    for part in 0..archive.len() {
        let mut part = archive.by_index(part)?.take(limits::FILE_BYTES + 1 - size);
        size += io::copy(&mut part, &mut io::sink())?;
    }
    Ok(size)
}

fn read_sheet(workbook: &mut Workbook, name: &str, place: String) -> Checked<Sheet> {
    let mut sheet = Sheet::new(place.clone());
    let damaged = |cause: XlsxError| damaged(&place, cause);
    let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
    let is_percent: Vec<_> = (cells.styles().iter())
        .map(|style| style.number_format.as_ref().is_some_and(|f| shows_percent(&f.format_code)))
        .collect();
    let (mut row, mut line) = (Vec::new(), 0);
    while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
        let text = shown(cell.get_value(), is_percent.get(style) == Some(&true));
        let (above, column) = cell.get_position();
        if text.is_empty() {
            continue;
        }
        if u64::from(above) + 1 != line {
            sheet.push_row(line, row.drain(..));
            sheet.check_size()?;
            line = u64::from(above) + 1;
        }
        let column = (column as usize).min(limits::COLUMNS);
        row.resize(row.len().max(column + 1), String::new());
        row[column] = text;
    }
    sheet.push_row(line, row);
    Ok(sheet)
}

/// Whether a number format multiplies by 100, as a percent sign does unless it is quoted.
fn shows_percent(format: &str) -> bool {
    format.replace("\\%", "").split('"').step_by(2).any(|unquoted| unquoted.contains('%'))
}

fn shown(value: &DataRef, is_percent: bool) -> String {
    let number = |value: f64| match is_percent {
        true => typed_number((value * 1e14).round() / 1e12) + "%",
        false => typed_number(value),
    };
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(whole) => number(*whole as f64),
        DataRef::Float(value) => number(*value),
        DataRef::Bool(value) => value.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::DateTime(moment) => date_and_time(moment),
        DataRef::Error(error) => error.to_string(),
    }
}

fn date_and_time(moment: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let days = moment.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return typed_number(days);
    }
    if days < 1.0 || moment.is_duration() {
        let seconds = (days * 86_400.0).round() as u64;
        return format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}
