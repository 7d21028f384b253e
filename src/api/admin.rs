//! Who calls the API: the holder of an API key, or of an access token for `iam`.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;

use super::Problem;
use crate::access::IAM_AUDIENCE;
use crate::app::{App, Snapshot};
use crate::audit::{Actor, Caller, Delegate};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Span;
use crate::credentials::api_keys;
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::error::{Error, Result};
use crate::oidc::access_token;
use crate::ratelimit::{Exceeded, Limit, Source};
use crate::secret::Secret;
use crate::{users, web};

/// As an extractor it admits instance admins alone, so a route is closed to delegates by default.
pub struct Admin {
    pub app: App,
    /// As of the request's arrival.
    pub catalog: Arc<Catalog>,
    caller: Caller,
    token: Secret,
}

impl Admin {
    pub fn actor(&self) -> &Actor {
        &self.caller.actor
    }

    pub fn reader(&self) -> Conn {
        self.app.db.reader()
    }

    /// Authenticates again under the change's lock, since a caller can keep a request open for a
    /// while, and may have been dismissed meanwhile.
    pub async fn begin(&self) -> Result<Change> {
        let mut change = self.app.begin(&self.caller).await?;
        // Keys as of the request's arrival will do: dropping keys also revokes every token.
        let snapshot = self.app.last_known_snapshot();
        match authenticate(&self.app, &snapshot, &mut change, &self.token).await? {
            Some(actor) if actor == *self.actor() => Ok(change),
            _ => Err(Error::Forbidden("your access ended while this request was open".into())),
        }
    }

    /// A change, with the catalog as it stays until the change ends.
    pub async fn begin_with_catalog(&self) -> Result<(Change, Arc<Catalog>)> {
        let mut change = self.begin().await?;
        let catalog = self.app.catalog_under(&mut change).await?;
        Ok((change, catalog))
    }
}

/// Admits delegates too, for a route whose operations ask `directory::authority`.
pub struct AnyAdmin(pub Admin);

impl FromRequestParts<App> for Admin {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let AnyAdmin(admin) = AnyAdmin::from_request_parts(parts, app).await?;
        admin.actor().require_instance_admin()?;
        Ok(admin)
    }
}

impl FromRequestParts<App> for AnyAdmin {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let Ok(caller) = Caller::from_request_parts(parts, app).await;
        let token = web::authorization(&parts.headers, "Bearer")
            .map(Secret::new)
            .ok_or_else(Problem::no_token)?;
        let snapshot = app.snapshot().await?;
        let actor = authenticate(app, &snapshot, &mut app.db.reader(), &token)
            .await?
            .ok_or_else(Problem::bad_token)?;
        // The operations check again. Checking here keeps others from learning anything by a refusal.
        Authority::of(&mut app.db.reader(), &snapshot.catalog, &actor).await?;
        count_call(app, &snapshot.catalog, &actor)?;
        Ok(Self(Admin {
            app: app.clone(),
            catalog: snapshot.catalog,
            caller: caller.acting_as(actor),
            token,
        }))
    }
}

pub(super) fn count_call(app: &App, catalog: &Catalog, actor: &Actor) -> Result<(), Exceeded> {
    let (most, id) = match actor {
        Actor::ApiKey { id } => (catalog.policy.api_calls_per_key_per_minute, id),
        Actor::Delegate(Delegate { id, is_client: true, .. }) => {
            (catalog.policy.api_calls_per_key_per_minute, id)
        }
        Actor::User { id, .. } | Actor::Delegate(Delegate { id, .. }) => {
            (catalog.policy.api_calls_per_user_per_minute, id)
        }
        _ => return Ok(()),
    };
    let limit = Limit { name: "API calls", most, per: Span::minutes(1) };
    app.limiter.count(limit, Source::about(None, id), app.clock.now())
}

async fn authenticate(
    app: &App,
    snapshot: &Snapshot,
    conn: &mut Conn,
    token: &Secret,
) -> Result<Option<Actor>> {
    if token.expose().starts_with(api_keys::PREFIX) {
        return api_keys::authenticate(conn, token).await;
    }
    let claims = access_token::verify(app, snapshot, conn, token.expose()).await?;
    let Some(claims) =
        claims.filter(|claims| claims.aud.iter().any(|audience| audience == IAM_AUDIENCE))
    else {
        return Ok(None);
    };
    let is_confined = claims.sign_in.as_ref().is_some_and(|sign_in| sign_in.tenant_only);
    let plain = match claims.user_id() {
        Some(id) => match users::find_active(conn, id).await? {
            Some(user) if user.instance_admin && !is_confined => return Ok(Some(user.as_actor())),
            Some(user) => Actor::User { id: user.id, instance_admin: false },
            None => return Ok(None),
        },
        None => Actor::Client { id: claims.client_id },
    };
    let is_client = matches!(plain, Actor::Client { .. });
    let delegate = |tenant| Delegate { id: claims.sub, is_client, tenant, is_confined };
    Ok(Some(claims.tenant.map(delegate).map_or(plain, Actor::Delegate)))
}
