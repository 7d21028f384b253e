//! What some forms need beyond their fields, to become the document that the API takes.

use serde_json::{Value, json};

use super::form::Form;
use super::grid;
use super::operator::Operator;
use crate::error::{Error, Result};
use crate::input;

pub type Prepare = fn(&Operator, &Form, &mut Value) -> Result<()>;

pub fn nothing(_: &Operator, _: &Form, _: &mut Value) -> Result<()> {
    Ok(())
}

/// Makes an id from the name, for an admin who has typed none.
pub fn named(_: &Operator, _: &Form, document: &mut Value) -> Result<()> {
    let name = document["name"].as_str().or(document["client_name"].as_str());
    if let Some(name) = name.filter(|_| document["id"].is_null()) {
        let plain = input::without_accents(name);
        let words: Vec<&str> = plain
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let id: String = words.join("-").chars().take(input::MAX_ID_LENGTH).collect();
        document["id"] = id.into();
    }
    Ok(())
}

pub fn role(operator: &Operator, form: &Form, document: &mut Value) -> Result<()> {
    let model = &operator.catalog().access;
    let old = model.roles.get(operator.param("id")).map_or(&[][..], |role| &role.permissions);
    document["permissions"] = grid::rules(model, old, &grid::ticked(form)?).into();
    if form.text("_limits_roles").is_empty() {
        document["assignable_roles"] = Value::Null;
    }
    Ok(())
}

pub fn role_override(operator: &Operator, form: &Form, document: &mut Value) -> Result<()> {
    let (model, role) = (&operator.catalog().access, operator.param("id"));
    let old = model
        .tenants
        .get(operator.param("tenant"))
        .and_then(|tenant| tenant.overrides.get(role).cloned());
    let base = grid::held(&model.resolve_all(None, &[role.to_owned()].into()));
    *document = grid::override_of(model, &base, &old.unwrap_or_default(), &grid::ticked(form)?);
    Ok(())
}

/// Turns the kind of application into its grant types and its way to authenticate.
pub fn new_client(operator: &Operator, form: &Form, document: &mut Value) -> Result<()> {
    let (grant_types, method) = match form.text("_kind").as_str() {
        "web" => (json!(["authorization_code", "refresh_token"]), None),
        "public" => (json!(["authorization_code", "refresh_token"]), Some("none")),
        "service" => (json!(["client_credentials"]), None),
        _ => return Err(Error::invalid("", "choose the kind of application")),
    };
    (document["grant_types"], document["token_endpoint_auth_method"]) =
        (grant_types, json!(method));
    named(operator, form, document)
}

/// A row without a tenant is one that the admin has cleared.
pub fn client(_: &Operator, _: &Form, document: &mut Value) -> Result<()> {
    if let Some(rows) = document.get_mut("memberships").and_then(Value::as_array_mut) {
        rows.retain(|row| !row["tenant"].is_null());
    }
    Ok(())
}

pub fn upstream(_: &Operator, _: &Form, document: &mut Value) -> Result<()> {
    if document.get("provision").is_some_and(|provision| provision["tenant"].is_null()) {
        document["provision"] = Value::Null;
    }
    Ok(())
}

/// Until its access is chosen, a new user is checked with none.
pub fn new_user(_: &Operator, _: &Form, document: &mut Value) -> Result<()> {
    let membership = &document["memberships"][0];
    if membership["tenant"].is_null() {
        if membership["roles"].as_array().is_some_and(|roles| !roles.is_empty()) {
            return Err(Error::invalid("memberships.0.tenant", "is required with a role"));
        }
        document["memberships"] = json!([]);
    }
    Ok(())
}

/// Nothing that is chosen for a limited key may be lost on the way to an unlimited one.
pub fn api_key(_: &Operator, form: &Form, document: &mut Value) -> Result<()> {
    if form.text("_rights") == "all" {
        if document["permissions"].as_array().is_some_and(|chosen| !chosen.is_empty()) {
            return Err(Error::invalid(
                "permissions",
                "cannot be chosen for a key with all rights",
            ));
        }
        (document["tenant"], document["permissions"]) = (Value::Null, Value::Null);
    } else if document["permissions"].is_null() {
        document["permissions"] = json!([]);
    }
    Ok(())
}

/// Adds the typed patterns to the ticked types.
pub fn events(_: &Operator, form: &Form, document: &mut Value) -> Result<()> {
    let patterns = form.text("_patterns");
    let typed = patterns.split([',', ' ', '\n']).filter(|pattern| !pattern.is_empty());
    document["events"] = form.texts("_events").iter().map(String::as_str).chain(typed).collect();
    Ok(())
}
