//! Which redirect URIs may be registered, and which requested ones match them.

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
    } else if !input::is_web(&url) && !url.scheme().contains('.') {
        "an app's own scheme must be a reversed domain name with a dot, such as com.example.app:/callback, \
         because any app could claim a short one (RFC 8252 §8.4)"
    } else {
        return Ok(());
    };
    Err(Error::invalid(field, fault))
}

/// Byte for byte, but for the port of a loopback IP address, which a native app picks when it
/// starts (RFC 8252 §7.3). `localhost` gets no such freedom (§8.3).
pub fn matches(registered: &str, requested: &str) -> bool {
    registered == requested
        || without_loopback_port(registered)
            .is_some_and(|parts| Some(parts) == without_loopback_port(requested))
}

fn without_loopback_port(uri: &str) -> Option<(&str, &str)> {
    let origin =
        ["http://127.0.0.1", "http://[::1]"].into_iter().find(|origin| uri.starts_with(origin))?;
    let rest = &uri[origin.len()..];
    let (port, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_port = |digits: &str| {
        digits.bytes().all(|byte| byte.is_ascii_digit()) && digits.parse::<u16>().is_ok()
    };
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some((origin, path))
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
