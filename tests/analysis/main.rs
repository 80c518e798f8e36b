#[path = "../support/mod.rs"]
mod support;

mod certify;
mod emulated;
mod grids;
mod margin;
mod paper;
mod tune;
