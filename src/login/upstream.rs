//! Signing in through an upstream provider: leaving, coming back, and finding the account.

use axum::extract::Path;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::entrance::{Candidate, PATIENCE, PendingLink};
use super::forgot::too_many_mails;
use super::mailed::{self, Intent, Request};
use super::{Flow, Reach, SIGN_IN, Step, Visit, Visitor, form, routes};
use crate::clock::Span;
use crate::credentials::challenges::{Details, Slot, Terms};
use crate::definitions::Definition;
use crate::directory::federated::{Arrival, Claim};
use crate::directory::recovery::take_mail_quota;
use crate::error::{Error, Result};
use crate::federation::{Departure, Hints, Provider};
use crate::mail::{Channel, Message};
use crate::policy::Method;
use crate::sessions::{Authentication, Proof};
use crate::upstreams::{Assertion, EmailTrust, Upstream};
use crate::users::Login;
use crate::web::{self, Browser, Page, Params, Sent, Submitted};
use crate::{crypto, directory, factors};

/// A browser that has left for a provider. It is found by that browser and `state`.
#[derive(Serialize, Deserialize)]
struct Trip {
    departure: Departure,
    flow: Option<String>,
    remember: bool,
    /// The session whose account the identity is to be linked to.
    link_to: Option<String>,
}

impl Details for Trip {
    const PURPOSE: &'static str = "trip to an upstream";
    const IS_ANONYMOUS: bool = true;
}

/// The upstream that an address belongs to. The instance's come before any tenant's.
pub(super) fn routed(visit: &Visit, login: &Login) -> Option<String> {
    let named = visit.flow.demand.tenant.as_ref();
    let fitting = visit.catalog.enabled_upstreams().filter(|upstream| {
        login.is_in(&upstream.domains)
            && upstream.tenant.as_ref().zip(named).is_none_or(|(own, named)| own == named)
    });
    fitting.min_by_key(|upstream| upstream.tenant.is_some()).map(|upstream| upstream.id.clone())
}

pub async fn begin(
    mut visit: Visit,
    Path(id): Path<String>,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    depart(&mut visit, &id, &fields, None).await
}

/// For a user who has signed in afresh, and adds a provider to their account.
pub async fn link_upstream(
    visit: &mut Visit,
    visitor: &Visitor,
    id: &str,
) -> Result<Response, Page> {
    depart(visit, id, &Params::default(), Some(&visitor.session.id)).await
}

pub(super) async fn depart(
    visit: &mut Visit,
    id: &str,
    fields: &Params,
    link_to: Option<&str>,
) -> Result<Response, Page> {
    visit.check_method(Method::Upstream, fields).await?;
    // Even a sign-in for no application, so that what it leaves half done ends with it.
    visit.flow.keep(&visit.browser).await?;
    let (app, demand, state) = (visit.app(), &visit.flow.demand, crypto::random_secret());
    // Whoever is signed in already has been sent here for a sign-in that is newer, or another's.
    let is_anew = demand.fresh_sign_in
        || demand.reach == Reach::Credentials
        || visit.browser.session_in(&mut app.db.reader()).await?.is_some();
    let max_age = demand.max_age_seconds.map(|age| Span::seconds(age.min(i32::MAX.into())));
    let hints = Hints {
        login: Some(fields.typed("login")).filter(|login| login.contains('@')),
        max_age: if is_anew { Some(Span::ZERO) } else { max_age },
    };
    let (url, departure) = match provider(visit, id)?.depart(&state, hints).await {
        Ok(departed) => departed,
        Err(error) => return Err(failed(visit, id, error).await),
    };
    let trip = Trip {
        departure,
        flow: visit.flow.id().map(str::to_owned),
        remember: fields.has("remember"),
        link_to: link_to.map(str::to_owned),
    };
    let mut tx = app.db.begin().await?;
    let terms = Terms { user_id: None, link_token: None, now: visit.now(), lifetime: PATIENCE };
    trip_slot(&visit.browser, id, state.expose()).put(&mut tx, &trip, terms).await?;
    tx.commit().await?;
    Ok(web::redirect(url.as_str()))
}

