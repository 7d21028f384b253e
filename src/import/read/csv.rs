//! CSV (RFC 4180), with commas, semicolons, tabs or bars.

use std::io::Read;

use csv::{Reader, ReaderBuilder, StringRecord};
use serde_json::Value;

use super::Sink;
use super::grid::{self, Grid, HEADER_ROWS, MAX_COLUMNS};
use super::text::Text;
use crate::error::Result;
use crate::import::files::damaged;
use crate::import::{Options, refusal};

/// A last row of Wardkey's own. If it does not come by itself, a quote was left open.
const END: &str = "\u{3}";

pub fn read(text: Text, options: &Options, sink: Sink<'_>) -> Result<()> {
    let (delimiter, meter) = (delimiter_of(text.start(), options), text.meter());
    let ending = format!("\n{END}\n");
    let mut reader = reader(text.chain(ending.as_bytes()), delimiter);
    let (mut grid, mut record) = (Grid::new(options, sink), StringRecord::new());
    let mut inner_breaks = 0;
    while reader.read_record(&mut record).map_err(damaged)? {
        meter.reset();
        if record.as_slice() == END {
            break;
        }
        // A spreadsheet gives a cell of several lines one row, and an empty line one too.
        inner_breaks += record.as_slice().matches('\n').count() as u64;
        let number = reader.position().line().saturating_sub(inner_breaks + 1).max(1);
        if record.as_slice().ends_with(&ending) {
            return Err(refusal(format!("a quote in row {} is never closed", number + 1)));
        }
        if record.iter().any(|cell| holds_rows(cell, delimiter, record.len())) {
            let fault = format!("a quote in row {number} takes in the rows after it; close it");
            return Err(refusal(fault));
        }
        if !(number == 1 && record.as_slice().starts_with("sep=")) {
            grid.push(number, cells(&record, delimiter))?;
        }
    }
    grid.finish()
}

fn reader<R: Read>(text: R, delimiter: u8) -> Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

/// After a space the parser takes a quote for text, and splits what it encloses.
fn cells(record: &StringRecord, delimiter: u8) -> Vec<Value> {
    let (parts, mut cells): (Vec<&str>, _) =
        (record.iter().take(2 * MAX_COLUMNS).collect(), Vec::new());
    let mut rest = &parts[..];
    while let [first, ..] = rest {
        let opens = first.starts_with(' ') && first.trim_start().starts_with('"');
        let closing =
            rest.iter().take_while(|_| opens).position(|part| part.trim_end().ends_with('"'));
        let (own, later) = rest.split_at(closing.unwrap_or(0) + 1);
        let whole = own.join(char::from(delimiter).encode_utf8(&mut [0; 4]));
        let inner = whole.trim().strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        let unquoted = inner.filter(|_| opens).map(|text| text.replace("\"\"", "\""));
        cells.push(unquoted.unwrap_or(whole).into());
        rest = later;
    }
    cells
}

fn holds_rows(cell: &str, delimiter: u8, width: usize) -> bool {
    let is_row = |line: &str| {
        line.contains('@') && line.split(char::from(delimiter)).count() >= width.max(2)
    };
    !cell.starts_with(['{', '[']) && cell.lines().skip(1).any(is_row)
}

/// The one under which some row looks most like a header.
fn delimiter_of(start: &str, options: &Options) -> u8 {
    let best_row = |&delimiter: &u8| {
        let rows = reader(start.as_bytes(), delimiter).into_records().take(HEADER_ROWS).flatten();
        rows.map(|record| grid::likeness(&cells(&record, delimiter), options)).max()
    };
    [b'|', b'\t', b';', b','].into_iter().max_by_key(best_row).unwrap_or(b',')
}
