//! Who calls the API: the holder of an API key or of an access token for `iam`, or the console.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use serde_json::Value;

use super::Problem;
use crate::access::IAM_AUDIENCE;
use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::branding::{Branding, images};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Span;
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::error::{Error, Result};
use crate::oidc::Presented;
use crate::oidc::callers::authenticate;
pub(super) use crate::oidc::callers::count_call;
use crate::ratelimit::{Exceeded, Limit, Source};
use crate::{sessions, users};

/// As an extractor it admits instance admins alone, so a route is closed to delegates by default.
#[derive(Clone)]
pub struct Admin {
    pub app: App,
    /// As of the request's arrival.
    pub catalog: Arc<Catalog>,
    pub(super) caller: Caller,
    credential: Credential,
}

#[derive(Clone)]
enum Credential {
    Token(Presented),
    /// The id of a sign-in at the console.
    Session(String),
}

/// What a person may do only a few times a minute.
#[derive(Clone, Copy)]
pub enum Costly {
    Upload,
    BulkAction,
}

impl Admin {
    /// For the console, which puts it into the extensions of the requests that it makes in process.
    /// No request from outside has those, so no cookie opens the API.
    pub async fn in_session(
        app: &App,
        catalog: Arc<Catalog>,
        caller: Caller,
        session_id: &str,
    ) -> Result<Self, Exceeded> {
        count_call(app, &catalog, &caller.actor, None).await?;
        Ok(Self {
            app: app.clone(),
            catalog,
            caller,
            credential: Credential::Session(session_id.to_owned()),
        })
    }

    /// Keys and clients have only their limit of calls.
    pub async fn count(&self, kind: Costly) -> Result<(), Exceeded> {
        let (Some(id), policy) = (self.actor().person(), &self.catalog.policy) else {
            return Ok(());
        };
        let (name, most) = match kind {
            Costly::Upload => ("uploads", policy.uploads_per_user_per_minute),
            Costly::BulkAction => ("bulk actions", policy.bulk_actions_per_user_per_minute),
        };
        let limit = Limit { name, most, per: Span::minutes(1) };
        self.app.limiter.count(limit, Source::about(None, id), self.app.clock.now()).await
    }

    /// Counts an upload if the branding brings an image.
    pub async fn count_images(&self, branding: &Value) -> Result<(), Exceeded> {
        let is_new = |field: &&str| {
            branding[*field].as_str().is_some_and(|image| !image.starts_with(images::ROUTE))
        };
        let brings_one = Branding::IMAGES.iter().any(is_new);
        if brings_one { self.count(Costly::Upload).await } else { Ok(()) }
    }

    pub fn actor(&self) -> &Actor {
        &self.caller.actor
    }

    /// When, in seconds, and how strongly the person behind the session or token signed in.
    /// None for a machine.
    pub async fn sign_in(&self) -> Result<Option<(i64, sessions::Acr)>> {
        let (app, conn) = (&self.app, &mut self.reader());
        Ok(match &self.credential {
            Credential::Session(id) => {
                let session = sessions::find(conn, id, app.clock.now()).await?;
                session.map(|own| (own.authentication.time.as_secs(), own.authentication.acr))
            }
            Credential::Token(token) => {
                let claims = token.verify(app, &app.snapshot().await?, conn).await?;
                claims.and_then(|claims| claims.sign_in).map(|own| (own.auth_time, own.acr))
            }
        })
    }

    pub fn reader(&self) -> Conn {
        self.app.db.reader()
    }

    /// Authenticates again under the change's lock, since a caller can keep a request open for a
    /// while, and may have been dismissed meanwhile.
    pub async fn begin(&self) -> Result<Change> {
        let mut change = self.app.begin(&self.caller).await?;
        let holds = match &self.credential {
            Credential::Token(token) => {
                // Keys as of the request's arrival will do: dropping keys also revokes every token.
                let snapshot = self.app.last_known_snapshot();
                let found =
                    authenticate(&self.app, &snapshot, &mut change, token, IAM_AUDIENCE).await?;
                found.is_some_and(|(actor, _)| actor == *self.actor())
            }
            Credential::Session(id) => {
                let (now, user_id) = (change.now(), self.actor().person().unwrap_or_default());
                let user = users::find_active(&mut change, user_id).await?;
                sessions::find(&mut change, id, now).await?.is_some()
                    && user.is_some_and(|user| {
                        self.actor().delegate().is_some() || user.as_actor() == *self.actor()
                    })
            }
        };
        holds
            .then_some(change)
            .ok_or_else(|| Error::Forbidden("your access ended while this request was open".into()))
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
        if let Some(admin) = parts.extensions.remove::<Admin>() {
            return Ok(Self(admin));
        }
        let admin = Admin::of_bearer(parts, app, |_| IAM_AUDIENCE).await?;
        // The operations check again. Checking here keeps others from learning anything by a refusal.
        Authority::of(&mut admin.reader(), &admin.catalog, admin.actor()).await?;
        Ok(Self(admin))
    }
}

impl Admin {
    /// Whoever holds the bearer token, admin or not. A token must be for `iam` or for `audience`.
    pub(super) async fn of_bearer(
        parts: &mut Parts,
        app: &App,
        audience: impl Fn(&Catalog) -> &str,
    ) -> Result<Self, Problem> {
        let Ok(caller) = Caller::from_request_parts(parts, app).await;
        let token = Presented::read(app, parts).await?.ok_or_else(Problem::no_token)?;
        let snapshot = app.snapshot().await?;
        let found =
            authenticate(app, &snapshot, &mut app.db.reader(), &token, audience(&snapshot.catalog))
                .await?;
        let (actor, key) = found.ok_or_else(Problem::bad_token)?;
        let own_limit = key.as_ref().and_then(|key| key.terms.calls_per_minute);
        count_call(app, &snapshot.catalog, &actor, own_limit).await?;
        if let Some(key) = key {
            key.note_use(&app.db, app.clock.now()).await?;
        }
        Ok(Self {
            app: app.clone(),
            catalog: snapshot.catalog,
            caller: caller.acting_as(actor),
            credential: Credential::Token(token),
        })
    }
}
