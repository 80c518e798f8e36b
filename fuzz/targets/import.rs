//! A table of buses and one of lines, with `~` between them. The grid file means the same grid.
#![no_main]

use dcrig_scenarios::{ImportOptions, Overrides, import_bytes, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut tables = bytes.splitn(2, |&byte| byte == b'~');
    let (buses, lines) = (tables.next().unwrap_or_default(), tables.next().unwrap_or(b"from,to"));
    if let Some(imported) = dcrig_fuzz::accepted(import_bytes(buses, lines, &ImportOptions::default())) {
        let text = format!("[grid]\n{}", imported.text.replace("\n[defaults]", "\n[grid.defaults]"));
        assert_eq!(parse(text, "s.toml", &Overrides::default()).unwrap().scenario.grid, imported.grid);
    }
});
