//! A daemon's files: a data folder that it has to itself, secrets, and files that change.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::Error;
use crate::config::toml_problem;

/// Holds the lock until it is dropped or the process ends, however it ends.
#[derive(Debug)]
pub struct DataFolder {
    path: PathBuf,
    _lock: File,
}

impl DataFolder {
    /// Creates the folder if need be.
    pub fn lock(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let path = path.into();
        let locked = fs::create_dir_all(&path)
            .and_then(|()| File::create(path.join("lock")))
            .map_err(TryLockError::Error)
            .and_then(|lock| lock.try_lock().map(|()| lock));
        match locked {
            Ok(lock) => Ok(Self { path, _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(Error::FolderInUse(path)),
            Err(TryLockError::Error(cause)) => Err(Error::Write { path, cause }),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Tells whether a file has changed, without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileStamp {
    modified: SystemTime,
    bytes: u64,
}

impl FileStamp {
    pub fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok()?;
        Some(Self { modified: metadata.modified().ok()?, bytes: metadata.len() })
    }
}

/// Reads a TOML file whose key `version` must be `version`. An error quotes none of its lines.
pub fn read_versioned<T: DeserializeOwned>(path: &Path, version: u32) -> Result<T, Error> {
    #[derive(Deserialize)]
    struct Head {
        version: u32,
    }
    let text = fs::read_to_string(path).map_err(|error| Error::bad_file(path, error))?;
    let malformed = |error| Error::bad_file(path, toml_problem(&text, &error));
    let found = toml::from_str::<Head>(&text).map_err(malformed)?.version;
    if found != version {
        let problem = format!("has version {found}; this program reads {version}");
        return Err(Error::bad_file(path, problem));
    }
    toml::from_str(&text).map_err(malformed)
}

/// Replaces a file in one step. A new file is for its owner alone; one that exists keeps its
/// owner and mode, so that a daemon can still read what an administrator has changed.
pub fn write_private(path: &Path, content: &str) -> Result<(), Error> {
    let draft = path.with_added_extension(format!("{}.new", std::process::id()));
    let write = || -> io::Result<()> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut file = options.write(true).create_new(true).open(&draft)?;
        #[cfg(unix)]
        if let Ok(old) = fs::metadata(path) {
            use std::os::unix::fs::{MetadataExt, fchown};
            fchown(&file, Some(old.uid()), Some(old.gid()))?;
            file.set_permissions(old.permissions())?;
        }
        file.write_all(content.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().map_err(|cause| {
        fs::remove_file(&draft).ok();
        Error::Write { path: path.into(), cause }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_refused_until_its_holder_lets_go() {
        let parent = tempfile::tempdir().unwrap();
        let path = parent.path().join("a/b");
        let first = DataFolder::lock(&path).unwrap();
        assert!(matches!(DataFolder::lock(&path), Err(Error::FolderInUse(named)) if named == path));
        drop(first);
        DataFolder::lock(&path).unwrap();
    }
}
