//! Who may read the audit log, take it away, and add a module's events to it.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::authority::Authority;
use super::members::fellow_member;
use crate::access::IAM;
use crate::access::post::VIEW_AUDIT;
use crate::audit::{self, Actor, AuditEntry, Caller, Event, Filter, Severity};
use crate::catalog::Catalog;
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::tables::{File, Format};
use crate::{input, users};

const MAX_DETAILS_BYTES: usize = 16 * 1024;
/// Inside a list, an entry must still be within what JSON readers take.
const MAX_DETAILS_DEPTH: usize = 16;

/// Newest first, and for a delegate those of its tenant. The search text matches the type.
pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    mut filter: Filter,
    request: &PageRequest,
) -> Result<Page<AuditEntry>> {
    filter.tidy()?;
    let authority = Authority::of(conn, catalog, actor).await?;
    // The entries of a tenant outlive it, so an instance admin may name one that is gone.
    if authority.post().is_some() {
        filter.tenant = authority.scope(catalog, filter.tenant.as_deref(), &[VIEW_AUDIT])?;
    }
    name_by_id(conn, &mut filter).await?;
    match authority.post() {
        Some(_) => audit::list_for_tenant(conn, &filter, request).await,
        None => audit::list(conn, &filter, request).await,
    }
}

/// Puts ids in place of the email addresses that the filter has.
pub async fn name_by_id(conn: &mut Conn, filter: &mut Filter) -> Result<()> {
    for party in [&mut filter.actor, &mut filter.target]
        .into_iter()
        .flatten()
        .filter(|name| name.contains('@'))
    {
        if let Some(user) = users::find_named(conn, party).await? {
            *party = user.id;
        }
    }
    Ok(())
}

pub async fn get(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    id: &str,
) -> Result<AuditEntry> {
    let tenant = Authority::of(conn, catalog, actor).await?.scope(catalog, None, &[VIEW_AUDIT])?;
    audit::find(conn, id, tenant.as_deref()).await
}

/// Returns the file, and the event that the caller must record before handing it over.
pub async fn export(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    filter: Filter,
    search: &str,
    format: Format,
) -> Result<(File, Event)> {
    let most = audit::export::capacity(format);
    let request = PageRequest { search: search.to_owned(), ..PageRequest::first(most) };
    let Page { items, next } = list(conn, catalog, actor, filter.clone(), &request).await?;
    if next.is_some() {
        return Err(Error::invalid(
            "",
            format!(
                "more than {most} entries match, which is the limit of this format; narrow from and to"
            ),
        ));
    }
    let tenant =
        filter.tenant.as_deref().or(actor.delegate().map(|delegate| delegate.tenant.as_str()));
    let calendar = catalog.organisation_of(tenant).calendar();
    let event = Event::new("audit_exported")
        .tenant(tenant)
        .detail("format", format)
        .detail("entries", items.len());
    let stem = format!("audit-{}", calendar.iso_date(conn.now()));
    let file =
        tokio::task::spawn_blocking(move || audit::export::write(format, &stem, &items, &calendar));
    Ok((file.await.map_err(Error::internal)??, event))
}

/// A business event, as a module reports it.
#[derive(Deserialize, ToSchema)]
pub struct ModuleEvent {
    /// Letters, digits, dashes and underscores. It is recorded after the module's id and a dot.
    #[serde(rename = "type")]
    #[schema(example = "invoice_sent")]
    event_type: String,
    #[serde(default)]
    severity: Severity,
    /// For a client it is that of its token.
    tenant: Option<String>,
    /// The id of the member who acted. Unless set, the caller did.
    user: Option<String>,
    target: Option<EventTarget>,
    /// Up to 16 KiB, and 16 levels deep.
    #[serde(default)]
    #[schema(value_type = Object)]
    details: Map<String, Value>,
}

#[derive(Deserialize, ToSchema)]
struct EventTarget {
    #[serde(rename = "type")]
    #[schema(example = "invoice")]
    kind: String,
    id: String,
}

impl ModuleEvent {
    /// Returns the entry's id.
    pub async fn record(
        self,
        tx: &mut Tx,
        catalog: &Catalog,
        caller: &Caller,
        module: &str,
    ) -> Result<String> {
        require_reporter(catalog, &caller.actor, module)?;
        let own_tenant = caller.actor.delegate().map(|delegate| delegate.tenant.clone());
        if self.tenant.is_some()
            && self.tenant != own_tenant
            && caller.actor.require_instance_admin().is_err()
        {
            return Err(Error::Forbidden("your token is for another tenant".into()));
        }
        let reporter = caller.actor.type_and_id().1;
        let tenant = self.tenant.or(own_tenant);
        tenant.iter().try_for_each(|tenant| catalog.access.check_tenant_exists(tenant))?;
        let own = |field: &str, name: &str| match input::check_id(field, name) {
            Ok(()) if !name.contains('.') => Ok(format!("{module}.{name}")),
            _ => {
                Err(Error::invalid(field, "must be 1 to 64 letters, digits, dashes or underscores"))
            }
        };
        if json!(self.details).to_string().len() > MAX_DETAILS_BYTES {
            return Err(Error::invalid("details", "is larger than the limit of 16 KiB"));
        }
        if self.details.values().any(|value| depth(value) >= MAX_DETAILS_DEPTH) {
            return Err(Error::invalid("details", "is nested deeper than the limit of 16 levels"));
        }
        let mut event = Event::new(own("type", &self.event_type)?)
            .severity(self.severity)
            .tenant(tenant.as_deref());
        if let Some(EventTarget { kind, id }) = &self.target {
            input::check_text("target.id", id)?;
            event = event.target(&own("target.type", kind)?, id);
        }
        event = self.details.iter().fold(event, |event, (name, value)| event.detail(name, value));
        let mut caller = caller.clone();
        if let Some(name) = &self.user {
            let member = fellow_member(tx, name, tenant.as_deref().unwrap_or_default()).await?;
            let member = member
                .ok_or_else(|| Error::invalid("user", "must be a member of the event's tenant"))?;
            // The address is the module's, and must not pass for the user's.
            caller = Caller::local(member.as_actor());
        }
        let now = tx.now();
        audit::append(tx, &caller, event.detail("reported_by", reporter), now).await
    }
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

pub fn require_reporter(catalog: &Catalog, actor: &Actor, module: &str) -> Result<()> {
    let found = catalog.access.modules.get(module).filter(|found| found.id != IAM);
    let is_listed = |id| found.is_some_and(|found| found.audit_clients.iter().any(|own| own == id));
    match actor.type_and_id() {
        ("client", Some(id)) if is_listed(id) => Ok(()),
        _ if actor.require_instance_admin().is_ok() => {
            found.map(drop).ok_or_else(|| Error::not_found("module", module))
        }
        _ => Err(Error::Forbidden("only one of the module's audit_clients may do this".into())),
    }
}
