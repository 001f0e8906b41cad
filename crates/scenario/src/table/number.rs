//! Numbers with either decimal mark, thousands marks, a unit beside them, or degrees and minutes.

use unicode_normalization::UnicodeNormalization;

use super::Cell;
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

/// Reads the usual `123`, `12.34` and `12,34` as [`spelt`] does, but without allocating.
#[inline]
fn plain(text: &str) -> Option<Spelt> {
    /// Up to here both operands of the division are exact, so it rounds as a parser would.
    const POWERS: [f64; 15] =
        [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14];
    let (mut digits, mut marked) = (0_i64, None);
    for (at, byte) in text.bytes().enumerate() {
        match (byte, marked) {
            (b'0'..=b'9', _) => digits = digits.wrapping_mul(10).wrapping_add((byte - b'0').into()),
            (b'.', None) => marked = Some((at, DecimalMark::Point)),
            (b',', None) => marked = Some((at, DecimalMark::Comma)),
            _ => return None,
        }
    }
    let (whole, mark) = (marked.map_or(text.len(), |(at, _)| at), marked.map(|(_, mark)| mark));
    let decimals = text.len().saturating_sub(whole + 1);
    let value = match text.len() {
        _ if whole == 0 => return None,
        ..=15 => digits as f64 / POWERS[decimals],
        _ => text.parse().ok().filter(|value: &f64| value.is_finite())?,
    };
    Some(match mark {
        Some(mark) if decimals == 3 && whole <= 3 && !text.starts_with('0') => {
            Spelt::Either { mark, small: value, large: digits as f64 }
        }
        _ => Spelt::Clear(value, mark),
    })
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

fn with_unit(cell: &str, dimension: Dimension) -> (Option<Spelt>, Option<Unit>) {
    let text = normalized(cell);
    let (number, name) = split_unit(&text);
    let unit = Unit::named(name).filter(|unit| unit.dimension == dimension);
    (spelt(if unit.is_some() { number } else { &text }), unit)
}

fn shown_mark(cell: &str) -> Option<DecimalMark> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match plain(cell).or_else(|| spelt(split_unit(&normalized(cell)).0))? {
        Spelt::Clear(_, mark) => mark,
        Spelt::Either { .. } => None,
    }
}

impl Cell<'_> {
    /// A finite number with nothing beside it.
    #[inline]
    pub fn number(&self) -> Checked<f64> {
        self.settle(plain(self.text).or_else(|| spelt(&normalized(self.text))), f64::INFINITY)
    }

    /// A number, and the unit if the cell has its own.
    #[inline]
    pub fn quantity(&self, dimension: Dimension) -> Checked<(f64, Option<Unit>)> {
        let (number, unit) = match plain(self.text) {
            None => with_unit(self.text, dimension),
            number => (number, None),
        };
        let most = if dimension == Dimension::Share { 100.0 } else { f64::INFINITY };
        Ok((self.settle(number, most)?, unit))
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

    /// `most` rules out a reading that the field cannot have, such as a charge of 45,125 %.
    #[inline]
    fn settle(&self, number: Option<Spelt>, most: f64) -> Checked<f64> {
        match number {
            Some(Spelt::Clear(value, _)) => Ok(value),
            Some(Spelt::Either { small, large, .. }) if large > most => Ok(small),
            Some(Spelt::Either { mark, small, large }) => self.choose(mark, small, large),
            None => Err(self.is_not("a number", "Write a number such as 12.5")),
        }
    }

    fn choose(&self, mark: DecimalMark, small: f64, large: f64) -> Checked<f64> {
        let table = self.table;
        // Where commas part the cells, a point is the decimal mark unless something says not.
        let usual = (mark == DecimalMark::Point && table.body.separator == b',').then_some(mark);
        let dialect = table.decimal_marks.get_or_init(|| table.dialect(shown_mark));
        match dialect.in_column(self.column, table.conventions.decimal_mark, usual) {
            Some(in_use) => Ok(if in_use == mark { small } else { large }),
            None => Err(self.problem(
                format!("{} could be {small} or {large}", quoted(self.text)),
                "State the decimal mark with --set files.decimal_mark=point or =comma",
            )),
        }
    }

    /// A latitude, with `hemispheres` of `['N', 'S']`, or a longitude, with `['E', 'W']`.
    pub fn degrees(&self, hemispheres: [char; 2], most: f64) -> Checked<f64> {
        let degrees = self.text.parse().ok().or_else(|| degrees(self.text, hemispheres));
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

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_quick_reading_is_the_general_one() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut read_quickly = 0;
        for _ in 0..20_000 {
            let letter = |_| char::from(b"00123456789.,"[rng.random_range(0..13)]);
            let text: String = (0..read_quickly % 21 + 1).map(letter).collect();
            if let Some(quick) = plain(&text) {
                assert_eq!(Some(quick), spelt(&text), "{text}");
                read_quickly += 1;
            }
        }
        assert!(read_quickly > 5_000);
    }
}
