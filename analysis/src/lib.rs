//! Passivity certificates, link margins and tuning. Internal to dcrig.

pub mod certify;
pub mod margin;
mod phase;
pub mod tune;

/// A piece of the grid that is beyond the dense methods.
#[derive(Debug, thiserror::Error)]
#[error(
    "the {what} of bus {bus} has {order} states (three for each bus and one for each line), \
     and this analysis handles at most {limit}; {remedy}"
)]
pub struct TooLarge {
    what: &'static str,
    bus: u32,
    order: usize,
    limit: usize,
    remedy: &'static str,
}

/// "bus 14" or "buses 1-5, 15", for ids in order.
pub fn name_buses(ids: &[u32]) -> String {
    let name_run = |run: &[u32]| match run {
        [first, _, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(u32::to_string).collect::<Vec<_>>().join(", "),
    };
    let runs: Vec<String> = ids.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(name_run).collect();
    format!("{} {}", if ids.len() == 1 { "bus" } else { "buses" }, runs.join(", "))
}
