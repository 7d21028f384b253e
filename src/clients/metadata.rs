//! Client metadata (RFC 7591 §2): what a client may say about itself, and what it is told back.
//!
//! What Wardkey does not know is ignored, and what it does not offer is left out, so that a client
//! that lists more than it needs still gets in. The answer says what was registered.

use serde_json::{Map, Value, json};
use url::Url;

use super::{AuthMethod, Client, GrantType, SelfRegistered, redirect, stored_id};
use crate::error::{Error, Result};
use crate::input;

pub const MAX_BYTES: usize = 16 * 1024;

/// Without `scope`: clients ask for more than they register, and the user decides either way.
const OWN_FIELDS: [&str; 26] = [
    "client_name",
    "client_uri",
    "logo_uri",
    "policy_uri",
    "tos_uri",
    "initiate_login_uri",
    "grant_types",
    "redirect_uris",
    "post_logout_redirect_uris",
    "backchannel_logout_uri",
    "backchannel_logout_session_required",
    "frontchannel_logout_uri",
    "frontchannel_logout_session_required",
    "token_endpoint_auth_method",
    "token_endpoint_auth_signing_alg",
    "jwks",
    "jwks_uri",
    "id_token_signed_response_alg",
    "userinfo_signed_response_alg",
    "request_object_signing_alg",
    "request_uris",
    "subject_type",
    "sector_identifier_uri",
    "require_signed_request_object",
    "require_pushed_authorization_requests",
    "dpop_bound_access_tokens",
];
const OFFERED_GRANTS: [GrantType; 3] =
    [GrantType::AuthorizationCode, GrantType::RefreshToken, GrantType::DeviceCode];

/// The client that `metadata` describes. What only an admin sets is taken from `old`.
pub fn read(
    metadata: &Value,
    id: &str,
    how: SelfRegistered,
    old: Option<&Client>,
) -> Result<Client> {
    if !metadata.is_object() {
        return Err(Error::invalid("", "the metadata must be a JSON object"));
    }
    let mut document = old.map_or(json!({}), |old| json!(old));
    let fields = document.as_object_mut().expect("a client is an object");
    for name in OWN_FIELDS {
        match &metadata[name] {
            Value::Null => fields.remove(name),
            value => fields.insert(name.to_owned(), value.clone()),
        };
    }
    leave_out_unoffered(fields, metadata)?;
    let method = match how {
        SelfRegistered::Document => AuthMethod::None,
        _ => AuthMethod::ClientSecretBasic,
    };
    fields.entry("token_endpoint_auth_method").or_insert(json!(method));
    document["id"] = json!(stored_id(id));
    document["self_registered"] = json!(how);
    document["metadata_url"] = json!((how == SelfRegistered::Document).then_some(id));

    let mut client: Client = input::parse(&document)?;
    client.tidy()?;
    for (field, uri) in [
        ("initiate_login_uri", &client.initiate_login_uri),
        ("sector_identifier_uri", &client.sector_identifier_uri),
    ] {
        if uri.as_ref().is_some_and(|uri| !uri.starts_with("https://")) {
            return Err(Error::invalid(field, "must use https"));
        }
    }
    Ok(client)
}

fn leave_out_unoffered(fields: &mut Map<String, Value>, metadata: &Value) -> Result<()> {
    if let Some(Value::Array(types)) = fields.get_mut("grant_types") {
        types.retain(|name| OFFERED_GRANTS.iter().any(|offered| json!(offered) == *name));
        if types.is_empty() {
            let fault =
                "must have authorization_code or the device grant; an admin registers others";
            return Err(Error::invalid("grant_types", fault));
        }
    }
    let is_short = |uri: &Value| uri.as_str().is_some_and(redirect::has_short_scheme);
    if let Some(Value::Array(uris)) = fields.get_mut("redirect_uris")
        && !uris.iter().all(is_short)
    {
        uris.retain(|uri| !is_short(uri));
    }
    let types = metadata["response_types"].as_array();
    if types.is_some_and(|types| !types.is_empty() && !types.contains(&"code".into())) {
        return Err(Error::invalid(
            "response_types",
            "must have code, the only one that is offered",
        ));
    }
    // Leaving these out would send in the clear what the client expects to be encrypted.
    let encrypted = ["id_token_encrypted_response_alg", "userinfo_encrypted_response_alg"];
    match encrypted.into_iter().find(|name| !metadata[name].is_null()) {
        Some(name) => Err(Error::invalid(name, "encryption is not offered")),
        None => Ok(()),
    }
}

/// The client that a client ID metadata document describes.
pub fn read_document(metadata: &Value, url: &str, old: Option<&Client>) -> Result<Client> {
    if metadata["client_id"] != url {
        return Err(Error::invalid("client_id", "must be the document's own URL"));
    }
    let client = read(metadata, url, SelfRegistered::Document, old)?;
    if client.has_secret() || !metadata["client_secret"].is_null() {
        return Err(Error::invalid(
            "token_endpoint_auth_method",
            "must be none or private_key_jwt",
        ));
    }
    Ok(client)
}

/// A `client_id` that may name a document. It is shown to users, so it must be what it seems.
pub fn document_url(client_id: &str) -> Result<Url> {
    let url = input::parse_web_url("client_id", client_id)?;
    if url.as_str() != client_id
        || url.path() == "/"
        || url.fragment().is_some()
        || url.authority().contains('@')
    {
        let fault = "must be a normalised URL with a path, and without a user name or a fragment";
        return Err(Error::invalid("client_id", fault));
    }
    Ok(url)
}

pub fn describe(client: &Client) -> Value {
    let mut all = json!(client);
    let own = OWN_FIELDS.into_iter().map(|name| (name.to_owned(), all[name].take()));
    let mut metadata =
        Value::Object(own.filter(|(_, value)| !value.is_null() && *value != json!([])).collect());
    metadata["client_id"] = client.client_id().into();
    metadata["redirect_uris"] = json!(client.redirect_uris);
    metadata["response_types"] =
        json!(Vec::from_iter(client.may_use(GrantType::AuthorizationCode).then_some("code")));
    metadata
}
