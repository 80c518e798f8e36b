//! The commands that help to set a bench up.

mod doctor;
mod health;
mod registers;

use crate::failure::{Exit, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print a scenario's register map as a table, CSV or a C header
    Registers(registers::Arguments),
    /// Measure this host's stalls, recommend a step and say what to change
    Doctor(doctor::Arguments),
    /// Ask a running dcrig over Modbus whether it serves
    Health(health::Arguments),
}

impl Command {
    pub fn execute(self) -> Result<Exit> {
        match self {
            Self::Registers(arguments) => arguments.execute(),
            Self::Doctor(arguments) => arguments.execute(),
            Self::Health(arguments) => arguments.execute(),
        }
        .map(|()| Exit::Passed)
    }
}
