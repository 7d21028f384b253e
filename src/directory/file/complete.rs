//! Fills in what an entry of a directory file leaves out. Leaving something out never widens access.

use serde_json::{Value, json};

use crate::access::{Role, Tenant};
use crate::clients::{self, Client};
use crate::directory::resources::keep_sticky_fields;
use crate::error::{Error, Result};
use crate::input;
use crate::upstreams::Upstream;

/// Dropping an override or a tenant's policy would hand back what it takes, so only pruning does.
pub fn complete_tenant(document: &mut Value, old: Option<&Tenant>, prune: bool) -> Result<()> {
    let Some(old) = old.filter(|_| !prune) else { return Ok(()) };
    keep_sticky_fields(document, old);
    if let Some(policy) = old.policy.as_ref().filter(|_| document["policy"].is_object()) {
        document["policy"] = input::merged(policy, &document["policy"])?;
    }
    if let Some(declared) = or_default(&mut document["overrides"], json!({})).as_object_mut() {
        for (role, lists) in &old.overrides {
            declared.entry(role).or_insert_with(|| json!(lists));
        }
    }
    Ok(())
}

pub fn complete_role(document: &mut Value, old: Option<&Role>, prune: bool) -> Result<()> {
    if let Some(old) = old.filter(|_| !prune) {
        keep_sticky_fields(document, old);
    }
    Ok(())
}

pub fn complete_client(document: &mut Value, old: Option<&Client>, prune: bool) -> Result<()> {
    if let Some(old) = old.filter(|_| !prune) {
        keep_sticky_fields(document, old);
    }
    if !old.is_some_and(Client::has_secret) {
        clients::complete(document);
    }
    if ["secret", "secret_digest", "token_endpoint_auth_method"]
        .iter()
        .all(|field| document[field].is_null())
    {
        if old.is_some_and(|old| !old.is_public()) {
            return Err(Error::invalid(
                "secret",
                "is missing, but this client has one. Give it, or name the token_endpoint_auth_method \
                 to keep it. To make the client public, set token_endpoint_auth_method = \"none\"",
            ));
        }
        document["token_endpoint_auth_method"] = "none".into();
    }
    let Some(old) = old else { return Ok(()) };
    // A client that an admin has disabled stays so, unless the file says otherwise.
    or_default(&mut document["disabled"], old.disabled.into());

    let grant_types = document["grant_types"].as_array();
    let is_machine = grant_types.is_some_and(|types| types.contains(&"client_credentials".into()));
    if is_machine
        && !prune
        && let Some(declared) = or_default(&mut document["memberships"], json!([])).as_array_mut()
    {
        for membership in &old.memberships {
            match declared.iter_mut().find(|entry| entry["tenant"] == membership.tenant) {
                Some(Value::Object(entry)) => {
                    entry.entry("ends_at").or_insert(json!(membership.ends_at));
                }
                _ => declared.push(json!(membership)),
            }
        }
    }
    Ok(())
}

/// An upstream that an admin has disabled stays so, unless the file says otherwise.
pub fn complete_upstream(document: &mut Value, old: Option<&Upstream>, _: bool) -> Result<()> {
    or_default(&mut document["disabled"], old.is_some_and(|old| old.disabled).into());
    Ok(())
}

/// TOML has no null, so `false` clears a field that the preset would otherwise fill in.
pub fn clear_fields(document: &mut Value, of_preset: Option<&Value>) {
    for (name, default) in of_preset.and_then(Value::as_object).into_iter().flatten() {
        if document[name] == false && !default.is_boolean() {
            document[name] = Value::Null;
        }
    }
}

fn or_default(field: &mut Value, default: Value) -> &mut Value {
    if field.is_null() {
        *field = default;
    }
    field
}
