//! An event as JSON, as requests and recordings give it.
#![no_main]

use dcrig_scenarios::{Overrides, Scenario, parse, parse_action};
use std::sync::LazyLock;

static SCENARIO: LazyLock<Scenario> =
    LazyLock::new(|| parse(dcrig_fuzz::SCENARIO, "s.toml", &Overrides::default()).unwrap().scenario);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(json) = serde_json::from_slice(bytes) else { return };
    if let Some(events) = dcrig_fuzz::accepted(parse_action(&json, &SCENARIO)) {
        assert!(events.iter().all(|event| event.at.is_finite() && event.at >= 0.0));
    }
});
