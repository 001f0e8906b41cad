//! The commands, as a user gives them, against real NATS servers.
#![allow(clippy::unwrap_used, clippy::panic, reason = "helpers of tests")]

mod backup;
mod inspecting;
mod stations;
mod tokens;

use std::path::{Path, PathBuf};

use clap::Parser;
use serde_json::Value;
use swapgrid_admin::{Command, Error};
use tempfile::TempDir;

#[derive(Parser)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// A temporary folder, for which `@` stands in a command line.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    async fn run(&self, line: &str) -> Result<Value, Error> {
        let word = |word: &str| word.strip_prefix('@').map_or(word.into(), |name| self.path(name));
        let cli = Cli::try_parse_from(format!("swapgrid {line}").split(' ').map(word)).unwrap();
        swapgrid_admin::run(cli.command).await.map(|outcome| outcome.json)
    }

    /// The message of a command that exits with 2.
    async fn refusal(&self, line: &str) -> String {
        let error = self.run(line).await.unwrap_err();
        assert!(error.is_bad_input(), "{error}");
        error.to_string()
    }
}
