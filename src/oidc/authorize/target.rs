//! Where the answer to an authorization request goes: a known client, at a URI that it registered.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::request::MAX_STATE_LENGTH;
use crate::catalog::Catalog;
use crate::clients::{Client, Scope, Scopes};
use crate::config::Issuer;
use crate::definitions::Definition;
use crate::input::MAX_TEXT_LENGTH;
use crate::login::{Authorization, ResponseMode};
use crate::oidc::error::{OAuthError, refuse_repeated};
use crate::oidc::trial::{self, Trial};
use crate::web::{self, Browser, Page, Params};

pub struct Target<'a> {
    pub client: &'a Client,
    pub redirect_uri: &'a str,
    pub state: Option<&'a str>,
    pub mode: ResponseMode,
    /// The console stands in for the client, and can neither push nor sign.
    pub is_trial: bool,
}

impl<'a> Target<'a> {
    /// `browser` is None for a pushed request.
    pub fn of_request(
        browser: Option<&Browser>,
        client: &'a Client,
        params: &'a Params,
    ) -> Result<Self, OAuthError> {
        refuse_repeated(params, &["redirect_uri"])?;
        let redirect_uri = match (params.get("redirect_uri"), &client.redirect_uris[..]) {
            (Some(uri), _) => uri,
            // OAuth lets a sole URI go unsaid (RFC 6749 §3.1.2.3); OpenID Connect does not.
            (None, [sole])
                if !client.is_fapi() && !Scopes::parse(params.text("scope")).has(Scope::OpenId) =>
            {
                sole
            }
            (None, _) => return Err(OAuthError::invalid_request("redirect_uri is missing")),
        };
        let state = params.get("state").filter(|state| state.len() <= MAX_STATE_LENGTH);
        let mode = if params.get("response_mode") == Some("form_post") {
            ResponseMode::FormPost
        } else {
            ResponseMode::Query
        };
        Self { client, redirect_uri, state, mode, is_trial: false }.verified(browser)
    }

    pub fn of_authorization(
        browser: &Browser,
        catalog: &'a Catalog,
        request: &'a Authorization,
    ) -> Result<Self, OAuthError> {
        let (client, redirect_uri) = (
            catalog.enabled_client(&request.client_id).ok_or_else(unknown_client)?,
            &request.binding.redirect_uri,
        );
        Self {
            client,
            redirect_uri,
            state: request.state.as_deref(),
            mode: request.response_mode,
            is_trial: false,
        }
        .verified(Some(browser))
    }

    fn verified(mut self, browser: Option<&Browser>) -> Result<Self, OAuthError> {
        self.is_trial = browser.is_some_and(|browser| {
            self.redirect_uri == browser.app.issuer.url(trial::CALLBACK)
                && Trial::of(browser, self.state)
                    .is_some_and(|trial| trial.client_id == self.client.id)
        });
        if !self.client.has_redirect_uri(self.redirect_uri) && !self.is_trial {
            let sent = &self.redirect_uri[..self.redirect_uri.floor_char_boundary(MAX_TEXT_LENGTH)];
            tracing::info!(client = self.client.id, redirect_uri = sent, "not registered");
            return Err(OAuthError::invalid_request(
                "redirect_uri is not one of the client's redirect_uris, which are matched exactly",
            ));
        }
        Ok(self)
    }

    pub fn refuse(&self, issuer: &Issuer, error: &OAuthError) -> Response {
        tracing::info!(
            client = self.client.id,
            error = error.code,
            description = error.description,
            "refused"
        );
        self.respond(issuer, &[("error", error.code), ("error_description", &error.description)])
    }

    /// Every answer names the issuer, against mix-up attacks (RFC 9207).
    pub fn respond(&self, issuer: &Issuer, params: &[(&str, &str)]) -> Response {
        let mut params = params.to_vec();
        params.extend(self.state.map(|state| ("state", state)));
        params.push(("iss", issuer.as_str()));
        match self.mode {
            ResponseMode::Query => web::redirect(&web::with_query(self.redirect_uri, &params)),
            ResponseMode::FormPost => Page::new("form_post.html")
                .with("application", self.client.label())
                .with("redirect_uri", self.redirect_uri)
                .with("fields", params)
                .leading_to_client()
                .into_response(),
        }
    }
}

pub fn unknown_client() -> OAuthError {
    OAuthError::invalid_request("client_id names no client, or a disabled one")
}

/// The page quotes nothing from the request, so that a link cannot put words into Wardkey's mouth.
pub fn unverified(error: OAuthError) -> Page {
    tracing::info!(error = error.code, description = error.description, "refused");
    match error.status() {
        status @ StatusCode::TOO_MANY_REQUESTS => Page::notice(status, "rate-limited")
            .retry_after(error.retry_after().unwrap_or_default()),
        status @ StatusCode::SERVICE_UNAVAILABLE => {
            Page::notice(status, "unavailable").retry_after(web::RETRY_AFTER_OUTAGE)
        }
        status @ StatusCode::INTERNAL_SERVER_ERROR => Page::notice(status, "failed"),
        _ => Page::notice(StatusCode::BAD_REQUEST, "bad-authorization").detail(error.description),
    }
}
