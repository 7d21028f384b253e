//! What an import found and did.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Field, Understood};
use crate::error::{Error, Result};

const PLACES_PER_NOTE: usize = 5;
const MAX_NOTES: usize = 500;
const MAX_QUOTED_CHARACTERS: usize = 80;

#[derive(Default, Serialize, Deserialize, ToSchema)]
#[schema(as = ImportReport)]
pub struct Report {
    /// False after a check, and for a file that was refused: the counts say what would happen.
    pub stored: bool,
    pub rows: u64,
    /// New accounts.
    pub created: u64,
    /// Accounts that were there, and join the tenant.
    pub joined: u64,
    /// Rows that need nothing, such as those of members.
    pub skipped: u64,
    /// Bad rows. `errors` may list fewer.
    pub failed: u64,
    pub mailed: u64,
    /// The ids of the roles and clients that a Keycloak export adds.
    pub roles: Vec<String>,
    pub clients: Vec<String>,
    pub columns: Vec<Column>,
    pub errors: Vec<Fault>,
    /// How the file was read, and what is not carried over.
    pub notes: Vec<Note>,
    /// The first users, as they were understood.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub preview: Vec<Understood>,
    /// Why the import stopped, if the cause is no single row.
    pub problem: Option<String>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = ImportColumn)]
pub struct Column {
    pub name: String,
    pub field: Field,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = ImportFault)]
pub struct Fault {
    /// Null where there is only one.
    pub file: Option<String>,
    /// As a spreadsheet numbers it. In JSON and XML, the number of the entry.
    pub row: u64,
    pub cause: String,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = ImportNote)]
pub struct Note {
    pub text: String,
    /// How many rows it is about, if it is about rows.
    pub count: u64,
    /// The first of those.
    pub rows: Vec<String>,
}

/// Where a row stands.
#[derive(Clone, Serialize, Deserialize)]
pub struct Place {
    pub file: Option<Arc<str>>,
    pub row: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "row {}", self.row)?;
        self.file.iter().try_for_each(|file| write!(f, " of {file}"))
    }
}

impl Report {
    /// An outage is no fault of the row's, and ends the import.
    pub(super) fn fail(&mut self, place: &Place, error: Error, most_listed: usize) -> Result<()> {
        if matches!(error, Error::Unavailable(_) | Error::Internal(_)) {
            return Err(error);
        }
        self.failed += 1;
        if self.errors.len() < most_listed {
            let file = place.file.as_deref().map(str::to_owned);
            self.errors.push(Fault { file, row: place.row, cause: error.to_string() });
        }
        Ok(())
    }

    pub(super) fn note(&mut self, text: &str, place: Option<&Place>) {
        let is_full = self.notes.len() >= MAX_NOTES;
        let find = |text: &str| self.notes.iter().position(|note| note.text == text);
        let text = if is_full && find(text).is_none() { "there is more to note" } else { text };
        let index = find(text).unwrap_or(self.notes.len());
        if index == self.notes.len() {
            self.notes.push(Note { text: text.to_owned(), count: 0, rows: Vec::new() });
        }
        let (note, Some(place)) = (&mut self.notes[index], place) else { return };
        note.count += 1;
        if note.rows.len() < PLACES_PER_NOTE {
            note.rows.push(place.to_string());
        }
    }
}

/// A value of a file's in a message: short, and with nothing that a terminal would act on.
pub fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(MAX_QUOTED_CHARACTERS).collect::<String>())
}
