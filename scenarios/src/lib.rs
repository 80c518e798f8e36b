//! Scenario files, their validation, and the built-in scenarios. Internal to dcrig.
//!
//! A file goes through three stages: `syntax` turns bytes into a tree that remembers where each
//! value stands, `format` checks each value by itself, and `read` checks them against each other
//! and builds the [`Scenario`].

mod assemble;
mod format;
pub mod library;
mod limits;
mod model;
mod open;
mod problems;
mod random;
mod read;
mod sweep;
mod syntax;
mod write;

pub use model::*;
pub use open::{Contents, Loaded, Overrides, inspect, is_scenario, load, parse, parse_action};
pub use problems::Problems;
pub use sweep::sweep;
pub use syntax::quantity::{Unit, parse_duration, parse_quantity};
pub use write::to_toml;
