//! Modules: the APIs that accept tokens. Each has an audience and declares its permissions.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::rule::{IAM_PREFIX, is_permission};
use crate::change::{Change, Outcome};
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};
use crate::input;
use crate::revocation::{self, Subject};

/// The built-in module: Wardkey's own management API.
pub const IAM: &str = "iam";
pub const IAM_AUDIENCE: &str = "urn:wardkey:iam";
const MAX_PERMISSIONS: usize = 2000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Module {
    #[schema(example = "billing")]
    pub id: String,
    pub name: Option<String>,
    /// The URI that stands in a token's `aud`.
    #[schema(example = "https://billing.example.com")]
    pub audience: String,
    /// Each written as `resource.action`.
    #[serde(default)]
    #[schema(example = json!(["invoices.view", "invoices.send"]))]
    pub permissions: Vec<String>,
    /// Accepts the tokens of demo visitors.
    #[serde(default)]
    pub allow_demo: bool,
    /// Open to the applications that have registered themselves, for users who consent.
    #[serde(default)]
    pub allow_self_registered: bool,
    /// The machine clients that may add events to the audit log in this module's name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub audit_clients: Vec<String>,
}

impl Definition for Module {
    const KIND: &'static str = "module";
    const COLLECTION: &'static str = "modules";

    fn id(&self) -> &str {
        &self.id
    }

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

impl Module {
    pub(super) fn iam() -> Self {
        let areas = [
            "api_keys",
            "imports",
            "invitations",
            "members",
            "overrides",
            "roles",
            "settings",
            "teams",
            "upstreams",
            "webhooks",
        ];
        let actions =
            areas.into_iter().flat_map(|area| [format!("{area}.view"), format!("{area}.manage")]);
        let actions = actions.chain(["audit.view".to_owned(), "roles.assign".to_owned()]);
        Self {
            id: IAM.to_owned(),
            name: Some("Wardkey management".to_owned()),
            audience: IAM_AUDIENCE.to_owned(),
            permissions: actions.map(|action| format!("{IAM_PREFIX}{action}")).collect(),
            allow_demo: false,
            allow_self_registered: false,
            audit_clients: Vec::new(),
        }
    }

    fn tidy(&mut self) -> Result<()> {
        input::check_id("id", &self.id)?;
        refuse_built_in(&self.id)?;
        input::tidy_text("name", &mut self.name)?;
        input::check_text("audience", &self.audience)?;
        // Clients send it as `resource` (RFC 8707 §2).
        if input::parse_uri("audience", &self.audience)?.fragment().is_some() {
            return Err(Error::invalid("audience", "must not have a fragment"));
        }
        input::check_count("audit_clients", self.audit_clients.len(), 100)?;
        input::check_count("permissions", self.permissions.len(), MAX_PERMISSIONS)?;
        for (index, permission) in self.permissions.iter().enumerate() {
            let refuse = |message| Err(Error::invalid(format!("permissions[{index}]"), message));
            if !is_permission(permission) {
                return refuse("must be written as resource.action, with no * and no reach");
            } else if permission.starts_with(IAM_PREFIX) {
                return refuse("names that start with iam. belong to the built-in module");
            }
        }
        Ok(())
    }

    pub async fn save(mut self, change: &mut Change) -> Result<Outcome> {
        self.tidy()?;
        let old = definitions::put(change, &self).await?;
        if let Some(old) = &old
            && (old.audience != self.audience
                || (old.allow_demo && !self.allow_demo)
                || (old.allow_self_registered && !self.allow_self_registered)
                || old.permissions.iter().any(|name| !self.permissions.contains(name)))
        {
            revocation::revoke(change, Subject::Audience(&old.audience)).await?;
        }
        Ok(Outcome::of(old.as_ref(), &self))
    }

    pub async fn delete(change: &mut Change, id: &str) -> Result<()> {
        refuse_built_in(id)?;
        let old: Self = definitions::remove(change, id).await?;
        revocation::revoke(change, Subject::Audience(&old.audience)).await
    }
}

fn refuse_built_in(id: &str) -> Result<()> {
    if id == IAM {
        return Err(Error::conflict(
            "id",
            "the module iam is built in, and cannot be changed or deleted",
        ));
    }
    Ok(())
}
