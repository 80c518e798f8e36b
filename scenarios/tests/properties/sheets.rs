use crate::{grouped, seeded};
use dcrig_scenarios::{ImportOptions, import_bytes};
use proptest::prelude::*;
use proptest::sample::select;

const NO_LINES: &[u8] = b"from,to";

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_dialect_gives_the_same_loads(
        loads in prop::collection::vec(("-?", "[1-9][0-9]{0,5}", "[0-9]{2}"), 1..6),
        delimiter in select(&[",", ";", "\t", "|"][..]),
        (group, mark) in select(&[("", "."), ("", ","), (",", "."), (".", ","), ("\u{A0}", ",")][..]),
        preface in select(&["", "\u{FEFF}", "Buses, as built; rev. 2\n\n", "sep=;\n", "# notes\n"][..]),
        heading in select(&["P [kW]", "p (KW)", "Load in kW", "p_kw", "Power / kilowatts", "P（kW）"][..]),
        order in Just(vec![0, 1, 2, 3]).prop_shuffle(),
        (quote_all, empty_rows) in any::<(bool, bool)>(),
    ) {
        let row = |cells: [&str; 4]| {
            let quoted = |cell: &str| match quote_all || cell.contains([',', '\n']) {
                true => format!("\"{cell}\""),
                false => cell.into(),
            };
            let cells: Vec<String> = order.iter().map(|&place| quoted(cells[place])).collect();
            cells.join(delimiter) + "\r\n" + &if empty_rows { delimiter.repeat(3) + "\n\n" } else { String::new() }
        };
        let mut text = preface.to_owned() + &row(["Bus", "MODE", heading, "Name"]);
        for (id, (sign, whole, cents)) in (1..).zip(&loads) {
            let power = format!("{sign}{}{mark}{cents}", grouped(whole, group));
            text += &row([&id.to_string(), "Setting", &power, "Hall,\nnorth"]);
        }
        let imported = import_bytes(text.as_bytes(), NO_LINES, &ImportOptions::default()).unwrap();
        let watts = |(sign, whole, cents): &(_, _, _)| format!("{sign}{whole}.{cents}e3").parse().unwrap();
        let read: Vec<f64> = imported.grid.buses.iter().map(|bus| bus.load.p).collect();
        prop_assert_eq!(read, loads.iter().map(watts).collect::<Vec<f64>>());
        prop_assert!(imported.warnings.is_empty(), "{}", imported.warnings);
    }

    #[test]
    fn any_table_gives_a_place_or_a_grid_file_that_loads(
        rows in r#"([1-9],(setting|passive),[-0-9.,"kWé ]{0,4}\n){1,3}"#,
    ) {
        match import_bytes(format!("id,mode,p\n{rows}").as_bytes(), NO_LINES, &ImportOptions::default()) {
            Ok(imported) => {
                let text = format!("[grid]\n{}", imported.text.replace("[defaults]", "[grid.defaults]"));
                prop_assert_eq!(crate::parse(text).unwrap().grid, imported.grid);
            }
            Err(problems) => prop_assert!(problems.to_string().contains("--> buses.csv:"), "{}", problems),
        }
    }
}
