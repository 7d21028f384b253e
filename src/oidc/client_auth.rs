//! A form that a client has posted, with the client authenticated (RFC 6749 §2.3).

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::HeaderMap;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;

use super::dpop::{self, Proof};
use super::error::{OAuthError, refuse_repeated};
use super::{DEVICE_AUTHORIZATION, PUSH, assertion, metadata_document};
use crate::app::{App, Snapshot};
use crate::audit::{Actor, Caller};
use crate::clients::{AuthMethod, Client};
use crate::clock::{Span, Timestamp};
use crate::crypto::foreign::Jwt;
use crate::definitions::Definition;
use crate::ratelimit::{Exceeded, Limit, Source};
use crate::secret::Secret;
use crate::web::{self, Params};

/// Counted for each client and address, so that one misconfigured client does not shut out others.
const WRONG_SECRETS: Limit =
    Limit { name: "wrong client secrets", most: 120, per: Span::minutes(1) };
/// A secret this long is not held to that limit, so that a stranger's guesses cannot shut it out.
const UNGUESSABLE_LENGTH: usize = 24;

const WRITES: Limit = Limit { name: "writes for open clients", most: 1200, per: Span::minutes(1) };

pub struct ClientRequest {
    pub app: App,
    /// Taken before anything else was read.
    pub snapshot: Snapshot,
    pub caller: Caller,
    pub params: Params,
    pub now: Timestamp,
    /// The thumbprint of the key of its DPoP proof.
    pub dpop_key: Option<String>,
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
            dpop_key: None,
            client_id,
        })
    }

    /// Anyone can name a public client, or register one that is not.
    pub async fn count_write(&self) -> Result<(), Exceeded> {
        match self.client().is_public() || self.client().manages_itself() {
            true => self.app.limiter.count(WRITES, self.caller.address, self.now).await,
            false => Ok(()),
        }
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
        let proof = Proof::read(app, &parts, None);
        let may_begin_sign_in = [PUSH, DEVICE_AUTHORIZATION].contains(&parts.uri.path());
        let params = Params::from_form(&parts.headers, body).await?;
        let presented = presented(basic?, &params)?;
        if may_begin_sign_in {
            Box::pin(metadata_document::refresh(app, &caller, &presented.id)).await?;
        }

        // The time comes first: a token must not outlive the revocation entries that follow its `rev`.
        let now = app.clock.now();
        let snapshot = app.snapshot().await?;
        let client = snapshot.catalog.named_client(&presented.id).ok_or_else(refused)?;
        match (&presented.assertion, client.token_endpoint_auth_method) {
            (Some(jwt), Some(AuthMethod::PrivateKeyJwt)) => {
                if client.manages_itself() {
                    app.limiter.count(WRITES, caller.address, now).await?;
                }
                let endpoint = dpop::called_url(app, &parts);
                Box::pin(assertion::verify(app, &caller, client, jwt, &endpoint)).await?;
            }
            (_, Some(AuthMethod::None)) if presented.method == AuthMethod::None => {}
            (_, Some(AuthMethod::None)) => {
                let fault = "this is a public client, which sends no secret";
                return Err(OAuthError::new("invalid_client", fault));
            }
            (Some(_), _) | (_, Some(AuthMethod::PrivateKeyJwt)) => return Err(other_method()),
            (None, _) => check_secret(app, &snapshot, &caller, client, &presented).await?,
        }
        let client_id = client.id.clone();
        let caller = Caller { actor: Actor::Client { id: client_id.clone() }, ..caller };
        let mut request =
            Self { app: app.clone(), snapshot, caller, params, now, dpop_key: None, client_id };
        if let Some(proof) = proof? {
            request.count_write().await?;
            request.dpop_key = Some(Box::pin(proof.spend(app)).await?);
        }
        Ok(request)
    }
}

