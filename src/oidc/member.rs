//! A user as they stand in one tenant now: the source of every claim about a person.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use crate::access::{AccessModel, Membership, membership};
use crate::clients::{Scope, Scopes};
use crate::db::Conn;
use crate::error::Result;
use crate::users::{self, User};

/// The claims about a person, each with the scope that gives it (OIDC Core §5.4).
pub const USER_CLAIMS: [(&str, Scope); 22] = [
    ("name", Scope::Profile),
    ("given_name", Scope::Profile),
    ("middle_name", Scope::Profile),
    ("family_name", Scope::Profile),
    ("nickname", Scope::Profile),
    ("preferred_username", Scope::Profile),
    ("profile", Scope::Profile),
    ("picture", Scope::Profile),
    ("website", Scope::Profile),
    ("gender", Scope::Profile),
    ("birthdate", Scope::Profile),
    ("zoneinfo", Scope::Profile),
    ("locale", Scope::Profile),
    ("updated_at", Scope::Profile),
    ("email", Scope::Email),
    ("email_verified", Scope::Email),
    ("address", Scope::Address),
    ("phone_number", Scope::Phone),
    ("phone_number_verified", Scope::Phone),
    ("tenant", Scope::Roles),
    ("roles", Scope::Roles),
    ("landing", Scope::Roles),
];

pub fn scope_of_claim(name: &str) -> Option<Scope> {
    USER_CLAIMS.into_iter().find(|(known, _)| *known == name).map(|(_, scope)| scope)
}

pub struct Member {
    pub user: User,
    /// None for an instance admin who signed in while the instance had no tenant.
    pub membership: Option<Membership>,
}

impl Member {
    /// None if the account is not active, or may not enter the tenant.
    pub async fn load(
        conn: &mut Conn,
        user_id: &str,
        tenant: Option<&str>,
    ) -> Result<Option<Self>> {
        let Some(user) = users::find_active(conn, user_id).await? else { return Ok(None) };
        let held = match tenant {
            Some(tenant) => membership::find(conn, user_id, tenant).await?,
            None => None,
        };
        if held.is_none() && !user.instance_admin {
            return Ok(None);
        }
        let as_admin = || {
            tenant.map(|tenant| Membership { tenant: tenant.to_owned(), ..Membership::default() })
        };
        Ok(Some(Self { user, membership: held.or_else(as_admin) }))
    }

    /// The claims of `scopes` and those `named`. A claim without a value is left out.
    pub fn claims(
        &self,
        access: &AccessModel,
        scopes: &Scopes,
        named: &BTreeSet<String>,
    ) -> Map<String, Value> {
        let profile = &self.user.profile;
        let mut all = json!(profile);
        all["preferred_username"] = json!(profile.username);
        all["updated_at"] = self.user.updated_at.as_secs().into();
        if profile.phone_number.is_none() {
            all["phone_number_verified"] = Value::Null;
        }
        if let Some(address) = all["address"].as_object_mut() {
            address.retain(|_, part| !part.is_null());
        }
        if let Some(membership) = &self.membership {
            all["tenant"] = json!(membership.tenant);
            all["roles"] = json!(membership.roles);
            all["landing"] = json!(access.landing(membership));
        }
        let wanted = USER_CLAIMS
            .into_iter()
            .filter(|(name, scope)| scopes.has(*scope) || named.contains(*name));
        wanted
            .map(|(name, _)| (name.to_owned(), all[name].take()))
            .filter(|(_, value)| !value.is_null())
            .collect()
    }
}
