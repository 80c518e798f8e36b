//! Gains for direct drive at a period, with up to one sample of delay.

mod bench;
mod expectations;
mod gains;
mod objective;
mod random;
mod search;
mod simulate;
mod transient;

pub use expectations::Amendment;

use crate::TooLarge;
use crate::margin::{driven_buses, driven_parts};
use crate::phase::phases;
use dcrig_plant::{NoOperatingPoint, Plant, Saturation};
use dcrig_scenarios::Scenario;
use expectations::Watch;
use objective::{Objective, RAN_AWAY, UNSTABLE};
use simulate::{Boards, simulate};
use transient::Transients;

/// The gains stay stable when both the period and the delay are this many times longer.
pub const PERIOD_MARGIN: f64 = 1.25;
/// The search gives each phase at most this many periods, and so favours gains that settle in them.
const SETTLING_PERIODS: u64 = 400;
/// The grid must end within this share of `v_ref` of its operating point.
const SETTLED: f64 = 0.01;
/// How many of the search's successive bests are put to the full simulation.
const CANDIDATES: usize = 4;

pub struct Tuned {
    pub scenario: Scenario,
    /// For each phase, its start in seconds, and the furthest in volts that a bus went outside the
    /// span from where it began the phase to its operating point.
    pub excursions: Vec<(f64, f64)>,
    pub amendments: Vec<Amendment>,
}

#[derive(Debug, thiserror::Error)]
pub enum NotTuned {
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error("{0}")]
    CannotStart(#[from] NoOperatingPoint),
    #[error("no phase has both an operating point and a board's converter at work")]
    NothingToTune,
    #[error("none that were tried keep every phase stable with a margin")]
    Unstable,
    #[error("those that are stable at the operating points do not survive the scenario's events")]
    Unconfirmed,
}

/// Tunes the buses on boards or, where no board is declared, every converter. By default the number
/// of `trials` follows the size of the scenario.
pub fn tune(original: &Scenario, period: f64, trials: Option<usize>) -> Result<Tuned, NotTuned> {
    let scenario = bench::with_direct_boards(original, period);
    let buses = driven_buses(&scenario);
    let (mut parts, _) = driven_parts(&scenario, &|bus| buses.binary_search(&bus).is_ok())?;
    // A dead island has no voltage to hold, and the simulation shows whether it runs away.
    parts.retain(|part| part.converters.iter().any(|converter| converter.law.sets_voltage));
    if parts.is_empty() {
        return Err(NotTuned::NothingToTune);
    }
    Plant::new(&scenario)?;

    let objective = Objective::new(&scenario, &buses, period, parts);
    let trials = trials.unwrap_or_else(|| objective.trials());
    let records = search::minimise(trials, |shape, to_beat| objective.cost(shape, to_beat));
    if records.iter().all(|&(_, cost)| cost >= UNSTABLE) {
        return Err(NotTuned::Unstable);
    }
    let survivors: Vec<_> = records.iter().rev().filter(|&&(_, cost)| cost < RAN_AWAY).collect();
    // Successive bests are close, so those that stand in for the best are spread over the search.
    let mut candidates = survivors.iter().step_by(survivors.len().div_ceil(CANDIDATES).max(1));
    let confirmed = candidates.find_map(|(shape, _)| {
        let mut candidate = scenario.clone();
        buses.iter().for_each(|&bus| gains::apply(shape, objective.period, &mut candidate.grid.buses[bus]));
        let timings = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| (period, share * period));
        let stable = objective.growths(&candidate, timings).next().is_none();
        let boards = Boards { buses: &buses, period: candidate.steps(period) };
        stable.then(|| confirm(candidate, boards, SETTLING_PERIODS as f64 * objective.period))?
    });
    confirmed.ok_or(NotTuned::Unconfirmed)
}

/// Simulates the scenario with no delay, with one sample, and with a delay drawn for each command,
/// going on for `settling` seconds after its end.
fn confirm(mut scenario: Scenario, boards: Boards, settling: f64) -> Option<Tuned> {
    let windows = scenario.expectations.iter().map(|expectation| expectation.to.unwrap_or(expectation.from));
    let last_mention = scenario.events.iter().map(|event| event.at).chain(windows).fold(0.0, f64::max);
    let end = scenario.steps(if scenario.duration.is_finite() { scenario.duration } else { last_mention + settling });
    let mut excursions: Vec<(f64, f64)> = phases(&scenario).map(|phase| (phase.from, 0.0)).collect();
    let mut runs = Vec::new();
    for fixed in [Some(boards.period), Some(0), None] {
        let mut random = random::Random::default();
        let delay = || fixed.unwrap_or_else(|| (random.uniform() * (boards.period + 1) as f64) as u64);
        let mut transients = Transients::new(&scenario);
        let mut watches: Vec<_> = scenario.expectations.iter().map(|each| Watch::new(&scenario, each, end)).collect();
        let observe = |plant: &Plant| {
            transients.observe(plant);
            watches.iter_mut().for_each(|watch| watch.observe(plant));
        };
        let steps = end.saturating_add(scenario.steps(settling));
        let plant = simulate(&scenario, boards, steps, delay, observe).ok()?;
        // A converter at its limit, or an empty store, moves the grid off the operating point.
        let saturated = (0..scenario.grid.buses.len()).any(|bus| plant.saturation(bus) != Saturation::None);
        let settled =
            saturated || plant.emptied_stores() > 0 || transients.error_left() < SETTLED * scenario.grid.v_ref;
        if plant.runaway().is_some() || !settled {
            return None;
        }
        excursions.iter_mut().zip(transients.excursions()).for_each(|((_, worst), size)| *worst = worst.max(size));
        runs.push(watches);
    }
    let amendments = expectations::amend(&mut scenario, &runs);
    Some(Tuned { scenario, excursions, amendments })
}
