//! What the targets share.

use dcrig_scenarios::Problems;

/// A small scenario to which targets add their input.
pub const SCENARIO: &str = "\
board = [{ buses = [1], period = '1 ms' }]
[grid]
v_ref = 380
defaults.filter = { r = 0.1, l = 1.8e-3, c = 2.2e-3 }
defaults.setting = { omega_v = 1e6, psi_v = 25000, psi_i = 250, delta = 100 }
bus = [{ id = 1, mode = 'setting' }, { id = 2, cluster = 2, mode = 'passive' }]
line = [{ from = 1, to = 2, r = 0.01, l = 0 }]
";

/// The result, if there is one. A refusal must give a cause, and be safe to print on a terminal.
pub fn accepted<T>(result: Result<T, Problems>) -> Option<T> {
    let check = |problems: Problems| {
        let message = problems.to_string();
        assert!(message.starts_with("error: ") && message.chars().all(|c| c == '\n' || !c.is_control()), "{message:?}");
    };
    result.map_err(check).ok()
}
