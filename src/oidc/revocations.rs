//! The endpoint of the revocation feed. It is public, since its entries are digests.

use std::time::Duration;

use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::IntoResponse;

use super::error::{OAuthError, refuse_repeated};
use crate::app::App;
use crate::audit::Caller;
use crate::crypto::jws::Algorithm;
use crate::revocation::feed::Statement;
use crate::web::Params;

/// Within the time that a request may take, and that proxies wait.
const MAX_WAIT_SECONDS: i64 = 25;

pub async fn answer(
    State(app): State<App>,
    caller: Caller,
    params: Params,
) -> Result<impl IntoResponse, OAuthError> {
    refuse_repeated(&params, &["since", "wait"])?;
    let (since, wait) = (number(&params, "since")?, number(&params, "wait")?);
    // A revision that is not reached yet comes from another database, and is corrected at once.
    if wait > 0 && since > 0 && since <= app.snapshot().await?.revisions.revision {
        let address = caller.address.filter(|_| app.settings.rate_limits);
        let patience = Duration::from_secs(wait.min(MAX_WAIT_SECONDS) as u64);
        app.feed.wait(address, since, patience).await?;
    }
    // The time comes first, so that the document is at least as fresh as it says.
    let time = app.clock.now();
    let snapshot = app.snapshot().await?;
    let statement = Statement {
        issuer: app.issuer.as_str(),
        key: snapshot.keys.signer(Algorithm::ES256, time)?,
        time,
        revision: snapshot.revisions.revision,
    };
    let document = app.feed.document(since, &statement).await?;
    // A cache would answer the next long poll at once, with the news that there was none.
    let caching = if wait > 0 { "no-store" } else { "public, max-age=1" };
    Ok(([(CONTENT_TYPE, "application/jwt"), (CACHE_CONTROL, caching)], document.to_string()))
}

fn number(params: &Params, name: &str) -> Result<i64, OAuthError> {
    let parsed = params.get(name).map_or(Some(0), |text| text.parse().ok());
    parsed.filter(|&number| number >= 0).ok_or_else(|| {
        OAuthError::invalid_request(format!("{name} must be a whole number, 0 or more"))
    })
}
