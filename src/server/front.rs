//! What every request passes through: an id, a log line, limits and security headers.
//!
//! It is one function before the router, since each layer within a router is cloned for each request.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use axum::extract::{MatchedPath, Request};
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, STRICT_TRANSPORT_SECURITY,
    X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS,
};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode};
use axum::response::Response;
use futures_util::FutureExt;
use tokio::sync::Semaphore;
use tower::ServiceExt;
use tracing::Instrument;

use super::refusal::Audience;
use super::router::{PROBES, Routers};
use super::traces;
use crate::app::App;
use crate::web::{self, REQUEST_ID};
use crate::{api, console, crypto, input, oidc};

/// The target of the line that each request leaves.
pub const REQUEST_LOG: &str = "wardkey::requests";
/// With HTTP/2, the number of connections does not bound them.
const MAX_OPEN_REQUESTS: usize = 10_000;
pub const MAX_HEAD_BYTES: usize = 64 * 1024;
const MAX_URI_BYTES: usize = 16 * 1024;
const MAX_LOGGED_PATH_BYTES: usize = 200;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
/// The ends of the routes that take a large file, of which they read nothing before they have admitted an admin.
const UPLOADS: [&str; 2] = ["/backups/upload", "/imports"];
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(3600);

pub struct Front {
    app: App,
    routers: Routers,
    places: Semaphore,
}

/// Where the router leaves the pattern of the route that it has found.
#[derive(Clone, Default)]
struct FoundRoute(Arc<OnceLock<MatchedPath>>);

impl FoundRoute {
    /// Without the issuer's path, so that a route has one name in every deployment.
    fn within(&self, prefix: &str) -> Option<&str> {
        let route = self.0.get()?.as_str();
        Some(route.strip_prefix(prefix).filter(|rest| rest.starts_with('/')).unwrap_or(route))
    }
}

pub fn note_route(request: Request) -> Request {
    let extensions = request.extensions();
    if let Some((found, route)) = extensions.get::<FoundRoute>().zip(extensions.get()) {
        found.0.get_or_init(|| MatchedPath::clone(route));
    }
    request
}

impl Front {
    pub fn new(app: &App) -> Self {
        let places = Semaphore::new(MAX_OPEN_REQUESTS);
        Self { app: app.clone(), routers: Routers::new(app), places }
    }

    pub fn is_behind_proxy(&self) -> bool {
        !self.app.settings.trusted_proxies.is_empty()
    }

    /// Logs the path without its query, which may hold a token.
    pub async fn answer(&self, mut request: Request) -> Response {
        let (app, started, id) = (&self.app, Instant::now(), id_of(request.headers()));
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let address = web::address_of(app, request.extensions(), request.headers());
        let route = FoundRoute::default();
        request.extensions_mut().insert(route.clone());
        let span = traces::request_span(app, &id, &request);

        let mut response = self.within_limits(request).instrument(span.clone()).await;
        let (path, status, took) = (uri.path(), response.status(), started.elapsed());
        let route = route.within(app.issuer.prefix());
        app.metrics.answered(route, &method, status, took);
        if let Some(route) = route {
            traces::routed(&span, &method, route);
        }
        traces::finish(&span, status);
        let mut routine = PROBES.iter().chain(&oidc::ROUTINE);
        if !(status.is_success() && routine.any(|route| path.ends_with(route))) {
            tracing::info!(
                target: REQUEST_LOG,
                parent: &span,
                method = method.as_str(),
                path = &path[..path.floor_char_boundary(MAX_LOGGED_PATH_BYTES)],
                status = status.as_u16(),
                ms = took.as_micros() as f64 / 1000.0,
                address = address.map(tracing::field::display),
                "answered"
            );
        }
        self.protect(response.headers_mut());
        let id = HeaderValue::try_from(id).expect("ids are ASCII");
        response.headers_mut().insert(REQUEST_ID, id);
        response
    }

    async fn within_limits(&self, request: Request) -> Response {
        let route = request.uri().path().strip_prefix(self.app.issuer.prefix()).unwrap_or_default();
        let audience = Audience::of(route, request.headers());
        let is_managing = [api::BASE, console::HOME].iter().any(|start| route.starts_with(start));
        let is_upload = is_managing
            && request.method() == Method::POST
            && UPLOADS.iter().any(|end| route.ends_with(end));
        let patience = if is_upload { UPLOAD_TIMEOUT } else { REQUEST_TIMEOUT };
        let target = request.uri().path_and_query().map_or("", |target| target.as_str());
        if target.len() > MAX_URI_BYTES {
            let cause = format!("the URL is longer than {} KiB", MAX_URI_BYTES / 1024);
            return audience.refuse(StatusCode::URI_TOO_LONG, "invalid_request", &cause);
        }
        // hyper bounds its buffer, but lets a somewhat longer head pass if that arrives in one piece.
        let fields =
            request.headers().iter().map(|(name, value)| name.as_str().len() + value.len());
        if target.len() + fields.sum::<usize>() > MAX_HEAD_BYTES {
            let cause = format!("the headers are longer than {} KiB", MAX_HEAD_BYTES / 1024);
            let status = StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE;
            return audience.refuse(status, "invalid_request", &cause);
        }
        let Ok(_place) = self.places.try_acquire() else {
            return audience.put_off("too many requests are open");
        };
        let answer =
            AssertUnwindSafe(self.routers.pick(is_managing).oneshot(request)).catch_unwind();
        match tokio::time::timeout(patience, answer).await {
            Ok(Ok(Ok(response))) => response,
            Ok(Err(_)) => {
                tracing::error!("a handler has panicked");
                audience.refuse(StatusCode::INTERNAL_SERVER_ERROR, "server_error", "internal error")
            }
            Err(_) => audience.put_off("the request took too long"),
        }
    }

    fn protect(&self, headers: &mut HeaderMap) {
        let defaults = const {
            [
                (CACHE_CONTROL, HeaderValue::from_static("no-store")),
                (
                    CONTENT_SECURITY_POLICY,
                    HeaderValue::from_static("default-src 'none'; frame-ancestors 'none'"),
                ),
                (X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
                (X_FRAME_OPTIONS, HeaderValue::from_static("DENY")),
                // Keeps the tokens of links out of Referer. `no-referrer` would also blank a form's Origin.
                (REFERRER_POLICY, HeaderValue::from_static("strict-origin")),
            ]
        };
        let hsts =
            const { (STRICT_TRANSPORT_SECURITY, HeaderValue::from_static("max-age=31536000")) };
        headers.reserve(defaults.len() + 2);
        for (name, value) in defaults.into_iter().chain(self.app.issuer.is_https().then_some(hsts))
        {
            headers.entry(name).or_insert(value);
        }
    }
}

/// A proxy's id is kept, so that its log and this one can be joined.
fn id_of(headers: &HeaderMap) -> String {
    let given = headers.get(REQUEST_ID).and_then(|id| id.to_str().ok());
    match given.filter(|id| input::check_id("", id).is_ok()) {
        Some(id) => id.to_owned(),
        None => format!("{:016x}", u64::from_le_bytes(crypto::random_bytes())),
    }
}
