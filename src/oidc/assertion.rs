//! `private_key_jwt`: a client authenticates by a JWT that it has signed (RFC 7523, OIDC Core §9).

use super::error::OAuthError;
use super::{TOKEN, signed};
use crate::app::App;
use crate::audit::Caller;
use crate::clients::Client;
use crate::crypto::foreign::Jwt;
use crate::web::Params;

const TYPE: &str = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer";
/// Its `jti` is stored for as long.
const MAX_LIFETIME_SECONDS: i64 = 3600;

fn refused(fault: impl AsRef<str>) -> OAuthError {
    OAuthError::new("invalid_client", format!("client_assertion {}", fault.as_ref()))
}

/// The assertion of the request, if it has one, with the client that it claims to be from.
pub fn read(params: &Params) -> Result<Option<(String, Jwt<'_>)>, OAuthError> {
    let Some(text) = params.get("client_assertion") else { return Ok(None) };
    if params.get("client_assertion_type") != Some(TYPE) {
        return Err(refused(format!("needs client_assertion_type={TYPE}")));
    }
    let jwt = Jwt::parse(text).map_err(refused)?;
    let id = jwt.claims["sub"].as_str().filter(|&id| jwt.claims["iss"] == id);
    let id = id.ok_or_else(|| refused("must have the client_id as both iss and sub"))?;
    Ok(Some((id.to_owned(), jwt)))
}

/// `endpoint` is the URL that was called.
pub async fn verify(
    app: &App,
    caller: &Caller,
    client: &Client,
    jwt: &Jwt<'_>,
    endpoint: &str,
) -> Result<(), OAuthError> {
    let issuer = app.issuer.as_str();
    let is_for_us = match client.is_fapi() {
        true => jwt.claims["aud"] == issuer,
        false => [issuer, &app.issuer.url(TOKEN), endpoint].iter().any(|own| jwt.has_audience(own)),
    };
    if !is_for_us {
        return Err(refused("must have the issuer as its aud, in a plain string"));
    }
    // A request object passes through the browser (RFC 9101 §10.8).
    if jwt.has_type("oauth-authz-req+jwt") || !jwt.claims["response_type"].is_null() {
        return Err(refused("is a request object"));
    }
    let latest = app.clock.now().as_secs() + MAX_LIFETIME_SECONDS + signed::LEEWAY_SECONDS;
    let end = jwt.time("exp").filter(|&end| end <= latest);
    let end = end.ok_or_else(|| refused("must have an exp, at most an hour ahead"))?;
    let jti = signed::jti(jwt).ok_or_else(|| refused("must have a jti of up to 256 characters"))?;
    let registered = client.token_endpoint_auth_signing_alg;
    signed::check(app, caller, client, jwt, registered).await?.map_err(refused)?;
    match signed::spend(app, &client.id, jti, end + signed::LEEWAY_SECONDS).await? {
        true => Ok(()),
        false => Err(refused("has been used; make a new one for each request")),
    }
}
