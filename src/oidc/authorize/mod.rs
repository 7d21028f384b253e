//! The authorization endpoint.
//!
//! A request is validated in two stages. A fault in the client or the redirect URI ends on a page.
//! Only a verified [`Target`] can take a later fault, or a code, to the application.

mod claims_request;
mod request;
mod target;

use axum::response::Response;

use self::target::Target;
use super::error::OAuthError;
use crate::clients::Scope;
use crate::clock::{Span, Timestamp};
use crate::credentials::quotas;
use crate::grants::{self, Grant};
use crate::login::{Authorization, Position, Refusal, Step, Visit, Visitor};
use crate::ratelimit::Limit;
use crate::sessions::Session;
use crate::web::{Browser, Page, Sent};

/// Anyone can be a demo visitor, so what one can have stored is bounded.
const DEMO_CODES: Limit = Limit { name: "demo codes", most: 100, per: Span::hours(1) };

pub async fn begin(browser: Browser, Sent(params): Sent) -> Result<Response, Page> {
    let app = browser.app.clone();
    let snapshot = app.snapshot().await?;
    let target = Target::of_request(&browser, &snapshot.catalog, &params)?;
    match request::validate(&app, &snapshot, &target, &params) {
        Ok(flow) => resume(Visit { browser, catalog: snapshot.catalog.clone(), flow }).await,
        Err(error) => Ok(target.refuse(&app.issuer, &error)),
    }
}

/// Answers the application if the dispatcher has nothing more to ask, and else shows the next step.
pub async fn resume(mut visit: Visit) -> Result<Response, Page> {
    let Visit { browser: browser @ Browser { app, .. }, catalog, flow } = &visit;
    let request = flow.authorization().ok_or_else(|| flow.ended_page(app))?;
    // The registration may have changed while the user was signing in.
    let target = Target::of_authorization(browser, catalog, request)?;
    match visit.position().await? {
        Position { step: Step::Refuse(refusal), .. } => {
            flow.abandon(app).await?;
            Ok(target.refuse(&app.issuer, &refusal.into()))
        }
        Position { step: Step::Done { tenant }, visitor: Some(visitor) } => {
            let Visitor { session, memberships, .. } = visitor;
            let (now, policy) = (app.clock.now(), &catalog.policy_for(&memberships));
            let grant = grant_for(request, &session, tenant, now);
            let mut tx = app.db.begin().await?;
            if session.authentication.is_demo() {
                quotas::take(&mut tx, &app.master_key, DEMO_CODES, &session.id, now).await??;
            }
            let Some(code) =
                grants::issue_code(&mut tx, &grant, &request.binding, policy, now).await?
            else {
                return Ok(target.refuse(&app.issuer, &Refusal::NeedsSignIn.into()));
            };
            let new_cookie = match &grant.tenant {
                Some(tenant) => session.enter(&mut tx, tenant, now).await?,
                None => None,
            };
            if !flow.end(&mut tx, now).await? {
                return Err(flow.finished_page(app));
            }
            tx.commit().await?;
            if let Some(cookie) = new_cookie {
                browser.set_session_cookie(cookie, &session, policy);
            }
            Ok(target.respond(&app.issuer, &[("code", code.expose())]))
        }
        position => visit.show(position).await,
    }
}

fn grant_for(
    request: &Authorization,
    session: &Session,
    tenant: Option<String>,
    now: Timestamp,
) -> Grant {
    let mut grant = Grant::new(&request.client_id, session, tenant, request.terms.clone(), now);
    // A client compares `acr` with what it asked for, so it gets the best of those that is met.
    grant.terms.acr = request.acr_values.range(..=session.authentication.acr).next_back().copied();
    if session.authentication.is_demo() {
        grant.terms.scope =
            grant.terms.scope.iter().filter(|&scope| scope != Scope::OfflineAccess).collect();
    }
    grant
}

impl From<Refusal> for OAuthError {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Cancelled => Self::new("access_denied", "the user declined"),
            Refusal::NoTenant => {
                Self::new("access_denied", "the user is not a member of the tenant, or of any")
            }
            Refusal::WrongUser => {
                Self::new("login_required", "another user signed in than the request named")
            }
            Refusal::NeedsSignIn => Self::new("login_required", "the user must sign in"),
            Refusal::NeedsAccountStep => Self::new(
                "interaction_required",
                "the user must first set up a second factor, change their password or accept the terms",
            ),
            Refusal::NeedsTenantChoice => Self::new(
                "interaction_required",
                "the user must choose a tenant, or the request name one",
            ),
            Refusal::NeedsConsent => Self::new("consent_required", "the user must consent"),
        }
    }
}
