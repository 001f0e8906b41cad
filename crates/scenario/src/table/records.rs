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
