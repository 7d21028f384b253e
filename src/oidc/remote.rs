//! Fetching what a client has named: its keys, its request objects, its documents.
//!
//! Anyone can cause a fetch, so each is counted, short and small. Why one failed goes to the log
//! alone, since the answer would let a stranger map the network.

use std::time::Duration;

use reqwest::{Method, StatusCode};
use serde_json::Value;
use url::Url;

use crate::app::App;
use crate::audit::Caller;
use crate::clock::Span;
use crate::error::{Error, Result};
use crate::outbound::{self, Answer, Origin};
use crate::ratelimit::Limit;

pub const TIMEOUT: Duration = Duration::from_secs(5);
pub const MAX_BYTES: usize = 64 * 1024;
const FETCHES: Limit = Limit { name: "fetches for clients", most: 120, per: Span::minutes(1) };

/// The answer, if it is a 200.
pub async fn get(app: &App, caller: &Caller, url: &str, most_bytes: usize) -> Option<Answer> {
    let fetch = async {
        let too_many = |_| Error::Unavailable("too many fetches for this address".into());
        app.limiter.count(FETCHES, caller.address, app.clock.now()).await.map_err(too_many)?;
        let url = Url::parse(url).map_err(Error::internal)?;
        let request = app.outbound.request(Origin::Api, Method::GET, &url)?;
        let timeout = TIMEOUT.min(app.settings.outbound.timeout);
        match outbound::send_for_at_most(most_bytes, request.timeout(timeout)).await? {
            answer if answer.status == StatusCode::OK => Ok(answer),
            answer => Err(Error::Unavailable(format!("it answers {}", answer.status))),
        }
    };
    let fetched: Result<Answer> = fetch.await;
    fetched.inspect_err(|cause| tracing::info!(url, %cause, "cannot fetch for a client")).ok()
}

/// A JSON document, from the cache while it is fresh. It is cached only if it passes `check`.
pub async fn cached<E>(
    app: &App,
    caller: &Caller,
    url: &str,
    (most_bytes, again): (usize, bool),
    check: impl FnOnce(&Value) -> Result<(), E>,
) -> Result<Value, Option<E>> {
    let fetch = async {
        let answer = get(app, caller, url, most_bytes).await.ok_or(None)?;
        let document = serde_json::from_slice(&answer.body).unwrap_or_default();
        check(&document).map_err(Some)?;
        Ok((document, answer.cache_control()))
    };
    let key = (Url::parse(url).map_err(|_| None)?, Origin::Api);
    app.client_documents.get(key, again, app.clock.now(), fetch).await
}

pub fn unreachable(what: &str) -> String {
    format!("{what} cannot be fetched; the server's log has the cause")
}
