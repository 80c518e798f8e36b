//! Scenario files, their validation, and the built-in scenarios. Internal to dcrig.

mod model;

pub use model::*;
