use crate::grids::{CABLE, LOAD, pair, scenario};
use crate::support::Bench;

const WARNING: &str = "cannot work with these gains";

fn boards(entries: &[&str]) -> String {
    format!("board = [{}]", entries.iter().map(|keys| format!("{{ {keys} }}")).collect::<Vec<_>>().join(", "))
}

fn warns(scenario: &str) -> bool {
    Bench::with(scenario).dcrig("margin s.toml").exits(0).stderr.contains(WARNING)
}

#[test]
fn only_declared_boards_are_sampled() {
    let limit = |rest: &str, drive: &str| {
        Bench::with(&pair(rest)).dcrig("margin s.toml --json").exits(0).json()[drive]["max_period"].as_f64().unwrap()
    };
    let following_only = boards(&["buses = [2], period = '1 ms'"]);
    assert!(limit("", "direct") < 11e-6 && limit(&following_only, "direct") > 30e-6);
    assert!(limit("", "split") < 30e-3);
    assert_eq!(limit(&following_only, "split"), 10.0);
}

#[test]
fn a_grid_that_is_unstable_anyway_has_no_margin() {
    let bench = Bench::with(&scenario(&[("setting", "setting = { omega_v = -1000 }")], &[], ""));
    let margins = bench.dcrig("margin s.toml --json").exits(1).says("unstable even under continuous control").json();
    assert_eq!(margins["split"]["max_period"], 0.0);
}

#[test]
fn a_phase_with_no_operating_point_is_named_and_the_others_count() {
    let bench = Bench::with(&pair("event = [{ at = 0.1, action = 'set_load', buses = [2], load = { g = 100 } }]"));
    bench.dcrig("margin s.toml").exits(1).says("From t = 100 ms: no operating point").says("direct  10.");
}

#[test]
fn an_unloaded_dead_island_is_neutral_and_sets_no_limit() {
    let bench = Bench::with(&scenario(&[("setting", LOAD), ("following", "")], &[], ""));
    let margins = bench.dcrig("margin s.toml --json").exits(0).json();
    assert!(margins["split"]["max_period"].as_f64().unwrap() > 20e-3, "{margins}");
}

#[test]
fn the_warning_follows_period_drive_and_delay() {
    let warns_of = |keys: &str| warns(&pair(&boards(&[&format!("buses = [1, 2], {keys}")])));
    assert!(!warns_of("period = '1 ms'") && warns_of("period = '30 ms'"));
    assert!(!warns_of("period = '1 ms', link = { delay = '20 ms' }"));
    assert!(!warns_of("period = '5 ms', link = { jitter = '45 ms' }"));
    assert!(warns_of("period = '1 ms', link = { delay = '30 ms', jitter = '30 ms' }"));
    assert!(!warns_of("period = '10 us', drive = 'direct'"));
    // A command acts at the next step, 10 µs later.
    assert!(warns_of("period = '10 us', drive = 'direct', link = { delay = '1 us' }"));
}

#[test]
fn of_boards_at_different_periods_only_the_culprit_is_named() {
    // The periods have a short common cycle in the first case, and none in the second.
    for slow in ["2 ms", "1.37 ms"] {
        let direct = format!("buses = [2], period = '{slow}', drive = 'direct'");
        let bench = Bench::with(&pair(&boards(&["buses = [1], period = '1 ms'", &direct])));
        let finished = bench.dcrig("margin s.toml").says("warning: bus 2: direct drive");
        assert_eq!(finished.stderr.matches(WARNING).count(), 1);
        assert!(!warns(&pair(&boards(&["buses = [1], period = '1 ms'", &direct.replace("direct", "split")]))));
    }
}

#[test]
fn in_a_large_island_the_warning_looks_around_the_board() {
    let buses: Vec<_> = (0..36).map(|bus| (if bus % 4 == 0 { "setting" } else { "following" }, LOAD)).collect();
    let lines: Vec<_> = (2..=36).map(|to| (to - 1, to, CABLE)).collect();
    let on_board = |drive| boards(&[&format!("buses = [17], period = '1 ms', drive = '{drive}'")]);
    let unworkable = |drive| {
        let text = scenario(&buses, &lines, &on_board(drive));
        let scenario = dcrig_scenarios::parse(&text, "large", &Default::default()).unwrap().scenario;
        dcrig_analysis::margin::unworkable_boards(&scenario).len()
    };
    assert_eq!(["split", "direct"].map(unworkable), [0, 1]);
}
