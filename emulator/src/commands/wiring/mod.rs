use crate::failure::{Exit, Result};

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn execute(self) -> Result<Exit> {
        match self {}
    }
}
