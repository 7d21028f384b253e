//! Finding entries. Who may see which is for `directory::log` to say.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::link::Stored;
use super::{AuditEntry, Severity, store, types};
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::paging::{MAX_LIMIT, Page, PageRequest};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize, IntoParams, ToSchema)]
#[into_params(parameter_in = Query)]
#[schema(as = AuditFilter)]
pub struct Filter {
    /// Types with commas between them. Each may end in `*`, as in `billing.*`.
    #[serde(rename = "type")]
    pub types: Option<String>,
    pub tenant: Option<String>,
    /// An id, or a user's email address.
    pub actor: Option<String>,
    /// An id, or a user's email address.
    pub target: Option<String>,
    /// An IP address.
    pub address: Option<String>,
    #[param(inline)]
    pub severity: Option<Severity>,
    /// The earliest time.
    #[param(inline)]
    pub from: Option<Timestamp>,
    /// The time before which entries must be.
    #[param(inline)]
    pub to: Option<Timestamp>,
}

impl Filter {
    /// Whether it names something of which there are few entries.
    pub(super) fn is_narrow(&self) -> bool {
        self.actor.is_some() || self.target.is_some() || self.address.is_some()
    }

    pub fn tidy(&mut self) -> Result<()> {
        let Self { types, tenant, actor, target, address, .. } = self;
        [
            ("type", types),
            ("tenant", tenant),
            ("actor", actor),
            ("target", target),
            ("address", address),
        ]
        .into_iter()
        .try_for_each(|(field, text)| input::tidy_text(field, text))
    }
}

/// Newest first. The search text matches the type.
pub async fn list(
    conn: &mut Conn,
    filter: &Filter,
    request: &PageRequest,
) -> Result<Page<AuditEntry>> {
    let mut types = None;
    if filter.types.is_some() || !request.search.is_empty() {
        let patterns = filter.types.as_deref().unwrap_or("*").split(',').map(str::trim);
        let mut recorded = BTreeSet::new();
        for severity in
            filter.severity.map_or(vec![Severity::Info, Severity::Warning], |one| vec![one])
        {
            recorded.extend(store::recorded_types(conn, severity).await?);
        }
        // Modules can record any number of types, which must not crowd out those that are asked for.
        if recorded.len() as i64 >= store::MAX_TYPES {
            recorded.extend(types::own().map(str::to_owned));
            recorded.extend(patterns.clone().take(100).map(str::to_owned));
        }
        recorded.retain(|name| {
            name.contains(&request.search)
                && patterns.clone().any(|pattern| types::matches(pattern, name))
        });
        types = Some(Vec::from_iter(recorded));
    } else if let Some(severity) = filter.severity {
        // The indexes are by type.
        let recorded = store::recorded_types(conn, severity).await?;
        types = Some(recorded).filter(|recorded| (recorded.len() as i64) < store::MAX_TYPES);
    }
    let mut rows = Vec::new();
    if types.as_ref().is_none_or(|types| !types.is_empty()) {
        rows = store::matching(conn, filter, types.as_deref(), request).await?;
    }
    let Page { items, next } = Page::take(rows, request, |row| &row.id);
    Ok(Page { items: named(conn, &items).await?, next })
}

/// As the filter's tenant itself may see them, if it names one.
pub async fn list_for_tenant(
    conn: &mut Conn,
    filter: &Filter,
    request: &PageRequest,
) -> Result<Page<AuditEntry>> {
    let mut page = list(conn, filter, request).await?;
    let Some(tenant) = &filter.tenant else { return Ok(page) };
    let first = store::founding(conn, tenant).await?;
    page.next.take_if(|last| *last <= first);
    page.items.retain(|entry| entry.id >= first);
    Ok(page.map(|entry| entry.seen_by(tenant)))
}

pub async fn find(conn: &mut Conn, id: &str, tenant: Option<&str>) -> Result<AuditEntry> {
    let shares = store::shares(conn, [&id.to_owned()]).await?;
    let is_visible = |entry: &AuditEntry| {
        entry.tenant.as_deref() == tenant
            || shares.iter().any(|(_, shared)| Some(shared.as_str()) == tenant)
    };
    let found = find_all(conn, &[id]).await?.pop();
    let found = match tenant {
        Some(tenant) if id < store::founding(conn, tenant).await?.as_str() => None,
        Some(tenant) => found.filter(is_visible).map(|entry| entry.seen_by(tenant)),
        None => found,
    };
    found.ok_or_else(|| Error::not_found("audit entry", id))
}

/// Those that have not been archived.
pub async fn find_all(conn: &mut Conn, ids: &[&str]) -> Result<Vec<AuditEntry>> {
    let rows = store::by_ids(conn, ids).await?;
    named(conn, &rows).await
}

/// The entries, with the present names of their parties.
pub(super) async fn named(conn: &mut Conn, rows: &[Stored]) -> Result<Vec<AuditEntry>> {
    let mut entries: Vec<AuditEntry> = rows.iter().map(Stored::entry).collect();
    for batch in entries.chunks_mut(MAX_LIMIT) {
        let parties =
            batch.iter_mut().flat_map(|entry| entry.target.iter_mut().chain([&mut entry.actor]));
        let parties: Vec<_> =
            parties.filter(|party| ["user", "api_key"].contains(&&*party.kind)).collect();
        let ids = parties.iter().filter_map(|party| party.id.as_ref()).collect();
        let names: BTreeMap<String, String> = store::names(conn, &ids).await?.into_iter().collect();
        for party in parties {
            party.name = party.id.as_ref().and_then(|id| names.get(id)).cloned();
        }
    }
    Ok(entries)
}
