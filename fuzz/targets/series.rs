//! A load series, with its timestamps.
#![no_main]

use dcrig_scenarios::{Overrides, load};

const EVENT: &str = "event = [{ at = 0, action = 'follow_load', buses = [1], file = 'load.csv' }]";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.toml");
    std::fs::write(&path, format!("{EVENT}\n{}", dcrig_fuzz::SCENARIO)).unwrap();
    std::fs::write(path.with_file_name("load.csv"), bytes).unwrap();
    if let Some(loaded) = dcrig_fuzz::accepted(load(&path, &Overrides::default())) {
        let events = loaded.scenario.events;
        assert!(events[0].at >= 0.0 && events.is_sorted_by_key(|event| event.at));
    }
});
