//! The one sheet of a workbook that has users on it.

use std::fs::File;
use std::io::BufReader;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use serde_json::Value;

use super::Sink;
use super::grid::{self, Grid, HEADER_ROWS, MAX_COLUMNS};
use crate::error::Result;
use crate::import::files::{Input, damaged, within};
use crate::import::report::quoted;
use crate::import::{Options, refusal};

/// Excel's own limit. A format's zeros are repeated in each of its cells.
const MAX_FORMAT_BYTES: usize = 255;

struct Workbook {
    file: Xlsx<BufReader<File>>,
    /// Any number of cells can share one long text, so the file's size does not bound theirs.
    text_bytes: u64,
    most_bytes: u64,
}

/// Returns a note if the workbook has other sheets.
pub fn read(input: &Input, options: &Options, sink: Sink<'_>) -> Result<Option<String>> {
    let file = Xlsx::new(BufReader::new(input.open().map_err(damaged)?)).map_err(damaged)?;
    let mut workbook = Workbook { file, text_bytes: 0, most_bytes: input.most_bytes };
    let (sheet, mut grid) = (choose(&mut workbook, options)?, Grid::new(options, sink));
    rows(&mut workbook, &sheet, usize::MAX, |number, cells| grid.push(number, cells))?;
    grid.finish()?;
    let has_others = workbook.file.sheets_metadata().len() > 1;
    Ok(has_others.then(|| format!("only the sheet {} was read", quoted(&sheet))))
}

fn choose(workbook: &mut Workbook, options: &Options) -> Result<String> {
    let sheets = workbook.file.sheets_metadata().to_vec();
    let list =
        |names: &[String]| names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    if let Some(wanted) = &options.sheet {
        let names = workbook.file.sheet_names();
        let found = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let unknown =
            || refusal(format!("it has no sheet {}, but {}", quoted(wanted), list(&names)));
        return found.cloned().ok_or_else(unknown);
    }
    let (mut filled, mut with_users) = (Vec::new(), Vec::new());
    for sheet in sheets {
        if sheet.visible != SheetVisible::Visible || sheet.typ != SheetType::WorkSheet {
            continue;
        }
        let mut best = (false, 0, 0);
        rows(workbook, &sheet.name, HEADER_ROWS, |_, cells| {
            best = best.max(grid::likeness(&cells, options));
            Ok(())
        })?;
        match best {
            (true, ..) => with_users.push(sheet.name),
            (_, _, 1..) => filled.push(sheet.name),
            _ => {}
        }
    }
    match if with_users.is_empty() { &filled[..] } else { &with_users[..] } {
        [] => Err(refusal("it is empty")),
        [sole] => Ok(sole.clone()),
        several => Err(refusal(format!(
            "the sheets {} may all hold users; set the option sheet to one",
            list(several)
        ))),
    }
}

/// Cell by cell, since the library's ranges would hold the whole sheet, empty cells included.
fn rows(
    workbook: &mut Workbook,
    sheet: &str,
    mut most: usize,
    mut push: impl FnMut(u64, Vec<Value>) -> Result<()>,
) -> Result<()> {
    let mut reader = workbook.file.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut number, mut cells) = (0, Vec::new());
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
        let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
        let value = value_of(cell.get_value(), format.map_or("", |format| &format.format_code));
        workbook.text_bytes += value.as_str().map_or(0, str::len) as u64;
        within(workbook.text_bytes, workbook.most_bytes, "the text in its cells is")?;
        let (row, column) = cell.get_position();
        let (row, column) = (u64::from(row) + 1, (column as usize).min(MAX_COLUMNS));
        if value.is_null() {
            continue;
        }
        if row != number && !cells.is_empty() {
            push(number, std::mem::take(&mut cells))?;
            most -= 1;
            if most == 0 {
                return Ok(());
            }
        }
        number = row;
        cells.resize(cells.len().max(column + 1), Value::Null);
        cells[column] = value;
    }
    push(number, cells)
}

fn value_of(data: &DataRef<'_>, format: &str) -> Value {
    match data {
        DataRef::Empty => Value::Null,
        DataRef::Bool(flag) => (*flag).into(),
        DataRef::Int(number) => as_shown(*number as f64, format).into(),
        DataRef::Float(number) => as_shown(*number, format).into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.as_str().into()
        }
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year:04}-{month:02}-{day:02}").into(),
            (year, month, day, hour, minute, second, _) => {
                format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}").into()
            }
        },
        DataRef::Error(error) => error.to_string().into(),
    }
}

/// With the leading zeros and the plus that the cell's format shows.
fn as_shown(number: f64, format: &str) -> String {
    // A spreadsheet keeps 15 digits, and this form is refused where digits matter.
    if number.abs() >= 1e15 {
        return format!("{number:E}");
    }
    let format = if format.len() > MAX_FORMAT_BYTES { "" } else { format };
    let plain = format.replace(['\\', '"', ' ', '-', '(', ')'], "");
    let (sign, digits) = plain.strip_prefix('+').map_or(("", &*plain), |digits| ("+", digits));
    match number >= 0.0 && number.fract() == 0.0 && digits.chars().all(|c| "0#".contains(c)) {
        true => format!("{sign}{number:0width$}", width = digits.trim_start_matches('#').len()),
        false => number.to_string(),
    }
}
