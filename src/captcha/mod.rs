//! hCaptcha and Cloudflare Turnstile: what a page needs to show one, and the check of its answer.

use std::net::IpAddr;

use reqwest::Method;
use serde::{Deserialize, Serialize};
use url::Url;

use crate::config::{CaptchaProvider, CaptchaSettings};
use crate::error::{Error, Result};
use crate::outbound::{self, Origin, Outbound};

const MAX_TOKEN_BYTES: usize = 16 * 1024;
/// Refusals for which the visitor is not to blame.
const OUR_FAULTS: [&str; 6] = [
    "missing-input-secret",
    "invalid-input-secret",
    "sitekey-secret-mismatch",
    "not-using-dummy-passcode",
    "bad-request",
    "internal-error",
];

#[derive(Serialize)]
pub struct Widget {
    pub script: &'static str,
    pub class: &'static str,
    /// The form field that the widget fills.
    pub field: &'static str,
    /// What a content security policy must allow.
    pub sources: &'static str,
    #[serde(skip)]
    verify_url: &'static str,
}

impl Widget {
    pub fn of(provider: CaptchaProvider) -> &'static Self {
        match provider {
            CaptchaProvider::HCaptcha => &Self {
                script: "https://js.hcaptcha.com/1/api.js",
                class: "h-captcha",
                field: "h-captcha-response",
                sources: "https://hcaptcha.com https://*.hcaptcha.com",
                verify_url: "https://api.hcaptcha.com/siteverify",
            },
            CaptchaProvider::Turnstile => &Self {
                script: "https://challenges.cloudflare.com/turnstile/v0/api.js",
                class: "cf-turnstile",
                field: "cf-turnstile-response",
                sources: "https://challenges.cloudflare.com",
                verify_url: "https://challenges.cloudflare.com/turnstile/v0/siteverify",
            },
        }
    }
}

#[derive(Deserialize)]
struct Verdict {
    success: bool,
    #[serde(default, rename = "error-codes")]
    error_codes: Vec<String>,
}

/// Whether a person solved the CAPTCHA. If the provider cannot say, that is an outage.
pub async fn verify(
    outbound: &Outbound,
    settings: &CaptchaSettings,
    token: &str,
    address: Option<IpAddr>,
) -> Result<bool> {
    if token.is_empty() || token.len() > MAX_TOKEN_BYTES {
        return Ok(false);
    }
    let url = match &settings.verify_url {
        Some(url) => url.clone(),
        None => Url::parse(Widget::of(settings.provider).verify_url).map_err(Error::internal)?,
    };
    let address = address.map(|address| address.to_string());
    let mut form = vec![("secret", settings.secret.expose()), ("response", token)];
    form.extend(address.as_deref().map(|address| ("remoteip", address)));
    // One hCaptcha secret covers all of an account's sites.
    if settings.provider == CaptchaProvider::HCaptcha {
        form.push(("sitekey", &settings.site_key));
    }
    let request = outbound.request(Origin::Operator, Method::POST, &url)?.form(&form);
    let answer = outbound::send(request).await?;
    // A refusal need not come with the status 200.
    let verdict: Verdict = serde_json::from_slice(&answer.body).map_err(|_| {
        Error::Unavailable(format!(
            "the CAPTCHA provider answers {} without a verdict",
            answer.status
        ))
    })?;
    match verdict.error_codes.iter().find(|code| OUR_FAULTS.contains(&code.as_str())) {
        Some(code) if !verdict.success => {
            Err(Error::Unavailable(format!("the CAPTCHA provider answers {code}")))
        }
        _ => Ok(verdict.success),
    }
}
