//! `swapgrid-station`: a station's agent, and the commands of its operator.

use std::process::ExitCode;

use clap::Parser;
use swapgrid_station::{Command, daemon};

const EXAMPLES: &str = "\
Examples:
  swapgrid-station --config station.toml
  swapgrid-station --scenario examples/tiny --id sb --data sb-data --nats nats://127.0.0.1:4222
  swapgrid-station status";

/// Runs one swap station. With a command, talks to an agent that is running
#[derive(Parser)]
#[command(version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    agent: daemon::Args,
}

fn main() -> ExitCode {
    let Cli { command, agent } = Cli::parse();
    swapgrid_daemon::main("swapgrid-station", async |shutdown| match command {
        Some(command) => command.run().await,
        None => daemon::run(agent, shutdown).await,
    })
}
