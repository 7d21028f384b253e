//! What every request passes through: an id, a log line, limits and security headers.

use std::time::{Duration, Instant};

use axum::Json;
use axum::extract::{Request, State};
use axum::http::header::{
    ACCEPT, ACCESS_CONTROL_ALLOW_ORIGIN, CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY,
    RETRY_AFTER, STRICT_TRANSPORT_SECURITY, X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS,
};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use serde_json::json;
use tracing::Instrument;

use super::router::PROBES;
use crate::app::App;
use crate::audit::Caller;
use crate::web::{REQUEST_ID, RETRY_AFTER_OUTAGE};
use crate::{api, console, crypto, input, oidc};

const MAX_URI_BYTES: usize = 16 * 1024;
const MAX_LOGGED_PATH_BYTES: usize = 200;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
/// The ends of the routes that take a large file, of which they read nothing before they have admitted an admin.
const UPLOADS: [&str; 2] = ["/backups/upload", "/imports"];
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(3600);

/// Logs the path without its query, which may hold a token.
pub async fn observe(caller: Caller, request: Request, next: Next) -> Response {
    // A proxy's id is kept, so that its log and this one can be joined.
    let given = request
        .headers()
        .get(REQUEST_ID)
        .and_then(|id| id.to_str().ok())
        .filter(|id| input::check_id("", id).is_ok());
    let id = given.map_or_else(
        || format!("{:016x}", u64::from_le_bytes(crypto::random_bytes())),
        str::to_owned,
    );
    let (method, uri, started) = (request.method().clone(), request.uri().clone(), Instant::now());
    // At the highest level, so that a line of any level carries the id.
    let span = tracing::error_span!("request", request_id = id);

    let mut response = next.run(request).instrument(span.clone()).await;
    let (path, status) = (uri.path(), response.status());
    let mut routine = PROBES.iter().chain(&oidc::ROUTINE);
    if !(status.is_success() && routine.any(|route| path.ends_with(route))) {
        tracing::info!(
            parent: &span,
            method = method.as_str(),
            path = &path[..path.floor_char_boundary(MAX_LOGGED_PATH_BYTES)],
            status = status.as_u16(),
            ms = started.elapsed().as_micros() as f64 / 1000.0,
            address = caller.address.map(tracing::field::display),
            "answered"
        );
    }
    response.headers_mut().insert(REQUEST_ID, HeaderValue::try_from(id).expect("ids are ASCII"));
    response
}

pub async fn protect(State(app): State<App>, request: Request, next: Next) -> Response {
    let route = request.uri().path().strip_prefix(app.issuer.prefix()).unwrap_or_default();
    let audience = Audience::of(route, request.headers());
    let is_managing = [api::BASE, console::HOME].iter().any(|start| route.starts_with(start));
    let is_upload = is_managing
        && request.method() == Method::POST
        && UPLOADS.iter().any(|end| route.ends_with(end));
    let patience = if is_upload { UPLOAD_TIMEOUT } else { REQUEST_TIMEOUT };
    let target = request.uri().path_and_query().map_or("", |target| target.as_str());
    let mut response = if target.len() > MAX_URI_BYTES {
        let cause = format!("the URL is longer than {} KiB", MAX_URI_BYTES / 1024);
        audience.refuse(StatusCode::URI_TOO_LONG, "invalid_request", &cause)
    } else {
        let answer = tokio::time::timeout(patience, next.run(request)).await;
        answer.unwrap_or_else(|_| audience.put_off("the request took too long"))
    };
    let defaults = [
        (CACHE_CONTROL, "no-store"),
        (CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (X_FRAME_OPTIONS, "DENY"),
        // Keeps the tokens of links out of Referer. `no-referrer` would also blank a form's Origin.
        (REFERRER_POLICY, "strict-origin"),
    ];
    let hsts = app.issuer.is_https().then_some((STRICT_TRANSPORT_SECURITY, "max-age=31536000"));
    for (name, value) in defaults.into_iter().chain(hsts) {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Who reads a refusal that is made before any route is reached.
pub enum Audience {
    Admin,
    Person,
    Client,
}

impl Audience {
    pub fn of(route: &str, headers: &HeaderMap) -> Self {
        let accepted = headers.get(ACCEPT).map_or(&[][..], HeaderValue::as_bytes);
        if route.starts_with(api::BASE) {
            Self::Admin
        } else if accepted.starts_with(b"text/html") {
            Self::Person
        } else {
            Self::Client
        }
    }

    pub fn put_off(self, cause: &str) -> Response {
        let retry_after = [(RETRY_AFTER, RETRY_AFTER_OUTAGE.as_secs().to_string())];
        let (status, code) = (StatusCode::SERVICE_UNAVAILABLE, "temporarily_unavailable");
        (retry_after, self.refuse(status, code, cause)).into_response()
    }

    fn refuse(self, status: StatusCode, code: &str, cause: &str) -> Response {
        let body = match self {
            Self::Admin => api::Problem::new(status, cause).into_response(),
            Self::Person => cause.to_owned().into_response(),
            Self::Client => {
                Json(json!({ "error": code, "error_description": cause })).into_response()
            }
        };
        (status, [(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], body).into_response()
    }
}
