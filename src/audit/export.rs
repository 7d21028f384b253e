//! Entries as a file.

use serde_json::Value;

use super::{AuditEntry, Party};
use crate::calendar::Calendar;
use crate::error::{Error, Result};
use crate::tables::{Columns, File, Format, Table};

pub const COLUMNS: Columns = &[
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

const PDF_COLUMNS: Columns = &[
    ("Time", 19),
    ("Type", 23),
    ("Tenant", 10),
    ("Actor", 26),
    ("Target", 26),
    ("Address", 15),
    ("Details", 60),
];

/// The most entries of one file. They are all in memory while it is made.
pub fn capacity(format: Format) -> usize {
    format.capacity().min(50_000)
}

/// `stem` is the file's name without its extension.
pub fn write(
    format: Format,
    stem: &str,
    entries: &[AuditEntry],
    calendar: &Calendar,
) -> Result<File> {
    if format == Format::Json {
        return Ok(format.file(stem, serde_json::to_vec(entries).map_err(Error::internal)?));
    }
    let is_paper = format == Format::Pdf;
    let mut table = Table::new(format, if is_paper { PDF_COLUMNS } else { COLUMNS })?;
    for entry in entries {
        let cells = if is_paper { pdf_row(entry, calendar) } else { row(entry) };
        table.push(cells.into_iter().map(Value::from).collect())?;
    }
    let title = format!("Audit log, {} entries, times in {}", entries.len(), calendar.zone_name());
    table.finish(stem, &title)
}

fn row(entry: &AuditEntry) -> Vec<String> {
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
