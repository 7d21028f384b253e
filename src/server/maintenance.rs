//! Turns requests away while a restore runs, or this node lacks the master key.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::refusal::Audience;
use crate::app::App;
use crate::web::{Page, RETRY_AFTER_OUTAGE};

/// What verifiers read, who must hear of the restore at once.
const STILL_SERVED: [&str; 3] = ["/jwks", "/revocations", "/.well-known/"];

pub async fn for_pages(State(app): State<App>, request: Request, next: Next) -> Response {
    if !app.backups.maintenance.is_on().await {
        return next.run(request).await;
    }
    let notice = Page::notice(StatusCode::SERVICE_UNAVAILABLE, "maintenance");
    notice.calm().retry_after(RETRY_AFTER_OUTAGE).into_response()
}

pub async fn for_programs(State(app): State<App>, request: Request, next: Next) -> Response {
    let route = request.uri().path();
    if STILL_SERVED.iter().any(|served| route.starts_with(served))
        || !app.backups.maintenance.is_on().await
    {
        return next.run(request).await;
    }
    refusal(&app, route, request.headers())
}

pub fn refusal(app: &App, route: &str, headers: &HeaderMap) -> Response {
    Audience::of(route, headers).put_off(app.backups.maintenance.reason())
}
