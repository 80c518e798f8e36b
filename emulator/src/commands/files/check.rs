//! `dcrig check`.

use crate::console;
use crate::failure::Result;
use dcrig_scenarios::{Contents, Grid, Overrides};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A scenario file, a grid file or a built-in name
    scenario: PathBuf,
    /// Change a value first, as in board.period=2ms
    #[arg(long, value_name = "KEY=VALUE", value_parser = super::key_and_value)]
    set: Vec<(String, String)>,
}

impl Arguments {
    pub fn execute(self) -> Result<()> {
        let overrides = Overrides { set: self.set, ..Overrides::default() };
        let (contents, warnings) = dcrig_scenarios::inspect(&self.scenario, &overrides)?;
        super::warn(&warnings);
        let summary = match contents {
            Contents::Grid(grid) => format!("grid: {}", size(&grid)),
            Contents::Scenario { scenario, cases } => {
                if cases != [overrides.clone()] {
                    dcrig_scenarios::sweep(&self.scenario, &overrides)?;
                }
                let parts = [
                    size(&scenario.grid),
                    counted(scenario.events.len(), "event", "events"),
                    counted(scenario.boards.len(), "board", "boards"),
                    counted(scenario.expectations.len(), "expectation", "expectations"),
                ];
                let sweep = if cases.len() > 1 { format!(", a sweep of {} cases", cases.len()) } else { String::new() };
                format!("scenario: {}{sweep}", parts.join(", "))
            }
        };
        console::print(&format!("{} is a valid {summary}", self.scenario.display()))
    }
}

pub fn size(grid: &Grid) -> String {
    format!("{}, {}", counted(grid.buses.len(), "bus", "buses"), counted(grid.lines.len(), "line", "lines"))
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
