//! An administrator's commands: credentials, tokens, stations, and backups of the ledger.

mod aside;
mod authority;
mod backup;
mod certificates;
mod error;
mod files;
mod jwt;
mod network;
mod outcome;
mod ready;
mod rights;
mod station_config;
mod stations;
mod tokens;

use aside::{AsideArgs, aside};
use backup::{BackupArgs, LedgerArgs, RestoreArgs, backup, restore};
pub use error::Error;
use network::{CredentialsArgs, credentials};
pub use outcome::Outcome;
use ready::{ReadyArgs, ready};
use stations::{EnrolArgs, RevokeArgs, enrol, revoke};
use tokens::TokenCommand;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Create a network's credentials, certificates and configuration
    Credentials(CredentialsArgs),
    /// Add, list and revoke the tokens of callers
    #[command(subcommand)]
    Token(TokenCommand),
    /// Give a station its credentials and configuration
    Enrol(EnrolArgs),
    /// Shut a station out of the running NATS servers
    Revoke(RevokeArgs),
    /// Copy the ledger to a file, while the network runs or not
    Backup(BackupArgs),
    /// Fill an empty ledger from a backup
    Restore(RestoreArgs),
    /// List the messages that were set aside, oldest first
    Aside(AsideArgs),
    /// Ask a daemon whether it is ready; exits with 1 if not
    Ready(ReadyArgs),
}

pub async fn run(command: Command) -> Result<Outcome, Error> {
    match command {
        Command::Credentials(args) => credentials(&args),
        Command::Token(command) => command.run(),
        Command::Enrol(args) => enrol(&args),
        Command::Revoke(args) => revoke(&args).await,
        Command::Backup(args) => backup(&args).await,
        Command::Restore(args) => restore(&args).await,
        Command::Aside(args) => aside(&args).await,
        Command::Ready(args) => ready(&args),
    }
}
