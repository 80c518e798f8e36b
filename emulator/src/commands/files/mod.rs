//! The commands that read and write files without running anything.

mod check;

use crate::console;
use crate::failure::{Exit, Failure, Result};
use dcrig_scenarios::{Overrides, Problems, Scenario};
use std::path::Path;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Validate a scenario or a grid without running it
    Check(check::Arguments),
}

impl Command {
    pub fn execute(self) -> Result<Exit> {
        match self {
            Self::Check(arguments) => arguments.execute(),
        }
        .map(|()| Exit::Passed)
    }
}

/// Loads a scenario file or a built-in scenario, and prints its warnings.
pub fn open(path: &Path, overrides: &Overrides) -> Result<Scenario> {
    let loaded = dcrig_scenarios::load(path, overrides)?;
    warn(&loaded.warnings);
    Ok(loaded.scenario)
}

/// The value parser for `--set KEY=VALUE`.
pub fn key_and_value(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, as in board.period=2ms")?;
    Ok((key.trim().into(), value.into()))
}

fn warn(warnings: &Problems) {
    if !warnings.is_empty() {
        console::note(&warnings.to_string());
    }
}

impl From<Problems> for Failure {
    fn from(problems: Problems) -> Self {
        Self { exit: Exit::BadInput, message: problems.to_string() }
    }
}
