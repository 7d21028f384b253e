//! `/account`: who is signed in, and where they belong.

use axum::Router;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde_json::{Value, json};

use crate::access::Membership;
use crate::app::App;
use crate::definitions::Definition;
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
        // An instance with one tenant never shows the idea.
        let tenant = access.tenants.get(&membership.tenant).filter(|_| access.tenants.len() > 1);
        json!({ "tenant": tenant.map(Definition::label), "roles": access.role_labels(membership) })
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
