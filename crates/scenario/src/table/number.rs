//! Numbers with either decimal mark, thousands marks, a unit beside them, or degrees and minutes.

use unicode_normalization::UnicodeNormalization;

use super::{Agreed, Cell};
use crate::conventions::DecimalMark;
use crate::limits;
use crate::problem::{Checked, quoted};
use crate::units::{Dimension, Unit};

/// What a number's spelling says by itself.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Spelt {
    /// With the decimal mark that it shows to be in use, if it shows one.
    Clear(f64, Option<DecimalMark>),
    /// Such as `1,234`: `small` if `mark` is the decimal mark, and otherwise `large`.
    Either { mark: DecimalMark, small: f64, large: f64 },
}

/// Reads the usual `123` and `12.34` without the general parser, to the same value: both operands
/// of the division are exact. Three decimals are left to it, since they may be thousands.
#[inline]
fn plain(text: &str) -> Option<f64> {
    const POWERS: [f64; 8] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    if text.is_empty() || text.len() > 15 {
        return None;
    }
    let (mut digits, mut decimals) = (0_i64, 0);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if decimals == 0 && at + 1 < text.len() => decimals = text.len() - at - 1,
            _ => return None,
        }
    }
    POWERS.get(decimals).filter(|_| decimals != 3).map(|power| digits as f64 / power)
}

fn normalized(text: &str) -> String {
    text.nfkc().map(|letter| if letter == '−' { '-' } else { letter }).collect()
}

fn spelt(text: &str) -> Option<Spelt> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let value = |whole: &str, decimals: &str| {
        let whole = ungrouped(whole)?;
        let number: f64 = format!("{whole}.{decimals}{exponent}").parse().ok()?;
        // Adding zero turns -0 into 0.
        (number.is_finite() && decimals.bytes().all(|byte| byte.is_ascii_digit()))
            .then_some(sign * number + 0.0)
    };
    let Some(at) = digits.rfind(['.', ',']) else {
        return Some(Spelt::Clear(value(digits, "")?, None));
    };
    let (whole, last_mark, decimals) = (&digits[..at], &digits[at..=at], &digits[at + 1..]);
    let (mark, other) = match last_mark {
        "." => (DecimalMark::Point, DecimalMark::Comma),
        _ => (DecimalMark::Comma, DecimalMark::Point),
    };
    if whole.contains(last_mark) {
        return Some(Spelt::Clear(value(digits, "")?, Some(other)));
    }
    let small = value(whole, decimals)?;
    Some(match value(digits, "").filter(|_| exponent.is_empty()) {
        Some(large) => Spelt::Either { mark, small, large },
        None => Spelt::Clear(small, Some(mark)),
    })
}

