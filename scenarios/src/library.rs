//! The built-in scenarios and grids.

use crate::problems::advice;

/// The name and text of each file in `library/`.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// The names of the built-in scenarios and grids.
pub fn names() -> Vec<&'static str> {
    FILES.iter().filter_map(|(file, _)| file.strip_suffix(".toml")).collect()
}

/// The file name and text of a built-in, named with or without `.toml`.
pub(crate) fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let named = |file: &str| file.eq_ignore_ascii_case(name);
    FILES.iter().copied().find(|(file, _)| named(file) || file.strip_suffix(".toml").is_some_and(named))
}

pub(crate) fn no_such(name: &str) -> String {
    format!("nothing built in has that name; {}", advice(name, &names()))
}