/// A provider that posts its answer reaches this too: [`Sent`] turns that into a GET, with cookies.
pub async fn callback(
    browser: Browser,
    Path(id): Path<String>,
    Sent(params): Sent,
) -> Result<Response, Page> {
    let app = browser.app.clone();
    let (slot, now) = (trip_slot(&browser, &id, params.text("state")), app.clock.now());
    let ended = || {
        Page::notice(StatusCode::GONE, "flow-ended").action("sign-in", &app.issuer.path(SIGN_IN))
    };
    // Looked for first, so that a stranger's request does not take the write lock.
    let trip = slot.find::<Trip>(&mut app.db.reader(), now).await?.ok_or_else(ended)?;
    let mut tx = app.db.begin().await?;
    if !trip.spend(&mut tx).await? {
        return Err(ended());
    }
    tx.commit().await?;
    let trip = trip.details;
    let flow = Flow::load(&browser, trip.flow.as_deref()).await?;
    let mut visit = Visit { catalog: app.snapshot().await?.catalog, flow, browser };

    let redeemed = match (params.get("error"), params.get("code")) {
        (Some("access_denied"), _) if trip.link_to.is_some() => {
            visit.flow.progress.cancelled = true;
            return visit.advance().await;
        }
        (Some("access_denied"), _) => {
            return Err(form::refused(
                &visit,
                &Params::default(),
                StatusCode::UNAUTHORIZED,
                "upstream-cancelled",
            )
            .await);
        }
        (Some("temporarily_unavailable" | "server_error"), _) => {
            Err(Error::Unavailable("it says so itself".into()))
        }
        (None, Some(code)) => {
            provider(&visit, &id)?.redeem(&trip.departure, code, params.get("iss")).await
        }
        _ => Err(Error::invalid(
            "",
            format!("the callback has no code, but the error {:?}", params.typed("error")),
        )),
    };
    match (redeemed, trip.link_to) {
        (Err(error), _) => Err(failed(&visit, &id, error).await),
        (Ok(assertion), Some(session_id)) => link(&mut visit, &assertion, &session_id).await,
        (Ok(assertion), None) => arrive(&mut visit, assertion, trip.remember).await,
    }
}

async fn link(
    visit: &mut Visit,
    assertion: &Assertion,
    session_id: &str,
) -> Result<Response, Page> {
    let (Visitor { session, user, .. }, ()) = at_step!(visit, Step::Done { .. } => ());
    if session.id != session_id {
        return Err(visit.flow.ended_page(visit.app()));
    }
    let caller = visit.browser.caller.acting_as(user.as_actor());
    let (mut change, catalog) = visit.app().begin_with_catalog(&caller).await?;
    let claim = Claim { upstream: upstream(visit, &assertion.upstream_id)?, assertion };
    claim.attach(&mut change, &catalog, &user).await.map_err(|error| refusal(visit, error))?;
    directory::commit(change).await?;
    visit.advance().await
}

/// Finds or makes the account of someone whom an upstream has named.
pub(super) async fn arrive(
    visit: &mut Visit,
    assertion: Assertion,
    remember: bool,
) -> Result<Response, Page> {
    let (app, now) = (visit.app().clone(), visit.now());
    let upstream = &upstream(visit, &assertion.upstream_id)?.clone();
    let claim = Claim { upstream, assertion: &assertion };
    let plain = Authentication {
        only_tenant: upstream.tenant.clone(),
        upstream: Some(upstream.id.clone()),
        ..Authentication::by(
            Method::Upstream,
            assertion.authenticated_at.map_or(now, |time| time.min(now)),
        )
    };
    let authentication =
        if assertion.multi_factor { plain.clone().with(Proof::UpstreamMfa) } else { plain.clone() };
    let candidate = |user_id: &str| Candidate::new(user_id, authentication.clone(), remember);
    let candidate = match claim.arrival(&mut app.db.reader(), now).await? {
        Arrival::Known(user) if upstream.role_mappings.is_empty() => candidate(&user.id),
        Arrival::Known(user) => Candidate { assertions: vec![assertion], ..candidate(&user.id) },
        Arrival::Owner(user) => {
            let mut owner = candidate(&user.id);
            // Until the identity is linked, the upstream's second factor is not the account's.
            if !factors::of_user(&mut app.db.reader(), &user.id).await?.is_empty() {
                owner.authentication = plain;
            }
            owner.proved_email = claim.proves_mailbox().then_some(user.profile.email);
            Candidate { assertions: vec![assertion], ..owner }
        }
        Arrival::Newcomer => {
            let (mut change, catalog) = app.begin_with_catalog(&visit.browser.caller).await?;
            let user = claim
                .provision(&mut change, &catalog)
                .await
                .map_err(|error| refusal(visit, error))?;
            directory::commit(change).await?;
            candidate(&user.id)
        }
        Arrival::MustProve => {
            let mut tx = app.db.begin().await?;
            let terms = Terms { user_id: None, link_token: None, now, lifetime: PATIENCE };
            visit.slot().put(&mut tx, &PendingLink(assertion), terms).await?;
            tx.commit().await?;
            return Ok(visit.go_to(routes::IDENTITY));
        }
        Arrival::NoAccount => {
            return Err(form::refused(
                visit,
                &Params::default(),
                StatusCode::FORBIDDEN,
                "upstream-no-account",
            )
            .await);
        }
        Arrival::OutsideDomains => {
            let error = Error::Forbidden("the address is outside the upstream's domains".into());
            return Err(failed(visit, &upstream.id, error).await);
        }
    };
    visit.enter_now(candidate).await
}

