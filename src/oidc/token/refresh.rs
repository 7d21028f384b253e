//! The refresh token grant (RFC 6749 §6), with rotation and reuse detection (RFC 9700 §4.14.2).

use super::{Tokens, key_to_bind, narrowed_scope, require_key, revoke_replayed};
use crate::clients::Scope;
use crate::grants::{self, Refresh, RefreshToken, Standing};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::error::{OAuthError, required};

pub async fn redeem(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let ClientRequest { app, snapshot, params, .. } = request;
    let token = RefreshToken::parse(required(params, "refresh_token")?).ok_or_else(unknown)?;
    let refresh = find(request, &token).await?;
    let (grant, standing) = (&refresh.grant, refresh.standing);
    // Checked first, so that a token without its key cannot even end the grant.
    require_key(request, grant.terms.dpop_key.as_ref())?;
    if standing == Standing::Reused {
        revoke_replayed(request, grant, "refresh_token_reused").await?;
        return Err(OAuthError::invalid_grant(
            "the refresh token has been used; its grant is revoked",
        ));
    }
    if grant.terms.scope.has(Scope::OfflineAccess)
        && !request.client().may_have(Scope::OfflineAccess)
    {
        return Err(OAuthError::invalid_grant("the client may no longer have offline access"));
    }
    // For the new access token only: the next refresh token keeps the grant's whole scope.
    let scope = narrowed_scope(&grant.terms.scope, params)?;
    let (tokens, member) = Tokens::for_grant(request, grant, &scope, None).await?;

    // FAPI 2.0 §5.3.2.1: authentication makes rotation needless, and a lost response would be fatal.
    let next = (!request.client().is_fapi()).then(|| token.successor(&app.master_key));
    let successor = next.unwrap_or_else(|| token.clone());
    let tokens = tokens.with_refresh_token(Some(&successor));
    if standing == Standing::Current {
        let policy = snapshot.catalog.policy_for(&member.memberships).into_owned();
        let (spent, key) = (token.clone(), key_to_bind(request, grant));
        let rotated = app.db.write_briefly(move |tx| {
            Box::pin(async move {
                let rotated = refresh.rotate(tx, &spent, &successor, &policy).await?;
                if let Some(key) = key.filter(|_| rotated) {
                    grants::bind_to_key(tx, &refresh.grant, &key).await?;
                }
                Ok(rotated)
            })
        });
        // Another request came first. If it only rotated this token, this one is its retry.
        if !rotated.await? && find(request, &token).await?.standing != Standing::Retry {
            return Err(unknown());
        }
    }
    Ok(tokens)
}

async fn find(request: &ClientRequest, token: &RefreshToken) -> Result<Refresh, OAuthError> {
    let found = request.app.refresh_tokens.find(token, request.now).await?;
    found.filter(|refresh| refresh.grant.client_id == request.client().id).ok_or_else(unknown)
}

fn unknown() -> OAuthError {
    OAuthError::invalid_grant(
        "the refresh token is unknown, has expired or is revoked, or belongs to another client",
    )
}
