//! TOML text to a tree.

use super::number::plain;
use super::source::{Source, Span};
use super::tree::{Entry, Node, Value, keyword, too_deep};
use crate::limits::{NESTING, TOML_MARKS};
use crate::problems::Problems;
use std::ops::Range;
use std::rc::Rc;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub fn document(source: Source, problems: &mut Problems) -> Option<Node> {
    let source = Rc::new(Source { text: with_plain_syntax(&source.text), ..source });
    if source.text.bytes().filter(|byte| b"=,[{.\n".contains(byte)).count() > TOML_MARKS {
        problems.general_error(format!("{} has more than the limit of {TOML_MARKS} values and lines", source.name));
        return None;
    }
    let place = |range| Span::new(&source, range);
    match DeTable::parse(&source.text) {
        Ok(table) => Some(convert(Spanned::new(0..0, DeValue::Table(table.into_inner())), &place, 0, problems)),
        Err(error) => {
            problems.error(&place(error.span().unwrap_or(0..0)), format!("invalid TOML: {}", error.message()));
            None
        }
    }
}

/// The value of an option. What is not TOML is a string.
pub fn value(text: &str, span: &Span, problems: &mut Problems) -> Node {
    match DeValue::parse(text.trim()) {
        Ok(value) if !value.get_ref().is_datetime() => convert(value, &|_| span.clone(), 0, problems),
        _ => Node { span: span.clone(), value: Value::Text(text.into()) },
    }
}

fn convert(
    toml: Spanned<DeValue>,
    place: &dyn Fn(Range<usize>) -> Span,
    depth: usize,
    problems: &mut Problems,
) -> Node {
    let span = place(toml.span());
    let mut child = |toml| convert(toml, place, depth + 1, problems);
    let value = match toml.into_inner() {
        _ if depth > NESTING => too_deep(&span, problems),
        DeValue::Boolean(flag) => Value::Flag(flag),
        DeValue::Integer(integer) => match u64::from_str_radix(integer.as_str(), integer.radix()) {
            Ok(whole) => Value::Whole(whole),
            Err(_) => Value::Number(integer.to_string().parse().unwrap_or(f64::NAN)),
        },
        DeValue::Float(float) => Value::Number(float.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::String(text) => Value::Text(text.into_owned()),
        DeValue::Datetime(time) => Value::Text(time.to_string()),
        DeValue::Array(items) => Value::List(items.into_iter().map(child).collect()),
        DeValue::Table(table) => {
            let entries = table.into_iter().map(|(key, toml)| Entry {
                key: keyword(key.get_ref()),
                key_span: place(key.span()),
                node: child(toml),
            });
            Value::Table(entries.collect())
        }
    };
    Node { span, value }
}

const CURLY_QUOTES: [char; 3] = ['“', '”', '„'];

/// Undoes what word processors and web pages do to TOML: typographic spaces, signs and quotes, and
/// capitals in `true` and `false`. Strings and comments stay as they are.
fn with_plain_syntax(text: &str) -> String {
    let (mut out, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        match first {
            '#' | '"' | '\'' => {
                length = if first == '#' { rest.find('\n').unwrap_or(rest.len()) } else { string_length(rest) };
                out.push_str(&rest[..length]);
            }
            'A'..='Z' | 'a'..='z' => {
                length = rest.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(rest.len());
                let word = &rest[..length];
                out.push_str(
                    ["true", "false"].into_iter().find(|flag| flag.eq_ignore_ascii_case(word)).unwrap_or(word),
                );
            }
            _ if CURLY_QUOTES.contains(&first) => {
                let inside = &rest[length..];
                let end = inside.find(|c| CURLY_QUOTES.contains(&c) || c == '"' || c == '\n').unwrap_or(inside.len());
                let closing = inside[end..].chars().next().filter(|&c| c != '\n');
                out.extend(["\"", &inside[..end], closing.map_or("", |_| "\"")]);
                length += end + closing.map_or(0, char::len_utf8);
            }
            _ => out.extend(plain(first)),
        }
        rest = &rest[length..];
    }
    out
}

/// The bytes in the string that `text` starts with, quotes included.
fn string_length(text: &str) -> usize {
    let (bytes, quote) = (text.as_bytes(), text.as_bytes()[0]);
    let delimiter = if bytes.starts_with(&[quote; 3]) { &bytes[..3] } else { &bytes[..1] };
    let mut at = delimiter.len();
    while at < bytes.len() {
        // A multi-line string may end with quotes of its own, just before the closing three.
        if bytes[at..].starts_with(delimiter) && (delimiter.len() == 1 || bytes.get(at + 3) != Some(&quote)) {
            return at + delimiter.len();
        }
        at += if quote == b'"' && bytes[at] == b'\\' { 2 } else { 1 };
    }
    bytes.len()
}
