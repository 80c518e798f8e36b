//! Limits on input, as listed in `docs/limits.md`.

pub const FILE_BYTES: usize = 32 << 20;
/// The characters `= , [ { .` and line ends in a TOML file. They bound the parser's memory.
pub const TOML_MARKS: usize = 5_000_000;
pub const NESTING: usize = 16;
/// Files in a chain of `base` keys.
pub const BASES: usize = 16;
pub const BUSES: usize = 100_000;
pub const LINES: usize = 400_000;
/// Counted after time series and random loads have been expanded.
pub const EVENTS: usize = 1_000_000;
pub const EXPECTATIONS: usize = 10_000;
/// The buses and lines that all events and expectations name, with `"all"` spelt out.
pub const TARGETS: usize = 20_000_000;
/// The bytes of all the time series of one scenario.
pub const SERIES_BYTES: usize = 128 << 20;
/// The length of a `--set` or sweep value, times the number of places that it goes to.
pub const SET_BYTES: usize = 8 << 20;
pub const SWEEP_CASES: usize = 10_000;
/// Values in the trace for each simulated second.
pub const RECORDING_RATE: f64 = 1e10;
/// No quantity is larger, so that products of a few cannot overflow.
pub const MAGNITUDE: f64 = 1e15;
/// No quantity that must be positive is smaller.
pub const LEAST_POSITIVE: f64 = 1e-15;
/// Seconds. The register map counts time in nanoseconds, in 64 bits.
pub const SHORTEST_STEP: f64 = 1e-9;
pub const LONGEST_TIME: f64 = 1e9;
/// Errors, and warnings, that are shown in full.
pub const PROBLEMS_SHOWN: usize = 30;
