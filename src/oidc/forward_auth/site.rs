//! The request that a browser sent to the guarded application, as the proxy describes it.
//!
//! Anyone can send these headers, so an origin counts only if the client has registered it.

use axum::http::HeaderMap;
use axum::http::header::{ACCEPT, AUTHORIZATION};

use super::gate::{Gate, fault};
use crate::clients::Client;
use crate::oidc::error::OAuthError;
use crate::web::GuardedCookie;

pub const CALLBACK: &str = "/.wardkey/callback";
pub const SIGN_OUT: &str = "/.wardkey/sign-out";

pub struct Site<'a> {
    pub client: &'a Client,
    pub origin: String,
    /// The path and the query.
    pub target: &'a str,
    pub wants_page: bool,
    /// A script, or a form whose content would be lost, is not sent to the login page.
    pub may_sign_in: bool,
}

impl<'a> Site<'a> {
    /// None if the gate has no client, and so takes no browsers.
    pub fn of(gate: &Gate<'a>, headers: &'a HeaderMap) -> Result<Option<Self>, OAuthError> {
        let Some(client) = gate.client else { return Ok(None) };
        let text = |name: &str| std::str::from_utf8(headers.get(name)?.as_bytes()).ok();
        let required = |name| text(name).ok_or_else(|| fault(format!("it must send {name}")));
        // Some proxies name a WebSocket's scheme.
        let scheme = required("X-Forwarded-Proto")?.replacen("ws", "http", 1);
        let origin = format!("{scheme}://{}", required("X-Forwarded-Host")?.to_ascii_lowercase());
        if !client.has_redirect_uri(&format!("{origin}{CALLBACK}")) {
            return Err(fault(format!("the client's redirect_uris lack {origin}{CALLBACK}")));
        }
        let wants_page = text(ACCEPT.as_str()).is_some_and(|types| types.contains("text/html"));
        Ok(Some(Self {
            client,
            origin,
            target: required("X-Forwarded-Uri")?,
            wants_page,
            may_sign_in: required("X-Forwarded-Method")? == "GET"
                && wants_page
                && !text(AUTHORIZATION.as_str()).is_some_and(is_bearer),
        }))
    }

    pub fn path(&self) -> &str {
        self.target.split_once('?').map_or(self.target, |(path, _)| path)
    }

    pub fn redirect_uri(&self) -> String {
        format!("{}{CALLBACK}", self.origin)
    }

    /// Named after the client, because the ports of one host share their cookies.
    pub fn cookie(&self, purpose: &str) -> GuardedCookie {
        let name = format!("wardkey_{purpose}_{}", self.client.id);
        GuardedCookie::new(&name, self.origin.starts_with("https:"))
    }

    /// Binds a sealed value to this client and origin.
    pub fn place(&self, purpose: &str) -> String {
        format!("forward auth {purpose} of {} at {}", self.client.id, self.origin)
    }
}

fn is_bearer(credentials: &str) -> bool {
    credentials.split(' ').next().is_some_and(|scheme| scheme.eq_ignore_ascii_case("Bearer"))
}
