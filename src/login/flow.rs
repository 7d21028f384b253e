//! A sign-in in progress. It lives in the database, and belongs to the first browser that
//! does something in it. Binding it earlier would fail tabs that open together, each with a new cookie.

use std::collections::BTreeSet;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};

use super::{SIGN_IN, store};
use crate::app::App;
use crate::catalog::Catalog;
use crate::clients::Client;
use crate::clock::{Span, Timestamp};
use crate::crypto;
use crate::db::Tx;
use crate::error::Result;
use crate::grants::{CodeBinding, Terms};
use crate::ratelimit::Limit;
use crate::sessions::Session;
use crate::web::{Browser, Page, Params};

const OPEN_FOR: Span = Span::hours(1);
/// How long the pages of a flow that has expired still know the way back to its application.
const KEPT_FOR: Span = Span::days(1);
/// Shorter, so that finished flows are the first to go when there are too many.
const KEPT_WHEN_FINISHED: Span = Span::hours(12);
/// Anyone can begin a flow, so both the rate and the total are bounded.
const NEW_FLOWS: Limit = Limit { name: "new flows", most: 600, per: Span::minutes(1) };
const MAX_STORED: i64 = 100_000;

pub struct Flow {
    /// None until the flow needs a page, and is stored.
    id: Option<String>,
    pub demand: Demand,
    pub continuation: Continuation,
    pub(super) progress: Progress,
}

/// What must hold before the flow may continue.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Demand {
    /// No page may be shown.
    pub silent: bool,
    pub fresh_sign_in: bool,
    pub max_age_seconds: Option<i64>,
    pub user_id: Option<String>,
    pub login_hint: Option<String>,
    /// Whether one tenant must be settled on, rather than the user just having any.
    pub needs_tenant: bool,
    pub tenant: Option<String>,
    pub consent: Consent,
    /// Scopes, and the audiences of modules.
    pub consent_items: BTreeSet<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Consent {
    #[default]
    Skip,
    Once,
    Always,
}

/// What happens once the demand is met.
#[derive(Clone, Serialize, Deserialize)]
pub enum Continuation {
    Home,
    Authorize(Box<Authorization>),
}

/// A valid authorization request.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    pub client_id: String,
    pub terms: Terms,
    pub binding: CodeBinding,
    pub state: Option<String>,
    pub response_mode: ResponseMode,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum ResponseMode {
    Query,
    FormPost,
}

/// What the user has done in this flow.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Progress {
    /// The session under which it was done. It counts for no other.
    pub session_id: String,
    pub signed_in: bool,
    pub tenant: Option<String>,
    pub consented: bool,
    pub cancelled: bool,
}

impl Flow {
    pub fn new(demand: Demand, continuation: Continuation) -> Self {
        Self { id: None, demand, continuation, progress: Progress::default() }
    }

    pub fn authorization(&self) -> Option<&Authorization> {
        match &self.continuation {
            Continuation::Authorize(authorization) => Some(authorization),
            Continuation::Home => None,
        }
    }

    pub(super) fn client<'a>(&self, catalog: &'a Catalog) -> Option<&'a Client> {
        catalog.clients.get(&self.authorization()?.client_id)
    }

    /// What carries the flow from page to page.
    pub(super) fn query(&self) -> String {
        self.id.as_ref().map(|id| format!("?flow={id}")).unwrap_or_default()
    }

    pub(super) fn progress_under(&mut self, session: &Session) -> &mut Progress {
        if self.progress.session_id != session.id {
            self.progress = Progress { session_id: session.id.clone(), ..Progress::default() };
        }
        &mut self.progress
    }

    /// Stores the flow, if it is not stored yet.
    pub(super) async fn keep(&mut self, browser: &Browser) -> Result<(), Page> {
        if self.id.is_some() {
            return Ok(());
        }
        let (app, id) = (&browser.app, crypto::base64url(crypto::random_bytes::<18>()));
        let now = app.clock.now();
        app.limiter.count(NEW_FLOWS, browser.caller.address, now)?;
        let mut tx = app.db.begin().await?;
        store::insert(&mut tx, &id, self, now + OPEN_FOR, now + KEPT_FOR).await?;
        tx.commit().await?;
        self.id = Some(id);
        Ok(())
    }

    pub(super) async fn save_progress(&self, tx: &mut Tx, browser: &Browser) -> Result<()> {
        match &self.id {
            Some(id) => store::update_progress(tx, id, &self.progress, &browser.digest()).await,
            None => Ok(()),
        }
    }

    /// Spends the flow. False if another request did so first.
    pub async fn end(&self, tx: &mut Tx, now: Timestamp) -> Result<bool> {
        match &self.id {
            Some(id) => store::close(tx, id, now, now + KEPT_WHEN_FINISHED).await,
            None => Ok(true),
        }
    }

    /// Ends a flow that gives nothing. One that was never stored costs no write.
    pub async fn abandon(&self, app: &App) -> Result<()> {
        if self.id.is_none() {
            return Ok(());
        }
        let mut tx = app.db.begin().await?;
        self.end(&mut tx, app.clock.now()).await?;
        tx.commit().await
    }

    /// For a flow that has expired, or is another browser's.
    pub fn ended_page(&self, app: &App) -> Page {
        self.leading_back(app, Page::notice(StatusCode::GONE, "flow-ended"), "start-again")
    }

    /// For Back, or a second click, after the application has had its answer.
    pub fn finished_page(&self, app: &App) -> Page {
        let page = Page::notice(StatusCode::GONE, "flow-finished").calm();
        self.leading_back(app, page, "back-to-application")
    }

    /// Only the application can begin again: its `state` and PKCE verifier may be gone.
    fn leading_back(&self, app: &App, page: Page, label: &str) -> Page {
        let catalog = app.last_known_snapshot().catalog;
        let redirect_uri =
            self.authorization().map(|request| request.binding.redirect_uri.as_str());
        match self.client(&catalog).and_then(|client| client.home(redirect_uri)) {
            Some(home) => page.action(label, &home),
            None => page,
        }
    }
}

/// The flow that the query names. Without one, a sign-in for no application.
impl FromRequestParts<App> for Flow {
    type Rejection = Page;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Page> {
        let browser = Browser::from_request_parts(parts, app).await?;
        let Ok(query) = Params::from_request_parts(parts, app).await;
        let Some(id) = query.get("flow") else {
            return Ok(Self::new(Demand::default(), Continuation::Home));
        };
        let Some(row) = store::find(&mut app.db.reader(), id).await? else {
            return Err(Page::notice(StatusCode::GONE, "flow-ended")
                .action("sign-in", &app.issuer.path(SIGN_IN)));
        };
        let store::Request { demand, continuation } = row.request.0;
        let flow = Self { id: Some(id.to_owned()), demand, continuation, progress: row.progress.0 };
        let is_own = row.browser_digest.is_none_or(|owner| owner == browser.digest());
        match (is_own, row.open_until) {
            (true, store::CLOSED) => Err(flow.finished_page(app)),
            (true, until) if app.clock.now() < until => Ok(flow),
            _ => Err(flow.ended_page(app)),
        }
    }
}

/// Deletes a batch of the flows that have expired, or are the oldest beyond the most that are kept.
pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    let cutoff =
        store::expiry_at_rank(tx, MAX_STORED).await?.map_or(now, |surplus| surplus.max(now));
    tx.delete_expired("login_flows", "id", cutoff).await
}
