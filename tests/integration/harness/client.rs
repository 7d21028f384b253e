//! An application, speaking OAuth by hand so that tests can also get it wrong.

use reqwest::RequestBuilder;
use serde::Deserialize;
use serde_json::Value;
use url::Url;
use wardkey::crypto::from_base64url;

use super::{Browser, Reply, Send, Wardkey};

pub const CALLBACK: &str = "https://app.example.com/callback";
pub const VERIFIER: &str = "a-verifier-of-at-least-forty-three-characters.~_";
/// SHA-256 of [`VERIFIER`], in base64url.
pub const CHALLENGE: &str = "j2-u5OmLpTexmGGQue_TIaNU-Tu0bV2Vs1NkJ9Il2Zk";

type Pairs<'a> = &'a [(&'a str, &'a str)];

pub struct Client<'a> {
    pub wardkey: &'a Wardkey,
    pub id: String,
    pub secret: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Tokens {
    pub access_token: String,
    pub id_token: String,
    pub refresh_token: String,
    pub scope: String,
}

impl Tokens {
    pub fn access(&self) -> Value {
        claims_of(&self.access_token)
    }

    pub fn id(&self) -> Value {
        claims_of(&self.id_token)
    }
}

impl Reply {
    #[track_caller]
    pub fn tokens(&self) -> Tokens {
        serde_json::from_value(self.ok()).unwrap()
    }
}

pub fn header_of(token: &str) -> Value {
    part_of(token, 0)
}

pub fn claims_of(token: &str) -> Value {
    part_of(token, 1)
}

fn part_of(token: &str, index: usize) -> Value {
    serde_json::from_slice(&from_base64url(token.split('.').nth(index).unwrap()).unwrap()).unwrap()
}

/// `changes` replace the defaults of the same name. An empty value counts as absent.
fn overriding<'a>(defaults: Pairs<'a>, changes: Pairs<'a>) -> Vec<(&'a str, &'a str)> {
    let kept =
        defaults.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    kept.chain(changes).copied().collect()
}

impl Client<'_> {
    pub fn authorize_url(&self, changes: Pairs<'_>) -> String {
        let defaults = [
            ("client_id", self.id.as_str()),
            ("response_type", "code"),
            ("redirect_uri", CALLBACK),
            ("scope", "openid"),
            ("state", "the-state"),
            ("code_challenge", CHALLENGE),
            ("code_challenge_method", "S256"),
        ];
        Url::parse_with_params(&self.wardkey.url("/authorize"), overriding(&defaults, changes))
            .unwrap()
            .into()
    }

    /// An authenticated POST.
    pub fn request(&self, route: &str, fields: Pairs<'_>) -> RequestBuilder {
        let request = self.wardkey.http.post(self.wardkey.url(route));
        match &self.secret {
            Some(secret) => request.basic_auth(&self.id, Some(secret)).form(fields),
            None => request.form(&overriding(&[("client_id", &self.id)], fields)),
        }
    }

    pub async fn post(&self, route: &str, fields: Pairs<'_>) -> Reply {
        self.request(route, fields).reply().await
    }

    pub fn redemption(&self, code: &str, changes: Pairs<'_>) -> RequestBuilder {
        let defaults = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", CALLBACK),
            ("code_verifier", VERIFIER),
        ];
        self.request("/token", &overriding(&defaults, changes))
    }

    pub async fn redeem(&self, code: &str) -> Reply {
        self.redemption(code, &[]).reply().await
    }

    pub fn refreshing(&self, token: &str, more: Pairs<'_>) -> RequestBuilder {
        self.request(
            "/token",
            &overriding(&[("grant_type", "refresh_token"), ("refresh_token", token)], more),
        )
    }

    pub async fn refresh(&self, token: &str) -> Reply {
        self.refreshing(token, &[]).reply().await
    }

    pub async fn own_token(&self, more: Pairs<'_>) -> Reply {
        self.post("/token", &overriding(&[("grant_type", "client_credentials")], more)).await
    }

    pub async fn introspect(&self, token: &str) -> Value {
        self.post("/introspect", &[("token", token)]).await.ok()
    }

    /// Sends `browser` to the authorization endpoint.
    pub async fn authorize(&self, browser: &Browser, changes: Pairs<'_>) -> Reply {
        browser.open(&self.authorize_url(changes)).await
    }

    /// Signs in from a new browser, and stops at the code.
    pub async fn code_for(&self, login: &str, changes: Pairs<'_>) -> String {
        self.wardkey.browser().sign_in(&self.authorize_url(changes), login).await.code()
    }

    /// The whole flow, in a browser that is not signed in yet.
    pub async fn sign_in_with(&self, browser: &Browser, login: &str, changes: Pairs<'_>) -> Tokens {
        self.redeem(&browser.sign_in(&self.authorize_url(changes), login).await.code())
            .await
            .tokens()
    }

    pub async fn sign_in(&self, login: &str, changes: Pairs<'_>) -> Tokens {
        self.sign_in_with(&self.wardkey.browser(), login, changes).await
    }

    /// The whole flow, in a browser that is signed in.
    pub async fn tokens_for(&self, browser: &Browser, changes: Pairs<'_>) -> Tokens {
        self.redeem(&self.authorize(browser, changes).await.code()).await.tokens()
    }
}
