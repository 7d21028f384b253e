//! The claims about a person, as userinfo and ID tokens have them.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::member::Member;
use crate::access::{AccessModel, Membership};
use crate::catalog::demo;
use crate::clients::{Scope, Scopes};

/// Null where the person has none.
type Source = fn(&Member, &AccessModel) -> Value;

/// Each with the scope that gives it (OIDC Core §5.4).
const CLAIMS: [(&str, Scope, Source); 23] = [
    ("name", Scope::Profile, |member, _| json!(member.user.profile.name)),
    ("given_name", Scope::Profile, |member, _| json!(member.user.profile.given_name)),
    ("middle_name", Scope::Profile, |member, _| json!(member.user.profile.middle_name)),
    ("family_name", Scope::Profile, |member, _| json!(member.user.profile.family_name)),
    ("nickname", Scope::Profile, |member, _| json!(member.user.profile.nickname)),
    ("preferred_username", Scope::Profile, |member, _| json!(member.user.profile.username)),
    ("profile", Scope::Profile, |member, _| json!(member.user.profile.profile)),
    ("picture", Scope::Profile, |member, _| json!(member.user.profile.picture)),
    ("website", Scope::Profile, |member, _| json!(member.user.profile.website)),
    ("gender", Scope::Profile, |member, _| json!(member.user.profile.gender)),
    ("birthdate", Scope::Profile, |member, _| json!(member.user.profile.birthdate)),
    ("zoneinfo", Scope::Profile, |member, _| json!(member.user.profile.zoneinfo)),
    ("locale", Scope::Profile, |member, _| json!(member.user.profile.locale)),
    ("updated_at", Scope::Profile, |member, _| json!(member.user.updated_at.as_secs())),
    ("email", Scope::Email, |member, _| json!(member.user.profile.email)),
    ("email_verified", Scope::Email, |member, _| json!(member.user.profile.email_verified)),
    ("address", Scope::Address, address),
    ("phone_number", Scope::Phone, |member, _| json!(member.user.profile.phone_number)),
    ("phone_number_verified", Scope::Phone, phone_number_verified),
    ("tenant", Scope::Roles, |member, _| json!(member.membership.as_ref().map(|own| &own.tenant))),
    ("roles", Scope::Roles, roles),
    ("landing", Scope::Roles, landing),
    ("onboarded", Scope::Roles, |member, _| json!(member.user.standing.onboarded)),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    CLAIMS.iter().map(|&(name, ..)| name)
}

pub fn scope_of_claim(name: &str) -> Option<Scope> {
    CLAIMS.iter().find(|(known, ..)| *known == name).map(|&(_, scope, _)| scope)
}

/// The claims of `scopes` and those `named`. A claim without a value is left out.
pub fn of(
    member: &Member,
    access: &AccessModel,
    scopes: &Scopes,
    named: &BTreeSet<String>,
) -> Map<String, Value> {
    let mut claims = Map::new();
    // Whatever the scopes, so that no application takes a visitor for a user.
    if let Some(role) = member.demo_role() {
        claims.extend([("demo".to_owned(), true.into()), ("demo_role".to_owned(), role.into())]);
    }
    let wanted =
        CLAIMS.iter().filter(|(name, scope, _)| scopes.has(*scope) || named.contains(*name));
    let values = wanted.map(|&(name, _, source)| (name, source(member, access)));
    let given = values.filter(|(_, value)| !value.is_null());
    claims.extend(given.map(|(name, value)| (name.to_owned(), value)));
    claims
}

fn address(member: &Member, _: &AccessModel) -> Value {
    let mut address = json!(member.user.profile.address);
    if let Some(parts) = address.as_object_mut() {
        parts.retain(|_, part| !part.is_null());
    }
    address
}

fn phone_number_verified(member: &Member, _: &AccessModel) -> Value {
    let profile = &member.user.profile;
    json!(profile.phone_number.as_ref().map(|_| profile.phone_number_verified))
}

fn roles(member: &Member, _: &AccessModel) -> Value {
    match member.demo_role() {
        Some(_) => json!([demo::ROLE]),
        None => json!(member.membership.as_ref().map(Membership::held_roles)),
    }
}

fn landing(member: &Member, access: &AccessModel) -> Value {
    json!(member.membership.as_ref().and_then(|own| access.landing(own)))
}
