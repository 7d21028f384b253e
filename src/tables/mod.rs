//! Rows as files: CSV and XLSX for spreadsheets, JSON, and PDF. No cell becomes a formula.

mod pdf;
mod xlsx;

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::error::{Error, Result};

/// Of the text in the cells of one file, which is made in memory.
const MAX_BYTES: usize = 64 * 1024 * 1024;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ExportFormat)]
pub enum Format {
    #[default]
    Csv,
    Xlsx,
    Json,
    Pdf,
}

pub struct File {
    pub name: String,
    pub media_type: &'static str,
    pub content: Vec<u8>,
}

/// Each with its width in a PDF, in characters, or 0 to leave it out there. A line has 185, the
/// gaps included.
pub type Columns = &'static [(&'static str, usize)];

pub struct Table {
    format: Format,
    columns: Columns,
    rows: usize,
    bytes: usize,
    body: Body,
}

/// Where a format allows it, a row is written at once and not kept.
enum Body {
    Csv(Box<csv::Writer<Vec<u8>>>),
    Json(Vec<u8>),
    Kept(Vec<Vec<Value>>),
}

impl Format {
    /// The most rows of one file.
    pub fn capacity(self) -> usize {
        match self {
            Self::Csv | Self::Json => 200_000,
            Self::Xlsx => 50_000,
            Self::Pdf => 10_000,
        }
    }

    /// `stem` is the file's name without its extension.
    pub fn file(self, stem: &str, content: Vec<u8>) -> File {
        let (extension, media_type) = match self {
            Self::Csv => ("csv", "text/csv; charset=utf-8"),
            Self::Xlsx => {
                ("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
            }
            Self::Json => ("json", "application/json"),
            Self::Pdf => ("pdf", "application/pdf"),
        };
        File { name: format!("{stem}.{extension}"), media_type, content }
    }
}

impl Table {
    pub fn new(format: Format, columns: Columns) -> Result<Self> {
        let body = match format {
            Format::Csv => {
                let mut writer = csv::WriterBuilder::new()
                    .terminator(csv::Terminator::CRLF)
                    // A spreadsheet that splits at semicolons would otherwise find new cells inside one.
                    .quote_style(csv::QuoteStyle::Always)
                    // Without a byte-order mark, Excel does not read UTF-8.
                    .from_writer(Vec::from("\u{feff}"));
                writer
                    .write_record(columns.iter().map(|(name, _)| name))
                    .map_err(Error::internal)?;
                Body::Csv(writer.into())
            }
            Format::Json => Body::Json(Vec::from("[")),
            Format::Xlsx | Format::Pdf => Body::Kept(Vec::new()),
        };
        Ok(Self { format, columns, rows: 0, bytes: 0, body })
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Past a limit it refuses, so that no file is ever cut short.
    pub fn push(&mut self, row: Vec<Value>) -> Result<()> {
        self.rows += 1;
        self.bytes += row.iter().map(|cell| text_of(cell).len()).sum::<usize>();
        if self.rows > self.format.capacity() {
            return Err(too_much(&format!("{} rows", self.format.capacity())));
        }
        if self.bytes > MAX_BYTES {
            return Err(too_much(&format!("{} MiB of text", MAX_BYTES >> 20)));
        }
        match &mut self.body {
            Body::Csv(writer) => {
                let cells = row.iter().map(|cell| inert(&text_of(cell)));
                writer.write_record(cells).map_err(Error::internal)?;
            }
            Body::Json(text) => {
                // By hand, since a map would put the fields into another order than the columns'.
                let fields = self
                    .columns
                    .iter()
                    .zip(&row)
                    .map(|((name, _), cell)| format!("\"{name}\":{cell}"));
                let comma = if self.rows > 1 { "," } else { "" };
                text.extend(
                    format!("{comma}\n{{{}}}", fields.collect::<Vec<_>>().join(",")).bytes(),
                );
            }
            Body::Kept(rows) => rows.push(row),
        }
        Ok(())
    }

    /// This can take seconds. Only a PDF shows the title.
    pub fn finish(self, stem: &str, title: &str) -> Result<File> {
        let content = match self.body {
            Body::Csv(writer) => writer.into_inner().map_err(Error::internal)?,
            Body::Json(mut text) => {
                text.extend(b"\n]\n");
                text
            }
            Body::Kept(rows) if self.format == Format::Pdf => {
                pdf::write(title, self.columns, &rows)
            }
            Body::Kept(rows) => xlsx::write(self.columns, rows)?,
        };
        Ok(self.format.file(stem, content))
    }
}

fn too_much(limit: &str) -> Error {
    Error::invalid(
        "",
        format!(
            "the list has more than {limit}, which is the limit of this format; narrow the filter"
        ),
    )
}

fn text_of(cell: &Value) -> Cow<'_, str> {
    match cell {
        Value::Null => "".into(),
        Value::String(text) => text.into(),
        Value::Array(items) => items.iter().map(text_of).collect::<Vec<_>>().join(", ").into(),
        other => other.to_string().into(),
    }
}

fn looks_like_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// Keeps a spreadsheet from running a cell as a formula, wherever it takes cells to begin.
fn inert(cell: &str) -> String {
    let parts = cell.split_inclusive([';', '\t', '\r', '\n']);
    parts.flat_map(|part| [if looks_like_formula(part) { "'" } else { "" }, part]).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const COLUMNS: Columns = &[("name", 20)];

    #[test]
    fn a_formula_is_defused_wherever_a_cell_may_begin() {
        for (cell, written) in [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", "' @SUM(A1)"),
            ("a;-2\t＋3\r\n=4", "a;'-2\t'＋3\r\n'=4"),
            ("pat+shop@example.com", "pat+shop@example.com"),
        ] {
            assert_eq!(inert(cell), written);
        }
    }

    #[test]
    fn what_a_format_cannot_hold_is_refused() {
        let mut table = Table::new(Format::Pdf, COLUMNS).unwrap();
        (0..10_000).for_each(|_| table.push(vec![json!("a")]).unwrap());
        assert!(table.push(vec![json!("a")]).unwrap_err().to_string().contains("10000 rows"));

        let mut table = Table::new(Format::Json, COLUMNS).unwrap();
        let refusal = table.push(vec![json!("a".repeat(MAX_BYTES + 1))]).unwrap_err();
        assert!(refusal.to_string().contains("64 MiB"));

        let mut table = Table::new(Format::Xlsx, COLUMNS).unwrap();
        table.push(vec![json!("a".repeat(40_000))]).unwrap();
        let refusal = table.finish("list", "").err().unwrap().to_string();
        assert!(refusal.contains("name in row 2 is longer"), "{refusal}");
    }
}
