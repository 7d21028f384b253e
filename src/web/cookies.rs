//! Wardkey's cookies. Each holds only a secret or a choice, and is scoped to one host.

use axum::http::header::{COOKIE, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use cookie::{Cookie, SameSite, time};

use crate::clock::Span;
use crate::config::Issuer;
use crate::secret::Secret;

/// Ties forms and sign-in flows to one browser.
pub const BROWSER: Kind = Kind("wardkey_browser");
pub const SESSION: Kind = Kind("wardkey_session");
pub const DEVICE: Kind = Kind("wardkey_device");
pub const LANGUAGE: Kind = Kind("wardkey_language");
/// The tenant that the console shows. It is a wish, and gives no right.
pub const CONSOLE_TENANT: Kind = Kind("wardkey_console_tenant");

pub struct Kind(&'static str);

impl Kind {
    /// The prefixes make browsers refuse a cookie planted over http or, for `__Host-`, by a subdomain.
    fn name(&self, issuer: &Issuer) -> String {
        let prefix = match (issuer.is_https(), issuer.prefix()) {
            (false, _) => "",
            (true, "") => "__Host-",
            (true, _) => "__Secure-",
        };
        format!("{prefix}{}", self.0)
    }

    pub fn read(&self, issuer: &Issuer, headers: &HeaderMap) -> Option<Secret> {
        read(headers, &self.name(issuer))
    }

    /// Without a lifetime the cookie lasts until the browser closes.
    pub fn set(
        &self,
        issuer: &Issuer,
        response: &mut Response,
        value: &str,
        lifetime: Option<Span>,
    ) {
        let path = Some(issuer.prefix()).filter(|prefix| !prefix.is_empty()).unwrap_or("/");
        let cookie = Cookie::build((self.name(issuer), value)).path(path).secure(issuer.is_https());
        set(response, cookie.build(), lifetime);
    }
}

/// A cookie on the host of an application that a proxy guards.
pub struct Guarded {
    name: String,
    is_https: bool,
}

impl Guarded {
    pub fn new(name: &str, is_https: bool) -> Self {
        Self { name: format!("{}{name}", if is_https { "__Host-" } else { "" }), is_https }
    }

    pub fn read(&self, headers: &HeaderMap) -> Option<Secret> {
        read(headers, &self.name)
    }

    pub fn set(&self, response: &mut Response, value: &str, lifetime: Option<Span>) {
        let cookie = Cookie::build((&self.name, value)).path("/").secure(self.is_https);
        set(response, cookie.build(), lifetime);
    }
}

fn read(headers: &HeaderMap, name: &str) -> Option<Secret> {
    // Lossy, because another application's cookie on this host need not be ASCII.
    let lines = headers.get_all(COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let mut cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies
        .find(|cookie| cookie.name() == name && !cookie.value().is_empty())
        .map(|cookie| Secret::new(cookie.value()))
}

fn set(response: &mut Response, mut cookie: Cookie<'_>, lifetime: Option<Span>) {
    cookie.set_http_only(true);
    cookie.set_same_site(SameSite::Lax);
    cookie.set_max_age(lifetime.map(|span| time::Duration::seconds(span.as_secs())));
    let mut header = HeaderValue::try_from(cookie.to_string()).expect("cookies are ASCII");
    header.set_sensitive(true);
    response.headers_mut().append(SET_COOKIE, header);
}
