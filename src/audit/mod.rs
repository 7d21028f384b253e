//! Who acts, and the record of what they did. An event commits with what it tells of.

mod store;

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};

#[derive(Clone, Debug, PartialEq)]
pub enum Actor {
    Anonymous,
    /// Wardkey itself, at start-up or in a job.
    System,
    CommandLine,
    /// Whoever holds the set-up link.
    Setup,
    ApiKey {
        id: String,
    },
    User {
        id: String,
        instance_admin: bool,
    },
    Client {
        id: String,
    },
    Delegate(Delegate),
}

/// A user or a machine client that manages one tenant, by the `iam` permissions of its roles there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delegate {
    pub id: String,
    pub is_client: bool,
    pub tenant: String,
    /// Signed in through the tenant's own upstream, so its roles elsewhere count for nothing.
    pub is_confined: bool,
}

impl Actor {
    pub fn require_instance_admin(&self) -> Result<()> {
        match self {
            Self::System | Self::CommandLine | Self::Setup | Self::ApiKey { .. } => Ok(()),
            Self::User { instance_admin: true, .. } => Ok(()),
            Self::Anonymous | Self::User { .. } | Self::Client { .. } | Self::Delegate(_) => {
                Err(Error::Forbidden("only an instance admin may do this".into()))
            }
        }
    }

    /// Admits a delegate too. How far one may go is for `directory::authority` to say beforehand.
    pub fn require_admin(&self) -> Result<()> {
        if self.delegate().is_some() { Ok(()) } else { self.require_instance_admin() }
    }

    pub fn delegate(&self) -> Option<&Delegate> {
        if let Self::Delegate(delegate) = self { Some(delegate) } else { None }
    }

    /// Whether it is that user, acting on their own account.
    pub fn is_user(&self, user_id: &str) -> bool {
        matches!(self, Self::User { id, .. } if id == user_id)
    }

    pub fn require_admin_or_owner(&self, user_id: &str) -> Result<()> {
        if self.is_user(user_id) { Ok(()) } else { self.require_instance_admin() }
    }

    /// Refuses an admin `action` whose target is the actor's own account.
    pub fn require_other_than(&self, user_id: &str, action: &str) -> Result<()> {
        if self.is_user(user_id) {
            return Err(Error::Forbidden(format!(
                "you cannot {action}; ask another instance admin"
            )));
        }
        Ok(())
    }

    fn type_and_id(&self) -> (&'static str, Option<&str>) {
        match self {
            Self::Anonymous => ("anonymous", None),
            Self::System => ("system", None),
            Self::CommandLine => ("command_line", None),
            Self::Setup => ("setup", None),
            Self::ApiKey { id } => ("api_key", Some(id)),
            Self::User { id, .. } => ("user", Some(id)),
            Self::Client { id } => ("client", Some(id)),
            Self::Delegate(Delegate { id, is_client: true, .. }) => ("client", Some(id)),
            Self::Delegate(Delegate { id, .. }) => ("user", Some(id)),
        }
    }
}

/// An actor, and where their request came from.
#[derive(Clone, Debug)]
pub struct Caller {
    pub actor: Actor,
    pub address: Option<IpAddr>,
    pub user_agent: Option<String>,
}

impl Caller {
    pub fn local(actor: Actor) -> Self {
        Self { actor, address: None, user_agent: None }
    }

    pub fn acting_as(&self, actor: Actor) -> Self {
        Self { actor, ..self.clone() }
    }
}

/// What happened. Its details must hold no secret.
pub struct Event {
    event_type: String,
    severity: &'static str,
    tenant: Option<String>,
    target: Option<(&'static str, String)>,
    details: Map<String, Value>,
}

impl Event {
    pub fn new(event_type: impl Into<String>) -> Self {
        Self {
            event_type: event_type.into(),
            severity: "info",
            tenant: None,
            target: None,
            details: Map::new(),
        }
    }

    pub fn warning(self) -> Self {
        Self { severity: "warning", ..self }
    }

    pub fn target(self, kind: &'static str, id: &str) -> Self {
        Self { target: Some((kind, id.to_owned())), ..self }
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
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct AuditEntry {
    pub id: String,
    /// Such as `login_success` or `client_created`.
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
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Party {
    #[serde(rename = "type")]
    pub kind: String,
    pub id: Option<String>,
}

pub async fn record(tx: &mut Tx, caller: &Caller, mut event: Event, now: Timestamp) -> Result<()> {
    if let Some(delegate) = caller.actor.delegate() {
        event.tenant.get_or_insert_with(|| delegate.tenant.clone());
    }
    store::insert(tx, caller, event, now).await
}

/// Newest first, and for a delegate those of its tenant. The search text matches the type.
pub async fn list(
    conn: &mut Conn,
    actor: &Actor,
    request: &PageRequest,
) -> Result<Page<AuditEntry>> {
    actor.require_admin()?;
    let tenant = actor.delegate().map(|delegate| delegate.tenant.as_str());
    Ok(Page::take(store::list(conn, tenant, request).await?, request, |entry| &entry.id))
}

/// The newest events of which the user is the target.
pub async fn about_user(
    conn: &mut Conn,
    actor: &Actor,
    user_id: &str,
    most: i64,
) -> Result<Vec<AuditEntry>> {
    actor.require_admin_or_owner(user_id)?;
    store::about_user(conn, user_id, most).await
}