async fn check_secret(
    app: &App,
    snapshot: &Snapshot,
    caller: &Caller,
    client: &Client,
    presented: &Credentials<'_>,
) -> Result<(), OAuthError> {
    let (secrets, now) = (&snapshot.catalog.client_secrets, app.clock.now());
    let is_right = presented.secrets.iter().any(|secret| secrets.verify(&client.id, secret, now));
    if presented.secrets.iter().any(|secret| secret.expose().len() < UNGUESSABLE_LENGTH) {
        let source = Source::about(caller.address, &client.id);
        match is_right {
            true => app.limiter.check(WRONG_SECRETS, source, now).await?,
            false => app.limiter.count(WRONG_SECRETS, source, now).await?,
        }
    }
    if !is_right {
        return Err(refused());
    }
    match client.token_endpoint_auth_method {
        Some(method) if method != presented.method => Err(other_method()),
        _ => Ok(()),
    }
}

struct Credentials<'a> {
    id: String,
    /// The readings of the one secret that was sent.
    secrets: Vec<Secret>,
    assertion: Option<Jwt<'a>>,
    method: AuthMethod,
}

fn other_method() -> OAuthError {
    OAuthError::new(
        "invalid_client",
        "the client is registered with another token_endpoint_auth_method",
    )
}

fn refused() -> OAuthError {
    OAuthError::new(
        "invalid_client",
        "the client is unknown or disabled, or its secret is wrong or missing",
    )
}

fn presented<'a>(
    basic: Option<Credentials<'a>>,
    params: &'a Params,
) -> Result<Credentials<'a>, OAuthError> {
    let names = ["client_id", "client_secret", "client_assertion", "client_assertion_type"];
    refuse_repeated(params, &names)?;
    if let Some((id, jwt)) = assertion::read(params)? {
        if basic.is_some() || params.has("client_secret") {
            return Err(OAuthError::invalid_request("send a secret or an assertion, not both"));
        } else if params.get("client_id").is_some_and(|named| named != id) {
            let fault = "client_id differs from the one in client_assertion";
            return Err(OAuthError::new("invalid_client", fault));
        }
        let method = AuthMethod::PrivateKeyJwt;
        return Ok(Credentials { id, secrets: Vec::new(), assertion: Some(jwt), method });
    }
    match (basic, params.get("client_id"), params.get("client_secret")) {
        (Some(_), _, Some(_)) => {
            Err(OAuthError::invalid_request("send the secret by Basic or in the body, not both"))
        }
        (Some(basic), Some(id), _) if id != basic.id => Err(OAuthError::new(
            "invalid_client",
            "client_id differs from the one in the Authorization header",
        )),
        (Some(basic), ..) => Ok(basic),
        (None, Some(id), secret) => Ok(Credentials {
            assertion: None,
            id: id.to_owned(),
            secrets: secret.map(Secret::new).into_iter().collect(),
            method: if secret.is_some() { AuthMethod::ClientSecretPost } else { AuthMethod::None },
        }),
        (None, None, _) => Err(OAuthError::new("invalid_client", "the request names no client")),
    }
}

/// Id and secret are form-encoded before base64 (RFC 6749 §2.3.1). Many clients skip that, so the
/// secret is also tried as it stands.
fn basic_credentials(headers: &HeaderMap) -> Result<Option<Credentials<'static>>, OAuthError> {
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
    let is_encoded = |text: &str| text.bytes().any(|byte| matches!(byte, b'%' | b'+'));
    let decode = |text: &str| match is_encoded(text) {
        true => percent_decode_str(&text.replace('+', " ")).decode_utf8_lossy().into_owned(),
        false => text.to_owned(),
    };
    let mut secrets = vec![Secret::new(decode(secret))];
    secrets.extend(is_encoded(secret).then(|| Secret::new(secret)));
    Ok(Some(Credentials {
        assertion: None,
        id: decode(id),
        secrets,
        // Some libraries name a public client by Basic, with an empty secret.
        method: if secret.is_empty() { AuthMethod::None } else { AuthMethod::ClientSecretBasic },
    }))
}
