//! The `swapgrid` command: plans a network, runs one in a single process, and talks to one.

mod calls;
mod client;
mod failure;
mod network;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use swapgrid_daemon::Failure;
use swapgrid_render::terminal;

use crate::failure::failure;

const EXAMPLES: &str = "\
Examples:
  swapgrid demo                      watch a network serve an hour of Guangdong's traffic
  swapgrid init study                start a scenario of your own
  swapgrid report study              plan it, with charts and a map
  swapgrid up --data data            keep a network running, to reserve against";

/// Runs and plans a shared battery-swap network
#[derive(Parser)]
#[command(name = "swapgrid", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Start a network, drive a scenario's trips through it on a fast clock, and report
    #[command(
        after_help = "Examples:\n  swapgrid demo\n  swapgrid demo examples/tiny --json\n  swapgrid demo --serve"
    )]
    Demo(network::Demo),
    /// Run a gateway, an optimizer and simulated stations in one process, until stopped
    #[command(after_help = "Example:\n  swapgrid up examples/tiny --data data")]
    Up(network::Up),
    #[command(flatten)]
    Call(calls::Command),
    #[command(flatten)]
    Plan(swapgrid_planner::Command),
    /// Drive a scenario's trips on a virtual clock, and compare four ways to run the network
    Simulate(swapgrid_sim::Simulate),
    /// An operator's commands, for a station's running agent
    #[command(subcommand, after_help = "Example:\n  swapgrid station packs --station guangzhou")]
    Station(swapgrid_station::Command),
    /// An administrator's commands: credentials, tokens, stations and backups
    #[command(after_help = "Example:\n  swapgrid admin token add --help")]
    Admin {
        #[command(subcommand)]
        command: swapgrid_admin::Command,
        /// Print JSON
        #[arg(long, global = true)]
        json: bool,
    },
    /// Print a shell's completions for this command
    #[command(after_help = "Example:\n  swapgrid completions bash")]
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    match Cli::parse().command {
        Command::Demo(demo) => swapgrid_daemon::main("swapgrid", async |stop| demo.run(stop).await),
        Command::Up(up) => swapgrid_daemon::main("swapgrid", async |stop| up.run(stop).await),
        Command::Call(call) => exit(block_on(async { call.run().await.map_err(failure) })),
        Command::Plan(plan) => exit(plan.run().map_err(failure)),
        Command::Simulate(simulate) => exit(simulate.run().map_err(failure)),
        Command::Station(command) => exit(block_on(command.run())),
        Command::Admin { command, json } => exit(block_on(administer(command, json))),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "swapgrid", &mut script);
            exit(terminal::print(&String::from_utf8_lossy(&script)).map_err(failure))
        }
    }
}

async fn administer(command: swapgrid_admin::Command, json: bool) -> Result<(), Failure> {
    let outcome = swapgrid_admin::run(command).await.map_err(|error| {
        if error.is_bad_input() { Failure::input(error) } else { Failure::other(error) }
    })?;
    let text = format!("{}\n", outcome.text.trim_end());
    if json { terminal::print_json(&outcome.json) } else { terminal::print(&text) }.map_err(failure)
}

/// For a command with nothing to drain, which a signal may simply end.
fn block_on(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work)
}

fn exit(outcome: Result<(), Failure>) -> ExitCode {
    outcome.map_or_else(|failure| failure.report("swapgrid"), |()| ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_well_formed_and_its_help_has_an_example() {
        fn check(command: &mut clap::Command) {
            let help = command.render_long_help().to_string();
            assert!(help.contains("Example"), "{help}");
            command.get_subcommands_mut().filter(|sub| sub.get_name() != "help").for_each(check);
        }
        Cli::command().debug_assert();
        check(&mut Cli::command());
    }
}
