use crate::{ONE_BUS, parse, seeded};
use proptest::prelude::*;
use proptest::sample::select;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn unicode_in_any_form_gives_the_same_text(
        words in r#"[\PC&&[^"\\]]{0,30}"#,
        mark in select(&["", "\u{FEFF}"][..]),
        line_end in select(&["\n", "\r\n", "\r"][..]),
    ) {
        let text = format!("{mark}{ONE_BUS}description = \"{words}\"\n").replace('\n', line_end);
        for bytes in [utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into_bytes()] {
            prop_assert_eq!(&parse(bytes).unwrap().description, &words);
        }
    }

    #[test]
    fn windows_1252_gives_the_same_text(words in "([a-z ][éüßµ°€–]){0,10}") {
        let text = format!("{ONE_BUS}description = \"{words}\"\n");
        prop_assert_eq!(parse(encoding_rs::WINDOWS_1252.encode(&text).0).unwrap().description, words);
    }

    #[test]
    fn any_bytes_are_refused_with_a_printable_message(bytes: Vec<u8>) {
        let message = parse(bytes).unwrap_err().to_string();
        prop_assert!(message.starts_with("error: ") && message.chars().all(|c| c == '\n' || !c.is_control()));
    }
}
