//! The metadata (OIDC Discovery, RFC 8414) and the key set. Both answer while the database is away.

use std::time::Duration;

use axum::extract::State;
use axum::http::header::CACHE_CONTROL;
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use super::error::OAuthError;
use super::user_claims;
use super::{
    AUTHORIZE, DEVICE_AUTHORIZATION, INTROSPECT, JWKS, LOGOUT, PUSH, REGISTRATION, REVOCATIONS,
    REVOKE, TOKEN, USERINFO, dpop,
};
use crate::app::{App, Snapshot};
use crate::clients::{AuthMethod, GrantType, Scope, SubjectType};
use crate::config::Issuer;
use crate::crypto::jws::{Algorithm, SigningKey};
use crate::error::{Error, Result};
use crate::keys::JWKS_MAX_AGE;
use crate::policy::{FactorKind, Registration};
use crate::sessions::Acr;
use crate::templates::Language;
use crate::{sealing, web};

pub const DISCOVERY: &str = "/.well-known/openid-configuration";
pub(super) const OAUTH_METADATA: &str = "/.well-known/oauth-authorization-server";
/// After this they are served from memory.
const DATABASE_PATIENCE: Duration = Duration::from_secs(1);

/// RFC 8414 §3.1 puts the well-known part before the issuer's path, not after it.
pub fn routes_outside_issuer(issuer: &Issuer) -> Router<App> {
    Router::new()
        .route(&format!("{DISCOVERY}{}", issuer.prefix()), get(metadata))
        .route(&format!("{OAUTH_METADATA}{}", issuer.prefix()), get(metadata))
        .layer(web::cors())
}

pub async fn metadata(State(app): State<App>) -> impl IntoResponse {
    let issuer = &app.issuer;
    let policy = &current_or_last(&app).await.catalog.policy;
    let confidential =
        [AuthMethod::ClientSecretBasic, AuthMethod::ClientSecretPost, AuthMethod::PrivateKeyJwt];
    let any_method = [&confidential[..], &[AuthMethod::None]].concat();
    let own_algorithms =
        Vec::from_iter(Algorithm::ALL.into_iter().filter(|&one| policy.signs_with(one)));
    let about_the_sign_in = ["sub", "iss", "auth_time", "acr", "amr"];
    let claims: Vec<&str> = about_the_sign_in.into_iter().chain(user_claims::names()).collect();
    let mut strengths = Acr::OFFERED.to_vec();
    strengths.retain(|&acr| acr != Acr::Passkey || app.can_provide(FactorKind::Passkey));
    let mut metadata = json!({
        "issuer": issuer.as_str(),
        "authorization_endpoint": issuer.url(AUTHORIZE),
        "token_endpoint": issuer.url(TOKEN),
        "userinfo_endpoint": issuer.url(USERINFO),
        "jwks_uri": issuer.url(JWKS),
        "introspection_endpoint": issuer.url(INTROSPECT),
        "revocation_endpoint": issuer.url(REVOKE),
        "revocation_feed_uri": issuer.url(REVOCATIONS),
        "end_session_endpoint": issuer.url(LOGOUT),
        "scopes_supported": Scope::ALL.map(Scope::name),
        "claims_supported": claims,
        "acr_values_supported": strengths,
        "ui_locales_supported": Language::ALL,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query", "form_post"],
        "grant_types_supported": GrantType::ALL,
        "subject_types_supported": [SubjectType::Public, SubjectType::Pairwise],
        "id_token_signing_alg_values_supported": own_algorithms,
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "token_endpoint_auth_methods_supported": any_method,
        "revocation_endpoint_auth_methods_supported": any_method,
        "introspection_endpoint_auth_methods_supported": confidential,
        "authorization_response_iss_parameter_supported": true,
        "claims_parameter_supported": true,
    });
    let further = [
        ("pushed_authorization_request_endpoint", json!(issuer.url(PUSH))),
        ("device_authorization_endpoint", json!(issuer.url(DEVICE_AUTHORIZATION))),
        ("userinfo_signing_alg_values_supported", json!(own_algorithms)),
        ("dpop_signing_alg_values_supported", json!(dpop::ALGORITHMS)),
    ];
    let of_any_algorithm = [
        "token_endpoint_auth_signing_alg_values_supported",
        "revocation_endpoint_auth_signing_alg_values_supported",
        "introspection_endpoint_auth_signing_alg_values_supported",
        "request_object_signing_alg_values_supported",
    ];
    let always = [
        "request_parameter_supported",
        "request_uri_parameter_supported",
        "require_request_uri_registration",
        "backchannel_logout_supported",
        "backchannel_logout_session_supported",
        "frontchannel_logout_supported",
        "frontchannel_logout_session_supported",
    ];
    let registration = (policy.client_registration != Registration::Closed)
        .then(|| ("registration_endpoint", json!(issuer.url(REGISTRATION))));
    let documents = policy
        .client_metadata_documents
        .then_some(("client_id_metadata_document_supported", json!(true)));
    for (name, value) in further
        .into_iter()
        .chain(of_any_algorithm.map(|name| (name, json!(Algorithm::ALL))))
        .chain(always.map(|name| (name, json!(true))))
        .chain(registration)
        .chain(documents)
    {
        metadata[name] = value;
    }
    cacheable(metadata)
}

async fn current(app: &App) -> Option<Result<Snapshot>> {
    tokio::time::timeout(DATABASE_PATIENCE, app.snapshot()).await.ok()
}

async fn current_or_last(app: &App) -> Snapshot {
    current(app).await.and_then(Result::ok).unwrap_or_else(|| app.last_known_snapshot())
}

pub async fn jwks(State(app): State<App>) -> Result<impl IntoResponse, OAuthError> {
    let snapshot = match current(&app).await {
        Some(Ok(snapshot)) => snapshot,
        // The database is there, and the keys that this node knows may have been revoked in it.
        Some(Err(Error::Unavailable(cause))) if cause == sealing::LACKING => {
            return Err(Error::Unavailable(cause).into());
        }
        _ => app.last_known_snapshot(),
    };
    let published = snapshot.keys.published(app.clock.now());
    let offered = published.filter(|key| snapshot.catalog.policy.signs_with(key.algorithm()));
    let keys: Vec<&Value> = offered.map(SigningKey::public_jwk).collect();
    Ok(cacheable(json!({ "keys": keys })))
}

/// Briefly in a shared cache, which would hide the replacement of leaked keys from every verifier.
fn cacheable(document: Value) -> impl IntoResponse {
    let caching = format!("public, max-age={}, s-maxage=1", JWKS_MAX_AGE.as_secs());
    ([(CACHE_CONTROL, caching)], Json(document))
}
