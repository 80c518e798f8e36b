//! The command line: a module for each subcommand, or group of them.

mod analysis;
mod files;

use crate::failure::{Exit, Result};

/// A real-time hardware-in-the-loop emulator for DC microgrids.
#[derive(clap::Parser)]
#[command(name = "dcrig", version, after_help = EXIT_STATUS)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str = "Exit status: 0 passed; 1 an expectation or certificate failed, or the grid diverged; \
                           2 bad input; 3 a fault of the bench.";

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Analysis(analysis::Command),
    #[command(flatten)]
    Files(files::Command),
}

impl Cli {
    pub fn execute(self) -> Result<Exit> {
        match self.command {
            Command::Analysis(command) => command.execute(),
            Command::Files(command) => command.execute(),
        }
    }
}
