//! `/admin`: the console.
//!
//! It is a client of the management API, which it calls in process as the admin who is signed in.
//! So it has no rule of its own, and can do nothing that the API cannot. A page is a template and
//! the reads that fill it ([`screens`]); a form is one call ([`actions`]).

mod actions;
mod areas;
mod client;
mod context;
pub mod form;
mod grid;
mod operator;
mod perform;
mod prepare;
mod screens;
mod show;
mod trial;
mod views;

use axum::routing::{get, post};
use axum::{Extension, Router};

use self::areas::{actions, backups, imports, screens};
use self::client::Api;
use crate::app::App;
use crate::oidc::trial::CALLBACK;

pub const HOME: &str = "/admin";
const SWITCH: &str = "/admin/switch";
const TRY: &str = "/admin/clients/{id}/try";

/// `api` serves the management API.
pub fn pages(api: Router) -> Router<App> {
    let mut router = Router::new()
        .route(SWITCH, post(operator::switch_tenant))
        .route(imports::UPLOAD, post(imports::upload))
        .route(backups::UPLOAD, post(backups::upload))
        .route(TRY, post(trial::begin))
        .route(CALLBACK, get(trial::finish).head(axum::http::StatusCode::NO_CONTENT));
    for screen in screens() {
        router = router.route(screen.route, get(move |operator| show::answer(screen, operator)));
    }
    for action in actions() {
        router = router.route(
            action.route,
            post(move |operator, form| perform::answer(action, operator, form)),
        );
    }
    router.layer(Extension(Api(api)))
}

/// Each method and route that needs an admin, for the test that holds them to its table.
pub fn operations() -> Vec<String> {
    let posted = actions()
        .map(|action| action.route)
        .chain([SWITCH, TRY, imports::UPLOAD, backups::UPLOAD])
        .map(|route| format!("POST {route}"));
    screens().map(|screen| format!("GET {}", screen.route)).chain(posted).collect()
}
