//! Reads a file as records, one at a time. Its content tells its format, and its name does not.

mod csv;
mod grid;
mod json;
mod text;
mod xlsx;
mod xml;

use serde_json::{Map, Value};

pub use self::grid::MAX_COLUMNS;
use self::text::Text;
use super::Options;
use super::columns::{self, Field};
use super::files::Input;
use crate::error::Result;

/// A row's cells by the names of their columns, or an entry's fields.
pub type Fields = Vec<(String, Value)>;

/// Takes a row's number, and its fields or its fault.
pub type Sink<'a> = &'a mut dyn FnMut(u64, Result<Fields>) -> Result<()>;

/// What a file says besides its records.
#[derive(Default)]
pub struct Rest {
    /// The other fields of the JSON object that holds the list.
    pub fields: Map<String, Value>,
    pub notes: Vec<String>,
}

pub fn records(input: &Input, options: &Options, sink: Sink<'_>) -> Result<Rest> {
    let mut rest = Rest::default();
    if input.is_workbook {
        rest.notes.extend(xlsx::read(input, options, sink)?);
        return Ok(rest);
    }
    let (text, note) = Text::open(input, options)?;
    rest.notes.extend(note);
    let mut start = text.start().chars().filter(|c| !c.is_whitespace());
    match (start.next(), start.next()) {
        (Some('{'), _) | (Some('['), Some('{' | ']')) => rest.fields = json::read(text, sink)?,
        (Some('/' | '#' | '`'), _)
            if text.start().lines().nth(1).is_some_and(|line| line.starts_with(['{', '['])) =>
        {
            return Err(super::refusal("its first line is not JSON; remove it"));
        }
        (Some('<'), _) => xml::read(text, options, sink)?,
        _ => csv::read(text, options, sink)?,
    }
    Ok(rest)
}

/// The text of a file of settings. None for a long one, which is data.
pub fn short_text(input: &Input, options: &Options) -> Option<String> {
    let (text, _) = Text::open(input, options).ok().filter(|_| !input.is_workbook)?;
    text.is_short().then(|| text.start().to_owned())
}

fn names_a_login(name: &str, options: &Options) -> bool {
    match columns::field_of(name, options) {
        Some(Field::Username) => options.email_domain.is_some(),
        field => field == Some(Field::Email),
    }
}
