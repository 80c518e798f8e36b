//! What can be known before a board is connected.

mod certify;
mod margin;
mod tune;
mod warning;

pub use warning::warn_of_unworkable_periods;

use crate::console;
use crate::failure::{Exit, Failure, Result};
use dcrig_scenarios::{Unit, parse_quantity};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Prove by passivity that every phase of a scenario is stable under continuous control
    Certify(certify::Arguments),
    /// Find the longest period and link delay that the scenario's gains can bear
    Margin(margin::Arguments),
    /// Find gains for direct drive at a period, and write a scenario that uses them
    Tune(tune::Arguments),
}

impl Command {
    pub fn execute(self) -> Result<Exit> {
        match self {
            Self::Certify(arguments) => arguments.execute(),
            Self::Margin(arguments) => arguments.execute(),
            Self::Tune(arguments) => arguments.execute(),
        }
    }
}

fn parse_period(text: &str) -> std::result::Result<f64, String> {
    let period = parse_quantity(text, Unit::Second).map_err(|cause| cause.to_string())?;
    if (1e-9..=10.0).contains(&period) { Ok(period) } else { Err("a period must be from 1 ns to 10 s".to_owned()) }
}

fn seconds(time: f64) -> String {
    console::si(time, "s")
}

fn pretty_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string_pretty(value).map_err(Failure::bench)
}

fn verdict(passed: bool) -> Exit {
    if passed { Exit::Passed } else { Exit::Failed }
}
