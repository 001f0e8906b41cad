//! Small helpers for the files that the commands write.

use std::fs::{self, File};
use std::path::Path;

use crate::Error;

/// Waits until no other command is changing `path`, and keeps others waiting until it is dropped.
pub fn lock(path: &Path) -> Result<File, Error> {
    let lock = File::create(path.with_added_extension("lock")).map_err(Error::writing(path))?;
    lock.lock().map_err(Error::writing(path))?;
    Ok(lock)
}

pub fn create_folder(path: &Path) -> Result<(), Error> {
    fs::create_dir_all(path).map_err(Error::writing(path))
}

/// For a file that holds no secret.
pub fn write_public(path: &Path, content: &str) -> Result<(), Error> {
    fs::write(path, content).map_err(Error::writing(path))
}

/// As a TOML string or list.
pub fn quoted(value: impl Into<toml::Value>) -> String {
    value.into().to_string()
}
