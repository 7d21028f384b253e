//! The device grant (RFC 8628): a device asks, and its user answers in a browser elsewhere.
//!
//! A request is pending until then. Consent turns it into a grant whose code is the device code.

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::approval::Approval;
use super::authorize::request::{self, Wishes};
use super::client_auth::ClientRequest;
use super::error::OAuthError;
use super::{DEVICE, DEVICE_QR_CODE};
use crate::app::App;
use crate::clients::GrantType;
use crate::clock::{Span, Timestamp};
use crate::credentials::challenges::{self, Details, Slot, Terms};
use crate::crypto::{self, Digest, codes};
use crate::error::Result;
use crate::grants::{CodeBinding, NewCode};
use crate::login::{
    Consent, Continuation, Demand, DeviceAuthorization, Flow, Position, Step, Visit,
};
use crate::ratelimit::{Limit, Tally};
use crate::secret::Secret;
use crate::templates;
use crate::web::{self, Browser, Page, Params, Submitted};

pub const INTERVAL: Span = Span::seconds(5);
const LIFETIME: Span = Span::minutes(10);
const WRONG_CODES: Limit = Limit { name: "wrong device codes", most: 10, per: Span::minutes(10) };

#[derive(Serialize, Deserialize)]
pub struct Pending {
    demand: Demand,
    request: DeviceAuthorization,
}

impl Details for Pending {
    const PURPOSE: &'static str = "device request";
    const IS_ANONYMOUS: bool = true;
}

#[derive(Serialize, Deserialize)]
pub struct Denied;

impl Details for Denied {
    const PURPOSE: &'static str = "denied device request";
    const IS_ANONYMOUS: bool = true;
}

pub fn slot<'a>(app: &'a App, client_id: &str, code: &Digest) -> Slot<'a> {
    Slot::new(&app.master_key, &[client_id, &crypto::base64url(code)])
}

/// A device code ends with its expiry, so that a late poll is told so after the row has gone.
pub fn has_expired(code: &Secret, now: Timestamp) -> bool {
    let end = code.expose().rsplit_once('.').and_then(|(_, end)| end.parse::<i64>().ok());
    end.is_some_and(|end| end <= now.as_secs())
}

pub async fn authorize(request: ClientRequest) -> Result<Json<Value>, OAuthError> {
    let ClientRequest { app, snapshot, params, now, .. } = &request;
    let client = request.client();
    if !client.may_use(GrantType::DeviceCode) {
        let fault = "the client's grant_types do not include the device grant";
        return Err(OAuthError::new("unauthorized_client", fault));
    }
    let Wishes { demand, terms, acr_values } =
        request::wishes(app, snapshot, client, params).await?;
    request.count_write().await?;
    let expires_at = *now + LIFETIME;
    let device_code = format!("{}.{}", crypto::random_secret().expose(), expires_at.as_secs());
    let (client_id, code) = (client.id.clone(), Digest::of(&device_code));
    let slot = slot(app, &client_id, &code);
    let pending = Pending {
        // Someone else may have sent the user this code (RFC 8628 §5.4).
        demand: Demand { silent: false, consent: Consent::Always, ..demand },
        request: DeviceAuthorization {
            client_id,
            terms,
            acr_values,
            code,
            expires_at,
            user_code: None,
        },
    };
    let mut user_code = codes::consonants();
    while find(app, &user_code, Timestamp::default()).await?.is_some() {
        user_code = codes::consonants();
    }
    let (mut tx, link) = (app.db.begin().await?, codes::normalise(&user_code));
    let terms = Terms { user_id: None, link_token: Some(&link), now: *now, lifetime: LIFETIME };
    slot.put(&mut tx, &pending, terms).await?;
    tx.commit().await?;
    Ok(Json(json!({
        "device_code": device_code,
        "user_code": user_code.expose(),
        "verification_uri": app.issuer.url(DEVICE),
        "verification_uri_complete": with_code(app, DEVICE, user_code.expose()),
        "qr_code_uri": with_code(app, DEVICE_QR_CODE, user_code.expose()),
        "expires_in": LIFETIME.as_secs(),
        "interval": INTERVAL.as_secs(),
    })))
}

fn with_code(app: &App, route: &str, user_code: &str) -> String {
    web::with_query(&app.issuer.url(route), &[("user_code", user_code)])
}

