//! Who acts, and from where.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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

/// A user, a machine client or an API key that manages one tenant, by its `iam` permissions there.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delegate {
    pub id: String,
    pub is_client: bool,
    #[serde(default)]
    pub is_key: bool,
    pub tenant: String,
    /// Signed in through the tenant's own upstream, so its roles elsewhere count for nothing.
    pub is_confined: bool,
}

impl Delegate {
    pub fn is_person(&self) -> bool {
        !self.is_client && !self.is_key
    }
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

    /// The user who acts, as an admin or not.
    pub fn person(&self) -> Option<&str> {
        let (kind, id) = self.type_and_id();
        id.filter(|_| kind == "user")
    }

    pub fn type_and_id(&self) -> (&'static str, Option<&str>) {
        match self {
            Self::Anonymous => ("anonymous", None),
            Self::System => ("system", None),
            Self::CommandLine => ("command_line", None),
            Self::Setup => ("setup", None),
            Self::ApiKey { id } => ("api_key", Some(id)),
            Self::User { id, .. } => ("user", Some(id)),
            Self::Client { id } => ("client", Some(id)),
            Self::Delegate(Delegate { id, is_client: true, .. }) => ("client", Some(id)),
            Self::Delegate(Delegate { id, is_key: true, .. }) => ("api_key", Some(id)),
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
