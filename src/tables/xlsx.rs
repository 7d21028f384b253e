//! A table as a workbook. A cell has a type there, so text stays text and needs no mark in it.

use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};
use serde_json::Value;

use super::{Columns, looks_like_formula, text_of};
use crate::error::{Error, Result};

/// In characters.
const COLUMN_WIDTH: f64 = 22.0;

pub fn write(columns: Columns, rows: Vec<Vec<Value>>) -> Result<Vec<u8>> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    write_heading(sheet, columns, rows.len() as u32).map_err(Error::internal)?;
    // Keeps it text when someone edits the cell, too.
    let quoted = Format::new().set_quote_prefix();
    for (row, cells) in (1..).zip(rows) {
        for ((column, cell), (name, _)) in (0..).zip(&cells).zip(columns) {
            let written = match (cell.as_bool(), cell.as_f64(), text_of(cell)) {
                (Some(flag), ..) => sheet.write_boolean(row, column, flag),
                (_, Some(number), _) => sheet.write_number(row, column, number),
                (.., text) if looks_like_formula(&text) => {
                    sheet.write_string_with_format(row, column, text, &quoted)
                }
                (.., text) => sheet.write_string(row, column, text),
            };
            written.map_err(|fault| match fault {
                XlsxError::MaxStringLengthExceeded => Error::invalid(
                    "format",
                    format!("{name} in row {} is longer than the 32767 characters of an XLSX cell; use csv or json", row + 1),
                ),
                fault => Error::internal(fault),
            })?;
        }
    }
    book.save_to_buffer().map_err(Error::internal)
}

fn write_heading(sheet: &mut Worksheet, columns: Columns, rows: u32) -> Result<(), XlsxError> {
    let bold = Format::new().set_bold();
    for (column, (name, _)) in (0..).zip(columns) {
        sheet.write_string_with_format(0, column, *name, &bold)?;
        sheet.set_column_width(column, COLUMN_WIDTH)?;
    }
    sheet.set_freeze_panes(1, 0)?.autofilter(0, 0, rows, columns.len() as u16 - 1).map(drop)
}
