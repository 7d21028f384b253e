//! Forward auth: a reverse proxy asks whether a request may reach an application that knows nothing
//! of Wardkey. The proxy passes the request on after a 200, and any other answer to the browser.
//!
//! Each answer comes from current data, so a revocation holds for the very next request.

mod gate;
mod identity;
mod sign_in;
mod site;

use axum::extract::State;
use axum::http::header::{
    ACCEPT_LANGUAGE, ACCESS_CONTROL_REQUEST_METHOD, CONTENT_SECURITY_POLICY, WWW_AUTHENTICATE,
};
use axum::http::{HeaderMap, StatusCode, Uri};
use axum::response::{Html, IntoResponse, Response};
use serde_json::json;

use self::gate::Gate;
use self::identity::Identity;
use self::site::{CALLBACK, SIGN_OUT, Site};
use super::error::OAuthError;
use crate::app::App;
use crate::audit::Caller;
use crate::templates::Language;
use crate::web;

/// One question of a proxy.
struct Question<'a> {
    app: &'a App,
    caller: &'a Caller,
    headers: &'a HeaderMap,
    gate: &'a Gate<'a>,
}

pub async fn answer(
    State(app): State<App>,
    caller: Caller,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, OAuthError> {
    let catalog = app.snapshot().await?.catalog;
    let gate = &Gate::read(&catalog, uri.query().unwrap_or_default())?;
    let question = Question { app: &app, caller: &caller, headers: &headers, gate };
    let Some(site) = &Site::of(gate, &headers)? else { return question.decide(None).await };
    match site.path() {
        CALLBACK => return sign_in::finish(&question, site).await,
        SIGN_OUT => return Ok(sign_in::leave(&app, site)),
        _ => {}
    }
    let verdict = question.decide(Some(site)).await?;
    match verdict.status() {
        StatusCode::UNAUTHORIZED if site.may_sign_in => sign_in::begin(&question, site),
        StatusCode::FORBIDDEN if site.wants_page => question.page("gate-forbidden", SIGN_OUT),
        _ => Ok(verdict),
    }
}

/// For nginx, which takes only 200, 401 and 403 here, and then asks [`answer`] what to show.
pub async fn check(
    State(app): State<App>,
    caller: Caller,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, OAuthError> {
    let catalog = app.snapshot().await?.catalog;
    let gate = &Gate::read(&catalog, uri.query().unwrap_or_default())?;
    let site = Site::of(gate, &headers)?;
    if site.as_ref().is_some_and(|site| [CALLBACK, SIGN_OUT].contains(&site.path())) {
        return Ok(StatusCode::UNAUTHORIZED.into_response());
    }
    Question { app: &app, caller: &caller, headers: &headers, gate }.decide(site.as_ref()).await
}

impl Question<'_> {
    /// The cookie comes first, since the application may have bearer tokens of its own.
    async fn decide(&self, site: Option<&Site<'_>>) -> Result<Response, OAuthError> {
        let method = self.headers.get("X-Forwarded-Method").and_then(|value| value.to_str().ok());
        let is_preflight =
            method == Some("OPTIONS") && self.headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD);
        if is_preflight && self.gate.passes_preflights {
            return Ok(identity::nobody().into_response());
        }
        let by_cookie = match site {
            Some(site) => Identity::of_cookie(self, site).await?,
            None => None,
        };
        let identity = match (by_cookie, web::authorization(self.headers, "Bearer")) {
            (Some(identity), _) => identity,
            (None, Some(token)) => match Identity::of_token(self, token).await? {
                Some(identity) => identity,
                None => {
                    let fault =
                        "the access token has expired, is revoked, or is for another module";
                    return Ok(OAuthError::new("invalid_token", fault).into_response());
                }
            },
            // RFC 6750 §3.1: no error code for a request without credentials.
            (None, None) => {
                return Ok(
                    (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")]).into_response()
                );
            }
        };
        Ok(match self.gate.admit(&identity.claims, method.unwrap_or_default()) {
            Ok(reach) => identity.headers(reach).into_response(),
            Err(lack) => OAuthError::new("insufficient_scope", lack).into_response(),
        })
    }

    /// A refusal that is shown on the application's host, where none of Wardkey's assets are.
    fn page(&self, id: &str, link: &str) -> Result<Response, OAuthError> {
        let catalog = self.app.last_known_snapshot().catalog;
        let wishes = self.headers.get(ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok());
        let language = wishes.and_then(Language::negotiate).unwrap_or(catalog.language_of(None));
        let context = json!({ "id": id, "link": link, "brand": catalog.branding_of(None).name() });
        let html = self.app.templates.render(language, "forward_auth.html", &context)?;
        let policy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'";
        Ok((StatusCode::FORBIDDEN, [(CONTENT_SECURITY_POLICY, policy)], Html(html)).into_response())
    }
}
