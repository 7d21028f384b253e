//! A sign-in in progress. It lives in the database, and belongs to the first browser that
//! does something in it. Binding it earlier would fail tabs that open together, each with a new cookie.

use std::collections::BTreeSet;

use axum::http::StatusCode;
use serde::{Deserialize, Serialize};

use super::{HOME, SIGN_IN, store};
use crate::app::App;
use crate::catalog::Catalog;
use crate::clients::Client;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::Tx;
use crate::error::Error;
use crate::error::Result;
use crate::grants::{CodeBinding, Terms};
use crate::policy::FactorKind;
use crate::ratelimit::Limit;
use crate::sealing::{self, RETURN_URL};
use crate::sessions::{Acr, Session};
use crate::templates::Language;
use crate::web::{Browser, Page};

pub const OPEN_FOR: Span = Span::hours(1);
/// How long the pages of a flow that has expired still know the way back to its application.
const KEPT_FOR: Span = Span::days(1);
/// Shorter, so that finished flows are the first to go when there are too many.
const KEPT_WHEN_FINISHED: Span = Span::hours(12);
/// Anyone can begin a flow, so both the rate and the total are bounded.
const NEW_FLOWS: Limit = Limit { name: "new flows", most: 600, per: Span::minutes(1) };
const MAX_STORED: i64 = 100_000;

#[derive(Clone)]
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
    pub language: Option<Language>,
    /// The weakest sign-in that will do.
    pub acr: Option<Acr>,
    pub reach: Reach,
    pub errand: Option<Errand>,
    /// Whether someone who belongs to no tenant may continue.
    pub tenant_optional: bool,
    /// Whether one tenant must be settled on, rather than the user just having any.
    pub needs_tenant: bool,
    pub tenant: Option<String>,
    pub consent: Consent,
    /// Scopes, and the audiences of modules.
    pub consent_items: BTreeSet<String>,
}

/// How much of the account is at stake.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Reach {
    #[default]
    Tenant,
    /// Not for a sign-in that opens one tenant alone.
    Account,
    /// The sign-in must also be fresh, and a trusted device stands in for nothing.
    Credentials,
}

/// A step that the user has come for, although no rule requires it.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Errand {
    AddFactor(FactorKind),
    ChangePassword,
    VerifyEmail,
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
    Device(Box<DeviceAuthorization>),
    /// A URL, sealed because it may hold the token of a link.
    Return(String),
}

impl Continuation {
    /// `url` must be Wardkey's own, or a client's home page.
    pub fn returning_to(app: &App, url: &str) -> Result<Self> {
        Ok(Self::Return(crypto::base64url(app.master_key.seal_json(RETURN_URL, &url)?)))
    }

    pub(super) fn open_url(app: &App, sealed: &str) -> Result<String> {
        let sealed =
            crypto::from_base64url(sealed).ok_or_else(|| Error::internal("a damaged flow"))?;
        app.master_key.unseal_json(RETURN_URL, &sealed)
    }
}

/// A valid authorization request.
#[derive(Clone, Serialize, Deserialize)]
pub struct Authorization {
    pub client_id: String,
    pub terms: Terms,
    pub binding: CodeBinding,
    pub state: Option<String>,
    pub response_mode: ResponseMode,
    /// The values of `acr` that the client accepts. Empty if it did not say.
    #[serde(default)]
    pub acr_values: BTreeSet<Acr>,
    /// The `request_uri` under which it was pushed, and which is spent with the flow.
    #[serde(default)]
    pub pushed_as: Option<String>,
}

/// A valid request of a device (RFC 8628).
#[derive(Clone, Serialize, Deserialize)]
pub struct DeviceAuthorization {
    pub client_id: String,
    pub terms: Terms,
    pub acr_values: BTreeSet<Acr>,
    /// The digest of the device code.
    pub code: Digest,
    pub expires_at: Timestamp,
    /// Known once the user has typed it, and shown to them again.
    pub user_code: Option<String>,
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
    pub errand_done: bool,
    /// The user has put off setting up a second factor.
    pub factor_postponed: bool,
    pub cancelled: bool,
}

impl Flow {
    pub fn new(demand: Demand, continuation: Continuation) -> Self {
        Self { id: None, demand, continuation, progress: Progress::default() }
    }

    /// A sign-in that no request of this browser's asked for, and that may end at an application's home.
    pub(super) fn towards(app: &App, home: Option<&str>) -> Result<Self> {
        let continuation = home.map(|url| Continuation::returning_to(app, url)).transpose()?;
        Ok(Self::new(Demand::default(), continuation.unwrap_or(Continuation::Home)))
    }

    /// The stored flow, if it is open and may be this browser's.
    pub(super) async fn load(browser: &Browser, id: Option<&str>) -> Result<Self, Page> {
        let app = &browser.app;
        let Some(id) = id else { return Ok(Self::towards(app, None)?) };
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

    pub(super) fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    pub(super) fn is_for_home(&self) -> bool {
        matches!(self.continuation, Continuation::Home)
    }

    /// The home page of its application.
    pub(super) fn home(&self, catalog: &Catalog) -> Option<String> {
        self.client(catalog)?.home(Some(&self.authorization()?.binding.redirect_uri))
    }

    pub fn authorization(&self) -> Option<&Authorization> {
        match &self.continuation {
            Continuation::Authorize(authorization) => Some(authorization),
            _ => None,
        }
    }

    pub fn device(&self) -> Option<&DeviceAuthorization> {
        match &self.continuation {
            Continuation::Device(device) => Some(device),
            _ => None,
        }
    }

    pub(super) fn client_id(&self) -> Option<&str> {
        let of_device = self.device().map(|device| device.client_id.as_str());
        of_device.or(self.authorization().map(|request| request.client_id.as_str()))
    }

    pub(super) fn client<'a>(&self, catalog: &'a Catalog) -> Option<&'a Client> {
        catalog.clients.get(self.client_id()?)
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
        app.limiter.count(NEW_FLOWS, browser.caller.address, now).await?;
        let url = match &self.continuation {
            Continuation::Return(sealed) => Some(Continuation::open_url(app, sealed)?),
            _ => None,
        };
        let (mut flow, stored_id, master_key) = (self.clone(), id.clone(), app.master_key.clone());
        let storing = app.db.write_briefly(move |tx| {
            Box::pin(async move {
                // The master key may have been rotated since it was sealed.
                if let Some(url) = url {
                    let sealed =
                        sealing::key(tx, &master_key).await?.seal_json(RETURN_URL, &url)?;
                    flow.continuation = Continuation::Return(crypto::base64url(sealed));
                }
                store::insert(tx, &stored_id, &flow, now + OPEN_FOR, now + KEPT_FOR).await
            })
        });
        storing.await?;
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
        let page = page.or_in(self.demand.language).or_of(self.demand.tenant.as_deref());
        match self.home(&app.last_known_snapshot().catalog) {
            Some(home) => page.action(label, &home),
            None => page.action("to-account", &app.issuer.path(HOME)),
        }
    }
}

/// Deletes a batch of the flows that have expired, or are the oldest beyond the most that are kept.
pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired_and_surplus("login_flows", "id", MAX_STORED, now).await
}
