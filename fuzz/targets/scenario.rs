//! Encodings, TOML and the scenario format. What loads can be exported, and written and read again.
#![no_main]

use dcrig_scenarios::{Overrides, netlist, parse, to_toml};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = |bytes: &[u8]| parse(bytes, "s.toml", &Overrides::default());
    if let Some(loaded) = dcrig_fuzz::accepted(read(bytes)) {
        let _ = netlist(&loaded.scenario, "out.dat");
        let again = read(to_toml(&loaded.scenario).as_bytes()).expect("a written scenario loads").scenario;
        assert_eq!((again.grid, again.events), (loaded.scenario.grid, loaded.scenario.events));
    }
});
