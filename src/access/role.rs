//! Roles: named sets of permissions, shared by all tenants or custom to one.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AccessModel, Holders, Rule, store};
use crate::change::{Change, Outcome};
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};
use crate::input;
use crate::revocation::{self, Subject};

pub const LOWEST_LEVEL: u8 = 10;
pub(super) const MAX_RULES: usize = 2000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Role {
    #[schema(example = "accountant")]
    pub id: String,
    pub name: Option<String>,
    pub description: Option<String>,
    /// The one tenant that has this role. Null for a role that all tenants share. Cannot change.
    pub tenant: Option<String>,
    /// The rank, from 1 (highest) to 10.
    #[serde(default = "lowest_level")]
    #[schema(minimum = 1, maximum = 10, default = 10)]
    pub level: u8,
    /// Each a permission, `resource.*` or `*`, optionally with `:own`, `:assigned`, `:team` or `:region`.
    #[serde(default)]
    #[schema(value_type = Vec<String>, example = json!(["invoices.view", "invoices.send:own"]))]
    pub permissions: Vec<Rule>,
    /// The path at which applications should start a holder of this role.
    #[schema(example = "/dashboard")]
    pub landing: Option<String>,
    /// Its holders need a second factor, whatever its level.
    #[serde(default)]
    pub mfa_required: bool,
    /// The most users who may be given it in one tenant.
    pub max_holders: Option<u32>,
    /// Narrows the roles that its holders may hand out. Null leaves that to their level.
    pub assignable_roles: Option<Vec<String>>,
}

fn lowest_level() -> u8 {
    LOWEST_LEVEL
}

impl Definition for Role {
    const KIND: &'static str = "role";
    const COLLECTION: &'static str = "roles";

    fn id(&self) -> &str {
        &self.id
    }

    fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

impl Role {
    fn tidy(&mut self) -> Result<()> {
        input::check_id("id", &self.id)?;
        input::tidy_text("name", &mut self.name)?;
        input::tidy_text("description", &mut self.description)?;
        input::tidy_text("landing", &mut self.landing)?;
        input::check_count("permissions", self.permissions.len(), MAX_RULES)?;
        input::check_count(
            "assignable_roles",
            self.assignable_roles.iter().flatten().count(),
            MAX_RULES,
        )?;
        if self.max_holders == Some(0) {
            return Err(Error::invalid("max_holders", "must be at least 1"));
        }
        if !(1..=LOWEST_LEVEL).contains(&self.level) {
            return Err(Error::invalid(
                "level",
                format!("must be from 1 (highest) to {LOWEST_LEVEL}"),
            ));
        }
        // Applications redirect to it, so it must not be able to name another host.
        let is_path =
            |path: &str| path.starts_with('/') && !path.starts_with("//") && !path.contains('\\');
        if !self.landing.as_deref().is_none_or(is_path) {
            return Err(Error::invalid("landing", "must be a path, such as /dashboard"));
        }
        Ok(())
    }

    pub async fn save(mut self, change: &mut Change) -> Result<Outcome> {
        self.tidy()?;
        let old = definitions::put(change, &self).await?;
        if let Some(old) = &old {
            if old.tenant != self.tenant {
                return Err(Error::conflict("tenant", "cannot change; make a new role instead"));
            }
            if old.permissions != self.permissions
                && AccessModel::load(change).await?.narrows((old, None), (&self, None))
            {
                revocation::revoke(change, Subject::Role(&self.id)).await?;
            }
        }
        Ok(Outcome::of(old.as_ref(), &self))
    }

    /// Returns the number of memberships that had it.
    pub async fn delete(change: &mut Change, id: &str, holders: Holders) -> Result<i64> {
        let held = store::count_holders(change, id).await?;
        let is_carried = store::is_carried(change, id).await?;
        definitions::remove::<Self>(change, id).await?;
        if is_carried && holders == Holders::Refuse {
            let message = format!("a team still carries the role {id:?}; take it from there first");
            return Err(Error::conflict("", message));
        }
        if held > 0 && holders == Holders::Refuse {
            return Err(Error::conflict(
                "",
                format!("members still hold the role {id:?}; give them other roles first"),
            ));
        }
        revocation::revoke(change, Subject::Role(id)).await?;
        Ok(held)
    }
}
