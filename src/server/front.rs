//! What every request passes through: an id, a log line, limits and security headers.
//!
//! It is one function before the router, since each layer within a router is cloned for each request.

use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use axum::extract::{MatchedPath, Request};
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, STRICT_TRANSPORT_SECURITY,
    X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS,
};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use tower::ServiceExt;
use tracing::Instrument;

use super::limits::Limits;
use super::router::{PROBES, Routers, is_managing};
use super::{maintenance, traces};
use crate::app::App;
use crate::input;
use crate::oidc::{self, Frequent};
use crate::web::{self, REQUEST_ID};

/// The target of the line that each request leaves.
pub const REQUEST_LOG: &str = "wardkey::requests";
const MAX_LOGGED_PATH_BYTES: usize = 200;

pub struct Front {
    app: App,
    routers: Routers,
    limits: Limits,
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
        Self { app: app.clone(), routers: Routers::new(app), limits: Limits::default() }
    }

    pub fn is_behind_proxy(&self) -> bool {
        !self.app.settings.trusted_proxies.is_empty()
    }

    /// Logs the path without its query, which may hold a token.
    pub async fn answer(&self, mut request: Request) -> Response {
        let (app, started, id) = (&self.app, Instant::now(), id_of(request.headers()));
        let (method, uri) = (request.method().clone(), request.uri().clone());
        let address = web::address_of(app, request.extensions(), request.headers());
        let path = uri.path();
        let own_path = path.strip_prefix(app.issuer.prefix()).unwrap_or_default();
        let span = traces::request_span(app, &id, &request);

        let found;
        let admitted = self.limits.admit(&request, own_path);
        let (mut response, route) = match Frequent::of(&method, own_path) {
            Some(endpoint) => {
                let answer = pin!(async {
                    match app.backups.maintenance.is_on().await {
                        true => maintenance::refusal(app, own_path, request.headers()),
                        false => endpoint.answer(app, request).await,
                    }
                });
                let answer = admitted.guard(answer).instrument(span.clone());
                (answer.await, Some(endpoint.route()))
            }
            None => {
                found = FoundRoute::default();
                request.extensions_mut().insert(found.clone());
                let answer = Box::pin(self.route(own_path, request));
                let answer = admitted.guard(answer).instrument(span.clone());
                (answer.await, found.within(app.issuer.prefix()))
            }
        };
        let (status, took) = (response.status(), started.elapsed());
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
                message = "answered",
                method = method.as_str(),
                path = &path[..path.floor_char_boundary(MAX_LOGGED_PATH_BYTES)],
                status = status.as_u16(),
                ms = took.as_micros() as f64 / 1000.0,
                address = address.map(tracing::field::display),
            );
        }
        self.protect(response.headers_mut());
        let id = HeaderValue::try_from(id).expect("ids are ASCII");
        response.headers_mut().insert(REQUEST_ID, id);
        response
    }

    async fn route(&self, own_path: &str, request: Request) -> Response {
        let Ok(response) = self.routers.pick(is_managing(own_path)).oneshot(request).await;
        response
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
        None => format!("{:016x}", rand::random::<u64>()),
    }
}
