//! One change to many users: to all of them, or to none.

use std::collections::BTreeSet;

use serde::Deserialize;
use utoipa::ToSchema;

use super::authority::Authority;
use super::{accounts, members};
use crate::access::post::VIEW_MEMBERS;
use crate::access::{Membership, membership};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::error::{Error, Result};
use crate::input;
use crate::users::{Status, User};

const MAX_USERS: usize = 500;

#[derive(Deserialize, ToSchema)]
pub struct BulkChange {
    /// Up to 500 ids.
    pub users: Vec<String>,
    pub action: BulkAction,
    /// For a change of roles. Unless set, the caller's own, or the only one.
    pub tenant: Option<String>,
    #[serde(default)]
    pub roles: BTreeSet<String>,
}

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum BulkAction {
    Approve,
    Activate,
    Deactivate,
    Unlock,
    Logout,
    AddRoles,
    RemoveRoles,
    SetRoles,
}

impl BulkChange {
    /// Returns the number of users. A refusal names the user whom it is about.
    pub async fn apply(&self, change: &mut Change, catalog: &Catalog) -> Result<usize> {
        input::check_count("users", self.users.len(), MAX_USERS)?;
        if self.users.is_empty() {
            return Err(Error::invalid("users", "must name at least one user"));
        }
        let (authority, mut seen) = (Authority::under(change, catalog).await?, BTreeSet::new());
        for (index, id) in self.users.iter().enumerate() {
            if seen.insert(id) {
                let (user, _) = authority.find(change, id).await?;
                let applied = self.apply_to(change, catalog, &authority, &user).await;
                applied.map_err(|error| {
                    error.about(&format!("users[{index}]"), &user.profile.email)
                })?;
            }
        }
        Ok(seen.len())
    }

    async fn apply_to(
        &self,
        change: &mut Change,
        catalog: &Catalog,
        authority: &Authority<'_>,
        user: &User,
    ) -> Result<()> {
        let id = &user.id;
        let combine: fn(&BTreeSet<String>, &BTreeSet<String>) -> BTreeSet<String> =
            match self.action {
                BulkAction::Approve => return accounts::approve(change, catalog, id).await,
                BulkAction::Activate => {
                    return accounts::set_status(change, catalog, id, Status::Active).await;
                }
                BulkAction::Deactivate => {
                    return accounts::set_status(change, catalog, id, Status::Deactivated).await;
                }
                BulkAction::Unlock => return accounts::unlock(change, catalog, id).await,
                BulkAction::Logout => return accounts::force_sign_out(change, catalog, id).await,
                BulkAction::AddRoles => |held, named| held | named,
                BulkAction::RemoveRoles => |held, named| held - named,
                BulkAction::SetRoles => |_, named| named.clone(),
            };
        let named = self.tenant.as_deref().or(authority.tenant());
        let tenant = named.or(catalog.named_or_sole_tenant(None).map(|sole| sole.id.as_str()));
        let tenant =
            tenant.ok_or_else(|| Error::invalid("tenant", "is required for a change of roles"))?;
        authority.require_in(catalog, tenant, VIEW_MEMBERS)?;
        if self.roles.is_empty() {
            return Err(Error::invalid("roles", "must name at least one role"));
        }
        catalog.access.check_membership(&Membership::new(tenant, self.roles.clone()))?;
        let held = membership::find_any(change, id, tenant)
            .await?
            .ok_or_else(|| membership::not_a_member(id, tenant))?;
        let roles = combine(&held.roles, &self.roles);
        members::save(change, catalog, user, Membership { roles, ..held }).await.map(drop)
    }
}
