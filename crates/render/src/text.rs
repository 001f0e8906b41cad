//! Numbers and users' names, made fit to read on a page or in a terminal.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// `1234567` as `1,234,567`.
pub fn thousands(count: u64) -> String {
    grouped(&count.to_string())
}

/// A number with thousands separators and `places` decimals. What rounds to zero has no sign.
pub fn decimal(value: f64, places: usize) -> String {
    if !value.is_finite() {
        return NONE.to_owned();
    }
    let digits = format!("{:.places$}", value.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let is_negative = value < 0.0 && digits.bytes().any(|digit| matches!(digit, b'1'..=b'9'));
    format!("{}{}{fraction}", if is_negative { "-" } else { "" }, grouped(whole))
}

/// A number with as few decimals as show it, up to six: `0.4`, `1,200`.
pub fn brief(value: f64) -> String {
    decimal(value, 6).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// `35.2 %`, from a value in percent.
pub fn percent(pct: f64) -> String {
    if pct.is_finite() { format!("{} %", decimal(pct, 1)) } else { NONE.to_owned() }
}

/// An amount to two decimals, and its currency if it has one.
pub fn money(amount: f64, currency: &str) -> String {
    format!("{} {}", decimal(amount, 2), printable(currency)).trim_end().to_owned()
}

/// `1 pack`, `1,200 packs`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", thousands(count), if count == 1 { "" } else { "s" })
}

/// Stands where a figure does not exist, such as the mean of no swaps.
pub const NONE: &str = "–";

fn grouped(digits: &str) -> String {
    let mut text = String::with_capacity(digits.len() * 4 / 3);
    for (place, digit) in digits.char_indices() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// Replaces the characters that would steer a terminal, break a line or reorder the text around them.
pub fn printable(text: &str) -> Cow<'_, str> {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if text.contains(steers) { text.replace(steers, "\u{fffd}").into() } else { text.into() }
}

/// A printable name of at most `columns`, where a Chinese character takes two.
pub fn shortened(name: &str, columns: usize) -> String {
    let name = printable(name);
    if name.width() <= columns {
        return name.into_owned();
    }
    let mut used = 0;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used < columns
    };
    name.chars().take_while(fits).chain(['…']).collect()
}

/// About how many pixels a label takes in a chart.
pub(crate) fn label_width(label: &str) -> f64 {
    6.5 * label.width() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_in_threes() {
        assert_eq!([0, 999, 1000, 1_234_567].map(thousands), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!(decimal(-999.996, 2), "-1,000.00");
        assert_eq!([0.0, 0.1 + 0.2, 1200.0].map(brief), ["0", "0.3", "1,200"]);
    }

    #[test]
    fn there_is_no_negative_zero_and_no_nan() {
        assert_eq!(decimal(-0.001, 2), "0.00");
        assert_eq!([decimal(f64::NAN, 2), percent(f64::INFINITY)], [NONE, NONE]);
    }

    #[test]
    fn a_name_cannot_steer_a_terminal() {
        assert_eq!(
            printable("a\x1b[2J\n\u{9b}\u{202e}广州"),
            "a\u{fffd}[2J\u{fffd}\u{fffd}\u{fffd}广州"
        );
    }

    #[test]
    fn a_long_name_is_cut_by_its_width() {
        assert_eq!(shortened("广州南站", 8), "广州南站");
        assert_eq!(shortened("广州南站", 6), "广州…");
    }
}
