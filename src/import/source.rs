//! The files of an import as rows, after a survey has settled how to read them.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use tokio::sync::mpsc;

use super::files::{Files, Input, named};
use super::person::{Person, Row};
use super::plain::Layout;
use super::products::{self, Additions, Entry, Export, Target};
use super::read::{self, Fields};
use super::report::{Column, Place, quoted};
use super::values::Dates;
use super::{Field, Options, Product, refusal};
use crate::error::{Error, Result};
use crate::users::Login;

/// Rows to a transaction. SQLite's one writer is held for about a tenth of a second.
pub const BATCH: usize = 1000;

pub struct Source {
    files: Files,
    options: Options,
    reader: Reader,
    dates: Dates,
    /// Those of joined tables too.
    pub entries: u64,
    pub additions: Additions,
}

enum Reader {
    Plain(Layout),
    Product(Box<dyn Export>),
}

pub struct Batch {
    pub rows: Vec<Row>,
    /// How many entries have been read by its end.
    pub entries: u64,
}

impl Source {
    pub fn new(files: Files, options: Options, target: Target<'_>) -> Self {
        let reader = match options.from {
            Some(product) => Reader::Product(products::reader_of(product)),
            None => Reader::Plain(Layout::default()),
        };
        let calendar = target.catalog.organisation_of(Some(target.tenant)).calendar();
        let dates = Dates { order: options.date_order, calendar, now: target.now };
        Self { files, options, reader, dates, entries: 0, additions: Additions::default() }
    }

    /// It blocks. After a refusal, the columns are still known.
    pub fn survey(&mut self, target: Target<'_>) -> Result<()> {
        self.set_settings_aside()?;
        if self.options.from == Some(Product::Keycloak) {
            self.keep_one_realm()?;
        }
        let (Self { files, options, reader, entries, .. }, mut notes) = (&mut *self, Vec::new());
        for input in &files.inputs {
            let rest = read::records(input, options, &mut |_, fields| {
                *entries += 1;
                match (fields, &mut *reader) {
                    _ if *entries > files.limits.rows => Err(refusal(format!(
                        "it has more rows than the limit of {}",
                        files.limits.rows
                    ))),
                    (Ok(fields), Reader::Plain(layout)) => layout.survey(fields, options),
                    (Ok(fields), Reader::Product(export)) => export.survey(&Entry::new(fields)),
                    (Err(_), _) => Ok(()),
                }
            });
            let rest = rest.map_err(|error| named(&input.name, error))?;
            notes.extend(rest.notes);
            if let Reader::Product(export) = reader {
                export.take_rest(rest.fields);
            }
        }
        match &mut self.reader {
            Reader::Product(export) => self.additions = export.settle(target)?,
            Reader::Plain(layout) => {
                layout.settle();
                if self.entries > 0 && !layout.columns.is_empty() {
                    layout.check(&self.options)?;
                }
                if let Some((order, note)) =
                    layout.dates.verdict().filter(|_| self.dates.order.is_none())
                {
                    self.dates.order = Some(order);
                    notes.push(note);
                }
                let ignored = layout.columns.iter().filter(|column| column.field == Field::Ignore);
                let names: Vec<String> = ignored.map(|column| quoted(&column.name)).collect();
                notes.extend(
                    (!names.is_empty())
                        .then(|| format!("columns that are not read: {}", names.join(", "))),
                );
            }
        }
        self.additions.notes.append(&mut notes);
        if self.entries == 0 && self.additions.roles.is_empty() && self.additions.clients.is_empty()
        {
            return Err(refusal("the file has no users"));
        }
        Ok(())
    }

    fn set_settings_aside(&mut self) -> Result<()> {
        let Reader::Product(export) = &mut self.reader else { return Ok(()) };
        for input in std::mem::take(&mut self.files.inputs) {
            let text = read::short_text(&input, &self.options).unwrap_or_default();
            if !export.take_settings(&text).map_err(|error| named(&input.name, error))? {
                self.files.inputs.push(input);
            }
        }
        Ok(())
    }

