//! A user as they stand in one tenant now: the source of every claim about a person.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use crate::access::{AccessModel, Membership, membership};
use crate::catalog::{Catalog, demo};
use crate::clients::{Scope, Scopes};
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::error::Result;
use crate::grants::Grant;
use crate::sessions::Authentication;
use crate::users::{self, User};

/// The claims about a person, each with the scope that gives it (OIDC Core §5.4).
pub const USER_CLAIMS: [(&str, Scope); 23] = [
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
    ("onboarded", Scope::Roles),
];

pub fn scope_of_claim(name: &str) -> Option<Scope> {
    USER_CLAIMS.into_iter().find(|(known, _)| *known == name).map(|(_, scope)| scope)
}

pub struct Member {
    pub user: User,
    /// None for an instance admin who signed in while the instance had no tenant.
    /// A demo visitor's holds the role that they chose.
    pub membership: Option<Membership>,
    pub memberships: Vec<Membership>,
}

impl Member {
    /// None if the account is not active, or may not enter the tenant.
    pub async fn load(
        conn: &mut Conn,
        catalog: &Catalog,
        user_id: &str,
        tenant: Option<&str>,
    ) -> Result<Option<Self>> {
        let Some(user) = users::find_active(conn, user_id).await? else { return Ok(None) };
        let memberships = match &user.standing.demo {
            Some(demo) if catalog.offers_demo(demo) => {
                vec![Membership::new(&demo.tenant, [demo.role.clone()])]
            }
            Some(_) => return Ok(None),
            None => membership::of_user(conn, user_id).await?,
        };
        let held = memberships.iter().find(|held| Some(held.tenant.as_str()) == tenant).cloned();
        if held.is_none() && !user.instance_admin {
            return Ok(None);
        }
        let membership = held.or(tenant.map(|tenant| Membership::new(tenant, [])));
        Ok(Some(Self { user, membership, memberships }))
    }

    /// The member behind a grant, if today's rules would still accept its sign-in.
    pub async fn of_grant(
        conn: &mut Conn,
        catalog: &Catalog,
        grant: &Grant,
        now: Timestamp,
    ) -> Result<Option<Self>> {
        let (tenant, authentication) = (grant.tenant.as_deref(), &grant.authentication);
        let Some(mut member) = Self::load(conn, catalog, &grant.user_id, tenant).await? else {
            return Ok(None);
        };
        if let Some(only) = &authentication.only_tenant {
            member.user.instance_admin = false;
            member.memberships.retain(|held| held.tenant == *only);
        }
        let is_accepted = if authentication.is_demo() {
            catalog.clients.get(&grant.client_id).is_some_and(|client| client.allow_demo)
        } else {
            let due = catalog.second_factor_due(&member.user, &member.memberships, now);
            (member.user.instance_admin || !member.memberships.is_empty())
                && catalog.allows_method(authentication, tenant)
                && (authentication.passed_second_factor() || due.is_none_or(|due| now < due))
        };
        Ok(is_accepted.then_some(member))
    }

    /// Whether a rule requires a second factor that the sign-in lacks, and no time runs for it yet.
    pub fn awaits_grace_period(&self, catalog: &Catalog, authentication: &Authentication) -> bool {
        self.user.standing.mfa_required_since.is_none()
            && !authentication.is_demo()
            && !authentication.passed_second_factor()
            && catalog.requires_second_factor(&self.user, &self.memberships)
    }

    pub fn demo_role(&self) -> Option<&str> {
        self.user.standing.demo.as_ref().map(|demo| demo.role.as_str())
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
            all["roles"] = json!(membership.held_roles());
            all["landing"] = json!(access.landing(membership));
        }
        all["onboarded"] = self.user.standing.onboarded.into();
        let mut claims = Map::new();
        // Whatever the scopes, so that no application takes a visitor for a user.
        if let Some(role) = self.demo_role() {
            all["roles"] = json!([demo::ROLE]);
            claims
                .extend([("demo".to_owned(), true.into()), ("demo_role".to_owned(), role.into())]);
        }
        let wanted = USER_CLAIMS
            .into_iter()
            .filter(|(name, scope)| scopes.has(*scope) || named.contains(*name));
        let values = wanted.map(|(name, _)| (name.to_owned(), all[name].take()));
        claims.extend(values.filter(|(_, value)| !value.is_null()));
        claims
    }
}
