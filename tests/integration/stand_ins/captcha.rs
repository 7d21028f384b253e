//! The `siteverify` endpoints of hCaptcha and Cloudflare Turnstile.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use serde_json::json;
use uuid::Uuid;

use super::http::{self, Answer, Fields, Request};
use super::listener::{Listener, Serving};
use super::random_token;

const SITE_KEY: &str = "the-site-key";
const SECRET: &str = "the-captcha-secret";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Provider {
    HCaptcha,
    Turnstile,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// 200 with `internal-error`. The token stays good for a retry.
    InternalError,
    /// 400 with `invalid-input-response`: a verdict, in spite of the status.
    RefusalWith400,
    /// 502 with HTML.
    BadGateway,
    /// The token is spent but no answer comes back, so a retry needs the same `idempotency_key`.
    Hang,
}

pub struct Captcha {
    site: Arc<Mutex<Site>>,
    provider: Provider,
    url: String,
    _serving: Serving,
}

struct Site {
    provider: Provider,
    tokens: HashMap<String, Token>,
    faults: VecDeque<Fault>,
    requests: Vec<Fields>,
}

enum Token {
    Fresh,
    Expired,
    Spent { idempotency_key: Option<Uuid> },
}

impl Provider {
    fn pick<T>(self, hcaptcha: T, turnstile: T) -> T {
        if self == Self::HCaptcha { hcaptcha } else { turnstile }
    }

    fn path(self) -> &'static str {
        self.pick("/siteverify", "/turnstile/v0/siteverify")
    }
}

impl Captcha {
    pub async fn start(provider: Provider) -> Self {
        let (tokens, faults, requests) = Default::default();
        let site = Arc::new(Mutex::new(Site { provider, tokens, faults, requests }));
        let listener = Listener::bind().await;
        let url = format!("http://127.0.0.1:{}{}", listener.port, provider.path());
        Self { _serving: http::serve(listener, &site, Site::answer), site, provider, url }
    }

    pub fn settings(&self) -> Vec<(&str, &str)> {
        vec![
            ("captcha_provider", self.provider.pick("hcaptcha", "turnstile")),
            ("captcha_site_key", SITE_KEY),
            ("captcha_secret", SECRET),
            ("captcha_verify_url", &self.url),
        ]
    }

    /// The form field that the widget puts its token in.
    pub fn field(&self) -> &'static str {
        self.provider.pick("h-captcha-response", "cf-turnstile-response")
    }

    /// A token that passes once.
    pub fn solve(&self) -> String {
        self.issue(Token::Fresh)
    }

    /// A token that has outlived its few minutes.
    pub fn expired(&self) -> String {
        self.issue(Token::Expired)
    }

    /// Faults queue up, and each meets one request.
    pub fn fail_next(&self, fault: Fault) {
        self.site.lock().unwrap().faults.push_back(fault);
    }

    /// The requests since the last call, refused ones too, oldest first.
    pub fn take(&self) -> Vec<Fields> {
        std::mem::take(&mut self.site.lock().unwrap().requests)
    }

    fn issue(&self, state: Token) -> String {
        let token = random_token();
        self.site.lock().unwrap().tokens.insert(token.clone(), state);
        token
    }
}

impl Site {
    fn answer(&mut self, request: &Request) -> Answer {
        if !request.is_post(self.provider.path()) {
            return Answer::page(404);
        }
        let fields = request.form().or_else(|| self.provider.pick(None, request.json()));
        self.requests.push(fields.clone().unwrap_or_default());
        let Some(fields) = fields else { return refusal(200, "bad-request") };
        let fault = self.faults.pop_front();
        match fault {
            Some(Fault::InternalError) => return refusal(200, "internal-error"),
            Some(Fault::RefusalWith400) => return refusal(400, "invalid-input-response"),
            Some(Fault::BadGateway) => return Answer::page(502),
            Some(Fault::Hang) | None => {}
        }
        match self.verify(&fields) {
            _ if fault == Some(Fault::Hang) => Answer::Never,
            Err(code) => refusal(200, code),
            Ok(()) => {
                let mut body = self.provider.pick(
                    json!({ "credit": false }),
                    json!({ "error-codes": [], "action": "", "cdata": "" }),
                );
                body["success"] = true.into();
                body["challenge_ts"] = "2026-01-01T00:00:00.000Z".into();
                body["hostname"] = "id.localhost".into();
                Answer::json(200, body)
            }
        }
    }

    fn verify(&mut self, fields: &Fields) -> Result<(), &'static str> {
        let provider = self.provider;
        match fields.get("secret") {
            SECRET => {}
            "" => return Err("missing-input-secret"),
            _ => return Err("invalid-input-secret"),
        }
        // Stricter than hCaptcha, which without a site key passes tokens of the account's other sites.
        if provider == Provider::HCaptcha && fields.get("sitekey") != SITE_KEY {
            return Err("sitekey-secret-mismatch");
        }
        let address = fields.get("remoteip");
        if !address.is_empty() && address.parse::<IpAddr>().is_err() {
            return Err(provider.pick("invalid-remoteip", "bad-request"));
        }
        let key = match provider.pick("", fields.get("idempotency_key")) {
            "" => None,
            key => Some(Uuid::parse_str(key).map_err(|_| "bad-request")?),
        };
        let token = match fields.get("response") {
            "" => return Err("missing-input-response"),
            token => self.tokens.get_mut(token).ok_or("invalid-input-response")?,
        };
        match token {
            Token::Fresh => {
                *token = Token::Spent { idempotency_key: key };
                Ok(())
            }
            Token::Spent { idempotency_key } if key.is_some() && key == *idempotency_key => Ok(()),
            Token::Spent { .. } => {
                Err(provider.pick("already-seen-response", "timeout-or-duplicate"))
            }
            Token::Expired => Err(provider.pick("expired-input-response", "timeout-or-duplicate")),
        }
    }
}

fn refusal(status: u16, code: &str) -> Answer {
    Answer::json(status, json!({ "success": false, "error-codes": [code] }))
}
