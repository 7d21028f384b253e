//! Token introspection (RFC 7662). A token's form tells its type, so `token_type_hint` is not needed.

use axum::response::Response;
use serde_json::{Value, json};

use super::client_auth::ClientRequest;
use super::error::{OAuthError, refuse_repeated, required};
use super::member::Member;
use super::{access_token, subject};
use crate::definitions::Definition;
use crate::error::Result;
use crate::grants::{Refresh, RefreshToken, Standing};
use crate::web;

pub async fn answer(request: ClientRequest) -> Result<Response, OAuthError> {
    if request.client().is_public() {
        return Err(OAuthError::new(
            "invalid_client",
            "introspection is for clients with a secret or with keys",
        ));
    }
    refuse_repeated(&request.params, &["token"])?;
    let token = required(&request.params, "token")?;
    let description = match RefreshToken::parse(token) {
        Some(token) => Box::pin(describe_refresh_token(&request, &token)).await?,
        None => describe_access_token(&request, token).await?,
    };
    let active = description.is_some();
    let mut answer = description.unwrap_or_default();
    answer["active"] = active.into();
    Ok(web::json(&answer))
}

/// A client learns of its own tokens, and of those for a module that an admin has given it too.
async fn describe_access_token(request: &ClientRequest, token: &str) -> Result<Option<Value>> {
    let (client, snapshot) = (request.client(), &request.snapshot);
    let conn = &mut request.app.db.reader();
    let Some(claims) = access_token::verify(&request.app, snapshot, conn, token).await? else {
        return Ok(None);
    };
    let shares_a_module = snapshot
        .catalog
        .modules_of(client)
        .iter()
        .any(|module| claims.aud.contains(&module.audience));
    if claims.client_id != client.client_id() && (!shares_a_module || client.manages_itself()) {
        return Ok(None);
    }
    let mut description = json!(claims);
    description["token_type"] = claims.token_type().into();
    Ok(Some(description))
}

async fn describe_refresh_token(
    request: &ClientRequest,
    token: &RefreshToken,
) -> Result<Option<Value>> {
    let found = request.app.refresh_tokens.find(token, request.now).await?;
    let Some(Refresh { grant, standing: Standing::Current, issued_at, expires_at, .. }) = found
    else {
        return Ok(None);
    };
    if grant.client_id != request.client().id
        || Member::of_grant(&request.app, &request.snapshot.catalog, &grant, request.now)
            .await?
            .is_none()
    {
        return Ok(None);
    }
    let mut description = json!({
        "iss": request.app.issuer.as_str(),
        "sub": subject::of(&request.app, &request.caller, request.client(), &grant.user_id).await?,
        "client_id": request.client().client_id(),
        "scope": grant.terms.scope,
        "iat": issued_at.as_secs(),
        "exp": expires_at.as_secs(),
    });
    if let Some(tenant) = grant.tenant {
        description["tenant"] = tenant.into();
    }
    Ok(Some(description))
}
