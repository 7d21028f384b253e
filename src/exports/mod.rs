//! Lists as files, now and on a schedule.
//!
//! The rows come from the operations behind the API's own lists, called as the admin who asks. So an
//! export has no rule of its own about who sees what.

mod columns;
mod consignment;
mod people;
mod reader;
pub mod scheduling;

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

pub use self::consignment::Consignment;
use self::reader::Reader;
use crate::audit::{Actor, Event};
use crate::calendar::Calendar;
use crate::catalog::Catalog;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::directory::log;
use crate::error::{Error, Result};
use crate::input;
use crate::paging::PageRequest;
use crate::subscriptions::lists::List;
use crate::tables::{File, Format, Table};

/// Larger than a page of the API, since each page of users has a fixed cost.
const PAGE_SIZE: usize = 2500;

/// A list, and its filters as a query has them.
pub struct Selection {
    list: List,
    filter: BTreeMap<String, String>,
}

#[derive(Serialize, ToSchema)]
pub struct Exportable {
    name: List,
    filters: Vec<&'static str>,
    /// The filters that must be given. `tenant` need not be where there is only one to choose.
    required: Vec<&'static str>,
    columns: Vec<&'static str>,
    /// Whether the caller sees enough of it to put it on a schedule.
    is_whole: bool,
}

impl Selection {
    /// As in any list, a parameter that is not one of its filters is ignored.
    pub fn new(list: List, mut filter: BTreeMap<String, String>) -> Self {
        filter.retain(|name, _| list.filters().contains(&name.as_str()));
        Self { list, filter }
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.filter.get(name).map(String::as_str)
    }

    fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        let query = serde_urlencoded::to_string(&self.filter).map_err(Error::internal)?;
        let fields = serde_urlencoded::Deserializer::new(form_urlencoded::parse(query.as_bytes()));
        serde_path_to_error::deserialize(fields).map_err(|error| {
            let message = error.inner().to_string().replacen("unknown variant", "unknown value", 1);
            Error::invalid(error.path().to_string().trim_start_matches('.'), message)
        })
    }

    fn first_page(&self, limit: usize) -> Result<PageRequest> {
        Ok(PageRequest { limit, ..PageRequest::new(None, None, self.get("q"))? })
    }

    fn event(&self, format: Format, rows: usize) -> Event {
        let event = Event::new("list_exported").detail("list", self.list);
        event.detail("filter", &self.filter).detail("format", format).detail("rows", rows)
    }
}

/// The lists of which the admin may see something.
pub async fn offered(conn: &mut Conn, catalog: &Catalog, actor: &Actor) -> Result<Vec<Exportable>> {
    let authority = Authority::of(conn, catalog, actor).await?;
    let post = authority.post();
    let open = List::ALL.iter().filter(|list| post.is_none_or(|post| list.require(post).is_ok()));
    let describe = |&list: &List| Exportable {
        name: list,
        filters: list.filters().to_vec(),
        required: list.required().to_vec(),
        columns: columns::of(list).iter().map(|&(name, _)| name).collect(),
        is_whole: post.is_none_or(|post| list.require_whole(post).is_ok()),
    };
    Ok(open.map(describe).collect())
}

/// Returns the file, and the event that the caller must record before handing it over.
pub async fn export(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    selection: &Selection,
    format: Format,
) -> Result<(File, Event)> {
    if selection.list == List::Audit {
        let search = selection.first_page(1)?.search;
        return log::export(conn, catalog, actor, selection.parse()?, &search, format).await;
    }
    let mut reader = Reader::open(conn, catalog, actor, selection, PAGE_SIZE).await?;
    let calendar = catalog.organisation_of(reader.tenant()).calendar();
    let mut sheet = Sheet::new(selection.list, format, &calendar)?;
    while let Some(rows) = reader.next(conn).await? {
        rows.into_iter().try_for_each(|row| sheet.push(row))?;
    }
    let event = selection.event(format, sheet.table.rows()).tenant(reader.tenant());
    Ok((sheet.finish(conn.now(), None).await?, event))
}

/// One file in the making.
struct Sheet<'a> {
    list: List,
    format: Format,
    calendar: &'a Calendar,
    table: Table,
}

impl<'a> Sheet<'a> {
    fn new(list: List, format: Format, calendar: &'a Calendar) -> Result<Self> {
        Ok(Self { list, format, calendar, table: Table::new(format, columns::of(list))? })
    }

    /// Takes the list's columns from `row`. No other field of it reaches the file.
    fn push(&mut self, mut row: Value) -> Result<()> {
        let cells = columns::of(self.list).iter().map(|&(name, _)| {
            let cell = row.get_mut(name).map(Value::take).unwrap_or_default();
            if self.format == Format::Pdf
                && name.ends_with("_at")
                && let Ok(time) = input::parse::<Timestamp>(&cell)
            {
                return self.calendar.date_and_time(time).into();
            }
            cell
        });
        self.table.push(cells.collect())
    }

    async fn finish(self, now: Timestamp, part: Option<usize>) -> Result<File> {
        let (name, Self { calendar, table, .. }) = (self.list.name(), self);
        let part = part.map(|part| format!("-{part}")).unwrap_or_default();
        let stem = format!("{name}-{}{part}", calendar.iso_date(now));
        let title = format!(
            "{name}, {} rows, {}, times in {}",
            table.rows(),
            calendar.date_and_time(now),
            calendar.zone_name()
        );
        let file = tokio::task::spawn_blocking(move || table.finish(&stem, &title));
        file.await.map_err(Error::internal)?
    }
}
