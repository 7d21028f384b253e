//! HTTP plumbing that all surfaces share: parameters, bodies, callers, cookies, CSRF and pages.

mod browser;
mod caller;
mod cookies;
pub mod multipart;
mod page;
mod params;
mod render;

use axum::Router;
use axum::extract::{Path, State};
use axum::http::header::{
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, AUTHORIZATION, CACHE_CONTROL,
    CONTENT_SECURITY_POLICY, CONTENT_TYPE, LOCATION, RETRY_AFTER, WWW_AUTHENTICATE,
};
use axum::http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde::Serialize;
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

pub use self::browser::{Browser, Sent, Submitted, as_pages};
pub use self::caller::{FORWARDED_FOR, Peer, address_of, client_address};
pub use self::cookies::Guarded as GuardedCookie;
pub use self::page::Page;
pub use self::params::{BodyFault, Params, read_body, read_upload};
use crate::app::App;
use crate::branding::images;
use crate::clock::Span;
use crate::error::Error;
use crate::templates;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// What a 503 advises.
pub const RETRY_AFTER_OUTAGE: Span = Span::seconds(5);

/// 303, so that a browser never repeats a POST with a password at the new address (RFC 9700 §4.12).
pub fn redirect(location: &str) -> Response {
    (StatusCode::SEE_OTHER, [(LOCATION, location)]).into_response()
}

/// As axum's `Json`, with room from the start for a token, and for the headers that every answer gets.
pub fn json(value: &impl Serialize) -> Response {
    let mut body = Vec::with_capacity(1024);
    if let Err(cause) = serde_json::to_writer(&mut body, value) {
        return status_of(&Error::internal(cause)).into_response();
    }
    let mut response = Response::new(body.into());
    response.headers_mut().reserve(12);
    let media_type = const { HeaderValue::from_static("application/json") };
    response.headers_mut().insert(CONTENT_TYPE, media_type);
    response
}

/// Adds parameters to a URI, and keeps the query that it has (RFC 6749 §3.1.2).
pub fn with_query(uri: &str, params: &[(&str, &str)]) -> String {
    // `%20` for a space, since some clients do not decode `+`. A real `+` is `%2B` by now.
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(params)
        .finish()
        .replace('+', "%20");
    let separator = match uri.split_once('?') {
        _ if params.is_empty() => "",
        None => "?",
        Some((_, "")) => "",
        Some(_) => "&",
    };
    format!("{uri}{separator}{query}")
}

/// The credentials of the `Authorization` header, if it has this scheme.
pub fn authorization<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (given, credentials) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    given.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
}

/// Opens routes to scripts of any origin. Only for routes that ignore cookies: whoever calls them
/// must already hold the code or the token.
pub fn cors() -> CorsLayer {
    CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([WWW_AUTHENTICATE, RETRY_AFTER, LOCATION, REQUEST_ID])
        .max_age(std::time::Duration::from_secs(7200))
}

/// What [`cors`] adds to an answer, but for a `Vary` that matters only to preflights.
pub fn add_cors_headers(headers: &mut HeaderMap) {
    let exposed =
        const { HeaderValue::from_static("www-authenticate,retry-after,location,x-request-id") };
    headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, const { HeaderValue::from_static("*") });
    headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
}

/// The status for an operation's error. Logs a fault that is not the caller's.
pub fn status_of(error: &Error) -> StatusCode {
    match error {
        Error::Invalid { .. } => StatusCode::UNPROCESSABLE_ENTITY,
        Error::Conflict { .. } => StatusCode::CONFLICT,
        Error::NotFound(_) => StatusCode::NOT_FOUND,
        Error::Forbidden(_) => StatusCode::FORBIDDEN,
        Error::Unavailable(cause) => {
            tracing::warn!(cause, "unavailable");
            StatusCode::SERVICE_UNAVAILABLE
        }
        Error::Internal(cause) => {
            tracing::error!(cause, "internal error");
            StatusCode::INTERNAL_SERVER_ERROR
        }
    }
}

/// Pages name assets and images by something that follows their content.
const CACHED: (HeaderName, &str) = (CACHE_CONTROL, "public, max-age=31536000, immutable");

pub fn assets() -> Router<App> {
    Router::new()
        .route("/assets/{name}", get(asset))
        .route(&format!("{}{{id}}", images::ROUTE), get(image))
}

async fn asset(Path(name): Path<String>) -> Response {
    match templates::asset(&name) {
        Some((media_type, content)) => {
            ([(CONTENT_TYPE, media_type), CACHED], content).into_response()
        }
        None => StatusCode::NOT_FOUND.into_response(),
    }
}

async fn image(State(app): State<App>, Path(id): Path<String>) -> Response {
    // An SVG that is opened by itself is a document, which must run and load nothing.
    let inert = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";
    match images::find(&mut app.db.reader(), &id).await {
        Ok(Some(image)) => {
            let headers =
                [(CONTENT_TYPE, &*image.media_type), (CONTENT_SECURITY_POLICY, inert), CACHED];
            (headers, image.content).into_response()
        }
        Ok(None) => StatusCode::NOT_FOUND.into_response(),
        Err(error) => status_of(&error).into_response(),
    }
}
