//! What the JWTs that clients sign have in common: their keys, their times, and their single use.

use super::remote;
use crate::app::App;
use crate::audit::Caller;
use crate::clients::Client;
use crate::clock::Timestamp;
use crate::credentials::challenges;
use crate::crypto::foreign::Jwt;
use crate::crypto::jws::Algorithm;
use crate::error::{Error, Result};

/// For a client whose clock is off. FAPI 2.0 asks for 10 to 60 seconds.
pub const LEEWAY_SECONDS: i64 = 30;
const MAX_JTI_LENGTH: usize = 256;

/// Checks the algorithm, the times that it has, and the signature. A fault completes a sentence.
/// Keys that are out of reach are an outage, since clients take `invalid_client` as final.
pub async fn check(
    app: &App,
    caller: &Caller,
    client: &Client,
    jwt: &Jwt<'_>,
    registered: Option<Algorithm>,
) -> Result<Result<(), &'static str>> {
    let now = app.clock.now().as_secs();
    let is_ahead = |name| jwt.time(name).is_some_and(|time| time > now + LEEWAY_SECONDS);
    let fault = if registered.is_some_and(|own| own != jwt.algorithm) {
        "is signed with another algorithm than the client has registered"
    } else if client.is_fapi() && jwt.algorithm == Algorithm::RS256 {
        "must not be signed with RS256 under the profile fapi2"
    } else if jwt.time("exp").is_some_and(|end| end <= now - LEEWAY_SECONDS) {
        "has expired"
    } else if is_ahead("nbf") || is_ahead("iat") {
        "is not valid yet; check the clocks"
    } else if !is_signed(app, caller, client, jwt).await? {
        "is not signed by one of the client's keys"
    } else {
        return Ok(Ok(()));
    };
    Ok(Err(fault))
}

async fn is_signed(app: &App, caller: &Caller, client: &Client, jwt: &Jwt<'_>) -> Result<bool> {
    let Some(url) = &client.jwks_uri else {
        return Ok(client.jwks.as_ref().is_some_and(|keys| jwt.is_signed_within(keys)));
    };
    // The client may have rotated its keys since they were fetched.
    for again in [false, true] {
        let is_set = |set: &serde_json::Value| set["keys"].is_array().then_some(()).ok_or(());
        match remote::cached(app, caller, url, (remote::MAX_BYTES, again), is_set).await {
            Ok(keys) if jwt.is_signed_within(&keys) => return Ok(true),
            Ok(_) => {}
            Err(_) => {
                let cause = format!("the jwks_uri of the client {} gives no key set", client.id);
                return Err(Error::Unavailable(cause));
            }
        }
    }
    Ok(false)
}

pub fn jti<'a>(jwt: &'a Jwt<'_>) -> Option<&'a str> {
    jwt.claims["jti"].as_str().filter(|jti| (1..=MAX_JTI_LENGTH).contains(&jti.len()))
}

/// False if it has been used, at any node. `until` is the second from which it is refused anyway.
pub async fn spend(app: &App, signer: &str, jti: &str, until: i64) -> Result<bool> {
    let expires_at = Timestamp::from_millis((until + LEEWAY_SECONDS) * 1000);
    let name = format!("jti {signer} {jti}");
    let spending = app.db.write_briefly(move |tx| {
        Box::pin(async move { challenges::spend_once(tx, &name, expires_at).await })
    });
    spending.await
}
