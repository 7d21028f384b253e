//! Who acts, and the record of what they did. An event commits with what it tells of.
//!
//! An entry is sealed into the [`chain`] a moment later. After that it changes only by [`erasure`],
//! and leaves only into an [`archive`]; the chain holds through both.

mod actor;
pub mod archive;
pub mod chain;
pub mod erasure;
pub mod export;
mod link;
mod search;
pub mod sign_ins;
mod store;
pub mod types;
pub mod verify;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

pub use self::actor::{Actor, Caller, Delegate};
pub use self::search::{Filter, find, find_all, list, list_for_tenant};
use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::Result;

/// What happened. Its details must hold no secret.
pub struct Event {
    event_type: String,
    severity: Severity,
    tenant: Option<String>,
    target: Option<(String, String)>,
    details: Map<String, Value>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    #[default]
    Info,
    Warning,
}

impl Severity {
    fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
        }
    }
}

impl Event {
    pub fn new(event_type: impl Into<String>) -> Self {
        let event_type = event_type.into();
        debug_assert!(types::is_known(&event_type), "{event_type} is missing from audit::types");
        Self {
            event_type,
            severity: Severity::Info,
            tenant: None,
            target: None,
            details: Map::new(),
        }
    }

    pub fn warning(self) -> Self {
        self.severity(Severity::Warning)
    }

    pub fn severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub fn target(self, kind: &str, id: &str) -> Self {
        Self { target: Some((kind.to_owned(), id.to_owned())), ..self }
    }

    pub fn tenant(self, tenant: Option<&str>) -> Self {
        Self { tenant: tenant.map(str::to_owned), ..self }
    }

    pub fn detail(mut self, name: &str, value: impl Serialize) -> Self {
        self.details.insert(name.to_owned(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    pub fn old_and_new(self, old: impl Serialize, new: impl Serialize) -> Self {
        self.detail("old", old).detail("new", new)
    }
}

/// A recorded event.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct AuditEntry {
    pub id: String,
    /// Such as `login_success` or `client_created`. A module's own starts with its id and a dot.
    #[serde(rename = "type")]
    pub event_type: String,
    pub time: Timestamp,
    /// `info` or `warning`.
    pub severity: String,
    pub actor: Party,
    pub target: Option<Party>,
    pub tenant: Option<String>,
    /// For a change, its `old` and `new` values.
    #[schema(value_type = Object)]
    pub details: Value,
    pub address: Option<String>,
    pub user_agent: Option<String>,
    /// The module that reported it. Null for Wardkey's own events.
    pub module: Option<String>,
    /// Its place in the hash chain. Null for the moment until it is sealed.
    pub position: Option<i64>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Party {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: Option<String>,
    /// The present email address of a user, or name of an API key. No part of the record.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

impl AuditEntry {
    /// Without what a shared entry says of another tenant, and of the admin who acted there.
    pub fn seen_by(mut self, tenant: &str) -> Self {
        let is_by_owner = self.target.as_ref().is_some_and(|target| target.id == self.actor.id);
        if self.tenant.as_ref().is_some_and(|other| other != tenant)
            && !is_by_owner
            && self.actor.id.is_some()
        {
            (self.actor.id, self.actor.name, self.address, self.user_agent) =
                (None, None, None, None);
        }
        Self { tenant: Some(tenant.to_owned()), ..self }
    }
}

impl Party {
    pub fn label(&self) -> &str {
        self.name.as_deref().or(self.id.as_deref()).unwrap_or(&self.kind)
    }
}

/// Returns the entry's id.
pub async fn append(
    tx: &mut Tx,
    caller: &Caller,
    mut event: Event,
    now: Timestamp,
) -> Result<String> {
    // An account belongs to no tenant, but each of its tenants must see its sign-ins. An unknown
    // login costs the same read.
    let mut tenants = Vec::new();
    let user_id = event.target.as_ref().map_or("", |(_, id)| id);
    match (event.event_type.as_str(), &event.tenant) {
        (name, None) if types::SIGN_IN.contains(&name) || name == "user_updated" => {
            tenants = store::tenants_of_user(tx, user_id).await?
        }
        ("member_added", Some(tenant)) => store::share_creation(tx, user_id, tenant, now).await?,
        _ => {}
    }
    let of_delegate = caller.actor.delegate().map(|delegate| delegate.tenant.clone());
    let sole = tenants.first().filter(|_| tenants.len() == 1).cloned();
    event.tenant = event.tenant.or(of_delegate).or(sole);
    tenants.retain(|tenant| Some(tenant) != event.tenant.as_ref());
    let id = crate::id::new(now);
    store::insert(tx, &id, caller, event, now).await?;
    store::share(tx, &id, &tenants).await.map(|()| id)
}

pub async fn record(tx: &mut Tx, caller: &Caller, event: Event, now: Timestamp) -> Result<()> {
    append(tx, caller, event, now).await.map(drop)
}

/// The newest events of which the user is the target.
pub async fn about_user(
    conn: &mut Conn,
    actor: &Actor,
    user_id: &str,
    most: i64,
) -> Result<Vec<AuditEntry>> {
    actor.require_admin_or_owner(user_id)?;
    Ok(store::about_user(conn, user_id, most).await?.iter().map(link::Stored::entry).collect())
}
