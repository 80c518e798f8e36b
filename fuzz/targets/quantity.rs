//! Quantities in every unit, and durations.
#![no_main]

use dcrig_scenarios::Unit::*;
use dcrig_scenarios::{parse_duration, parse_quantity};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let plain = [Second, Volt, Ampere, Watt, Joule, Ohm, Siemens, Henry, Farad, Metre, Ratio];
    for unit in plain.into_iter().chain([OhmPerMetre, HenryPerMetre, FaradPerMetre, PerSecond]) {
        if let Ok(value) = parse_quantity(text, unit) {
            assert!(value.is_finite());
            assert_eq!(parse_quantity(&format!("{value:e}"), unit), Ok(value));
        }
    }
    assert!(parse_duration(text).ok().is_none_or(|time| time > 0.0));
});
