//! A small commented scenario to start a study from.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::folder::Folder;
use crate::{Problem, WriteError};

const SETTINGS: (&str, &str) = ("scenario.toml", include_str!("../starter/scenario.toml"));
const TABLES: [(&str, &str); 4] = [
    ("links.csv", include_str!("../starter/links.csv")),
    ("nodes.csv", include_str!("../starter/nodes.csv")),
    ("stations.csv", include_str!("../starter/stations.csv")),
    ("trips.csv", include_str!("../starter/trips.csv")),
];

#[derive(Debug, thiserror::Error)]
pub enum InitError {
    #[error("{0}")]
    Refused(Box<Problem>),
    #[error(transparent)]
    Write(#[from] WriteError),
}

/// Writes a starter scenario into `dir` and gives the files written. It replaces nothing: a folder
/// with tables of its own gets only `scenario.toml`, and one that has that already is refused.
pub fn init(dir: &Path) -> Result<Vec<PathBuf>, InitError> {
    if !dir.exists() {
        fs::create_dir_all(dir).map_err(|cause| WriteError { path: dir.to_owned(), cause })?;
    }
    let folder = Folder::open(Some(dir)).map_err(InitError::Refused)?;
    if folder.has("scenario") {
        let path = dir.join(SETTINGS.0);
        let problem = Problem::new(path.display(), "it exists already", "Name a new folder");
        return Err(InitError::Refused(problem.into()));
    }
    let has_tables = TABLES.iter().any(|(name, _)| folder.has(name.trim_end_matches(".csv")));
    let mut written = Vec::new();
    for (name, text) in [SETTINGS].into_iter().chain(TABLES.into_iter().filter(|_| !has_tables)) {
        let path = dir.join(name);
        if let Err(cause) = create(&path, text) {
            // Half a starter would be taken for the user's own files on the next try.
            written.iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(WriteError { path, cause }.into());
        }
        written.push(path);
    }
    Ok(written)
}

fn create(path: &Path, text: &str) -> io::Result<()> {
    File::create_new(path)?.write_all(text.as_bytes()).inspect_err(|_| drop(fs::remove_file(path)))
}
