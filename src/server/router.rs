//! Puts every surface under the issuer's path, and serves the probes.

use std::sync::OnceLock;

use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use axum::{Router, middleware};
use tower::util::MapRequestLayer;

use super::front::note_route;
use super::{maintenance, scrape, vantage};
use crate::app::App;
use crate::web::{self, Page};
use crate::{account, api, console, login, oidc, scim, setup};

pub const PROBES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];

/// Sends each request to the smaller of two routers that has its route.
pub struct Routers {
    app: App,
    public: Router,
    /// Built at its first use, since the API with its description takes a third of an idle heap.
    with_management: OnceLock<Router>,
}

impl Routers {
    pub fn new(app: &App) -> Self {
        let public = build(app, Router::new(), Router::new());
        Self { app: app.clone(), public, with_management: OnceLock::new() }
    }

    pub fn pick(&self, is_managing: bool) -> Router {
        let with_management = || {
            let api = api::routes(&self.app);
            build(&self.app, console::pages(api.clone().with_state(self.app.clone())), api)
        };
        if is_managing { self.with_management.get_or_init(with_management) } else { &self.public }
            .clone()
    }
}

/// Whether a path below the issuer's belongs to the management API or the console.
pub fn is_managing(route: &str) -> bool {
    [api::BASE, console::HOME].iter().any(|start| route.starts_with(start))
}

fn build(app: &App, console: Router<App>, api: Router<App>) -> Router {
    let pages = oidc::pages()
        .merge(login::pages())
        .merge(setup::pages())
        .merge(account::pages())
        .merge(console);
    let home = app.issuer.path(login::HOME);
    let no_page = |status| Page::notice(status, "not-found").action("to-account", &home);
    let pages = pages
        .fallback(no_page(StatusCode::NOT_FOUND))
        .method_not_allowed_fallback(no_page(StatusCode::METHOD_NOT_ALLOWED))
        .layer(middleware::from_fn_with_state(app.clone(), maintenance::for_pages));
    let endpoints = oidc::endpoints()
        .merge(oidc::for_proxies())
        .merge(api)
        .merge(scim::routes())
        .layer(middleware::from_fn_with_state(app.clone(), maintenance::for_programs));
    let routes = web::as_pages(pages, app).merge(endpoints).merge(web::assets()).merge(probes());
    let routes = routes.route(vantage::ROUTE, get(vantage::answer));
    let noting = MapRequestLayer::new(note_route);
    let routes = routes.layer(noting.clone());
    let routes = match app.issuer.prefix() {
        "" => routes,
        // Probes reach a node directly, and need not know the public path.
        prefix => Router::new()
            .nest_service(prefix, routes.with_state(app.clone()))
            .merge(oidc::routes_outside_issuer(&app.issuer).merge(probes()).layer(noting)),
    };
    routes.with_state(app.clone())
}

fn probes() -> Router<App> {
    let [alive, ready, metrics] = PROBES;
    Router::new()
        .route(alive, get("ok\n"))
        .route(ready, get(readiness))
        .route(metrics, get(scrape::answer))
}

async fn readiness(State(app): State<App>) -> (StatusCode, &'static str) {
    match app.snapshot().await.and_then(|_| app.db.check_in_place()) {
        Ok(()) => (StatusCode::OK, "ready\n"),
        Err(cause) => {
            tracing::warn!(%cause, "not ready");
            (StatusCode::SERVICE_UNAVAILABLE, "the database does not answer\n")
        }
    }
}
