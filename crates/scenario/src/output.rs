//! Writing files: whole or not at all, with users' text kept from running as a formula.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// Replaces the file at `path` with what `write` writes, or leaves it as it was.
///
/// A symbolic link is followed and a file keeps its permissions. A device or a pipe, such as
/// `/dev/stdout`, cannot be replaced and is written to directly.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), WriteError> {
    replace(path, write).map_err(|cause| WriteError { path: path.to_owned(), cause })
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut writer = BufWriter::with_capacity(1 << 16, sink);
        write(&mut writer)?;
        writer.flush()
    };
    if path == Path::new("/dev/stdout") {
        return buffered(&mut io::stdout().lock());
    }
    let existing = fs::metadata(path).ok();
    if let Some(existing) = &existing {
        // Opening first also honours a write-protected file, which a rename would replace.
        let mut file = File::options().append(true).open(path)?;
        if !existing.is_file() || path.starts_with("/dev/fd") || path == Path::new("/dev/stderr") {
            return buffered(&mut file);
        }
    }
    let target = behind_links(path)?;
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Made by `File` rather than by `tempfile`, so that it gets the usual permissions.
    let mut draft = tempfile::Builder::new()
        .prefix(".swapgrid-")
        .make_in(folder.unwrap_or(Path::new(".")), |draft| File::create_new(draft))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    buffered(draft.as_file_mut())?;
    draft.as_file().sync_data()?;
    draft.persist(&target)?;
    Ok(())
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// To twelve digits, which drops the errors of binary arithmetic: three times 0.4 is written 1.2.
pub fn tidy(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

/// `text` as a CSV cell that a spreadsheet shows and does not run: what could start a formula gets
/// an apostrophe before it, which this crate's readers take off again. Quoting is the writer's job.
pub fn spreadsheet_safe(text: &str) -> Cow<'_, str> {
    if needs_guard(text) { format!("'{text}").into() } else { text.into() }
}

/// The reverse of [`spreadsheet_safe`].
pub(crate) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(cell)
}

fn needs_guard(text: &str) -> bool {
    let is_digits = |rest: &str| !rest.is_empty() && rest.bytes().all(|b| b.is_ascii_digit());
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.strip_prefix('-').is_some_and(is_digits)
}
