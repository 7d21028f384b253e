//! `/account`: who is signed in, and where they belong.

use axum::Router;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Value, json};

use crate::access::Membership;
use crate::app::App;
use crate::login::{HOME, SIGN_IN, Visitor};
use crate::oidc::DISCOVERY;
use crate::web::{Browser, Page};

pub fn pages() -> Router<App> {
    Router::new()
        .route(HOME, get(show))
        .route("/", get(async |browser: Browser| browser.go_to(HOME)))
}

async fn show(browser: Browser) -> Result<Response, Page> {
    let app = &browser.app;
    let catalog = app.snapshot().await?.catalog;
    let Some(Visitor { user, memberships, .. }) = Visitor::of(&browser).await? else {
        return Ok(browser.go_to(SIGN_IN));
    };
    let access = &catalog.access;
    let describe = |membership: &Membership| {
        let tenant = access.tenant_label(&membership.tenant);
        json!({ "tenant": tenant, "roles": access.role_labels(membership) })
    };
    Ok(Page::new("account.html")
        .with("name", user.profile.display_name())
        .with("email", &user.profile.email)
        .with("username", &user.profile.username)
        .with("memberships", memberships.iter().map(describe).collect::<Value>())
        .with("instance_admin", user.instance_admin)
        .with("issuer", app.issuer.as_str())
        .with("discovery", app.issuer.path(DISCOVERY))
        .into_response())
}
