//! Tables as spreadsheets and loggers save them.

mod header;
pub mod import;
pub mod series;
mod timestamp;

use crate::problems::{Problems, nearest, quoted};
use crate::syntax::number::{DecimalMark, Written};
use crate::syntax::quantity::{Scale, Unit, read_quantity};
use crate::syntax::source::{Source, Span};
use csv::StringRecord;
use header::Heading;
use std::rc::Rc;

/// A column that a table may have.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    /// The headings that stand for it, the usual one first.
    pub names: &'a [&'a str],
    /// None for ids and words.
    pub unit: Option<Unit>,
}

pub struct Sheet {
    source: Rc<Source>,
    delimiter: u8,
    /// The byte at which the rows after the header start.
    body: usize,
    header: StringRecord,
    /// The columns that were found.
    pub headings: Vec<Heading>,
    mark: DecimalMark,
}

pub struct Row<'a> {
    sheet: &'a Sheet,
    cells: StringRecord,
    /// The byte at which it starts.
    start: usize,
}

const DELIMITERS: [u8; 4] = *b",;\t|";
/// The header must be among this many rows, after any titles and notes.
const HEADER_ROWS: usize = 100;

/// The records from byte `start` on that hold anything, each with its range of bytes.
fn records(text: &str, start: usize, delimiter: u8) -> impl Iterator<Item = (StringRecord, std::ops::Range<usize>)> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(&text.as_bytes()[start..]);
    let all = std::iter::from_fn(move || {
        let (mut record, from) = (StringRecord::new(), start + reader.position().byte() as usize);
        // Reading valid text from memory, with rows of any length, cannot fail.
        reader.read_record(&mut record).ok()?.then(|| (record, from..start + reader.position().byte() as usize))
    });
    all.filter(|(record, _)| record.iter().any(|cell| !tidy(cell).is_empty()))
}

/// A cell without padding, or the quotes that padding hid from the CSV reader.
fn tidy(cell: &str) -> &str {
    let is_padding = |c: char| c.is_whitespace() || crate::syntax::number::plain(c).is_none();
    cell.trim_matches(is_padding).trim_start_matches(['=', '\'']).trim_matches('"').trim_matches(is_padding)
}

impl Sheet {
    /// Finds the delimiter and the header: the first row that names the most columns. It must name
    /// the first `required` of them.
    pub fn open(
        source: Source,
        columns: &[Column],
        required: usize,
        mark: Option<DecimalMark>,
        problems: &mut Problems,
    ) -> Option<Self> {
        let source = Rc::new(source);
        let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
            records(&source.text, 0, delimiter).take(HEADER_ROWS).map(move |(record, range)| (delimiter, record, range))
        });
        let named = |record: &StringRecord| {
            record.iter().filter(|cell| header::column_of(tidy(cell), columns).is_some()).count()
        };
        let best = candidates.min_by_key(|(_, record, range)| (std::cmp::Reverse(named(record)), range.start));
        let Some((delimiter, header, range)) = best else {
            problems.general_error(format!("{} is empty", source.name));
            return None;
        };
        let mut sheet =
            Self { source, delimiter, body: range.end, header, headings: Vec::new(), mark: DecimalMark::Unknown };
        let (headings, body) = header::read(&sheet, range.start, columns, required, problems)?;
        (sheet.headings, sheet.body) = (headings, body);
        sheet.mark = mark.unwrap_or_else(|| sheet.evident_mark());
        Some(sheet)
    }

    /// The decimal mark that the numbers show, if they agree on one.
    fn evident_mark(&self) -> DecimalMark {
        let mut marks = self.rows().flat_map(|row| {
            let quantities = self.headings.iter().filter(|heading| heading.unit.is_some());
            quantities.filter_map(move |heading| Written::split(row.text(heading))?.evident_mark())
        });
        match marks.next() {
            Some(first) if marks.all(|mark| mark == first) => first,
            None if self.delimiter != b';' => DecimalMark::LikelyPoint,
            _ => DecimalMark::Unknown,
        }
    }

    /// The rows of values. Comments and repeats of the header are passed over.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let rows = records(&self.source.text, self.body, self.delimiter);
        let rows = rows.filter(|(cells, _)| *cells != self.header && !is_comment(tidy(&cells[0])));
        rows.map(|(cells, range)| Row { sheet: self, cells, start: range.start })
    }

    pub fn heading(&self, column: usize) -> Option<&Heading> {
        self.headings.iter().find(|heading| heading.column == column)
    }

    /// Warns of the columns that are not read, but for those that hold remarks.
    pub fn warn_of_unread(&self, columns: &[Column], problems: &mut Problems) {
        const REMARKS: [&str; 9] = ["", "name", "label", "line", "description", "comment", "comments", "note", "notes"];
        let known: Vec<&str> = columns.iter().map(|column| column.names[0]).collect();
        let unread =
            self.header.iter().enumerate().filter(|(place, _)| self.headings.iter().all(|h| h.place != *place));
        for name in unread.map(|(_, name)| tidy(name)).filter(|name| !REMARKS.contains(&name.to_lowercase().as_str())) {
            let hint = nearest(header::split_unit(name).0, &known).map(|near| format!("; did you mean `{near}`?"));
            problems.warn(
                &self.headings[0].span,
                format!("the column {} is not read{}", quoted(name), hint.unwrap_or_default()),
            );
        }
    }
}

