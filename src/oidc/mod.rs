//! OpenID Connect and OAuth: the code flow, tokens, and the endpoints around them.

pub mod access_token;
mod approval;
mod assertion;
mod authorize;
mod back_channel;
pub mod callers;
mod client_auth;
mod device;
mod discovery;
mod dpop;
mod error;
mod forward_auth;
mod frequent;
mod id_token;
mod initiate_login;
mod introspect;
mod logout;
mod member;
mod metadata_document;
mod presented;
mod registration;
mod remote;
mod resource;
mod revocations;
mod revoke;
mod signed;
mod subject;
mod token;
pub mod trial;
mod user_claims;
mod userinfo;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{any, get, post};

pub use self::authorize::claims_request::ClaimsRequest;
pub use self::back_channel::send_logout_token;
pub use self::discovery::{DISCOVERY, routes_outside_issuer};
pub use self::error::OAuthError;
pub use self::frequent::Frequent;
pub use self::presented::Presented;
use crate::app::App;
use crate::login::{RESUME_AUTHORIZATION, RESUME_DEVICE};
use crate::web;

const AUTHORIZE: &str = "/authorize";
const PUSH: &str = "/par";
const DEVICE_AUTHORIZATION: &str = "/device/authorize";
const DEVICE: &str = "/device";
const DEVICE_QR_CODE: &str = "/device/qr";
const REGISTRATION: &str = "/registration";
const TOKEN: &str = "/token";
const USERINFO: &str = "/userinfo";
const JWKS: &str = "/jwks";
const INTROSPECT: &str = "/introspect";
const REVOKE: &str = "/revoke";
const LOGOUT: &str = "/logout";
const CONFIRM_LOGOUT: &str = "/logout/confirm";
const REVOCATIONS: &str = "/revocations";
const FORWARD_AUTH: &str = "/forward-auth";
const FORWARD_AUTH_CHECK: &str = "/forward-auth/check";
/// Asked so often that their successes would drown the log.
pub const ROUTINE: [&str; 3] = [REVOCATIONS, FORWARD_AUTH, FORWARD_AUTH_CHECK];

/// The endpoints that applications call. They ignore cookies, so any origin may call them.
pub fn endpoints() -> Router<App> {
    Router::new()
        .route(DISCOVERY, get(discovery::metadata))
        .route(discovery::OAUTH_METADATA, get(discovery::metadata))
        .route(JWKS, get(discovery::jwks))
        .route(TOKEN, post(token::issue))
        .route(PUSH, post(authorize::pushed::push))
        .route(DEVICE_AUTHORIZATION, post(device::authorize))
        .route(DEVICE_QR_CODE, get(device::qr_code))
        .route(REGISTRATION, post(registration::create))
        .route(
            &format!("{REGISTRATION}/{{id}}"),
            get(registration::read).put(registration::replace).delete(registration::delete),
        )
        .route(USERINFO, get(userinfo::answer).post(userinfo::answer))
        .route(INTROSPECT, post(introspect::answer))
        .route(REVOKE, post(revoke::answer))
        .route(REVOCATIONS, get(revocations::answer))
        .method_not_allowed_fallback(error::method_not_allowed)
        .layer(web::cors())
}

/// The endpoints that a reverse proxy asks about each request.
pub fn for_proxies() -> Router<App> {
    Router::new()
        .route(FORWARD_AUTH, any(forward_auth::answer))
        .route(FORWARD_AUTH_CHECK, any(forward_auth::check))
}

/// The endpoints to which applications send a browser.
pub fn pages() -> Router<App> {
    // A link checker's HEAD must neither finish a sign-in nor end one.
    let do_nothing = async || StatusCode::NO_CONTENT;
    Router::new()
        .route(AUTHORIZE, get(authorize::begin).post(authorize::begin).head(do_nothing))
        .route(RESUME_AUTHORIZATION, get(authorize::resume).head(do_nothing))
        .route(DEVICE, get(device::show).post(device::submit))
        .route(RESUME_DEVICE, get(device::resume).head(do_nothing))
        .route("/initiate-login", get(initiate_login::begin))
        .route(LOGOUT, get(logout::begin).post(logout::begin).head(do_nothing))
        .route(CONFIRM_LOGOUT, get(logout::ask).post(logout::confirm))
}
