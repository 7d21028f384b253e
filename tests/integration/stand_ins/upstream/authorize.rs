//! The authorization endpoint. Tests call it directly, in place of a user at the provider's pages.

use serde_json::Value;
use url::Url;
use wardkey::clock::{Span, Timestamp};
use wardkey::crypto::from_base64url;

use super::{CLIENT_ID, Flavour, Provider};
use crate::stand_ins::http::Fields;
use crate::stand_ins::random_token;

/// What a code stands for.
pub struct Grant {
    pub request: Fields,
    pub claims: Value,
    pub expires: Timestamp,
}

impl Grant {
    pub fn has_scope(&self, scope: &str) -> bool {
        has_scope(&self.request, scope)
    }
}

impl Provider {
    pub(super) fn sign_in(&mut self, url: &str, claims: &Value) -> Result<String, &'static str> {
        let (request, code) = (self.check(url)?, random_token());
        let callback = self.callback(&request, "code", &code);
        let expires = self.clock.now() + Span::minutes(10);
        self.grants.insert(code, Grant { request, claims: claims.clone(), expires });
        Ok(callback)
    }

    pub(super) fn refuse(&self, url: &str, error: &str) -> Result<String, &'static str> {
        Ok(self.callback(&self.check(url)?, "error", error))
    }

    /// Also insists on `state`, `nonce` and PKCE, which a provider would let a client do without.
    fn check(&self, url: &str) -> Result<Fields, &'static str> {
        let (endpoint, query) = url.split_once('?').ok_or("no query")?;
        let request = Fields::parse(query.as_bytes()).ok_or("a parameter is repeated")?;
        let prompts: &[&str] = match self.flavour {
            Flavour::Google => &["none", "consent", "select_account"],
            _ => &["none", "consent", "select_account", "login"],
        };
        let knows_prompt = request.get("prompt").split_whitespace().all(|it| prompts.contains(&it));
        let redirect_uri = Url::parse(request.get("redirect_uri"));
        let challenge = from_base64url(request.get("code_challenge"));
        let rules = [
            (endpoint == self.authorize_url(), "not the authorization endpoint"),
            (request.get("client_id") == CLIENT_ID, "unknown client_id"),
            (request.get("client_secret").is_empty(), "the secret went through the browser"),
            (request.get("response_type") == "code", "response_type is not code"),
            (["", "query"].contains(&request.get("response_mode")), "response_mode is not query"),
            (redirect_uri.is_ok_and(|uri| uri.fragment().is_none()), "bad redirect_uri"),
            (has_scope(&request, "openid"), "no openid in scope"),
            (!request.get("state").is_empty(), "no state"),
            (!request.get("nonce").is_empty(), "no nonce"),
            (request.get("code_challenge_method") == "S256", "code_challenge_method is not S256"),
            (challenge.is_some_and(|hash| hash.len() == 32), "bad code_challenge"),
            (knows_prompt, "unknown prompt"),
        ];
        rules.into_iter().find(|(kept, _)| !kept).map_or(Ok(request), |(_, broken)| Err(broken))
    }

    fn callback(&self, request: &Fields, name: &str, value: &str) -> String {
        let mut url = Url::parse(request.get("redirect_uri")).unwrap();
        url.query_pairs_mut().append_pair(name, value).append_pair("state", request.get("state"));
        if !self.flavour.is_microsoft() {
            url.query_pairs_mut().append_pair("iss", &self.base);
        }
        url.into()
    }
}

fn has_scope(request: &Fields, scope: &str) -> bool {
    request.get("scope").split(' ').any(|asked| asked == scope)
}