async fn find(app: &App, user_code: &Secret, now: Timestamp) -> Result<Option<Pending>> {
    let (conn, link) = (&mut app.db.reader(), codes::normalise(user_code));
    let found = challenges::find_by_link(conn, &app.master_key, &link, now).await?;
    Ok(found.map(|challenge| challenge.details))
}

/// As it is shown, if it has the form of a user code.
fn well_formed(typed: &str) -> Option<String> {
    let code = codes::normalise(&Secret::new(typed));
    let letters = Some(code.expose()).filter(|text| text.len() == 8 && text.is_ascii())?;
    Some(format!("{}-{}", &letters[..4], &letters[4..]))
}

/// It looks nothing up, so it tells nobody whether a code exists.
pub async fn qr_code(State(app): State<App>, params: Params) -> Result<Response, OAuthError> {
    let code = well_formed(params.text("user_code"));
    let code =
        code.ok_or_else(|| OAuthError::invalid_request("user_code must be eight letters"))?;
    let image = templates::qr_code(&with_code(&app, DEVICE, &code))?;
    Ok(([(CONTENT_TYPE, "image/svg+xml")], image).into_response())
}

pub async fn show(params: Params) -> Page {
    form(params.text("user_code"))
}

fn form(typed: &str) -> Page {
    Page::new("device.html").with("user_code", well_formed(typed))
}

pub async fn submit(browser: Browser, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (app, typed) = (browser.app.clone(), fields.typed("user_code"));
    let (catalog, now) = (app.snapshot().await?.catalog, app.clock.now());
    let wrong_codes = Tally::check(WRONG_CODES, browser.caller.address);
    app.limiter.tally(&[browser.form_post(&catalog.policy), wrong_codes], now).await?;
    let found = find(&app, &Secret::new(typed), now).await?;
    // Counted or checked again, so that guesses which come together learn no more than the limit.
    let Some(Pending { demand, mut request }) = found else {
        app.limiter.count(WRONG_CODES, browser.caller.address, now).await?;
        return Err(form(typed).refused(StatusCode::UNPROCESSABLE_ENTITY, "user_code-wrong"));
    };
    app.limiter.check(WRONG_CODES, browser.caller.address, now).await?;
    request.user_code = well_formed(typed);
    let flow = Flow::new(demand, Continuation::Device(Box::new(request)));
    Visit { browser, catalog, flow }.advance().await
}

pub async fn resume(mut visit: Visit) -> Result<Response, Page> {
    let Visit { browser: Browser { app, .. }, catalog, flow } = &visit;
    let ended = || {
        Page::notice(StatusCode::GONE, "device-ended")
            .action("start-again", &app.issuer.path(DEVICE))
    };
    let DeviceAuthorization { client_id, terms, acr_values, code, expires_at, .. } =
        flow.device().ok_or_else(ended)?;
    let client = catalog.enabled_client(client_id).ok_or_else(ended)?;
    let (slot, now) = (slot(app, client_id, code), visit.now());
    match visit.position().await? {
        Position { step: Step::Refuse(_), .. } => {
            let mut tx = app.db.begin().await?;
            slot.take::<Pending>(&mut tx, now).await?.ok_or_else(ended)?;
            let terms = Terms { user_id: None, link_token: None, now, lifetime: *expires_at - now };
            slot.put(&mut tx, &Denied, terms).await?;
            flow.end(&mut tx, now).await?;
            tx.commit().await?;
            Ok(Page::notice(StatusCode::OK, "device-denied").into_response())
        }
        Position { step: Step::Done { tenant }, visitor: Some(visitor) } => {
            let approval =
                Approval { visit: &visit, visitor: &visitor, client, tenant, terms, acr_values };
            let binding = &CodeBinding { is_for_device: true, ..CodeBinding::default() };
            // A last-moment answer still leaves the device time for its next poll.
            let expires_at = (*expires_at).max(now + Span::minutes(1));
            let begun = approval.begin(NewCode { digest: code, binding, expires_at }).await?;
            let mut tx = begun.ok_or_else(ended)?;
            slot.take::<Pending>(&mut tx, now).await?.ok_or_else(ended)?;
            approval.commit(tx).await?;
            let page = Page::notice(StatusCode::OK, "device-connected");
            Ok(page.or_of(approval.tenant.as_deref()).into_response())
        }
        position => visit.show(position).await,
    }
}
