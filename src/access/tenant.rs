//! Tenants: the organisations or sites of an instance, each with its overrides of shared roles.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::role::MAX_RULES;
use super::{AccessModel, Holders, Reach, Rule, store};
use crate::branding::{Branding, Organisation};
use crate::change::{Change, Outcome};
use crate::definitions::{self, Definition};
use crate::error::{Error, Result, Within};
use crate::input;
use crate::policy::TenantPolicy;
use crate::revocation::{self, Subject};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Tenant {
    #[schema(example = "north")]
    pub id: String,
    pub name: Option<String>,
    /// By the id of a shared role.
    #[serde(default)]
    pub overrides: BTreeMap<String, Override>,
    /// Tightens the instance's policy for this tenant's members.
    pub policy: Option<TenantPolicy>,
    /// Goes over the instance's branding.
    pub branding: Option<Branding>,
    /// Goes over the instance's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub organisation: Option<Organisation>,
}

/// How one tenant departs from a shared role. Where both lists match a permission, `revoke` wins,
/// unless the `grant` names it more exactly or adds a reach.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Override {
    #[serde(default)]
    #[schema(value_type = Vec<String>)]
    pub grant: Vec<Rule>,
    #[serde(default)]
    #[schema(value_type = Vec<String>)]
    pub revoke: Vec<Rule>,
}

impl Definition for Tenant {
    const KIND: &'static str = "tenant";
    const COLLECTION: &'static str = "tenants";

    fn id(&self) -> &str {
        &self.id
    }

    fn tenant(&self) -> Option<&str> {
        Some(&self.id)
    }

    fn label(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.id)
    }
}

impl Tenant {
    fn tidy(&mut self) -> Result<()> {
        input::check_id("id", &self.id)?;
        input::tidy_text("name", &mut self.name)?;
        self.policy.iter().try_for_each(TenantPolicy::check).within("policy")?;
        self.organisation.iter_mut().try_for_each(Organisation::tidy).within("organisation")?;
        for (role, lists) in &self.overrides {
            input::check_count(
                &format!("overrides.{role}"),
                lists.grant.len() + lists.revoke.len(),
                MAX_RULES,
            )?;
            if let Some(index) = lists.revoke.iter().position(|rule| rule.reach != Reach::Tenant) {
                return Err(Error::invalid(
                    format!("overrides.{role}.revoke[{index}]"),
                    "takes no reach; to narrow a permission, revoke it and grant it with the narrower reach",
                ));
            }
        }
        Ok(())
    }

    pub async fn save(mut self, change: &mut Change) -> Result<Outcome> {
        self.tidy()?;
        if let Some(branding) = &mut self.branding {
            branding.tidy(change).await.within("branding")?;
        }
        let old = definitions::put(change, &self).await?;
        if let Some(old) = old.as_ref().filter(|old| old.overrides != self.overrides) {
            let model = AccessModel::load(change).await?;
            let overridden: BTreeSet<&String> =
                old.overrides.keys().chain(self.overrides.keys()).collect();
            for id in overridden {
                let Some(role) = model.roles.get(id) else { continue };
                if model.narrows((role, old.overrides.get(id)), (role, self.overrides.get(id))) {
                    revocation::revoke(change, Subject::Override { tenant: &self.id, role: id })
                        .await?;
                }
            }
        }
        Ok(Outcome::of(old.as_ref(), &self))
    }

    /// Returns the number of memberships that ended with it.
    pub async fn delete(change: &mut Change, id: &str, members: Holders) -> Result<i64> {
        let count = store::count_members(change, id).await?;
        definitions::remove::<Self>(change, id).await?;
        if count > 0 && members == Holders::Refuse {
            return Err(Error::conflict(
                "",
                format!("the tenant {id:?} still has members; end their memberships first"),
            ));
        }
        revocation::revoke(change, Subject::Tenant(id)).await?;
        Ok(count)
    }
}
