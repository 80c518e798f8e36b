//! `--set` options, one on each line.
#![no_main]

use dcrig_scenarios::{Overrides, parse};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let set = text.lines().filter_map(|line| line.split_once('=')).map(|(key, value)| (key.into(), value.into()));
    dcrig_fuzz::accepted(parse(
        dcrig_fuzz::SCENARIO,
        "s.toml",
        &Overrides { set: set.collect(), ..Overrides::default() },
    ));
});
