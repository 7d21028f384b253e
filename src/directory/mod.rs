//! The operations that span features. Every surface calls these, and ends a change with [`commit`].

pub mod accounts;
pub mod authority;
pub mod bulk;
pub mod explain;
pub mod federated;
pub mod feed;
pub mod file;
pub mod first_admin;
pub mod inviting;
pub mod joining;
pub mod key_holders;
pub mod log;
pub mod mail_templates;
pub mod members;
pub mod overview;
pub mod own;
pub mod people;
pub mod presets;
pub mod preview;
pub mod recovery;
pub mod registration;
pub mod resources;
pub mod revert;
pub mod reviewing;
pub mod shaping;
pub mod subscribing;
pub mod teaming;
pub mod upkeep;

use std::collections::BTreeSet;

use crate::access::{Membership, membership};

use crate::branding::images;
use crate::catalog::token_size::Budget;
use crate::catalog::{Catalog, demo};
use crate::change::{Change, Outcome};

use crate::error::{Error, Result};

use crate::policy::{self, Policy};
use crate::revocation::{self, Subject};

/// Commits the change, unless it would leave the catalog inconsistent.
pub async fn commit(change: Change) -> Result<()> {
    commit_input(change, |_, _| None).await
}

/// Where in the caller's input the definition with this kind and id stands, if it does.
pub trait Locate: Fn(&str, &str) -> Option<String> {}

impl<F: Fn(&str, &str) -> Option<String>> Locate for F {}

/// As [`commit`], and a fault in a definition that the caller sent is reported at its field.
#[expect(clippy::disallowed_methods, reason = "the one place that commits a change")]
pub async fn commit_input(mut change: Change, locate: impl Locate) -> Result<()> {
    if change.touches_catalog() {
        let catalog = checked_catalog(&mut change, &locate).await?;
        images::keep_only(&mut change, catalog.images().collect()).await?;
    }
    if change.revokes() {
        revocation::settle(&mut change).await?;
    }
    change.commit_unchecked().await
}

/// Saves the policy. Whoever it shuts out, visitors or clients, loses their tokens.
pub async fn save_policy(change: &mut Change, new: Policy) -> Result<Outcome> {
    let old = policy::load(change).await?;
    if old.demo().is_some() && (old.demo(), &old.demo_roles) != (new.demo(), &new.demo_roles) {
        revocation::revoke(change, Subject::Role(demo::ROLE)).await?;
    }
    if old.client_metadata_documents && !new.client_metadata_documents {
        registration::revoke_documents(change).await?;
    }
    policy::save(change, new).await
}

/// The catalog as the change would leave it, if that is consistent.
pub async fn checked_catalog(change: &mut Change, locate: &impl Locate) -> Result<Catalog> {
    let catalog = Catalog::load(change).await?;
    let faults = catalog.faults();
    if let Some((fault, path)) =
        faults.iter().find_map(|fault| Some((fault, locate(fault.kind, &fault.id)?)))
    {
        return Err(fault.error.clone().within(&path));
    }
    if let Some(fault) = faults.first() {
        let id = if fault.id.is_empty() { String::new() } else { format!(" {:?}", fault.id) };
        return Err(Error::conflict(
            "",
            format!("this would break the {}{id} ({})", fault.kind, fault.error),
        ));
    }
    let budget = Budget::of(&catalog);
    if budget.is_tight() {
        let mut checked_without_override = BTreeSet::new();
        for (tenant, roles) in membership::role_combinations(change).await? {
            let overrides = catalog.access.tenants.get(&tenant).map(|tenant| &tenant.overrides);
            let is_overridden =
                overrides.is_some_and(|lists| roles.iter().any(|role| lists.contains_key(role)));
            if !is_overridden && !checked_without_override.insert(roles.clone()) {
                continue;
            }
            let member = Membership { tenant, roles, ..Membership::default() };
            budget.check_membership(&member).map_err(|error| {
                let Membership { tenant, roles, .. } = &member;
                Error::conflict(
                    "",
                    format!(
                        "this would break the members of {tenant:?} who hold {roles:?} ({error})"
                    ),
                )
            })?;
        }
    }
    Ok(catalog)
}
