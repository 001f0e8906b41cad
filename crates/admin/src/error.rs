//! Why a command failed.

use std::io;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user asked for something that cannot be done.
    #[error("{0}")]
    Input(String),
    #[error(transparent)]
    Settings(#[from] swapgrid_model::BadInput),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Invalid(#[from] swapgrid_proto::Invalid),
    #[error(transparent)]
    Scenario(#[from] swapgrid_scenario::Problems),
    #[error(transparent)]
    Config(#[from] swapgrid_daemon::ConfigError),
    #[error(transparent)]
    Daemon(#[from] swapgrid_daemon::Error),
    #[error(transparent)]
    Bus(#[from] swapgrid_bus::Error),
    #[error("cannot use a key: {0}")]
    Key(#[from] nkeys::error::Error),
    #[error("cannot make a certificate: {0}")]
    Certificate(#[from] rcgen::Error),
    #[error("cannot write TOML: {0}")]
    Toml(#[from] toml::ser::Error),
}

impl Error {
    /// Whether the command should exit with 2.
    pub fn is_bad_input(&self) -> bool {
        match self {
            Self::Input(_) | Self::Invalid(_) | Self::Scenario(_) | Self::Config(_) => true,
            Self::Settings(_) | Self::Bus(swapgrid_bus::Error::Settings(_)) => true,
            Self::Daemon(error) => error.is_bad_input(),
            _ => false,
        }
    }

    pub(crate) fn bad_file(path: &Path, problem: impl std::fmt::Display) -> Self {
        Self::Input(format!("{}: {problem}", path.display()))
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| swapgrid_daemon::Error::Write { path: path.into(), cause }.into()
    }
}
