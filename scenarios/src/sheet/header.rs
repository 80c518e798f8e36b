//! Column headings and their units.

use super::{Column, Row, Sheet, records, tidy};
use crate::problems::{Problems, quoted};
use crate::syntax::quantity::{Scale, Unit};
use crate::syntax::source::Span;
use crate::syntax::tree::keyword;

pub struct Heading {
    /// Its index among the columns that were asked for.
    pub column: usize,
    /// Its index in the file.
    pub place: usize,
    pub text: String,
    pub span: Span,
    /// What it measures, and the scale of a bare number.
    pub unit: Option<(Unit, Scale)>,
    pub unit_is_stated: bool,
}

/// The headings of the header at byte `start`, and the byte at which the values begin. A row
/// between the two may give the units.
pub fn read(
    sheet: &Sheet,
    start: usize,
    columns: &[Column],
    required: usize,
    problems: &mut Problems,
) -> Option<(Vec<Heading>, usize)> {
    let header = Row { sheet, cells: sheet.header.clone(), start };
    let found = sheet.header.iter().map(tidy).enumerate();
    let mut found: Vec<_> = found.filter_map(|(place, text)| Some((place, text, column_of(text, columns)?))).collect();
    // More than these must hold a repeat, and one is enough to report.
    found.truncate(columns.len() + 1);
    let units = records(&sheet.source.text, sheet.body, sheet.delimiter).next().filter(|(cells, _)| {
        let mut cells = found.iter().map(|(place, _, (column, _))| (unit_cell(cells, *place), &columns[*column]));
        cells.clone().all(|(cell, _)| cell == "1/s" || !cell.contains(|c: char| c.is_ascii_digit()))
            && cells.any(|(cell, column)| !cell.is_empty() && is_unit_of(cell, column))
    });

    let (mut headings, mut sound) = (Vec::<Heading>::new(), true);
    for (place, text, (column, own_unit)) in found {
        let span = header.span(place);
        let written = own_unit
            .or_else(|| Some(unit_cell(&units.as_ref()?.0, place).into()))
            .filter(|unit| !unit.is_empty() && unit != "-");
        let unit = columns[column].unit.map(|unit| match &written {
            Some(written) => scale(written, unit),
            None => Ok((unit, Scale::SI)),
        });
        let unit = match headings.iter().find(|earlier| earlier.column == column) {
            Some(earlier) => Err(format!("it means the same as the column {}", quoted(&earlier.text))),
            None => unit.transpose(),
        };
        match unit {
            Ok(unit) => headings.push(Heading {
                column,
                place,
                text: text.into(),
                span,
                unit,
                unit_is_stated: written.is_some(),
            }),
            Err(cause) => {
                problems.error(&span, format!("column {}: {cause}", quoted(text)));
                sound = false;
            }
        }
    }
    let missing = (0..required).find(|&column| headings.iter().all(|heading| heading.column != column));
    if let (true, Some(column)) = (sound, missing) {
        let names: Vec<String> = columns[column].names.iter().map(|name| quoted(name)).collect();
        problems.error(&header.span(0), format!("the table needs a column headed {}", names.join(" or ")));
    }
    (sound && missing.is_none()).then(|| (headings, units.map_or(sheet.body, |(_, range)| range.end)))
}

fn unit_cell(cells: &csv::StringRecord, place: usize) -> &str {
    cells.get(place).map_or("", tidy).trim_matches(['[', ']', '(', ')'])
}

/// `P [kW]` and `P (kW)` as a name and a unit.
pub fn split_unit(heading: &str) -> (&str, Option<&str>) {
    match heading.strip_suffix([']', ')']).and_then(|open| open.rsplit_once(['[', '('])) {
        Some((name, unit)) => (name.trim(), Some(unit.trim())),
        None => (heading, None),
    }
}

/// The column that a heading names, and the unit that it states.
pub fn column_of(heading: &str, columns: &[Column]) -> Option<(usize, Option<String>)> {
    const LONGEST_HEADING: usize = 200;
    let heading = Some(heading.trim_start_matches(['#', ' '])).filter(|heading| heading.len() <= LONGEST_HEADING)?;
    let bare = |name: &str| keyword(name).replace(|c: char| c == '_' || c == '.' || c.is_whitespace(), "");
    let named = |typed: &str| {
        let typed = bare(typed);
        columns.iter().position(|column| column.names.iter().any(|name| bare(split_unit(name).0) == typed))
    };
    let (name, unit) = split_unit(heading);
    if let Some(column) = named(name) {
        return Some((column, unit.map(Into::into)));
    }
    // `P in kW`, `P / kW` and `r_ohm_per_km`.
    heading.match_indices([' ', '_', '/']).find_map(|(at, _)| {
        let column = named(&heading[..at])?;
        let unit = heading[at..].replace('_', " ").replace(" per ", "/");
        let unit = unit.trim_start_matches([' ', '/']).trim_start_matches("in ");
        is_unit_of(unit, &columns[column]).then(|| (column, Some(unit.into())))
    })
}

/// Whether `written` is meant as the column's unit, even if its case leaves the prefix in doubt.
fn is_unit_of(written: &str, column: &Column) -> bool {
    column.unit.is_some_and(|unit| scale(&written.replace(['m', 'M'], "m").replacen("mw", "mW", 1), unit).is_ok())
}

/// A unit per length makes a column of resistance, inductance or capacitance one of a cable.
fn scale(written: &str, unit: Unit) -> Result<(Unit, Scale), String> {
    if unit == Unit::Second && written.contains(':') {
        // The pattern of a clock time, such as hh:mm:ss.
        return Ok((unit, Scale::SI));
    }
    let per_length = [Unit::OhmPerMetre, Unit::HenryPerMetre, Unit::FaradPerMetre];
    let per_length = per_length.into_iter().find(|per| written.contains('/') && per.numerator() == Some(unit));
    let unit = per_length.unwrap_or(unit);
    Ok((unit, unit.scale(written)?))
}
