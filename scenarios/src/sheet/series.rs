//! A load over time, from a table.

use super::timestamp::Timestamp;
use super::{Column, Heading, Row, Sheet};
use crate::Load;
use crate::format::DECIMAL_MARKS;
use crate::limits::EVENTS;
use crate::problems::{Problems, quoted};
use crate::syntax::quantity::Unit;
use crate::syntax::source::Source;
use crate::syntax::tree::Node;

const TIME: Column =
    Column { names: &["time", "t", "timestamp", "date_time", "date", "elapsed"], unit: Some(Unit::Second) };
pub const G: Column = Column { names: &["g", "load_g", "g_load", "conductance"], unit: Some(Unit::Siemens) };
pub const I: Column = Column { names: &["i", "load_i", "i_load", "current"], unit: Some(Unit::Ampere) };
pub const P: Column = Column { names: &["p", "load_p", "p_load", "power", "load"], unit: Some(Unit::Watt) };

/// The loads of a `follow_load` event, each with its time after the event's, s. There is at least
/// one, and the times do not fall.
pub fn read(source: Source, event: &Node, problems: &mut Problems) -> Option<Vec<(f64, Load)>> {
    let usual = [TIME, G, I, P];
    let chosen = usual.each_ref().map(|column| event.get("columns").and_then(|columns| columns.text(column.names[0])));
    let parts_are_chosen = chosen[1..].iter().any(Option::is_some);
    let mut columns = usual;
    for (index, (column, chosen)) in columns.iter_mut().zip(&chosen).enumerate() {
        if chosen.is_some() || (index > 0 && parts_are_chosen) {
            column.names = chosen.as_slice();
        }
    }
    let sheet = Sheet::open(source, &columns, 1, event.choice("decimal", &DECIMAL_MARKS), problems)?;
    let [time, parts @ ..] = [0, 1, 2, 3].map(|column| sheet.heading(column));
    let time = time?;
    if let Some(name) = chosen[1..].iter().zip(parts).find_map(|(name, part)| name.filter(|_| part.is_none())) {
        problems.error(&time.span, format!("the table has no column {}", quoted(name)));
        return None;
    }
    if parts.iter().all(Option::is_none) {
        problems.error(
            &time.span,
            "the table needs a column `p`, `i` or `g`; or name one, as in columns = { p = \"Meter\" }",
        );
        return None;
    }

    let (mut series, mut origin, mut sound) = (Vec::<(f64, Load)>::new(), None, true);
    // One row too many is enough for the limit on events to refuse the table.
    for row in sheet.rows().take(EVENTS + 1) {
        let point = row.fits(problems).then(|| {
            let at = time_of(&row, time, &mut origin, series.last().map(|last| last.0), problems);
            let [g, i, p] = parts.map(|part| part.map_or(Some(0.0), |heading| row.quantity(heading, problems)));
            Some((at?, Load { g: g?, i: i?, p: p?, curve: None }))
        });
        sound &= point.flatten().map(|point| series.push(point)).is_some();
        if problems.is_full() {
            return None;
        }
    }
    if sound && series.is_empty() {
        problems.error(&time.span, "the table has no rows");
    }
    (sound && !series.is_empty()).then_some(series)
}

/// Dates and clock times count from the first of them, which becomes `origin`.
fn time_of(
    row: &Row,
    heading: &Heading,
    origin: &mut Option<Timestamp>,
    previous: Option<f64>,
    problems: &mut Problems,
) -> Option<f64> {
    let text = row.text(heading);
    let time = if origin.is_some() || (previous.is_none() && Timestamp::is_meant(text)) {
        Timestamp::parse(text).map(|stamp| stamp.since(*origin.get_or_insert(stamp)))
    } else {
        Ok(row.quantity(heading, problems)?)
    };
    let time = time.and_then(|time| match previous {
        None if time < 0.0 => Err("a time cannot be negative".into()),
        Some(previous) if time < previous => Err("the time is earlier than in the row above".into()),
        _ => Ok(time),
    });
    time.map_err(|cause| problems.error(&row.span(heading.place), cause)).ok()
}
