//! The stability of sampled control, linearised at each phase's operating point.

mod declared;
mod delay;
mod limit;
mod linear;
mod sampled;

pub use declared::{Unworkable, unworkable_boards};
pub use limit::{LONGEST_TRIED, Limit};
pub(crate) use linear::Part;
pub use sampled::Timing;

use crate::phase::{Phase, phases};
use crate::{TooLarge, name_buses};
use dcrig_devices::Drive;
use dcrig_scenarios::{Mode, Scenario};
use limit::Search;

/// The most states of an island: three for each bus and one for each line.
const MAX_ORDER: usize = 400;
/// The most memory for the islands of all phases.
const MAX_MEBIBYTES: usize = 256;
const PRECISION: f64 = 1e-3;

pub struct Margins {
    /// The ids of the buses that count as being on boards.
    pub buses: Vec<u32>,
    /// The period at which the delays hold, s.
    pub period: f64,
    /// The limits of direct and of split drive; none where no phase could be examined.
    pub drives: Option<[DriveLimits; 2]>,
    pub gaps: Vec<Gap>,
}

pub struct DriveLimits {
    pub period: Limit,
    /// With one sample of delay.
    pub period_delayed: Limit,
    /// None where the period is unstable without delay.
    pub delay: Option<Limit>,
}

/// Something in a phase that sampling cannot be blamed for.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Gap {
    /// The start of the phase, s.
    pub from: f64,
    pub cause: String,
    /// Whether the grid fails there, whatever its boards do.
    pub fails: bool,
}

/// The limits for the scenario's boards, all at one period. The delays are those at `period`: by
/// default the longest declared, or without boards the step.
pub fn margins(scenario: &Scenario, period: Option<f64>) -> Result<Margins, TooLarge> {
    let buses = driven_buses(scenario);
    let driven = |bus| buses.binary_search(&bus).is_ok();
    let declared = scenario.boards.iter().map(|board| board.period).reduce(f64::max);
    let period = period.or(declared).unwrap_or(scenario.step);
    let (parts, mut gaps) = driven_parts(scenario, &driven)?;
    let unstable = parts.iter().find(|part| !part.is_stable_unsampled());
    if let Some(part) = unstable {
        let ids: Vec<u32> = part.buses.iter().map(|&bus| scenario.grid.buses[bus].id).collect();
        let cause = format!("the island of {} is unstable even under continuous control", name_buses(&ids));
        gaps.push(Gap { from: part.from, cause, fails: true });
    }
    let limits = |drive| {
        if let Some(part) = unstable {
            let zero = Limit { value: 0.0, phase: Some(part.from) };
            return DriveLimits { period: zero, period_delayed: zero, delay: None };
        }
        let search = Search { parts: &parts, driven: &driven, drive, precision: PRECISION };
        DriveLimits { period: search.period(0.0), period_delayed: search.period(1.0), delay: search.delay(period) }
    };
    let drives = (!parts.is_empty()).then(|| [Drive::Direct, Drive::Split].map(limits));
    Ok(Margins { buses: buses.iter().map(|&bus| scenario.grid.buses[bus].id).collect(), period, drives, gaps })
}

/// The buses on boards, in order; where no board is declared, every bus with a converter.
pub(crate) fn driven_buses(scenario: &Scenario) -> Vec<usize> {
    let mut buses: Vec<usize> = scenario.boards.iter().flat_map(|board| board.buses.clone()).collect();
    if buses.is_empty() {
        buses.extend((0..scenario.grid.buses.len()).filter(|&bus| scenario.grid.buses[bus].mode != Mode::Passive));
    }
    buses.sort_unstable();
    buses
}

/// The islands of every phase in which a board is at work, and what had to be left out.
pub(crate) fn driven_parts(
    scenario: &Scenario,
    driven: &dyn Fn(usize) -> bool,
) -> Result<(Vec<Part>, Vec<Gap>), TooLarge> {
    let (mut parts, mut gaps, mut bytes) = (Vec::new(), Vec::new(), 0);
    for phase in phases(scenario) {
        let v = match phase.operating_point() {
            Ok(point) => point.v,
            Err(cause) => {
                gaps.push(Gap { from: phase.from, cause: cause.to_string(), fails: true });
                continue;
            }
        };
        for island in driven_islands(&phase, driven) {
            let (ids, order) = (phase.ids(&island), linear::order(&phase, &island));
            if order > MAX_ORDER {
                return Err(TooLarge::Island { bus: ids[0], order, limit: MAX_ORDER });
            }
            bytes += size_of::<f64>() * order * order;
            if bytes > MAX_MEBIBYTES << 20 {
                return Err(TooLarge::Phases { from: phase.from, mebibytes: MAX_MEBIBYTES });
            }
            let part = Part::new(&phase, &v, island);
            if phase.has_setting_bus(&part.buses) || part.is_stable_unsampled() {
                parts.push(part);
            } else {
                let cause = format!("the island of {} has no setting bus and does not rest at 0 V", name_buses(&ids));
                gaps.push(Gap { from: phase.from, cause, fails: false });
            }
        }
    }
    Ok((parts, gaps))
}

fn driven_islands(phase: &Phase, driven: &dyn Fn(usize) -> bool) -> Vec<Vec<usize>> {
    let at_work = |&bus: &usize| driven(bus) && phase.grid.buses[bus].mode != Mode::Passive;
    phase.islands().into_iter().filter(|island| island.iter().any(at_work)).collect()
}

impl Part {
    fn is_stable_unsampled(&self) -> bool {
        // Any span would do; this one is near the slow modes, so few squarings follow.
        self.growth(1e-3, |_| None).is_none()
    }
}
