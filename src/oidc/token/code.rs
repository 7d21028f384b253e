//! The authorization code grant (RFC 6749 §4.1.3), with PKCE (RFC 7636).

use std::sync::Arc;

use super::{Tokens, key_to_bind, require_key, revoke_replayed};
use crate::clients::GrantType;
use crate::crypto::{self, Digest};
use crate::grants::{self, Code, CodeBinding, Grant, RefreshToken};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::error::{OAuthError, required};
use crate::secret::Secret;
use crate::web::Params;

pub async fn redeem(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let ClientRequest { app, params, now, .. } = request;
    let (client, code) = (request.client(), Secret::new(required(params, "code")?));
    let Code { grant, binding, spent } = grants::find_code(&mut app.db.reader(), &code, *now)
        .await?
        .filter(|code| code.grant.client_id == client.id && !code.binding.is_for_device)
        .ok_or_else(|| {
            OAuthError::invalid_grant(
                "the code is unknown, has expired, or belongs to another client",
            )
        })?;
    // Checked first, so that someone who has merely seen the code cannot end the grant with it.
    check_binding(&binding, params, client.is_public())?;
    require_key(request, binding.dpop_key.as_ref())?;

    if !spent && let Some(tokens) = spend(request, &grant, binding.nonce.as_deref()).await? {
        return Ok(tokens);
    }
    revoke_replayed(request, &grant, "code_replayed").await?;
    Err(OAuthError::invalid_grant("the code has been used; the tokens that it gave are revoked"))
}

/// The first tokens of a grant. None if another request came first, or the session has ended.
pub(super) async fn spend(
    request: &ClientRequest,
    grant: &Grant,
    nonce: Option<&str>,
) -> Result<Option<Tokens>, OAuthError> {
    let ClientRequest { app, snapshot, now, .. } = request;
    let (tokens, _) = Tokens::for_grant(request, grant, &grant.terms.scope, nonce).await?;
    let refresh_token = request.client().may_use(GrantType::RefreshToken).then(RefreshToken::first);
    let tokens = tokens.with_refresh_token(refresh_token.as_ref());
    let (key, grant) = (key_to_bind(request, grant), grant.clone());
    let (catalog, now) = (Arc::clone(&snapshot.catalog), *now);
    let spent = app.db.write_briefly(move |tx| {
        Box::pin(async move {
            let policy = &catalog.policy;
            let spent = grants::spend_code(tx, &grant, refresh_token.as_ref(), policy, now).await?;
            if let Some(key) = key.filter(|_| spent) {
                grants::bind_to_key(tx, &grant, &key).await?;
            }
            Ok(spent)
        })
    });
    Ok(spent.await?.then_some(tokens))
}

fn check_binding(
    binding: &CodeBinding,
    params: &Params,
    client_is_public: bool,
) -> Result<(), OAuthError> {
    if params
        .get("redirect_uri")
        .map_or(binding.redirect_uri_was_sent, |uri| uri != binding.redirect_uri)
    {
        return Err(OAuthError::invalid_grant(
            "redirect_uri must be the one of the authorization request",
        ));
    }
    let fault = match (&binding.code_challenge, params.get("code_verifier")) {
        (None, None) if !client_is_public => return Ok(()),
        // RFC 9700 §4.8.2: otherwise an attacker could strip the challenge from the request.
        (None, _) => "the authorization request had no code_challenge",
        (Some(_), None) => "code_verifier is missing",
        (Some(_), Some(verifier)) if !is_verifier(verifier) => {
            "code_verifier must be 43 to 128 letters, digits or - . _ ~"
        }
        (Some(challenge), Some(verifier))
            if *challenge == crypto::base64url(Digest::of(verifier)) =>
        {
            return Ok(());
        }
        (Some(_), Some(_)) => "code_verifier does not match the code_challenge",
    };
    Err(OAuthError::invalid_grant(fault))
}

fn is_verifier(text: &str) -> bool {
    (43..=128).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
}
