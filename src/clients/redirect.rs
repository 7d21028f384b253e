//! Which redirect URIs may be registered, and which requested ones match them.

use url::Url;

use crate::error::{Error, Result};
use crate::input;

pub fn check_registrable(field: &str, uri: &str) -> Result<()> {
    let url = input::parse_uri(field, uri)?;
    let fault = if url.fragment().is_some() {
        "must not have a fragment (RFC 6749 §3.1.2)"
    } else if uri.contains('*') {
        "must not contain a wildcard: redirect URIs are matched exactly, so list each one"
    } else if url.authority().contains('@') {
        "must not contain a user name or password"
    } else if url.scheme() == "http" && !input::is_loopback(&url) {
        "must use https; plain http is for localhost and loopback addresses only (RFC 9700 §2.6)"
    } else if has_short_scheme(uri) {
        "an app's own scheme must be a reversed domain name with a dot, such as com.example.app:/callback, \
         because any app could claim a short one (RFC 8252 §8.4)"
    } else {
        return Ok(());
    };
    Err(Error::invalid(field, fault))
}

pub fn has_short_scheme(uri: &str) -> bool {
    Url::parse(uri).is_ok_and(|url| !input::is_web(&url) && !url.scheme().contains('.'))
}

/// The host of a web site. None for an app on the user's own device.
pub fn site(uri: &str) -> Option<String> {
    let url = Url::parse(uri).ok().filter(|url| input::is_web(url) && !input::is_loopback(url))?;
    url.host_str().map(str::to_owned)
}

/// Byte for byte, but for the port of a loopback IP address, which a native app picks when it
/// starts (RFC 8252 §7.3). `localhost` gets no such freedom (§8.3).
pub fn matches(registered: &str, requested: &str) -> bool {
    registered == requested
        || ["http://127.0.0.1", "http://[::1]"]
            .into_iter()
            .any(|origin| differ_by_port(origin, registered, requested))
}

/// MCP clients register `localhost` once for everyone, and then pick a port.
pub fn matches_on_localhost(registered: &str, requested: &str) -> bool {
    differ_by_port("http://localhost", registered, requested)
}

fn differ_by_port(origin: &str, registered: &str, requested: &str) -> bool {
    after_port(origin, registered).is_some_and(|path| Some(path) == after_port(origin, requested))
}

fn after_port<'a>(origin: &str, uri: &'a str) -> Option<&'a str> {
    let rest = uri.strip_prefix(origin)?;
    let (port, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_port = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()) && digits.parse::<u16>().is_ok()
    };
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some(path)
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn only_the_port_of_a_loopback_address_may_differ() {
        assert!(matches("http://127.0.0.1/cb", "http://127.0.0.1:53211/cb"));
        assert!(matches("http://[::1]:80/cb?a=1", "http://[::1]:53211/cb?a=1"));
        for requested in [
            "http://127.0.0.1:1/other",
            "http://127.0.0.1:1/cb?a=1",
            "http://127.0.0.1:1/cb#a",
            "http://127.0.0.1.evil.example/cb",
            "http://127.0.0.1:1@evil.example/cb",
            "http://127.0.0.1:99999/cb",
            "http://127.0.0.10/cb",
            "http://[::1]/cb",
        ] {
            assert!(!matches("http://127.0.0.1/cb", requested), "{requested}");
        }
        assert!(!matches("http://localhost:3000/cb", "http://localhost:3001/cb"));
    }
}
