//! The files that a run leaves.

pub mod comtrade;
pub mod folder;
pub mod report;
pub mod trace;
