//! The metadata (OIDC Discovery, RFC 8414) and the key set. Both answer while the database is away.

use std::time::Duration;

use axum::extract::State;
use axum::http::header::CACHE_CONTROL;
use axum::response::IntoResponse;
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

use super::member::USER_CLAIMS;
use super::{AUTHORIZE, INTROSPECT, JWKS, LOGOUT, REVOCATIONS, REVOKE, TOKEN, USERINFO};
use crate::app::App;
use crate::clients::{AuthMethod, GrantType, Scope};
use crate::config::Issuer;
use crate::crypto::jws::{Algorithm, SigningKey};
use crate::keys::JWKS_MAX_AGE;
use crate::policy::FactorKind;
use crate::sessions::Acr;
use crate::templates::Language;
use crate::web;

pub const DISCOVERY: &str = "/.well-known/openid-configuration";
pub(super) const OAUTH_METADATA: &str = "/.well-known/oauth-authorization-server";
/// After this the key set is served from memory.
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
    let with_secret = [AuthMethod::ClientSecretBasic, AuthMethod::ClientSecretPost];
    let any_method =
        [AuthMethod::ClientSecretBasic, AuthMethod::ClientSecretPost, AuthMethod::None];
    let about_the_sign_in = ["sub", "iss", "auth_time", "acr", "amr"];
    let claims: Vec<&str> =
        about_the_sign_in.into_iter().chain(USER_CLAIMS.map(|(name, _)| name)).collect();
    let mut strengths = Acr::OFFERED.to_vec();
    strengths.retain(|&acr| acr != Acr::Passkey || app.can_provide(FactorKind::Passkey));
    cacheable(json!({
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
        "grant_types_supported": [
            GrantType::AuthorizationCode,
            GrantType::RefreshToken,
            GrantType::ClientCredentials,
        ],
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": Algorithm::ALL,
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "token_endpoint_auth_methods_supported": any_method,
        "revocation_endpoint_auth_methods_supported": any_method,
        "introspection_endpoint_auth_methods_supported": with_secret,
        "authorization_response_iss_parameter_supported": true,
        "claims_parameter_supported": true,
        "request_parameter_supported": false,
        // Left out, this one would default to true.
        "request_uri_parameter_supported": false,
    }))
}

pub async fn jwks(State(app): State<App>) -> impl IntoResponse {
    let current = tokio::time::timeout(DATABASE_PATIENCE, app.snapshot()).await;
    let snapshot = current.ok().and_then(Result::ok).unwrap_or_else(|| app.last_known_snapshot());
    let keys: Vec<&Value> =
        snapshot.keys.published(app.clock.now()).map(SigningKey::public_jwk).collect();
    cacheable(json!({ "keys": keys }))
}

/// Briefly in a shared cache, which would hide the replacement of leaked keys from every verifier.
fn cacheable(document: Value) -> impl IntoResponse {
    let caching = format!("public, max-age={}, s-maxage=1", JWKS_MAX_AGE.as_secs());
    ([(CACHE_CONTROL, caching)], Json(document))
}