/// The digits of a whole number, if any marks in it are of one kind and part it into thousands.
fn ungrouped(whole: &str) -> Option<String> {
    let Some(mark) = whole.chars().find(|letter| !letter.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let groups: Vec<_> = whole.split(mark).collect();
    let digits = groups.concat();
    let is_grouped = ['.', ',', ' ', '\'', '’'].contains(&mark)
        && (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_grouped.then_some(digits)
}

/// Parts `12.5 km` into the number and what follows it.
fn split_unit(text: &str) -> (&str, &str) {
    let end = text.rfind(|letter: char| letter.is_ascii_digit()).map_or(text.len(), |at| at + 1);
    text.split_at(end + usize::from(text[end..].starts_with('.')))
}

fn shown_mark(cell: &str) -> Option<DecimalMark> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match spelt(split_unit(&normalized(cell)).0)? {
        Spelt::Clear(_, mark) => mark,
        Spelt::Either { .. } => None,
    }
}

impl Cell<'_> {
    /// A finite number with nothing beside it.
    #[inline]
    pub fn number(&self) -> Checked<f64> {
        plain(self.text).map_or_else(|| self.read_number(&normalized(self.text), |_| true), Ok)
    }

    /// A number, and the unit if the cell has its own.
    #[inline]
    pub fn quantity(&self, dimension: Dimension) -> Checked<(f64, Option<Unit>)> {
        plain(self.text).map_or_else(|| self.read_quantity(dimension), |value| Ok((value, None)))
    }

    fn read_quantity(&self, dimension: Dimension) -> Checked<(f64, Option<Unit>)> {
        let text = normalized(self.text);
        let (number, name) = split_unit(&text);
        let unit = Unit::named(name).filter(|unit| unit.dimension == dimension);
        let could_be = |value: f64| dimension != Dimension::Share || value <= 100.0;
        Ok((self.read_number(if unit.is_some() { number } else { &text }, could_be)?, unit))
    }

    /// A number of vehicles, packs or bays.
    #[inline]
    pub fn count(&self) -> Checked<u32> {
        let value = self.number()?;
        if value.fract() == 0.0 && (0.0..=f64::from(limits::COUNT)).contains(&value) {
            return Ok(value as u32);
        }
        Err(self.is_not("a count", format!("Write a whole number from 0 to {}", limits::COUNT)))
    }

    /// `could_be` rules out a reading that the field cannot have, such as a charge of 45,125 %.
    fn read_number(&self, text: &str, could_be: impl Fn(f64) -> bool) -> Checked<f64> {
        match spelt(text) {
            None => Err(self.is_not("a number", "Write a number such as 12.5")),
            Some(Spelt::Clear(value, _)) => Ok(value),
            Some(Spelt::Either { small, large, .. }) if !could_be(large) => Ok(small),
            Some(Spelt::Either { mark, small, large }) => match self.decimal_mark(mark) {
                Some(in_use) => Ok(if in_use == mark { small } else { large }),
                None => Err(self.problem(
                    format!("{} could be {small} or {large}", quoted(self.text)),
                    "State the decimal mark with --set files.decimal_mark=point or =comma",
                )),
            },
        }
    }

    /// The column's decimal mark, asked for by a cell in which `mark` could be either kind.
    fn decimal_mark(&self, mark: DecimalMark) -> Option<DecimalMark> {
        let table = self.table;
        *table.habits.get(self.column)?.decimal_mark.get_or_init(|| {
            // Where commas part the cells, a point is the decimal mark unless something says not.
            let usual =
                Some(mark).filter(|&m| m == DecimalMark::Point && table.body.separator == b',');
            match table.agreed(self.column, shown_mark) {
                Agreed::On(shown) => Some(shown),
                Agreed::Nothing => table.conventions.decimal_mark.or(usual),
                Agreed::Conflict => table.conventions.decimal_mark,
            }
        })
    }

    /// A latitude, with `hemispheres` of `['N', 'S']`, or a longitude, with `['E', 'W']`.
    pub fn degrees(&self, hemispheres: [char; 2], most: f64) -> Checked<f64> {
        let degrees = plain(self.text).or_else(|| degrees(self.text, hemispheres));
        degrees.filter(|degrees| degrees.abs() <= most).ok_or_else(|| {
            let [positive, negative] = hemispheres;
            let remedy = format!(
                "Write WGS 84 degrees such as -8.25, 8°15'{negative} or 54°57'01\"{positive}, and \
                 check that latitude and longitude are not swapped"
            );
            self.is_not(&format!("an angle from -{most}° to {most}°"), remedy)
        })
    }
}

fn degrees(text: &str, [positive, negative]: [char; 2]) -> Option<f64> {
    // Before normalizing, which would turn these into a letter and a combining mark.
    let mut text = normalized(&text.replace(['º', '˚', '´'], " ")).to_uppercase().replace(',', ".");
    for (word, letter) in [("北纬", "N"), ("南纬", "S"), ("东经", "E"), ("西经", "W")] {
        text = text.replace(word, letter);
    }
    let without = |letter| text.strip_suffix(letter).or_else(|| text.strip_prefix(letter));
    let (sign, angle) = match (without(positive), without(negative), text.strip_prefix('-')) {
        (Some(angle), ..) => (1.0, angle),
        (_, Some(angle), _) | (_, _, Some(angle)) => (-1.0, angle),
        _ => (1.0, text.as_str()),
    };
    let marks = ['°', '\'', '"', '′', '’', '”', ':', ' ', '度', '分', '秒'];
    let parts = angle.split(marks).filter(|part| !part.is_empty()).map(|part| part.parse().ok());
    let parts: Vec<f64> = parts.collect::<Option<_>>()?;
    let (_, leading) = parts.split_last()?;
    let is_sound = parts.len() <= 3
        && parts[0] >= 0.0
        && parts[1..].iter().all(|part| (0.0..=60.0).contains(part))
        && leading.iter().all(|part| part.fract() == 0.0);
    is_sound.then(|| sign * parts.iter().rev().fold(0.0, |smaller, part| part + smaller / 60.0))
}

/// A number that a workbook or JSON stores as one, spelt so that it cannot be read as thousands.
pub(crate) fn typed_number(value: f64) -> String {
    let text = value.to_string();
    let has_three_decimals = text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3);
    if has_three_decimals { text + "0" } else { text }
}
