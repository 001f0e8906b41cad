//! Splits separated text into records of trimmed cells, which borrow from the text.
//!
//! The `csv` crate copies every cell, and takes a quote that follows a space for text.

use std::borrow::Cow;

use crate::input::line_ends;

/// A quote was opened and never closed, or text follows the closing one.
pub(super) struct BadQuote;

#[derive(Clone)]
pub(super) struct Records<'t> {
    pub rest: &'t str,
    /// The line on which `rest` starts.
    pub line: u64,
    pub separator: u8,
}

impl<'t> Records<'t> {
    /// Replaces `cells` with the next record's, of which it keeps at most `most` and one more.
    #[inline]
    pub fn read(&mut self, cells: &mut Vec<Cow<'t, str>>, most: usize) -> Result<(), BadQuote> {
        cells.clear();
        if self.read_plain(cells, most).is_some() {
            return Ok(());
        }
        cells.clear();
        self.read_any(cells, most)
    }

    /// The usual record, with no quotes and no more than `most` cells; `None` for any other. Cells
    /// are too short for `memchr` to pay, so it looks through eight bytes at a time by itself.
    #[inline]
    fn read_plain(&mut self, cells: &mut Vec<Cow<'t, str>>, most: usize) -> Option<()> {
        let (text, mut start) = (self.rest, 0);
        for (at, &word) in text.as_bytes().as_chunks::<8>().0.iter().enumerate() {
            let word = u64::from_le_bytes(word);
            let stops = matches(word, b'\n') | matches(word, b'\r') | matches(word, b'"');
            let mut breaks = matches(word, self.separator) | stops;
            while breaks != 0 && cells.len() < most {
                let end = 8 * at + breaks.trailing_zeros() as usize / 8;
                cells.push(trimmed(text.get(start..end)?).into());
                start = end + 1;
                if breaks.trailing_zeros() == stops.trailing_zeros() {
                    self.rest = match text.as_bytes()[end..] {
                        [b'"', ..] => return None,
                        [b'\r', b'\n', ..] => &text[start + 1..],
                        _ => &text[start..],
                    };
                    self.line += 1;
                    return Some(());
                }
                breaks &= breaks - 1;
            }
            if breaks != 0 {
                break;
            }
        }
        None
    }

    fn read_any(&mut self, cells: &mut Vec<Cow<'t, str>>, most: usize) -> Result<(), BadQuote> {
        let mut outcome = Ok(());
        loop {
            let (mut cell, mut ended_by) = self.until_break(self.rest);
            if cell.starts_with('"') {
                match self.quoted() {
                    Some(quoted) => (cell, ended_by) = quoted,
                    None => outcome = Err(BadQuote),
                }
            }
            if cells.len() < most || (cells.len() == most && !cell.is_empty()) {
                cells.push(cell);
            }
            let (end, skip) = match ended_by.as_bytes() {
                [b'\r', b'\n', ..] => (true, 2),
                [byte, ..] => (*byte != self.separator, 1),
                [] => (true, 0),
            };
            self.rest = &ended_by[skip..];
            if end {
                self.line += 1;
                return outcome;
            }
        }
    }

    /// The trimmed text before the next separator or line end, and all from there on.
    fn until_break(&self, text: &'t str) -> (Cow<'t, str>, &'t str) {
        let is_break = |byte| byte == self.separator || byte == b'\n' || byte == b'\r';
        let (cell, rest) = text.split_at(text.bytes().position(is_break).unwrap_or(text.len()));
        (trimmed(cell).into(), rest)
    }

    fn quoted(&mut self) -> Option<(Cow<'t, str>, &'t str)> {
        let (_, inside) = self.rest.split_once('"')?;
        let (mut end, mut has_quotes) = (inside.find('"')?, false);
        while inside[end + 1..].starts_with('"') {
            end += 2 + inside[end + 2..].find('"')?;
            has_quotes = true;
        }
        let (after, rest) = self.until_break(&inside[end + 1..]);
        if !after.is_empty() {
            return None;
        }
        self.line += line_ends(&inside.as_bytes()[..end]);
        let cell = trimmed(&inside[..end]);
        Some((if has_quotes { cell.replace("\"\"", "\"").into() } else { cell.into() }, rest))
    }
}

/// The top bit of each byte of `word` that equals `byte`.
#[inline]
fn matches(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let differences = word ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

/// Without spaces of any kind at its ends, the invisible ones that pasting leaves included.
#[inline]
fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] | [] => cell,
        _ => without_spaces(cell),
    }
}

#[inline(never)]
fn without_spaces(cell: &str) -> &str {
    cell.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{1a}' | '\u{200b}' | '\u{200e}' | '\u{feff}')
    })
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_quick_split_is_the_general_one() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let pieces =
            ["a", "bc", "-", "12.5", ",", ",", ",", " ", "\n", "\r", "\r\n", "\"", "广", "¬"];
        let mut split_quickly = 0;
        for _ in 0..5_000 {
            let text: String = (0..20).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
            let mut quick = Records { rest: &text, line: 1, separator: b',' };
            let (mut general, most) = (quick.clone(), rng.random_range(1..6));
            let (mut cells, mut expected) = (Vec::new(), Vec::new());
            if quick.read_plain(&mut cells, most).is_some() {
                assert!(general.read_any(&mut expected, most).is_ok());
                assert_eq!((cells, quick.rest, quick.line), (expected, general.rest, general.line));
                split_quickly += 1;
            }
        }
        assert!(split_quickly > 2_000);
    }
}
