//! The authorization endpoint.
//!
//! A request is validated in two stages. A fault in the client or the redirect URI ends on a page.
//! Only a verified [`Target`] can take a later fault, or a code, to the application.

pub mod claims_request;
pub mod pushed;
pub mod request;
mod request_object;
mod target;

use axum::response::Response;

use self::target::{Target, unknown_client, unverified};
use super::approval::Approval;
use super::error::{OAuthError, refuse_repeated, required};
use super::metadata_document;
use crate::app::Snapshot;
use crate::clients::Client;
use crate::crypto::{self, Digest};
use crate::grants::{CODE_LIFETIME, NewCode};
use crate::login::{Authorization, Continuation, Demand, Flow, Position, Refusal, Step, Visit};
use crate::web::{Browser, Page, Params, Sent};

pub async fn begin(browser: Browser, Sent(params): Sent) -> Result<Response, Page> {
    let app = browser.app.clone();
    refuse_repeated(&params, &["client_id", "request_uri"]).map_err(unverified)?;
    let client_id = required(&params, "client_id").map_err(unverified)?;
    metadata_document::refresh(&app, &browser.caller, client_id).await.map_err(unverified)?;
    let snapshot = app.snapshot().await?;
    let client =
        snapshot.catalog.named_client(client_id).ok_or_else(unknown_client).map_err(unverified)?;
    let (demand, authorization) = match params.get("request_uri") {
        Some(uri) if uri.starts_with(pushed::PREFIX) => {
            pushed::open(&app, client, uri).await.map_err(unverified)?
        }
        _ => match read(&browser, &snapshot, client, &params).await? {
            Ok(valid) => valid,
            Err(refusal) => return Ok(refusal),
        },
    };
    let flow = Flow::new(demand, Continuation::Authorize(Box::new(authorization)));
    resume(Visit { browser, catalog: snapshot.catalog.clone(), flow }).await
}

/// A request that came through the browser, or the answer that refuses it.
async fn read(
    browser: &Browser,
    snapshot: &Snapshot,
    client: &Client,
    params: &Params,
) -> Result<Result<(Demand, Authorization), Response>, Page> {
    let app = &browser.app;
    let signed = match request_object::open(app, &browser.caller, client, params).await {
        Ok(signed) => signed,
        Err(error) => {
            return match Target::of_request(Some(browser), client, params) {
                Ok(target) => Ok(Err(target.refuse(&app.issuer, &error))),
                Err(_) => Err(unverified(error)),
            };
        }
    };
    let params = signed.as_ref().unwrap_or(params);
    let target = Target::of_request(Some(browser), client, params).map_err(unverified)?;
    let valid = if client.needs_pushed_requests() && !target.is_trial {
        Err(OAuthError::invalid_request("this client must push its requests (RFC 9126)"))
    } else if client.require_signed_request_object && signed.is_none() && !target.is_trial {
        Err(request_object::required())
    } else {
        request::validate(app, snapshot, &target, params).await
    };
    Ok(valid.map_err(|error| target.refuse(&app.issuer, &error)))
}

/// Answers the application if the dispatcher has nothing more to ask, and else shows the next step.
pub async fn resume(mut visit: Visit) -> Result<Response, Page> {
    let Visit { browser: browser @ Browser { app, .. }, catalog, flow } = &visit;
    let request = flow.authorization().ok_or_else(|| flow.ended_page(app))?;
    // The registration may have changed while the user was signing in.
    let target = Target::of_authorization(browser, catalog, request).map_err(unverified)?;
    match visit.position().await? {
        Position { step: Step::Refuse(refusal), .. } => {
            flow.abandon(app).await?;
            Ok(target.refuse(&app.issuer, &refusal.into()))
        }
        Position { step: Step::Done { tenant }, visitor: Some(visitor) } => {
            let Authorization { terms, acr_values, binding, .. } = request;
            let (visit, visitor, client) = (&visit, &visitor, target.client);
            let approval = Approval { visit, visitor, client, tenant, terms, acr_values };
            let (code, now) = (crypto::random_secret(), visit.now());
            let (digest, expires_at) = (&Digest::of(code.expose()), now + CODE_LIFETIME);
            let Some(mut tx) = approval.begin(NewCode { digest, binding, expires_at }).await?
            else {
                return Ok(target.refuse(&app.issuer, &Refusal::NeedsSignIn.into()));
            };
            if !pushed::spend(app, &mut tx, request, now).await? {
                return Err(unverified(pushed::gone()));
            }
            approval.commit(tx).await?;
            Ok(target.respond(&app.issuer, &[("code", code.expose())]))
        }
        position => visit.show(position).await,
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
