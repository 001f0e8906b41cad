//! The file of tokens: who may call, and as what. It holds hashes, so reading it gives no access.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{Error, read_versioned, write_private};

const VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// Makes reservations, and sees only its own
    Fleet,
    /// Runs a station
    Operator,
    /// Sees and may do everything
    Admin,
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Fleet => "fleet",
            Self::Operator => "operator",
            Self::Admin => "admin",
        })
    }
}

/// Whom a token stands for.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Identity {
    /// Tokens of one name share their reservations and their limits. Empty where no tokens are
    /// asked for.
    pub name: String,
    pub role: Role,
    /// The stations that an operator may run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stations: Vec<String>,
    /// In place of the gateway's own limits.
    pub calls_per_second: Option<u32>,
    pub max_open: Option<u32>,
}

impl Identity {
    pub fn new(name: impl Into<String>, role: Role) -> Self {
        Self { name: name.into(), role, stations: vec![], calls_per_second: None, max_open: None }
    }

    pub fn is_anonymous(&self) -> bool {
        self.name.is_empty()
    }

    pub fn may_operate(&self, station: &str) -> bool {
        match self.role {
            Role::Admin => true,
            Role::Operator => self.stations.iter().any(|own| own == station),
            Role::Fleet => false,
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub sha256: String,
    pub caller: Identity,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct TokenFile {
    version: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tokens: Vec<Entry>,
}

impl Default for TokenFile {
    fn default() -> Self {
        Self { version: VERSION, tokens: Vec::new() }
    }
}

impl TokenFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let file: Self = read_versioned(path, VERSION)?;
        if file.tokens.iter().any(|entry| entry.caller.is_anonymous()) {
            return Err(Error::bad_file(path, "a token has an empty name"));
        }
        Ok(file)
    }

    pub fn write(&self, path: &Path) -> Result<(), Error> {
        write_private(path, &toml::to_string(self).map_err(|error| Error::bad_file(path, error))?)
    }

    /// Returns the new token, which is kept nowhere.
    pub fn add(&mut self, caller: Identity) -> String {
        let token = format!("sg_{}", random_secret());
        self.tokens.push(Entry { sha256: hash(&token), caller });
        token
    }
}

/// 256 bits from a cryptographic generator, in hexadecimal.
fn random_secret() -> String {
    format!("{:032x}{:032x}", rand::random::<u128>(), rand::random::<u128>())
}

/// A fast hash will do, since a token is too long to guess.
pub(crate) fn hash(token: &str) -> String {
    format!("{:x}", Sha256::digest(token))
}
