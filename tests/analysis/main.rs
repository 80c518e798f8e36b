#[path = "../support/mod.rs"]
mod support;

mod certify;
mod grids;
mod margin;
mod paper;
mod tune;