/// `# a remark`, but not a spreadsheet's `#REF!` or `#N/A`.
fn is_comment(cell: &str) -> bool {
    cell.starts_with('#') && !cell.ends_with(['!', '?']) && cell != "#N/A"
}

impl Row<'_> {
    pub fn text(&self, heading: &Heading) -> &str {
        self.cells.get(heading.place).map_or("", tidy)
    }

    /// The place of the cell in column `place` of the file.
    pub fn span(&self, place: usize) -> Span {
        let text = &self.sheet.source.text;
        let start = text.len() - text[self.start..].trim_start_matches('\n').len();
        let mut in_quotes = false;
        let mut ends = text.bytes().enumerate().skip(start).filter(|&(_, byte)| {
            in_quotes ^= byte == b'"';
            !in_quotes && (byte == self.sheet.delimiter || byte == b'\n')
        });
        let place = place.min(self.cells.len() - 1);
        let from = place.checked_sub(1).and_then(|before| ends.nth(before)).map_or(start, |(end, _)| end + 1);
        Span::new(&self.sheet.source, from..ends.next().map_or(text.len(), |(end, _)| end))
    }

    /// Whether the row's cells line up with the header. Reports one that does not.
    pub fn fits(&self, problems: &mut Problems) -> bool {
        let width = self.sheet.header.len();
        if self.cells.iter().skip(width).any(|cell| !tidy(cell).is_empty()) {
            let cause = format!("this row has more cells than the header's {width}; does a number hold a bare comma?");
            problems.error(&self.span(width), cause);
            return false;
        }
        if self.cells.iter().any(|cell| cell.contains('\n') && self.is_unclosed(cell)) {
            problems.error(&self.span(0), "a quote in this row is never closed");
            return false;
        }
        if self.sheet.headings.iter().any(|heading| heading.place >= self.cells.len()) {
            problems.warn(&self.span(width), "this row is shorter than the header; the missing cells count as empty");
        }
        true
    }

    /// An open quote swallows the rest of the file into one cell.
    fn is_unclosed(&self, cell: &str) -> bool {
        self.sheet.source.text.ends_with(cell)
    }

    /// The SI value of a cell, which may carry a unit of its own.
    pub fn quantity(&self, heading: &Heading, problems: &mut Problems) -> Option<f64> {
        let (unit, scale) = heading.unit.unwrap_or((Unit::Ratio, Scale::SI));
        let value = match self.text(heading) {
            "" => Err("the cell is empty".into()),
            text => read_quantity(text, unit, scale, self.sheet.mark),
        };
        let report = |cause: String| {
            let hint = if cause.contains("could be") { "; say whether `decimal` is point or comma" } else { "" };
            problems.error(&self.span(heading.place), format!("column {}: {cause}{hint}", quoted(&heading.text)));
        };
        value.map_err(report).ok()
    }
}
