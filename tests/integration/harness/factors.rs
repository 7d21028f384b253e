//! A person's second factors, used through the pages.

use aws_lc_rs::hmac;
use wardkey::clock::Span;

use super::{Browser, ISSUER, Reply, Wardkey};
use crate::stand_ins::authenticator::Authenticator;

/// An authenticator app, written from RFC 6238 so that it shares no code with the server.
pub struct TotpApp {
    key: hmac::Key,
    pub uri: String,
    pub recovery_codes: Vec<String>,
}

impl TotpApp {
    /// Reads the key from the page that offers one.
    pub fn scan(page: &Reply) -> Self {
        Self::of(&page.attribute("#totp-uri", "href"))
    }

    pub fn of(uri: &str) -> Self {
        let uri = url::Url::parse(uri).unwrap();
        let (_, secret) = uri.query_pairs().find(|(name, _)| name == "secret").unwrap();
        let value = |letter| "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".find(letter).unwrap();
        let bits: String = secret.chars().map(|letter| format!("{:05b}", value(letter))).collect();
        let bytes: Vec<u8> = (0..bits.len() / 8)
            .map(|at| u8::from_str_radix(&bits[8 * at..8 * at + 8], 2).unwrap())
            .collect();
        Self {
            key: hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, &bytes),
            uri: uri.to_string(),
            recovery_codes: Vec::new(),
        }
    }

    /// Sets one up from the account page of a browser that has just signed in.
    pub async fn add(wardkey: &Wardkey, browser: &Browser) -> Self {
        let page = wardkey.visit(browser, "/account/security/add?kind=totp").await;
        let mut app = Self::scan(&page);
        let codes = app.answer(wardkey, browser, &page).await.text("#recovery-codes");
        app.recovery_codes = codes.split(' ').map(str::to_owned).collect();
        app
    }

    /// The code of a phone whose clock is `ahead` seconds off.
    pub fn code(&self, wardkey: &Wardkey, ahead: i64) -> String {
        let step = (wardkey.app.clock.now().as_secs() + ahead) / 30;
        let tag = hmac::sign(&self.key, &step.to_be_bytes());
        let (tag, offset) = (tag.as_ref(), usize::from(tag.as_ref()[19] & 15));
        let number = u32::from_be_bytes(tag[offset..offset + 4].try_into().unwrap());
        format!("{:06}", (number & 0x7fff_ffff) % 1_000_000)
    }

    /// Waits for a code that has not been used, and enters it.
    pub async fn answer(&self, wardkey: &Wardkey, browser: &Browser, page: &Reply) -> Reply {
        wardkey.advance(Span::seconds(30));
        browser.submit(page, "#verify", &[("code", &self.code(wardkey, 0))]).await
    }
}

/// Does what the script of the page that creates a passkey does.
pub async fn add_passkey(
    browser: &Browser,
    page: &Reply,
    authenticator: &mut Authenticator,
) -> Reply {
    let credential = authenticator.create(&page.attribute("#passkey", "data-options"), ISSUER);
    browser
        .submit(page, "#passkey", &[("credential", &credential), ("name", "Work <laptop>")])
        .await
}

/// The fields that the script of the login page, or of the second-factor page, fills in.
pub async fn use_passkey(
    browser: &Browser,
    page: &Reply,
    authenticator: &mut Authenticator,
    origin: &str,
) -> [(&'static str, String); 2] {
    let (mut options, mut state) =
        (page.attribute("#passkey", "data-options"), page.attribute("#passkey-state", "value"));
    if options.is_empty() {
        let url = page.url.join(&page.attribute("#passkey", "formaction")).unwrap();
        let challenge = browser.open(url.as_str()).await.ok();
        [options, state] =
            ["options", "state"].map(|name| challenge[name].as_str().unwrap().to_owned());
    }
    [("credential", authenticator.get(&options, origin)), ("passkey_state", state)]
}
