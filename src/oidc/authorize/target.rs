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
}

impl<'a> Target<'a> {
    pub fn of_request(
        browser: &Browser,
        catalog: &'a Catalog,
        params: &'a Params,
    ) -> Result<Self, Page> {
        refuse_repeated(params, &["client_id", "redirect_uri"])
            .map_err(|error| unverified(&error.description))?;
        let client = known_client(
            catalog,
            params.get("client_id").ok_or_else(|| unverified("client_id is missing"))?,
        )?;
        let redirect_uri = match (params.get("redirect_uri"), &client.redirect_uris[..]) {
            (Some(uri), _) => uri,
            // OAuth lets a sole URI go unsaid (RFC 6749 §3.1.2.3); OpenID Connect does not.
            (None, [sole]) if !Scopes::parse(params.text("scope")).has(Scope::OpenId) => sole,
            (None, _) => return Err(unverified("redirect_uri is missing")),
        };
        let state = params.get("state").filter(|state| state.len() <= MAX_STATE_LENGTH);
        let mode = if params.get("response_mode") == Some("form_post") {
            ResponseMode::FormPost
        } else {
            ResponseMode::Query
        };
        Self { client, redirect_uri, state, mode }.verified(browser)
    }

    pub fn of_authorization(
        browser: &Browser,
        catalog: &'a Catalog,
        request: &'a Authorization,
    ) -> Result<Self, Page> {
        let (client, redirect_uri) =
            (known_client(catalog, &request.client_id)?, &request.binding.redirect_uri);
        Self { client, redirect_uri, state: request.state.as_deref(), mode: request.response_mode }
            .verified(browser)
    }

    fn verified(self, browser: &Browser) -> Result<Self, Page> {
        let is_trial = || {
            self.redirect_uri == browser.app.issuer.url(trial::CALLBACK)
                && Trial::of(browser, self.state)
                    .is_some_and(|trial| trial.client_id == self.client.id)
        };
        if !self.client.has_redirect_uri(self.redirect_uri) && !is_trial() {
            let sent = &self.redirect_uri[..self.redirect_uri.floor_char_boundary(MAX_TEXT_LENGTH)];
            tracing::info!(client = self.client.id, redirect_uri = sent, "not registered");
            return Err(unverified(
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

fn known_client<'a>(catalog: &'a Catalog, id: &str) -> Result<&'a Client, Page> {
    catalog
        .enabled_client(id)
        .ok_or_else(|| unverified("client_id names no client, or a disabled one"))
}

/// The page quotes nothing from the request, so that a link cannot put words into Wardkey's mouth.
fn unverified(detail: &str) -> Page {
    tracing::info!(description = detail, "refused");
    Page::notice(StatusCode::BAD_REQUEST, "bad-authorization").detail(detail)
}
