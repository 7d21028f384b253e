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
use crate::catalog::Catalog;
use crate::grants::{self, Grant};
use crate::login::{self, Flow, Refusal, Step, Visitor};
use crate::web::{Browser, Page, Sent};

pub async fn begin(browser: Browser, Sent(params): Sent) -> Result<Response, Page> {
    let app = &browser.app;
    let snapshot = app.snapshot().await?;
    let target = Target::of_request(&snapshot.catalog, &params)?;
    match request::validate(app, &snapshot, &target, &params) {
        Ok(flow) => proceed(&browser, &snapshot.catalog, flow).await,
        Err(error) => Ok(target.refuse(&app.issuer, &error)),
    }
}

/// Where the sign-in pages hand back.
pub async fn resume(browser: Browser, flow: Flow) -> Result<Response, Page> {
    proceed(&browser, &browser.app.snapshot().await?.catalog, flow).await
}

/// Answers the application if the dispatcher has nothing more to ask, and else shows the next step.
async fn proceed(browser: &Browser, catalog: &Catalog, flow: Flow) -> Result<Response, Page> {
    let app = &browser.app;
    let request = flow.authorization().ok_or_else(|| flow.ended_page(app))?;
    // The registration may have changed while the user was signing in.
    let target = Target::of_authorization(catalog, request)?;
    let visitor = Visitor::of(browser).await?;
    let now = app.clock.now();
    match (login::next_step(browser, catalog, &flow, visitor.as_ref()).await?, &visitor) {
        (Step::Refuse(refusal), _) => {
            flow.abandon(app).await?;
            Ok(target.refuse(&app.issuer, &refusal.into()))
        }
        (Step::Done { tenant }, Some(Visitor { session, .. })) => {
            let grant = Grant::new(&request.client_id, session, tenant, request.terms.clone(), now);
            let mut tx = app.db.begin().await?;
            let code =
                grants::issue_code(&mut tx, &grant, &request.binding, &catalog.policy, now).await?;
            let Some(code) = code else {
                return Ok(target.refuse(&app.issuer, &Refusal::NeedsSignIn.into()));
            };
            if !flow.end(&mut tx, now).await? {
                return Err(flow.finished_page(app));
            }
            tx.commit().await?;
            Ok(target.respond(&app.issuer, &[("code", code.expose())]))
        }
        (step, _) => login::show_step(browser, catalog, flow, visitor.as_ref(), &step).await,
    }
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
            Refusal::NeedsTenantChoice => Self::new(
                "interaction_required",
                "the user must choose a tenant, or the request name one",
            ),
            Refusal::NeedsConsent => Self::new("consent_required", "the user must consent"),
        }
    }
}
