//! Reads a provider's claims: who it is, and how far their address can be believed.

use serde_json::Value;

use super::refusal;
use crate::clock::Timestamp;
use crate::error::{Error, Result};
use crate::input;
use crate::upstreams::{Assertion, EmailTrust, Kind, TrustMfa, Upstream};
use crate::users::{Login, Profile};

pub(super) const GMAIL: &str = "gmail.com";

/// Adds what the ID token left out.
pub(super) fn add_userinfo(claims: &mut Value, userinfo: Value) -> Result<()> {
    // OIDC Core §5.3.2.
    if userinfo["sub"] != claims["sub"] {
        return Err(refusal("userinfo speaks of another subject than the ID token"));
    }
    let is_other_address = !claims["email"].is_null() && claims["email"] != userinfo["email"];
    let Value::Object(about) = userinfo else { return Ok(()) };
    for (name, value) in about {
        if claims[&name].is_null() && !(name == "email_verified" && is_other_address) {
            claims[name] = value;
        }
    }
    Ok(())
}

pub(super) fn assertion(upstream: &Upstream, issuer: String, claims: &Value) -> Result<Assertion> {
    let text = |name: &str| {
        let text = claims[name].as_str().filter(|text| input::check_text("", text).is_ok());
        text.filter(|text| !text.is_empty()).map(str::to_owned)
    };
    // Microsoft's `sub` changes with the client id, and `oid` does not.
    let subject = text("oid").filter(|_| upstream.kind == Kind::Microsoft).or_else(|| text("sub"));
    let email = text("email").and_then(|email| Login::email(&email).ok());
    let email_trust =
        email.as_ref().map_or(EmailTrust::Claimed, |email| trust(upstream, claims, email));
    if upstream.kind == Kind::Google && !upstream.domains.is_empty() {
        // Anyone can open a Google account under a company's address. Only `hd` shows membership.
        let of_gmail = email.as_ref().and_then(Login::domain).filter(|&domain| domain == GMAIL);
        let domain = text("hd").map(|domain| input::fold(&domain)).or(of_gmail.map(str::to_owned));
        if !domain.is_some_and(|domain| upstream.domains.contains(&domain)) {
            return Err(Error::Forbidden("the Google account is not of an allowed domain".into()));
        }
    }
    let groups_claim = upstream.groups_claim.as_deref().unwrap_or("groups");
    let has_too_many_groups =
        !claims["_claim_names"][groups_claim].is_null() || flag(&claims["hasgroups"]) == Some(true);
    Ok(Assertion {
        upstream_id: upstream.id.clone(),
        issuer,
        subject: subject.ok_or_else(|| refusal("the ID token has no usable subject"))?,
        profile: Profile {
            email: email.map(|email| email.as_str().to_owned()).unwrap_or_default(),
            name: text("name"),
            given_name: text("given_name"),
            family_name: text("family_name"),
            locale: text("locale"),
            ..Profile::default()
        },
        email_trust,
        groups: (!has_too_many_groups).then(|| mapped(upstream, &claims[groups_claim])),
        app_roles: mapped(upstream, &claims["roles"]),
        multi_factor: match upstream.trust_mfa {
            TrustMfa::Never => false,
            TrustMfa::Amr => list(&claims["amr"]).any(|method| method == "mfa"),
            TrustMfa::Always => true,
        },
        authenticated_at: (claims["auth_time"].as_f64().filter(|&time| time > 0.0))
            .map(|time| Timestamp::from_millis((time * 1000.0) as i64)),
    })
}

fn trust(upstream: &Upstream, claims: &Value, email: &Login) -> EmailTrust {
    let verified =
        flag(&claims[if upstream.kind == Kind::Microsoft { "xms_edov" } else { "email_verified" }]);
    match (upstream.kind, verified) {
        (_, Some(false)) => EmailTrust::Claimed,
        (Kind::Google, _) if email.domain() == Some(GMAIL) => EmailTrust::Authoritative,
        (Kind::Google, Some(true)) if claims["hd"].is_string() => EmailTrust::Authoritative,
        (Kind::Microsoft, Some(true)) => EmailTrust::Authoritative,
        _ if upstream.authoritative => EmailTrust::Authoritative,
        (_, Some(true)) => EmailTrust::Verified,
        (_, None) => EmailTrust::Claimed,
    }
}

/// Providers also write booleans as text.
fn flag(claim: &Value) -> Option<bool> {
    let written = claim.as_str().map_or_else(|| claim.to_string(), str::to_lowercase);
    (!claim.is_null()).then(|| written == "true" || written == "1")
}

/// A list with one entry may come as that entry.
fn list(claim: &Value) -> impl Iterator<Item = &str> {
    claim
        .as_array()
        .map_or(std::slice::from_ref(claim), Vec::as_slice)
        .iter()
        .filter_map(Value::as_str)
}

/// The entries that some mapping names. The others need not be kept.
fn mapped(upstream: &Upstream, claim: &Value) -> Vec<String> {
    let named = upstream
        .role_mappings
        .iter()
        .flat_map(|mapping| mapping.group.iter().chain(&mapping.app_role));
    named.filter(|name| list(claim).any(|entry| entry == *name)).cloned().collect()
}
