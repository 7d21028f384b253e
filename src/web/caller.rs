//! Where a request comes from.

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::sync::Once;

use axum::extract::FromRequestParts;
use axum::http::header::USER_AGENT;
use axum::http::request::Parts;
use axum::http::{Extensions, HeaderMap, HeaderName};
use ipnet::IpNet;

use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::input::MAX_TEXT_LENGTH;

pub const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

/// The other end of the connection. The server adds it to each request.
#[derive(Clone, Copy)]
pub struct Peer(pub IpAddr);

/// An anonymous caller; a handler that knows more says who it is acting as.
impl FromRequestParts<App> for Caller {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Infallible> {
        let user_agent = parts.headers.get(USER_AGENT).and_then(|value| value.to_str().ok());
        Ok(Self {
            actor: Actor::Anonymous,
            address: address_of(app, &parts.extensions, &parts.headers),
            user_agent: user_agent.map(|text| text.chars().take(MAX_TEXT_LENGTH).collect()),
        })
    }
}

pub fn address_of(app: &App, extensions: &Extensions, headers: &HeaderMap) -> Option<IpAddr> {
    if app.settings.trusted_proxies.is_empty() && headers.contains_key(FORWARDED_FOR) {
        static WARNING: Once = Once::new();
        WARNING.call_once(|| {
            tracing::warn!(
                "X-Forwarded-For is ignored until WARDKEY_TRUSTED_PROXIES is set; \
                     behind a proxy, all visitors share its rate limits"
            );
        });
    }
    let Peer(peer) = *extensions.get()?;
    Some(client_address(peer, headers, &app.settings.trusted_proxies))
}

/// Walks `X-Forwarded-For` from the right for as long as a trusted proxy vouches for the entry.
/// Whatever stands further left is the client's own claim.
pub fn client_address(peer: IpAddr, headers: &HeaderMap, trusted: &[IpNet]) -> IpAddr {
    let lines = headers.get_all(FORWARDED_FOR).iter().rev();
    let mut hops = lines.flat_map(|line| line.as_bytes().rsplit(|&byte| byte == b',')).map(|hop| {
        let hop = str::from_utf8(hop).ok()?.trim();
        hop.parse().or_else(|_| hop.parse().map(|with_port: SocketAddr| with_port.ip())).ok()
    });
    let mut address = peer.to_canonical();
    while trusted.iter().any(|network| network.contains(&address))
        && let Some(hop) = hops.next().flatten()
    {
        address = IpAddr::to_canonical(&hop);
    }
    address
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn believes_only_what_trusted_proxies_appended() {
        let address = |peer: &str, forwarded: &str| {
            let headers = HeaderMap::from_iter([(
                "x-forwarded-for".parse().unwrap(),
                forwarded.as_bytes().try_into().unwrap(),
            )]);
            client_address(peer.parse().unwrap(), &headers, &["10.0.0.0/8".parse().unwrap()])
                .to_string()
        };
        assert_eq!(address("192.0.2.1", "198.51.100.7"), "192.0.2.1");
        assert_eq!(address("10.0.0.1", "203.0.113.9, 198.51.100.7:4711, 10.0.0.2"), "198.51.100.7");
        assert_eq!(address("::ffff:10.0.0.1", "é, 198.51.100.7"), "198.51.100.7");
        assert_eq!(address("10.0.0.1", "198.51.100.7, unknown"), "10.0.0.1");
    }
}
