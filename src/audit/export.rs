//! Entries as a file.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AuditEntry, Party};
use crate::calendar::Calendar;
use crate::error::{Error, Result};
use crate::tables::Table;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = ExportFormat)]
pub enum Format {
    #[default]
    Csv,
    Json,
    Pdf,
}

pub struct File {
    pub name: String,
    pub media_type: &'static str,
    pub content: Vec<u8>,
}

const CSV_COLUMNS: &[(&str, usize)] = &[
    ("time", 0),
    ("type", 0),
    ("severity", 0),
    ("tenant", 0),
    ("actor_type", 0),
    ("actor_id", 0),
    ("actor_name", 0),
    ("target_type", 0),
    ("target_id", 0),
    ("target_name", 0),
    ("address", 0),
    ("user_agent", 0),
    ("details", 0),
    ("module", 0),
    ("id", 0),
    ("position", 0),
];

const PDF_COLUMNS: &[(&str, usize)] = &[
    ("Time", 19),
    ("Type", 23),
    ("Tenant", 10),
    ("Actor", 26),
    ("Target", 26),
    ("Address", 15),
    ("Details", 60),
];

impl Format {
    /// The most entries of one file, which is built in memory.
    pub fn capacity(self) -> usize {
        if self == Self::Pdf { 10_000 } else { 50_000 }
    }

    /// `stem` is the file's name without its extension.
    pub fn write(self, stem: &str, entries: &[AuditEntry], calendar: &Calendar) -> Result<File> {
        let (extension, media_type, content) = match self {
            Self::Json => {
                ("json", "application/json", serde_json::to_vec(entries).map_err(Error::internal)?)
            }
            Self::Csv => {
                let rows = entries.iter().map(csv_row).collect();
                let table = Table { title: String::new(), columns: CSV_COLUMNS, rows };
                ("csv", "text/csv; charset=utf-8", table.csv()?)
            }
            Self::Pdf => {
                let title = format!(
                    "Audit log, {} entries, times in {}",
                    entries.len(),
                    calendar.zone_name()
                );
                let rows = entries.iter().map(|entry| pdf_row(entry, calendar)).collect();
                ("pdf", "application/pdf", Table { title, columns: PDF_COLUMNS, rows }.pdf())
            }
        };
        Ok(File { name: format!("{stem}.{extension}"), media_type, content })
    }
}

fn csv_row(entry: &AuditEntry) -> Vec<String> {
    let (entry, party) = (entry.clone(), |party: Option<Party>| match party {
        Some(Party { kind, id, name }) => [Some(kind), id, name],
        None => Default::default(),
    });
    let what =
        [Some(entry.time.to_string()), Some(entry.event_type), Some(entry.severity), entry.tenant];
    let position = entry.position.map(|position| position.to_string());
    let rest = [
        entry.address,
        entry.user_agent,
        Some(entry.details.to_string()),
        entry.module,
        Some(entry.id),
        position,
    ];
    let cells =
        what.into_iter().chain(party(Some(entry.actor))).chain(party(entry.target)).chain(rest);
    cells.map(Option::unwrap_or_default).collect()
}

fn pdf_row(entry: &AuditEntry, calendar: &Calendar) -> Vec<String> {
    let mut details = entry.details.clone();
    // On paper, a field that a change left as it was only hides those that it did not.
    if let (Some(old), Some(new)) =
        (entry.details["old"].as_object(), entry.details["new"].as_object())
    {
        for (side, other) in [("old", new), ("new", old)] {
            let fields = details[side].as_object_mut().into_iter();
            fields.for_each(|fields| fields.retain(|name, value| other.get(name) != Some(value)));
        }
    }
    let mark = if entry.severity == "info" { "" } else { "! " };
    vec![
        calendar.date_and_time(entry.time),
        format!("{mark}{}", entry.event_type),
        entry.tenant.clone().unwrap_or_default(),
        entry.actor.label().to_owned(),
        entry.target.as_ref().map_or("", Party::label).to_owned(),
        entry.address.clone().unwrap_or_default(),
        Some(details.to_string()).filter(|text| text != "{}").unwrap_or_default(),
    ]
}
