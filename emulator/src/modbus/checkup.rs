//! Reads a board's commands for the faults that control firmware most often has.

use crate::console::si;
use dcrig_devices::Law;
use dcrig_protocol::{Command, Sample, Status};
use dcrig_scenarios::{Bus, Mode};

/// Consecutive samples that must show a fault before it is named.
const EVIDENCE: u32 = 8;
/// Voltage errors below this share of the setpoint are lost in rounding and noise.
const CLEAR_ERROR: f64 = 1e-3;

pub struct Checkup {
    setting: Option<Law>,
    following: Option<Law>,
    last: Option<(Sample, Command)>,
    wrong_mode: Streak,
    wrong_sign: Streak,
}

#[derive(Default)]
struct Streak {
    length: u32,
    since_ns: u64,
    reported: bool,
}

impl Streak {
    /// The first time the streak is long enough, returns when it began.
    fn extend(&mut self, faulty: bool, sample: &Sample) -> Option<String> {
        if self.length == 0 {
            self.since_ns = sample.time_ns;
        }
        self.length = if faulty { self.length.saturating_add(1) } else { 0 };
        let report = self.length >= EVIDENCE && !std::mem::replace(&mut self.reported, true);
        report.then(|| si(self.since_ns as f64 * 1e-9, "s"))
    }
}

impl Checkup {
    pub fn new(bus: &Bus) -> Self {
        let (wrong_mode, wrong_sign) = Default::default();
        Self {
            setting: bus.law(Mode::Setting),
            following: bus.law(Mode::Following),
            last: None,
            wrong_mode,
            wrong_sign,
        }
    }

    /// Returns a fault the first time it is plain.
    pub fn examine(&mut self, sample: &Sample, command: &Command) -> Option<String> {
        if command.answers != sample.number || self.last.is_some_and(|(last, _)| last.number == sample.number) {
            return None;
        }
        let last = self.last.replace((*sample, *command));
        self.check_mode(sample, command).or_else(|| self.check_integrator(last?, sample, command))
    }

    fn check_mode(&mut self, sample: &Sample, command: &Command) -> Option<String> {
        let should_set = sample.status.has(Status::POWER_AVAILABLE);
        let (due, other) = if should_set { (self.setting, self.following) } else { (self.following, self.setting) };
        let wrong = has_gains_of(other, command) && !has_gains_of(due, command);
        let since = self.wrong_mode.extend(wrong, sample)?;
        let [bit, due, other] =
            if should_set { ["set", "setting", "following"] } else { ["clear", "following", "setting"] };
        Some(format!(
            "missed a mode switch: from {since} status bit 0 is {bit} (voltage {due}), but the board still writes the gains for voltage {other}"
        ))
    }

    /// Under split drive `u = −ξ`, so `u` must fall while the voltage is too high.
    fn check_integrator(
        &mut self,
        (last_sample, last_command): (Sample, Command),
        sample: &Sample,
        command: &Command,
    ) -> Option<String> {
        let [before, now] = [&last_sample, sample].map(|sample| (sample.v - sample.v_set) / sample.v_set);
        let integrating = sample.status.has(Status::POWER_AVAILABLE) && !sample.status.has(Status::TIMED_OUT);
        if !integrating || command.k_v <= 0.0 || before * now <= 0.0 || now.abs() < CLEAR_ERROR {
            return None;
        }
        let since = self.wrong_sign.extend((command.u - last_command.u) * now > 0.0, sample)?;
        let [side, way] = if now > 0.0 { ["above", "rises"] } else { ["below", "falls"] };
        Some(format!(
            "the integrator has the wrong sign: from {since} v is {side} v_set, yet u {way} with every sample"
        ))
    }
}

fn has_gains_of(law: Option<Law>, command: &Command) -> bool {
    let near = |a: f64, b: f64| (a - b).abs() <= 0.01 * b.abs();
    law.is_some_and(|law| near(command.k_v, law.k_v) && near(command.k_i, law.k_i) && (law.k_v, law.k_i) != (0.0, 0.0))
}
