//! `/metrics`: who may read it, and the readings that are taken for it.

use std::net::IpAddr;
use std::time::Duration;

use axum::extract::{Request, State};
use axum::http::header::{CONTENT_TYPE, HOST, WWW_AUTHENTICATE};
use axum::http::{StatusCode, Version};
use axum::response::{IntoResponse, Response};

use super::vantage;
use crate::app::App;
use crate::audit::{Actor, chain};
use crate::clock::Timestamp;
use crate::error::Result;
use crate::metrics::{self, Exposition};
use crate::secret::Secret;
use crate::web::{Peer, authorization};
use crate::{jobs, keys};

/// A scrape matters most during an outage, so it does not wait one out.
const DATABASE_PATIENCE: Duration = Duration::from_secs(1);

pub async fn answer(State(app): State<App>, request: Request) -> Response {
    match &app.settings.telemetry.metrics_token {
        Some(token) if !bears(&request, token) => {
            let refusal = "send WARDKEY_METRICS_TOKEN as a bearer token\n";
            (StatusCode::UNAUTHORIZED, [(WWW_AUTHENTICATE, "Bearer")], refusal).into_response()
        }
        None if !is_from_nearby(&app, &request) => {
            let refusal = "without WARDKEY_METRICS_TOKEN, metrics are served only to a private \
                           address, and never through a proxy\n";
            (StatusCode::FORBIDDEN, refusal).into_response()
        }
        _ => ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], read(&app).await.text()).into_response(),
    }
}

pub(super) fn bears(request: &Request, token: &Secret) -> bool {
    authorization(request.headers(), "Bearer").is_some_and(|given| Secret::new(given) == *token)
}

fn is_from_nearby(app: &App, request: &Request) -> bool {
    // A proxy that adds no header still shows: nginx by its default version, and others by asking
    // in plain http for a name that is served in https.
    let public_name = app.issuer.origin().strip_prefix("https://");
    let asks_for = |name: &str| {
        let host = request.headers().get(HOST);
        host.is_some_and(|host| host.as_bytes().eq_ignore_ascii_case(name.as_bytes()))
    };
    let is_proxied = vantage::has_proxy_headers(request.headers())
        || request.version() == Version::HTTP_10
        || (app.settings.tls.is_none() && public_name.is_some_and(asks_for));
    !is_proxied && request.extensions().get::<Peer>().is_some_and(|peer| is_private(peer.0))
}

fn is_private(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => address.is_loopback() || address.is_private(),
        IpAddr::V6(address) => address.is_loopback() || address.is_unique_local(),
    }
}

async fn read(app: &App) -> Exposition {
    let mut page = app.metrics.expose();
    let (in_use, most) = app.db.pool_use();
    page.gauge("wardkey_database_connections_in_use", "Connections that are at work", in_use);
    page.gauge("wardkey_database_connections_max", "The size of the pool", most);
    let waiting = app.hasher.waiting() as i64;
    page.gauge("wardkey_password_hashes_waiting", "Hashes that are queued or running", waiting);
    if let Some(is_shared) = app.limiter.is_shared() {
        page.gauge("wardkey_redis_up", "Whether rate limits are counted in Redis", is_shared);
    }
    let interval = app.settings.backups.interval.unwrap_or_default().as_secs();
    page.gauge("wardkey_backup_interval_seconds", "Time between backups; 0 if off", interval);

    let stored = tokio::time::timeout(DATABASE_PATIENCE, read_database(app, &mut page)).await;
    let is_up = matches!(stored, Ok(Ok(())));
    page.gauge("wardkey_database_up", "Whether the database answered within a second", is_up);
    page
}

/// What cannot be read is left out, since a stale value would pass for a good one.
async fn read_database(app: &App, page: &mut Exposition) -> Result<()> {
    app.db.check_in_place()?;
    let (conn, now) = (&mut app.db.reader(), app.clock.now());
    let age = |since: Option<Timestamp>| since.map_or(0, |since| (now - since).as_secs().max(0));

    let backlog = jobs::backlog(conn, now).await?;
    page.gauge("wardkey_jobs_waiting", "Jobs that are due and not begun", backlog.waiting);
    page.gauge("wardkey_jobs_failed", "Jobs that have failed for good", backlog.failed);
    let waited = age(backlog.due_since);
    page.gauge("wardkey_jobs_oldest_age_seconds", "The longest wait of a due job", waited);

    let waited = age(chain::unsealed_since(conn).await?);
    page.gauge("wardkey_audit_unsealed_age_seconds", "The longest wait of an audit entry", waited);

    if let made @ Some(_) = app.backups.status(&Actor::System).await?.last_made_at {
        page.gauge("wardkey_backup_age_seconds", "Time since the last backup", age(made));
    }

    let signed = age(keys::signing_since(conn).await?);
    page.gauge("wardkey_signing_key_age_seconds", "How long the present keys have signed", signed);
    let period = app.snapshot().await?.catalog.policy.signing_key_rotation.as_secs();
    page.gauge("wardkey_signing_key_rotation_seconds", "How long keys are meant to sign", period);
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_loopback_and_private_networks_are_near() {
        let is_private = |address: &str| super::is_private(address.parse().unwrap());
        let near = ["127.0.0.1", "10.1.2.3", "172.31.0.1", "::ffff:192.168.0.9", "::1", "fd00::1"];
        let far = ["192.0.2.1", "172.32.0.1", "100.64.0.1", "::ffff:192.0.2.1", "2001:db8::1"];
        assert!(near.into_iter().all(is_private));
        assert!(!far.into_iter().any(is_private));
    }
}
