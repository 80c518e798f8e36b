//! The `dcrig` command.

mod commands;
mod console;
mod failure;
mod whole_file;

use clap::Parser;
use std::process::ExitCode;

fn main() -> ExitCode {
    let cli = commands::Cli::parse();
    console::start_logging();
    match cli.execute() {
        Ok(exit) => exit.into(),
        Err(failure) => {
            console::note(&failure.message);
            failure.exit.into()
        }
    }
}
