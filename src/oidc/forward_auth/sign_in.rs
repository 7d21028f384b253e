//! The code flow, which Wardkey runs in the guarded application's place.
//!
//! It ends in a grant that is bound to the sign-in session. The cookie on the application's host is
//! that grant's refresh token, sealed, so that the application cannot trade it for tokens.

use axum::response::Response;

use super::Question;
use super::site::Site;
use crate::app::App;
use crate::clients::{Scope, Scopes};
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::grants::{self, Code, Grant, RefreshToken};
use crate::oidc::error::OAuthError;
use crate::oidc::{AUTHORIZE, LOGOUT};
use crate::secret::Secret;
use crate::web::{self, Params};

/// Ties the flow to one browser.
const NONCE: &str = "gate_nonce";
const PASS: &str = "gate";
const OPEN_FOR: Span = Span::hours(24);
/// Keeps the redirect's headers within the 4 KiB that nginx reads by default.
const MAX_TARGET_BYTES: usize = 1400;

pub fn begin(question: &Question<'_>, site: &Site<'_>) -> Result<Response, OAuthError> {
    let Question { app, gate, headers, .. } = *question;
    // Kept, so that several tabs can sign in at once.
    let known = site.cookie(NONCE).read(headers);
    let nonce = known.clone().unwrap_or_else(crypto::random_secret);
    let is_usable = |target: &&str| target.starts_with('/') && target.len() <= MAX_TARGET_BYTES;
    let target = Some(site.target).filter(is_usable).unwrap_or("/");
    let state =
        app.master_key.seal_json(&place(site, &nonce), &(target, app.clock.now() + OPEN_FOR))?;
    let state = crypto::base64url(state);
    let wanted = [Scope::OpenId, Scope::Profile, Scope::Email];
    let scope: Scopes = wanted.into_iter().filter(|&scope| site.client.may_have(scope)).collect();
    let params = [
        ("response_type", "code"),
        ("client_id", &site.client.id),
        ("redirect_uri", &site.redirect_uri()),
        ("scope", &scope.to_string()),
        ("state", &state),
        ("code_challenge", &challenge(app, &state)),
        ("code_challenge_method", "S256"),
    ];
    let tenant = gate.tenant.as_deref().map(|tenant| ("tenant", tenant));
    let params = [&params, tenant.as_slice()].concat();
    let mut response = web::redirect(&web::with_query(&app.issuer.url(AUTHORIZE), &params));
    if known.is_none() {
        site.cookie(NONCE).set(&mut response, nonce.expose(), None);
    }
    Ok(response)
}

pub async fn finish(question: &Question<'_>, site: &Site<'_>) -> Result<Response, OAuthError> {
    let (app, now) = (question.app, question.app.clock.now());
    let params = Params::parse(site.target.split_once('?').unwrap_or_default().1.as_bytes());
    let state = params.text("state");
    let opened = site.cookie(NONCE).read(question.headers).and_then(|nonce| {
        let sealed = crypto::from_base64url(state)?;
        app.master_key.unseal_json::<(String, Timestamp)>(&place(site, &nonce), &sealed).ok()
    });
    let Some((target, _)) = opened.filter(|(_, until)| now < *until) else {
        return question.page("gate-failed", "/");
    };
    let way_back = format!("{}{target}", site.origin);
    let found = grants::find_code(&mut app.db.reader(), &params.secret("code"), now).await?;
    let Some(Code { grant, .. }) = found.filter(|Code { grant, binding, .. }| {
        grant.client_id == site.client.id
            && binding.code_challenge == Some(challenge(app, state))
            && !grant.terms.scope.has(Scope::OfflineAccess)
    }) else {
        return question.page("gate-failed", &way_back);
    };
    let (token, policy) = (RefreshToken::first(), &app.last_known_snapshot().catalog.policy);
    let mut tx = app.db.begin().await?;
    // Back leads here again with a spent code, and goes on without a new cookie.
    let is_new = grants::spend_code(&mut tx, &grant, Some(&token), policy, now).await?;
    tx.commit().await?;
    let mut response = web::redirect(&way_back);
    if is_new {
        let pass = app.master_key.seal(&site.place(PASS), token.text().expose().as_bytes())?;
        site.cookie(PASS).set(&mut response, &crypto::base64url(pass), None);
    }
    Ok(response)
}

/// The grant behind the browser's cookie, unless it or its session has ended.
pub async fn grant(question: &Question<'_>, site: &Site<'_>) -> Result<Option<Grant>, OAuthError> {
    let app = question.app;
    let token = site.cookie(PASS).read(question.headers).and_then(|pass| {
        let sealed = crypto::from_base64url(pass.expose())?;
        let text = app.master_key.unseal(&site.place(PASS), &sealed).ok()?;
        RefreshToken::parse(std::str::from_utf8(&text).ok()?)
    });
    let Some(token) = token else { return Ok(None) };
    let found = app.refresh_tokens.find(&token, app.clock.now()).await?;
    Ok(found.map(|refresh| refresh.grant))
}

/// Any site can link here, so Wardkey's own page asks before the session ends.
pub fn leave(app: &App, site: &Site<'_>) -> Response {
    let logout = web::with_query(&app.issuer.url(LOGOUT), &[("client_id", &site.client.id)]);
    let mut response = web::redirect(&logout);
    site.cookie(PASS).set(&mut response, "", Some(Span::ZERO));
    response
}

fn place(site: &Site<'_>, nonce: &Secret) -> String {
    site.place(&format!("state {}", crypto::base64url(Digest::of(nonce.expose()))))
}

/// Nobody knows a verifier for it, so the code is of no use at the token endpoint.
fn challenge(app: &App, state: &str) -> String {
    crypto::base64url(app.master_key.keyed_hash("forward auth", state.as_bytes()))
}
