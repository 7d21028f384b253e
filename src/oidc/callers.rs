//! Who is behind a key or a token that comes to the management API or to SCIM.

use super::Presented;
use crate::access::IAM_AUDIENCE;
use crate::api_keys::{self, ApiKey};
use crate::app::{App, Snapshot};
use crate::audit::{Actor, Delegate};
use crate::catalog::Catalog;
use crate::clock::Span;
use crate::db::Conn;
use crate::directory::key_holders;
use crate::error::Result;
use crate::ratelimit::{Exceeded, Limit, Source};
use crate::users;

pub async fn count_call(
    app: &App,
    catalog: &Catalog,
    actor: &Actor,
    own_limit: Option<u32>,
) -> Result<(), Exceeded> {
    let most = match actor.person() {
        Some(_) => catalog.policy.api_calls_per_user_per_minute,
        None => own_limit.unwrap_or(catalog.policy.api_calls_per_key_per_minute),
    };
    let limit = Limit { name: "API calls", most, per: Span::minutes(1) };
    let source = Source::about(None, actor.type_and_id().1.unwrap_or_default());
    app.limiter.count(limit, source, app.clock.now()).await
}

/// A token must be for `iam`, or a machine client's for `audience`.
pub async fn authenticate(
    app: &App,
    snapshot: &Snapshot,
    conn: &mut Conn,
    presented: &Presented,
    audience: &str,
) -> Result<Option<(Actor, Option<ApiKey>)>> {
    let token = &presented.token;
    if token.expose().starts_with(api_keys::PREFIX) {
        return Ok(key_holders::authenticate(conn, &snapshot.catalog, token)
            .await?
            .map(|key| (key.as_actor(), Some(key))));
    }
    let claims = presented.verify(app, snapshot, conn).await?;
    let Some(claims) = claims.filter(|claims| {
        claims
            .aud
            .iter()
            .any(|own| own == IAM_AUDIENCE || (own == audience && claims.user_id().is_none()))
    }) else {
        return Ok(None);
    };
    let is_confined = claims.sign_in.as_ref().is_some_and(|sign_in| sign_in.tenant_only);
    let id = claims.user_id().unwrap_or(&claims.sub).to_owned();
    let plain = match claims.user_id() {
        Some(id) => match users::find_active(conn, id).await? {
            Some(user) if user.instance_admin && !is_confined => {
                return Ok(Some((user.as_actor(), None)));
            }
            Some(user) => Actor::User { id: user.id, instance_admin: false },
            None => return Ok(None),
        },
        None => Actor::Client { id: claims.client_id },
    };
    let is_client = matches!(plain, Actor::Client { .. });
    let delegate = |tenant| Delegate { id, is_client, is_key: false, tenant, is_confined };
    Ok(Some((claims.tenant.map(delegate).map_or(plain, Actor::Delegate), None)))
}