pub async fn show_identity(visit: Visit) -> Result<Response, Page> {
    Ok(match pending(&visit).await? {
        Some(assertion) => {
            identity_form(&visit, &assertion, &assertion.profile.email)?.into_response()
        }
        None => visit.go_to(SIGN_IN),
    })
}

/// Mails a code to the address that the holder of a new identity gives.
pub async fn prove_address(visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (app, policy) = (visit.app(), &visit.catalog.policy);
    visit.browser.count_form_post(policy).await?;
    let Some(mut assertion) = pending(&visit).await?.filter(|_| app.can_mail()) else {
        return Ok(visit.go_to(SIGN_IN));
    };
    let (upstream, again) = (
        upstream(&visit, &assertion.upstream_id)?,
        identity_form(&visit, &assertion, fields.typed("email"))?,
    );
    let Ok(login) = Login::email(fields.text("email")) else {
        return Err(again.refused(StatusCode::UNPROCESSABLE_ENTITY, "email-malformed"));
    };
    let email = login.as_str();
    if !upstream.admits_address(email) {
        return Err(again.refused(StatusCode::FORBIDDEN, "email-outside-domains"));
    }
    let mut tx = app.db.begin().await?;
    take_mail_quota(&mut tx, &app.master_key, policy, ("identity", &login, None), visit.now())
        .await?
        .map_err(|exceeded| too_many_mails(again, exceeded))?;
    (assertion.profile.email, assertion.email_trust) = (email.to_owned(), EmailTrust::Proved);
    let mail = Message::new(Channel::Mail, email, "identity").with("provider", upstream.label());
    let request = Request {
        intent: Intent::Identity(assertion.into()),
        shown: email,
        email,
        mail,
        lifetime: policy.magic_link_ttl,
    };
    Ok(mailed::send(&visit, tx, request).await?)
}

async fn pending(visit: &Visit) -> Result<Option<Assertion>> {
    let found = visit.slot().find::<PendingLink>(&mut visit.app().db.reader(), visit.now()).await?;
    Ok(found.map(|link| link.details.0))
}

fn identity_form(visit: &Visit, assertion: &Assertion, email: &str) -> Result<Page, Page> {
    Ok(visit
        .page("identity.html", None)
        .with("provider", upstream(visit, &assertion.upstream_id)?.label())
        .with("email", email)
        .with("has_address", assertion.email_trust != EmailTrust::Claimed)
        .with("can_mail", visit.app().can_mail()))
}

fn upstream<'a>(visit: &'a Visit, id: &str) -> Result<&'a Upstream, Page> {
    visit
        .catalog
        .enabled_upstream(id)
        .ok_or_else(|| Page::notice(StatusCode::NOT_FOUND, "not-found"))
}

fn provider<'a>(visit: &'a Visit, id: &str) -> Result<Provider<'a>, Page> {
    let (app, upstream, connections) =
        (visit.app(), upstream(visit, id)?, &visit.catalog.connections);
    let secret = connections.client_secret(&app.master_key, id)?;
    Ok(Provider {
        upstream,
        client_secret: secret.ok_or_else(|| Error::internal("an upstream has no secret"))?,
        redirect_uri: app.issuer.url(&routes::UPSTREAM_CALLBACK.replace("{id}", id)),
        origin: connections.origin(upstream),
        outbound: &app.outbound,
        cache: &app.upstream_documents,
        now: visit.now(),
    })
}

fn trip_slot<'a>(browser: &'a Browser, upstream_id: &str, state: &str) -> Slot<'a> {
    Slot::new(&browser.app.master_key, &[&crypto::base64url(browser.digest()), upstream_id, state])
}

/// The login page, so that another method is at hand. The cause is for the log alone.
async fn failed(visit: &Visit, upstream: &str, error: Error) -> Page {
    tracing::warn!(upstream, cause = %error, "the sign-in at an upstream failed");
    let (status, message) = match error {
        Error::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "upstream-unavailable"),
        Error::Forbidden(_) => (StatusCode::FORBIDDEN, "upstream-not-allowed"),
        _ => (StatusCode::UNAUTHORIZED, "upstream-failed"),
    };
    let page = form::refused(visit, &Params::default(), status, message).await;
    if status.is_server_error() { page.retry_after(web::RETRY_AFTER_OUTAGE) } else { page }
}

/// For an identity that cannot be linked or provisioned.
pub(super) fn refusal(visit: &Visit, error: Error) -> Page {
    let page = match &error {
        Error::Conflict { field, .. } if field == "identity" => {
            Page::notice(StatusCode::CONFLICT, "identity-taken")
        }
        Error::Conflict { .. } | Error::Invalid { .. } | Error::Forbidden(_) => {
            Page::notice(StatusCode::FORBIDDEN, "not-possible").detail(error)
        }
        _ => return error.into(),
    };
    visit.dress(page.action("to-account", &visit.app().issuer.path(routes::HOME)), None)
}
