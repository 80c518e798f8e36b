//! A validated scenario. Every number is in SI units, and every bus and line is named by its
//! index in [`Grid::buses`] or [`Grid::lines`].

mod board;
mod event;
mod expectation;
mod grid;
mod load;
mod scenario;
mod signal;

pub use board::*;
pub use event::*;
pub use expectation::*;
pub use grid::*;
pub use load::*;
pub use scenario::*;
pub use signal::*;
