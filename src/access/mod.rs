//! The access model: modules declare permissions, roles bundle them, tenants override roles, and
//! memberships give roles to users and machine clients.
//!
//! Saving a module, role or tenant checks its own fields. References between them are checked
//! once, on the state that a whole change leaves, so that the order of a change's steps is free.

pub mod membership;
mod module;
pub mod post;
mod resolve;
mod role;
mod rule;
mod store;
pub mod team_roles;
mod tenant;

use std::collections::BTreeMap;

pub use self::membership::Membership;
pub use self::module::{IAM, IAM_AUDIENCE, Module};
pub use self::resolve::{Holder, Reason, Resolution, Source};
pub use self::role::{LOWEST_LEVEL, Role};
pub use self::rule::{Reach, Rule};
pub use self::tenant::{Override, Tenant};
use crate::db::Conn;
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct AccessModel {
    /// Includes the built-in `iam`.
    pub modules: BTreeMap<String, Module>,
    pub roles: BTreeMap<String, Role>,
    pub tenants: BTreeMap<String, Tenant>,
    pub team_roles: team_roles::TeamRoles,
}

/// What deleting a role or a tenant does about the users who still have it.
#[derive(Clone, Copy, PartialEq)]
pub enum Holders {
    Refuse,
    Remove,
}

impl AccessModel {
    pub async fn load(conn: &mut Conn) -> Result<Self> {
        let mut modules = definitions::all(conn).await?;
        modules.insert(IAM.to_owned(), Module::iam());
        Ok(Self {
            modules,
            roles: definitions::all(conn).await?,
            tenants: definitions::all(conn).await?,
            team_roles: store::team_roles(conn).await?,
        })
    }

    /// Where the highest-ranking of the membership's roles that has a landing path lands.
    pub fn landing(&self, membership: &Membership) -> Option<&str> {
        self.roles_held(membership)
            .filter(|role| role.landing.is_some())
            .min_by_key(|role| role.level)?
            .landing
            .as_deref()
    }

    /// The names of the membership's roles, as people see them.
    pub fn role_labels(&self, membership: &Membership) -> Vec<&str> {
        self.roles_held(membership).map(Definition::label).collect()
    }

    /// Directly or through a team.
    pub fn roles_held(&self, membership: &Membership) -> impl Iterator<Item = &Role> {
        membership.roles.union(&membership.team_roles).filter_map(|id| self.roles.get(id))
    }

    /// The level of the highest-ranking role. No role ranks below every role.
    pub fn rank(&self, membership: &Membership) -> u8 {
        self.roles_held(membership).map(|role| role.level).min().unwrap_or(u8::MAX)
    }

    /// The tenant's name for a page. An instance with one tenant never shows the idea.
    pub fn tenant_label(&self, id: &str) -> Option<&str> {
        self.tenants.get(id).filter(|_| self.tenants.len() > 1).map(Definition::label)
    }

    pub fn check_module(&self, module: &Module) -> Result<()> {
        match self
            .modules
            .values()
            .find(|other| other.audience == module.audience && other.id != module.id)
        {
            Some(other) => Err(Error::conflict(
                "audience",
                format!("the module {:?} has the same one", other.id),
            )),
            None => Ok(()),
        }
    }

    pub fn check_role(&self, role: &Role) -> Result<()> {
        role.tenant.as_deref().map(|tenant| self.check_tenant_exists(tenant)).transpose()?;
        if let Some(id) =
            role.assignable_roles.iter().flatten().find(|id| !self.roles.contains_key(*id))
        {
            return Err(Error::invalid("assignable_roles", format!("there is no role {id:?}")));
        }
        self.check_rules("permissions", &role.permissions)
    }

    pub fn check_tenant(&self, tenant: &Tenant) -> Result<()> {
        for (id, lists) in &tenant.overrides {
            let field = format!("overrides.{id}");
            if self.roles.get(id).is_none_or(|role| role.tenant.is_some()) {
                return Err(Error::invalid(field, format!("there is no shared role {id:?}")));
            }
            self.check_rules(&format!("{field}.grant"), &lists.grant)?;
            self.check_rules(&format!("{field}.revoke"), &lists.revoke)?;
        }
        Ok(())
    }

    pub fn check_membership(&self, Membership { tenant, roles, .. }: &Membership) -> Result<()> {
        self.check_tenant_exists(tenant)?;
        let available = |id: &&String| {
            self.roles
                .get(*id)
                .is_some_and(|role| role.tenant.as_ref().is_none_or(|own| own == tenant))
        };
        match roles.iter().find(|id| !available(id)) {
            Some(id) => {
                Err(Error::invalid("roles", format!("the tenant {tenant:?} has no role {id:?}")))
            }
            None => Ok(()),
        }
    }

    /// The roles that can be held in a tenant.
    pub fn roles_in(&self, tenant: &str) -> impl Iterator<Item = &Role> {
        self.roles
            .values()
            .filter(move |role| role.tenant.as_deref().is_none_or(|own| own == tenant))
    }

    pub fn check_tenant_exists(&self, id: &str) -> Result<()> {
        if self.tenants.contains_key(id) {
            return Ok(());
        }
        Err(Error::invalid("tenant", format!("there is no tenant {id:?}")))
    }

    /// A rule that matches nothing is a typing error, which in a `revoke` list would leave access open.
    pub fn check_rules(&self, field: &str, rules: &[Rule]) -> Result<()> {
        match rules.iter().position(|rule| {
            !rule.is_everything() && !self.declared().any(|name| rule.matches(name))
        }) {
            Some(index) => Err(Error::invalid(
                format!("{field}[{index}]"),
                format!("no module declares \"{}\"", rules[index]),
            )),
            None => Ok(()),
        }
    }

    pub fn declared(&self) -> impl Iterator<Item = &str> {
        self.modules.values().flat_map(|module| &module.permissions).map(String::as_str)
    }
}
