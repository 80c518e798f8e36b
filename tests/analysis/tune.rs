use crate::grids::{LOAD, pair, scenario};
use crate::support::Bench;

#[test]
fn where_no_gains_work_it_says_so_and_writes_nothing() {
    let bench = Bench::with(&scenario(&[("setting", "load = { p = '300 kW' }")], &[], ""));
    bench.dcrig("tune s.toml --period 20ms --out t.toml").exits(1).says("found no gains");
    assert!(!bench.path("t.toml").exists());
    bench.write("dead.toml", scenario(&[("following", LOAD)], &[], ""));
    bench.dcrig("tune dead.toml --period 1ms --out t.toml").exits(1).says("cannot tune");
}

#[test]
fn bad_periods_exit_2() {
    for period in ["0", "-1ms", "5V", "soon"] {
        Bench::with(&pair("")).dcrig(&format!("tune s.toml --period {period} --out t.toml")).exits(2).says("--period");
    }
}
