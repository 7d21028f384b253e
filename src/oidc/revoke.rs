//! Token revocation (RFC 7009). A token that is already dead, or never lived, is no error.

use super::access_token;
use super::client_auth::ClientRequest;
use super::error::{OAuthError, refuse_repeated, required};
use crate::audit::Event;
use crate::grants::{self, Refresh, RefreshToken};
use crate::revocation::Subject;
use crate::{clients, directory};

pub async fn answer(request: ClientRequest) -> Result<(), OAuthError> {
    let ClientRequest { app, snapshot, caller, params, now, .. } = &request;
    refuse_repeated(params, &["token"])?;
    let token = required(params, "token")?;
    let require_own = |client_id: &str| match clients::stored_id(client_id) == request.client().id {
        true => Ok(()),
        false => Err(OAuthError::invalid_grant("the token was issued to another client")),
    };

    let conn = &mut app.db.reader();
    if let Some(token) = RefreshToken::parse(token) {
        let Some(Refresh { grant, .. }) = app.refresh_tokens.find(&token, *now).await? else {
            return Ok(());
        };
        require_own(&grant.client_id)?;
        let mut change = app.begin(caller).await?;
        grants::revoke(&mut change, &grant, Event::new("grant_revoked")).await?;
        directory::commit(change).await?;
    } else if let Some(claims) = access_token::verify(app, snapshot, conn, token).await? {
        require_own(&claims.client_id)?;
        let mut change = app.begin(caller).await?;
        let owner = claims.user_id().map_or(Subject::Client(&claims.client_id), Subject::User);
        match claims.demo {
            true => grants::revoke_demo(&mut change, &claims.gid).await?,
            false => {
                grants::revoke_access_token(&mut change, &claims.gid, &claims.jti, owner).await?
            }
        }
        directory::commit(change).await?;
    }
    Ok(())
}