    /// An export to a folder has every realm, also `master`, which holds Keycloak's own admins.
    fn keep_one_realm(&mut self) -> Result<()> {
        let Self { files, options, .. } = self;
        if files.inputs.len() == 1 && options.realm.is_none() {
            return Ok(());
        }
        let realm_of = |input: &Input| {
            let rest = read::records(input, options, &mut |_, _| Ok(()))
                .map_err(|error| named(&input.name, error))?;
            Ok(rest.fields.get("realm").and_then(|name| name.as_str()).map(str::to_owned))
        };
        let realms: Vec<Option<String>> =
            files.inputs.iter().map(realm_of).collect::<Result<_>>()?;
        let all: BTreeSet<&String> = realms.iter().flatten().collect();
        let fits = |name: &&&String| {
            options
                .realm
                .as_ref()
                .map_or(all.len() == 1 || **name != "master", |wanted| wanted == **name)
        };
        let wanted: HashSet<&&String> = all.iter().filter(fits).collect();
        if wanted.len() != 1 {
            let names: Vec<String> = all.iter().map(|name| quoted(name)).collect();
            return Err(refusal(format!(
                "set the option realm to one of the export's: {}",
                names.join(", ")
            )));
        }
        let mut realms = realms.iter();
        files.inputs.retain(|_| {
            realms.next().and_then(Option::as_ref).is_none_or(|name| wanted.contains(&name))
        });
        Ok(())
    }

    pub fn columns(&self) -> Vec<Column> {
        match &self.reader {
            Reader::Plain(layout) => layout.columns.clone(),
            Reader::Product(_) => Vec::new(),
        }
    }

    /// Reads on a thread of its own, one batch ahead. A fault of a whole file comes last.
    pub fn batches(self: &Arc<Self>) -> mpsc::Receiver<Result<Batch>> {
        let (source, (sender, receiver)) = (Arc::clone(self), mpsc::channel(1));
        tokio::task::spawn_blocking(move || {
            let send = |batch| {
                sender
                    .blocking_send(Ok(batch))
                    .map_err(|_| Error::internal("the import has stopped"))
            };
            // A panic in a parser must not look like the end of the file.
            let read = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| source.read(send)));
            if let Err(error) = read.unwrap_or_else(|_| Err(refusal("the file is damaged"))) {
                let _ = sender.blocking_send(Err(error));
            }
        });
        receiver
    }

    pub fn read(&self, send: impl Fn(Batch) -> Result<()>) -> Result<()> {
        let (mut rows, mut entries) = (Vec::new(), 0);
        for input in &self.files.inputs {
            let file = (self.files.inputs.len() > 1).then(|| Arc::clone(&input.name));
            let read = read::records(input, &self.options, &mut |row, fields| {
                entries += 1;
                let Some(person) =
                    fields.map_or_else(|fault| Some(Err(fault)), |fields| self.person(fields))
                else {
                    return Ok(());
                };
                rows.push(Row { place: Place { file: file.clone(), row }, person });
                match rows.len() {
                    BATCH => send(Batch { rows: std::mem::take(&mut rows), entries }),
                    _ => Ok(()),
                }
            });
            read.map_err(|error| named(&input.name, error))?;
        }
        if entries != self.entries {
            return Err(refusal("the file changed while it was being read"));
        }
        send(Batch { rows, entries })
    }

    fn person(&self, fields: Fields) -> Option<Result<Person>> {
        let person = match &self.reader {
            Reader::Plain(layout) => layout.person(fields, &self.options, &self.dates),
            Reader::Product(export) => export.person(&Entry::new(fields))?,
        };
        Some(person.and_then(|mut person| {
            if !person.is_passed_over {
                person.tidy(&self.options)?;
            }
            person.membership.manager =
                person.membership.manager.map(|name| Login::new(&name).as_str().to_owned());
            Ok(person)
        }))
    }
}
