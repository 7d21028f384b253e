//! The refresh token grant (RFC 6749 §6), with rotation and reuse detection (RFC 9700 §4.14.2).

use super::{Tokens, revoke_replayed};
use crate::clients::{Scope, Scopes};
use crate::grants::{self, Grant, Refresh, RefreshToken, Standing};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::error::{OAuthError, required};

pub async fn redeem(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let ClientRequest { app, snapshot, params, .. } = request;
    let token = RefreshToken::parse(required(params, "refresh_token")?).ok_or_else(unknown)?;
    let Refresh { grant, standing, .. } = find(request, &token).await?;
    if standing == Standing::Reused {
        revoke_replayed(request, &grant, "refresh_token_reused").await?;
        return Err(OAuthError::invalid_grant(
            "the refresh token has been used; its grant is revoked",
        ));
    }
    if grant.terms.scope.has(Scope::OfflineAccess)
        && !request.client().may_have(Scope::OfflineAccess)
    {
        return Err(OAuthError::invalid_grant("the client may no longer have offline access"));
    }
    let scope = narrowed_scope(&grant, params.get("scope"))?;
    let (tokens, member) = Tokens::for_grant(request, &grant, &scope, None).await?;

    let successor = token.successor(&app.master_key);
    if standing == Standing::Current {
        let mut tx = app.db.begin().await?;
        // The time for a retry counts from now, however long this request waited for the database.
        let (policy, now) = (&snapshot.catalog.policy_for(&member.memberships), app.clock.now());
        if grants::rotate(&mut tx, &grant, &token, &successor, policy, now).await? {
            tx.commit().await?;
        } else {
            // Another request came first. If it only rotated this token, this one is its retry.
            drop(tx);
            if find(request, &token).await?.standing != Standing::Retry {
                return Err(unknown());
            }
        }
    }
    Ok(tokens.with_refresh_token(Some(&successor)))
}

async fn find(request: &ClientRequest, token: &RefreshToken) -> Result<Refresh, OAuthError> {
    let found = grants::find_refresh(&mut request.app.db.reader(), token, request.now).await?;
    found.filter(|refresh| refresh.grant.client_id == request.client().id).ok_or_else(unknown)
}

fn unknown() -> OAuthError {
    OAuthError::invalid_grant(
        "the refresh token is unknown, has expired or is revoked, or belongs to another client",
    )
}

/// Narrows the new access token only: the next refresh token keeps the grant's whole scope.
fn narrowed_scope(grant: &Grant, requested: Option<&str>) -> Result<Scopes, OAuthError> {
    let Some(requested) = requested.map(Scopes::parse) else {
        return Ok(grant.terms.scope.clone());
    };
    if let Some(scope) = requested.iter().find(|&scope| !grant.terms.scope.has(scope)) {
        return Err(OAuthError::new(
            "invalid_scope",
            format!("the scope {} was not granted", scope.name()),
        ));
    }
    Ok(requested)
}
