//! Who is calling: a bearer token, checked against a file that may change while the daemon runs.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::tokens::{TokenFile, hash};
use crate::{Error, FileStamp, Identity, Role};

/// How long a change to the file may go unnoticed.
const RECHECK: Duration = Duration::from_millis(500);

/// A daemon's `[access]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct AccessSettings {
    /// Without one, every caller is an administrator.
    pub tokens_file: Option<PathBuf>,
    /// Allows that beyond loopback too. The flag is `--allow-anonymous`.
    pub allow_anonymous: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Denied {
    #[error("a token is required; send it as `authorization: Bearer TOKEN`")]
    Missing,
    #[error("the token is wrong, or has been revoked")]
    Unknown,
}

#[derive(Clone)]
pub struct Access(Option<Arc<Mutex<Tokens>>>);

impl Access {
    /// Refuses to leave any of `addresses` open to other machines by accident.
    pub fn new(settings: &AccessSettings, addresses: &[SocketAddr]) -> Result<Self, Error> {
        if let Some(path) = &settings.tokens_file {
            return Ok(Self(Some(Arc::new(Mutex::new(Tokens::read(path)?)))));
        }
        match addresses.iter().find(|address| !address.ip().to_canonical().is_loopback()) {
            Some(&address) if !settings.allow_anonymous => Err(Error::Exposed(address)),
            _ => Ok(Self(None)),
        }
    }

    pub fn asks_for_tokens(&self) -> bool {
        self.0.is_some()
    }

    /// `authorization` is the value of the header of that name.
    pub fn check(&self, authorization: Option<&str>) -> Result<Arc<Identity>, Denied> {
        let Some(tokens) = &self.0 else {
            return Ok(Arc::new(Identity::new("", Role::Admin)));
        };
        let (_, token) = authorization
            .and_then(|header| header.trim().split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
            .ok_or(Denied::Missing)?;
        let hash = hash(token.trim());
        let mut tokens = tokens.lock().unwrap_or_else(PoisonError::into_inner);
        tokens.refresh();
        tokens.by_hash.get(&hash).cloned().ok_or(Denied::Unknown)
    }
}

struct Tokens {
    path: PathBuf,
    stamp: Option<FileStamp>,
    checked: Instant,
    by_hash: HashMap<String, Arc<Identity>>,
}

impl Tokens {
    fn read(path: &Path) -> Result<Self, Error> {
        let stamp = FileStamp::of(path);
        let entries = TokenFile::read(path)?.tokens.into_iter();
        let by_hash = entries.map(|entry| (entry.sha256, Arc::new(entry.caller))).collect();
        Ok(Self { path: path.into(), stamp, checked: Instant::now(), by_hash })
    }

    fn refresh(&mut self) {
        if self.checked.elapsed() < RECHECK {
            return;
        }
        self.checked = Instant::now();
        let stamp = FileStamp::of(&self.path);
        if stamp == std::mem::replace(&mut self.stamp, stamp) {
            return;
        }
        match Self::read(&self.path) {
            Ok(fresh) => {
                tracing::info!(tokens = fresh.by_hash.len(), "read the changed tokens");
                *self = fresh;
            }
            // A slip in an editor should not lock every driver out.
            Err(error) => tracing::error!(%error, "the earlier tokens stay in force"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_beyond_loopback_needs_tokens_or_the_flag() {
        let check = |address: &str, allow_anonymous| {
            let settings = AccessSettings { tokens_file: None, allow_anonymous };
            Access::new(&settings, &[address.parse().unwrap()]).is_ok()
        };
        assert!(check("127.0.0.2:1", false) && check("[::1]:1", false));
        assert!(!check("0.0.0.0:1", false) && !check("[::]:1", false));
        assert!(check("0.0.0.0:1", true));
    }

    #[test]
    fn a_broken_file_keeps_the_earlier_tokens_and_a_mended_one_replaces_them() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("tokens.toml");
        let mut file = TokenFile::default();
        let token = file.add(Identity::new("acme", Role::Fleet));
        file.write(&path).unwrap();
        assert!(!std::fs::read_to_string(&path).unwrap().contains(&token));

        let mut tokens = Tokens::read(&path).unwrap();
        let mut valid_after = |content: &str| {
            std::fs::write(&path, content).unwrap();
            tokens.checked -= RECHECK;
            tokens.refresh();
            tokens.by_hash.contains_key(&hash(&token))
        };
        assert!(valid_after("version = "));
        assert!(!valid_after("version = 1"));
    }
}
