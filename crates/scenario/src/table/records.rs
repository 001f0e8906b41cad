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
    #[inline]
    fn until_break(&self, text: &'t str) -> (Cow<'t, str>, &'t str) {
        let (cell, rest) = text.split_at(first_break(text.as_bytes(), self.separator));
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

/// Where the first separator or line end is, or else the length. Cells are too short for `memchr`
/// to pay, and too uneven for a loop over bytes to be predicted, so this tests eight at once.
#[inline]
fn first_break(bytes: &[u8], separator: u8) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // The lowest bit that this sets is in the first byte of `word` that equals `byte`.
    let matches = |word: u64, byte: u8| {
        let differences = word ^ (ONES * u64::from(byte));
        differences.wrapping_sub(ONES) & !differences & (ONES << 7)
    };
    let (words, tail) = bytes.as_chunks::<8>();
    for (at, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        let found = matches(word, separator) | matches(word, b'\n') | matches(word, b'\r');
        if found != 0 {
            return 8 * at + found.trailing_zeros() as usize / 8;
        }
    }
    let in_tail = tail.iter().position(|byte| [separator, b'\n', b'\r'].contains(byte));
    8 * words.len() + in_tail.unwrap_or(tail.len())
}

/// Without spaces of any kind at its ends, the invisible ones that pasting leaves included.
#[inline]
fn trimmed(cell: &str) -> &str {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_plain(cell.as_bytes().first()) && is_plain(cell.as_bytes().last()) {
        return cell;
    }
    cell.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{1a}' | '\u{200b}' | '\u{200e}' | '\u{feff}')
    })
}
