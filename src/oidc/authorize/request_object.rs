//! Signed request objects (RFC 9101). Only what is inside one counts.

use serde_json::Value;

use crate::app::App;
use crate::audit::Caller;
use crate::clients::Client;
use crate::crypto::foreign::Jwt;
use crate::oidc::error::{OAuthError, refuse_repeated};
use crate::oidc::{remote, signed};
use crate::web::Params;

fn refused(fault: impl AsRef<str>) -> OAuthError {
    OAuthError::new("invalid_request_object", format!("the request object {}", fault.as_ref()))
}

/// The parameters of the request's object, if it has one.
pub async fn open(
    app: &App,
    caller: &Caller,
    client: &Client,
    params: &Params,
) -> Result<Option<Params>, OAuthError> {
    refuse_repeated(params, &["request", "request_uri"])?;
    let text = match (params.get("request"), params.get("request_uri")) {
        (None, None) => return Ok(None),
        (Some(text), None) => text.to_owned(),
        (None, Some(uri)) => fetch(app, caller, client, uri).await?,
        (Some(_), Some(_)) => {
            return Err(OAuthError::invalid_request("send request or request_uri, not both"));
        }
    };
    let jwt = Jwt::parse(text.trim()).map_err(refused)?;
    let claims = &jwt.claims;
    let is_others = |name: &str| !claims[name].is_null() && claims[name] != client.client_id();
    let has_limits = ["aud", "exp"].iter().all(|name| !claims[name].is_null());
    if is_others("iss") || is_others("client_id") {
        return Err(refused("must have the client_id as iss and client_id"));
    } else if !claims["aud"].is_null() && !jwt.has_audience(app.issuer.as_str()) {
        return Err(refused("must have the issuer as aud"));
    } else if client.is_fapi() && !has_limits {
        return Err(refused("must have aud and exp under the profile fapi2"));
    } else if !claims["request"].is_null() || !claims["request_uri"].is_null() {
        return Err(refused("must not hold another"));
    }
    let registered = client.request_object_signing_alg;
    signed::check(app, caller, client, &jwt, registered).await?.map_err(refused)?;
    Ok(Some(as_params(claims)))
}

async fn fetch(
    app: &App,
    caller: &Caller,
    client: &Client,
    uri: &str,
) -> Result<String, OAuthError> {
    // A fragment only tells one content from another (OIDC Core §6.2).
    let place = |uri: &'_ str| uri.split('#').next().map(str::to_owned);
    if !client.request_uris.iter().any(|registered| place(registered) == place(uri)) {
        let fault = "request_uri is neither pushed nor one of the client's request_uris";
        return Err(OAuthError::new("invalid_request_uri", fault));
    }
    let answer = remote::get(app, caller, uri, remote::MAX_BYTES).await;
    let text = answer.and_then(|answer| String::from_utf8(answer.body).ok());
    text.ok_or_else(|| OAuthError::new("invalid_request_uri", remote::unreachable("request_uri")))
}

fn as_params(claims: &Value) -> Params {
    let mut pairs = Vec::new();
    for (name, value) in claims.as_object().into_iter().flatten() {
        let several = value.as_array().filter(|_| name == "resource");
        for value in several.map_or(std::slice::from_ref(value), Vec::as_slice) {
            match value {
                Value::Null => {}
                Value::String(text) => pairs.push((name.clone(), text.clone())),
                value => pairs.push((name.clone(), value.to_string())),
            }
        }
    }
    pairs.into_iter().collect()
}

pub fn required() -> OAuthError {
    OAuthError::invalid_request("this client must send a signed request object")
}
