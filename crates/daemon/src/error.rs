//! Why a daemon could not start, or had to stop.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{fmt, io};

use crate::ConfigError;

use swapgrid_model::BadInput;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0} is in use by another process; stop it or choose another address")]
    AddressInUse(SocketAddr),
    #[error("cannot listen on {address}: {cause}")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error("cannot reach the {daemon} at {url}: {cause}")]
    Unreachable { daemon: &'static str, url: String, cause: String },
    #[error("the data folder {} is in use by another process; stop it or choose another folder", .0.display())]
    FolderInUse(PathBuf),
    #[error("cannot write to {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    /// A file that the configuration names is missing or malformed.
    #[error("{}: {problem}", path.display())]
    BadFile { path: PathBuf, problem: String },
    #[error(
        "{0} can be reached from other machines, and no tokens are set; \
         set access.tokens_file, or pass --allow-anonymous to let anybody in"
    )]
    Exposed(SocketAddr),
    #[error("{key}: {problem}")]
    BadSetting { key: &'static str, problem: String },
}

impl Error {
    pub(crate) fn bad_file(path: &Path, problem: impl ToString) -> Self {
        Self::BadFile { path: path.into(), problem: problem.to_string() }
    }

    /// Whether the user has to change what they gave.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::BadFile { .. } | Self::Exposed(_) | Self::BadSetting { .. })
    }
}

/// A message and an exit status. `?` makes one of any error: status 2 where the configuration
/// is at fault, and otherwise 1.
#[derive(Debug)]
pub struct Failure {
    message: String,
    bad_input: bool,
}

impl Failure {
    /// Exits with 2.
    pub fn input(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), bad_input: true }
    }

    /// Exits with 1.
    pub fn other(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), bad_input: false }
    }

    /// Prints it as one line on standard error, and gives the exit status.
    pub fn report(&self, program: &str) -> ExitCode {
        eprintln!("{program}: {self}");
        ExitCode::from(1 + u8::from(self.bad_input))
    }
}

impl<E: std::error::Error + 'static> From<E> for Failure {
    fn from(error: E) -> Self {
        let mut failure = Self::other(&error);
        let first: &(dyn std::error::Error + 'static) = &error;
        for cause in std::iter::successors(Some(first), |cause| cause.source()) {
            failure.bad_input |= cause.is::<ConfigError>()
                || cause.is::<BadInput>()
                || cause.downcast_ref().is_some_and(|error: &Error| error.is_bad_input());
            // Some errors repeat their cause in their own message, and some do not.
            let text = cause.to_string();
            if !failure.message.contains(&text) {
                failure.message = format!("{}: {text}", failure.message);
            }
        }
        failure
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
