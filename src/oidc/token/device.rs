//! The device grant's polling (RFC 8628 §3.4).

use super::{Tokens, code};
use crate::clock::Span;
use crate::credentials::quotas;
use crate::crypto::{self, Digest};
use crate::grants::{self, Code};
use crate::oidc::client_auth::ClientRequest;
use crate::oidc::device::{self, Denied, INTERVAL, Pending};
use crate::oidc::error::{OAuthError, required};
use crate::ratelimit::Limit;
use crate::secret::Secret;

/// A second less than the interval, since requests do not travel at one speed.
const POLLS: Limit = Limit { name: "polls", most: 1, per: Span::seconds(INTERVAL.as_secs() - 1) };

pub async fn redeem(request: &ClientRequest) -> Result<Tokens, OAuthError> {
    let ClientRequest { app, params, now, .. } = request;
    let (client, code) = (request.client(), Secret::new(required(params, "device_code")?));
    let (conn, digest) = (&mut app.db.reader(), Digest::of(code.expose()));
    let slot = device::slot(app, &client.id, &digest);
    // An answer takes the pending request's place in one transaction, so that is looked for first.
    if slot.find::<Pending>(conn, *now).await?.is_some() {
        request.count_write().await?;
        let (mut tx, name) = (app.db.begin().await?, crypto::base64url(&digest));
        if quotas::take(&mut tx, &app.master_key, POLLS, &name, *now).await?.is_err() {
            return Err(OAuthError::new("slow_down", "wait five seconds more between requests"));
        }
        tx.commit().await?;
        return Err(OAuthError::new("authorization_pending", "the user has not answered yet"));
    }
    let found = grants::find_code(conn, &code, *now).await?;
    match found.filter(|code| code.grant.client_id == client.id && code.binding.is_for_device) {
        Some(Code { grant, spent: false, .. }) => {
            code::spend(request, &grant, None).await?.ok_or_else(unknown)
        }
        None if slot.find::<Denied>(conn, *now).await?.is_some() => {
            Err(OAuthError::new("access_denied", "the user declined"))
        }
        None if device::has_expired(&code, *now) => {
            Err(OAuthError::new("expired_token", "the device code has expired; ask for a new one"))
        }
        _ => Err(unknown()),
    }
}

fn unknown() -> OAuthError {
    OAuthError::invalid_grant("the device code is unknown, has been used, or is another client's")
}
