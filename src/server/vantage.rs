//! Tells `wardkey doctor` how its request arrived, which only the server behind a proxy can see.

use std::net::IpAddr;

use axum::Json;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use serde::{Deserialize, Serialize};

use super::scrape::bears;
use crate::app::App;
use crate::crypto::{MasterKey, base64url};
use crate::secret::Secret;
use crate::web::{FORWARDED_FOR, Peer};

pub const ROUTE: &str = "/vantage";
/// Besides all that begin with `x-forwarded-`.
const PROXY_HEADERS: [&str; 5] =
    ["forwarded", "via", "x-real-ip", "cf-connecting-ip", "true-client-ip"];

#[derive(Serialize, Deserialize)]
pub struct Vantage {
    pub peer: IpAddr,
    pub peer_is_trusted: bool,
    pub has_forwarded_for: bool,
    pub came_through_proxy: bool,
}

/// Opens this route alone, which would otherwise show strangers an inner address.
pub fn token(master_key: &MasterKey) -> Secret {
    Secret::new(base64url(master_key.keyed_hash("vantage", &[])))
}

pub async fn answer(State(app): State<App>, request: Request) -> Result<Json<Vantage>, StatusCode> {
    let peer = request.extensions().get::<Peer>();
    let peer = peer.filter(|_| bears(&request, &token(&app.master_key)));
    let peer = peer.ok_or(StatusCode::NOT_FOUND)?.0.to_canonical();
    let tls_ended_elsewhere = app.issuer.is_https() && app.settings.tls.is_none();
    Ok(Json(Vantage {
        peer,
        peer_is_trusted: app.settings.trusted_proxies.iter().any(|known| known.contains(&peer)),
        has_forwarded_for: request.headers().contains_key(FORWARDED_FOR),
        came_through_proxy: tls_ended_elsewhere || has_proxy_headers(request.headers()),
    }))
}

pub(super) fn has_proxy_headers(headers: &HeaderMap) -> bool {
    let mut names = headers.keys().map(|name| name.as_str());
    names.any(|name| name.starts_with("x-forwarded-") || PROXY_HEADERS.contains(&name))
}
