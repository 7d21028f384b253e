//! A form that a client has posted, with the client authenticated (RFC 6749 §2.3).

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::HeaderMap;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;

use super::error::{OAuthError, refuse_repeated};
use crate::app::{App, Snapshot};
use crate::audit::{Actor, Caller};
use crate::clients::{AuthMethod, Client};
use crate::clock::{Span, Timestamp};
use crate::ratelimit::{Limit, Source};
use crate::secret::Secret;
use crate::web::{self, Params};

/// Counted for each client and address, so that one misconfigured client does not shut out others.
const WRONG_SECRETS: Limit =
    Limit { name: "wrong client secrets", most: 120, per: Span::minutes(1) };
/// A secret this long is not held to that limit, so that a stranger's guesses cannot shut it out.
const UNGUESSABLE_LENGTH: usize = 24;

pub struct ClientRequest {
    pub app: App,
    /// Taken before anything else was read.
    pub snapshot: Snapshot,
    pub caller: Caller,
    pub params: Params,
    pub now: Timestamp,
    client_id: String,
}

impl ClientRequest {
    /// For a trial and for forward auth, in which Wardkey stands in for the client.
    pub(super) async fn on_behalf(
        app: &App,
        caller: &Caller,
        client_id: &str,
        params: Params,
    ) -> Result<Self, OAuthError> {
        let (now, snapshot) = (app.clock.now(), app.snapshot().await?);
        let client_id = snapshot.catalog.enabled_client(client_id).ok_or_else(refused)?.id.clone();
        Ok(Self {
            app: app.clone(),
            snapshot,
            caller: caller.acting_as(Actor::System),
            params,
            now,
            client_id,
        })
    }
    pub fn client(&self) -> &Client {
        &self.snapshot.catalog.clients[&self.client_id]
    }
}

impl FromRequest<App> for ClientRequest {
    type Rejection = OAuthError;

    async fn from_request(request: Request, app: &App) -> Result<Self, OAuthError> {
        let (mut parts, body) = request.into_parts();
        let Ok(caller) = Caller::from_request_parts(&mut parts, app).await;
        let basic = basic_credentials(&parts.headers);
        let params = Params::from_form(Request::from_parts(parts, body)).await?;
        let presented = presented(basic?, &params)?;

        // The time comes first: a token must not outlive the revocation entries that follow its `rev`.
        let now = app.clock.now();
        let snapshot = app.snapshot().await?;
        let client = snapshot.catalog.enabled_client(&presented.id).ok_or_else(refused)?;
        if client.is_public() {
            if presented.method != AuthMethod::None {
                return Err(OAuthError::new(
                    "invalid_client",
                    "this is a public client, which sends no secret",
                ));
            }
        } else {
            let secrets = &snapshot.catalog.client_secrets;
            let is_right =
                presented.secrets.iter().any(|secret| secrets.verify(&client.id, secret, now));
            if presented.secrets.iter().any(|secret| secret.expose().len() < UNGUESSABLE_LENGTH) {
                let source = Source::about(caller.address, &client.id);
                match is_right {
                    true => app.limiter.check(WRONG_SECRETS, source, now)?,
                    false => app.limiter.count(WRONG_SECRETS, source, now)?,
                }
            }
            if !is_right {
                return Err(refused());
            }
            if client.token_endpoint_auth_method.is_some_and(|method| method != presented.method) {
                return Err(OAuthError::new(
                    "invalid_client",
                    "the client is registered with another token_endpoint_auth_method",
                ));
            }
        }
        let caller = caller.acting_as(Actor::Client { id: presented.id.clone() });
        Ok(Self { app: app.clone(), snapshot, caller, params, now, client_id: presented.id })
    }
}

struct Presented {
    id: String,
    /// The readings of the one secret that was sent.
    secrets: Vec<Secret>,
    method: AuthMethod,
}

fn refused() -> OAuthError {
    OAuthError::new(
        "invalid_client",
        "the client is unknown or disabled, or its secret is wrong or missing",
    )
}

fn presented(basic: Option<Presented>, params: &Params) -> Result<Presented, OAuthError> {
    refuse_repeated(params, &["client_id", "client_secret"])?;
    match (basic, params.get("client_id"), params.get("client_secret")) {
        (Some(_), _, Some(_)) => {
            Err(OAuthError::invalid_request("send the secret by Basic or in the body, not both"))
        }
        (Some(basic), Some(id), _) if id != basic.id => Err(OAuthError::new(
            "invalid_client",
            "client_id differs from the one in the Authorization header",
        )),
        (Some(basic), ..) => Ok(basic),
        (None, Some(id), secret) => Ok(Presented {
            id: id.to_owned(),
            secrets: secret.map(Secret::new).into_iter().collect(),
            method: if secret.is_some() { AuthMethod::ClientSecretPost } else { AuthMethod::None },
        }),
        (None, None, _) => Err(OAuthError::new("invalid_client", "the request names no client")),
    }
}

/// Id and secret are form-encoded before base64 (RFC 6749 §2.3.1). Many clients skip that, so the
/// secret is also tried as it stands.
fn basic_credentials(headers: &HeaderMap) -> Result<Option<Presented>, OAuthError> {
    let Some(encoded) = web::authorization(headers, "Basic") else { return Ok(None) };
    let malformed =
        || OAuthError::new("invalid_client", "the Authorization header is not base64 of id:secret");
    let pair = STANDARD
        .decode(encoded)
        .ok()
        .and_then(|bytes| String::from_utf8(bytes).ok())
        .map(Secret::new)
        .ok_or_else(malformed)?;
    let (id, secret) = pair.expose().split_once(':').ok_or_else(malformed)?;
    let decode =
        |text: &str| percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned();
    Ok(Some(Presented {
        id: decode(id),
        secrets: vec![Secret::new(decode(secret)), Secret::new(secret)],
        // Some libraries name a public client by Basic, with an empty secret.
        method: if secret.is_empty() { AuthMethod::None } else { AuthMethod::ClientSecretBasic },
    }))
}
