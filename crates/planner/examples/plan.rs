//! The planning commands alone, without the daemons.

use std::process::ExitCode;

use clap::Parser;
use swapgrid_planner::{Command, exit_code};

#[derive(Parser)]
#[command(name = "swapgrid")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(exit_code(&error))
        }
    }
}
