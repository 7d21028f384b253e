//! Back-channel logout: the job that tells one client that a session was signed out.

use reqwest::Method;
use serde_json::json;
use url::Url;

use super::remote;
use crate::app::App;
use crate::clock::Span;
use crate::crypto;
use crate::error::{Error, Result};
use crate::outbound::{self, Origin};
use crate::sessions::notices::Notice;

const EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
const LIFETIME: Span = Span::minutes(2);

/// Each attempt signs a new token, since a retry may come hours later.
pub async fn send_logout_token(app: &App, notice: &Notice) -> Result<()> {
    let (snapshot, now) = (app.snapshot().await?, app.clock.now());
    let Some(client) = snapshot.catalog.enabled_client(&notice.client_id) else { return Ok(()) };
    let Some(url) = &client.backchannel_logout_uri else { return Ok(()) };
    let claims = json!({
        "iss": app.issuer.as_str(),
        "aud": client.client_id(),
        "sub": notice.subject,
        "sid": notice.session_id,
        "iat": now.as_secs(),
        "exp": (now + LIFETIME).as_secs(),
        "jti": crypto::base64url(crypto::random_bytes::<16>()),
        "events": { EVENT: {} },
    });
    let signer = snapshot.keys.signer(client.id_token_signed_response_alg, now)?;
    let token = signer.sign("logout+jwt", &claims)?;
    let url = Url::parse(url).map_err(Error::internal)?;
    let request = app.outbound.request(Origin::Api, Method::POST, &url)?.timeout(remote::TIMEOUT);
    match outbound::status_of(request.form(&[("logout_token", token)])).await? {
        status if status.is_success() => Ok(()),
        // The client has read the token and declines it (Back-Channel Logout §2.8). No retry helps.
        status if status.as_u16() == 400 => {
            tracing::warn!(client = client.id, "the client refuses a logout token");
            Ok(())
        }
        status => Err(Error::Unavailable(format!("the client {} answers {status}", client.id))),
    }
}
