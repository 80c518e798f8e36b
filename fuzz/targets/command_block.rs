//! Writes to the command registers. Whatever is written, the command in force is finite.
#![no_main]

use dcrig_protocol::{Command, CommandBlock, Field, Format, Item, Layout, WordOrder};

/// With gaps, scales and mixed widths.
const OWN_FIELDS: &[Field] = &[
    Field::new(Item::U, 101, Format::I16).scaled(0.1),
    Field::new(Item::Kv, 103, Format::F32).scaled(1e15),
    Field::new(Item::Answers, 106, Format::U64),
    Field::new(Item::Ki, 110, Format::I32),
];

libfuzzer_sys::fuzz_target!(|input: (bool, u8, Vec<(u8, Vec<u16>)>)| {
    let (standard, order, writes) = input;
    let fields = if standard { Layout::STANDARD.fields } else { OWN_FIELDS };
    let layout = Layout { fields, order: WordOrder::ALL[usize::from(order % 4)] };
    let mut block = CommandBlock::default();
    for (start, words) in writes {
        let Ok((next, completed)) = block.written(&layout, start.into(), &words) else {
            block.drop_held_words();
            continue;
        };
        assert!(completed || next.words() == block.words(), "half a value acted");
        let Command { u, k_v, v_0, k_i, k_c, .. } = next.command(&layout, 1);
        assert!([u, k_v, v_0, k_i, k_c].iter().all(|value| value.is_finite()));
        block = next;
    }
});
