use crate::{parse, seeded};
use dcrig_scenarios::to_toml;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

// In these templates `?` stands for any number, `+` for a positive one, and `%` for a share.
// Buses 3 and 40 have converters and are on the board; bus 900 is passive.
const BUS_KEYS: &[&str] = &[
    "cluster = 2",
    "v_set = +",
    "load = { g = ?, i = ?, p = ?, exponential = { p = ?, exponent = % } }",
    "initial = { v = ?, i = ? }",
    "filter = { l = + }",
    "setting = { psi_v = ? }",
    "following = { tau = +, delta = ? }",
    "limits = { v_min = ?, i_max = + }",
    "store = { capacity = + }",
    "sensors = { v = { noise = + }, i_c = { offset = ?, quantum = +, stuck = ? } }",
    "position = [?, ?]",
];
const BOARD_KEYS: &[&str] = &[
    "name = \"a \\\"board\\\"\\u007F\"",
    "units = [255, 0]",
    "drive = 'direct'",
    "timeout = 'never'",
    "on_timeout = 'block'",
    "port = 1502, source = '::1'",
    "word_order = 'dcba'",
    "link = { delay = %, loss = % }",
    "layout = [{ signal = 'v', address = 9, type = 'i16', scale = + }, { signal = 'u', address = 0 }]",
];
const ACTIONS: &[&str] = &[
    "'set_load', buses = 'all', load = { table = [[1, ?], [2, ?]] }, ramp = %",
    "'set_mode', buses = 'all', mode = 'passive'",
    "'set_voltage', buses = [40, 3], v_set = +",
    "'open_lines', lines = [[40, 3]]",
    "'close_lines', lines = 'all'",
    "'disconnect_clusters', clusters = 'all'",
    "'short_circuit', buses = [900], r = +, duration = 0.25",
    "'set_limits', buses = [3], limits = { v_max = ?, i_min = 'none', i_max = ? }",
    "'set_store', buses = [3], store = 'none'",
    "'set_sensor', buses = [3], signal = 'i', sensor = { offset = ? }",
    "'set_link', buses = [40], link = { jitter = % }",
    "'link_outage', buses = 'all', duration = %",
    "'random_loads', buses = 'all', limits = { g = +, p = + }",
];
const EXPECTATIONS: &[&str] = &[
    "between = [?, 'none'], from = %",
    "signal = 'power', settles = { target = ?, tolerance = +, within = % }",
    "overshoot = { target = +, max = + }, buses = [900]",
    "lines = [[3, 40]], final = { target = ?, tolerance = + }",
    "signal = 'energy', ripple = +",
    "signal = 'v_vsc', peak = +, to = %",
    "max_delay = %",
    "max_missed = %",
    "diverges = true",
];
const GRID: &str = "[grid]\nv_ref = +\n\
    defaults.filter = { r = +, l = +, c = + }\n\
    defaults.cable = { r = 1e-5, l = %, c = % }\n\
    defaults.setting = { omega_v = ?, psi_v = ?, psi_i = ?, delta = ? }\n\
    defaults.following = { alpha = ?, beta = ?, tau = +, delta = ? }\n\
    line = [{ from = 3, to = 40, r = +, l = 0 }, { from = 40, to = 3, r = +, l = +, c = + },\n\
            { from = 900, to = 3, length = 1234.5 }]\n";

fn template() -> impl Strategy<Value = String> {
    let some_of = |keys: &'static [&str]| subsequence(keys, 0..=keys.len());
    let events = prop::collection::vec(select(ACTIONS), 0..8);
    (some_of(BUS_KEYS), some_of(BUS_KEYS), some_of(BOARD_KEYS), events, some_of(EXPECTATIONS)).prop_map(
        |(first, second, board, events, expectations)| {
            let keys = |keys: Vec<&str>| keys.iter().map(|key| format!(", {key}")).collect::<String>();
            let [first, second, board] = [first, second, board].map(keys);
            let events: String = events.iter().map(|event| format!("{{ at = %, action = {event} }},")).collect();
            let expectations: String = expectations.iter().map(|keys| format!("{{ {keys} }},")).collect();
            format!(
                "seed = 7\nevent = [{events}]\nexpect = [{expectations}]\n\
                 board = [{{ buses = [40, 3], period = '2 ms'{board} }}]\n{GRID}\
                 bus = [{{ id = 40, mode = 'setting'{first} }}, {{ id = 3, mode = 'following'{second} }},\n\
                        {{ id = 900, mode = 'passive' }}]"
            )
        },
    )
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_written_scenario_reads_back_bit_for_bit(
        template in template(),
        draws in prop::collection::vec((0.001..1.0_f64, -10..12, any::<bool>()), 50),
    ) {
        let mut draws = draws.into_iter().cycle();
        let fill = |c: char| match (c, draws.next().unwrap()) {
            ('%', (share, ..)) => share.to_string(),
            ('?', (share, power, true)) => format!("-{share}e{power}"),
            ('?' | '+', (share, power, _)) => format!("{share}e{power}"),
            _ => c.to_string(),
        };
        let scenario = parse(template.chars().map(fill).collect::<String>()).unwrap();
        prop_assert_eq!(parse(to_toml(&scenario)).unwrap(), scenario);
    }
}
