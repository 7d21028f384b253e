//! Who calls, and for which tenant. The keys and tokens are those of the management API.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde_json::{Value, json};

use super::BASE;
use super::fault::{Answer, Fault};
use super::schema::Kind;
use crate::access::IAM_AUDIENCE;
use crate::access::post::{VIEW_MEMBERS, VIEW_TEAMS};
use crate::app::App;
use crate::audit::Caller;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::error::{Error, Result};
use crate::oidc::{Presented, callers};

pub struct Call {
    app: App,
    /// As of the request's arrival.
    catalog: Arc<Catalog>,
    caller: Caller,
    token: Presented,
    pub tenant: String,
}

impl Call {
    /// Admits whoever may see all of the tenant's members.
    pub async fn authenticate(app: &App, parts: &mut Parts, tenant: &str) -> Answer<Self> {
        let refusal = |detail: &str| Fault::new(StatusCode::UNAUTHORIZED, detail);
        let Ok(caller) = Caller::from_request_parts(parts, app).await;
        let token = Presented::read(app, parts).await?;
        let token = token.ok_or_else(|| refusal("send an API key as Authorization: Bearer"))?;
        let (snapshot, conn) = (app.snapshot().await?, &mut app.db.reader());
        let found = callers::authenticate(app, &snapshot, conn, &token, IAM_AUDIENCE).await?;
        let (actor, key) = found.ok_or_else(|| {
            refusal("the key or token is unknown, expired or revoked, or not for the module iam")
        })?;
        let (catalog, own_limit) =
            (snapshot.catalog, key.as_ref().and_then(|key| key.terms.calls_per_minute));
        callers::count_call(app, &catalog, &actor, own_limit).await?;
        if let Some(key) = key {
            key.note_use(&app.db, app.clock.now()).await?;
        }
        let (app, caller, tenant) = (app.clone(), caller.acting_as(actor), tenant.to_owned());
        let call = Self { app, catalog, caller, token, tenant };
        call.require(VIEW_MEMBERS).await?;
        Ok(call)
    }

    async fn require(&self, permission: &str) -> Result<()> {
        let authority =
            Authority::of(&mut self.app.db.reader(), &self.catalog, &self.caller.actor).await?;
        authority.scope(&self.catalog, Some(&self.tenant), &[permission]).map(drop)
    }

    /// For reading resources of that kind.
    pub async fn reader(&self, kind: Kind) -> Result<Conn> {
        if kind == Kind::Group {
            self.require(VIEW_TEAMS).await?;
        }
        Ok(self.app.db.reader())
    }

    /// Authenticates again under the change's lock, since the caller may have been dismissed meanwhile.
    pub async fn begin(&self) -> Result<(Change, Arc<Catalog>)> {
        let (app, mut change) = (&self.app, self.app.begin(&self.caller).await?);
        let snapshot = app.last_known_snapshot();
        let found =
            callers::authenticate(app, &snapshot, &mut change, &self.token, IAM_AUDIENCE).await?;
        if found.is_none_or(|(actor, _)| actor != self.caller.actor) {
            return Err(Error::Forbidden("your access ended while this request was open".into()));
        }
        let catalog = app.catalog_under(&mut change).await?;
        Ok((change, catalog))
    }

    /// `route` is under the tenant's base URL.
    pub fn url(&self, route: &str) -> String {
        self.app.issuer.url(&format!("{BASE}/{}{route}", self.tenant))
    }

    pub fn location(&self, kind: Kind, id: &str) -> String {
        self.url(&format!("{}/{id}", kind.endpoint()))
    }

    pub fn meta(&self, kind: Kind, id: &str, created: Timestamp, modified: Timestamp) -> Value {
        json!({
            "resourceType": kind.name(),
            "created": created,
            "lastModified": modified,
            "location": self.location(kind, id),
        })
    }
}
