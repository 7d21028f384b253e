//! Demo mode: a sign-in without credentials, as a visitor who sees what one role sees.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::entrance::Candidate;
use super::{HOME, Step, Visit, form};
use crate::clock::Span;
use crate::definitions::Definition;
use crate::ratelimit::Limit;
use crate::sessions::Authentication;
use crate::users::{Demo, visitors};
use crate::web::{Page, Submitted};

const NEW_VISITORS: Limit = Limit { name: "demo visitors", most: 60, per: Span::hours(1) };

pub async fn sign_in(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (app, now) = (visit.app().clone(), visit.now());
    let tenant = visit.catalog.policy.demo().unwrap_or_default().to_owned();
    let demo = Demo { tenant, role: fields.typed("role").to_owned() };
    if !visit.welcomes_demo() || !visit.catalog.offers_demo(&demo) {
        return Err(form::refused(&visit, &fields, StatusCode::FORBIDDEN, "login-method-off").await);
    }
    app.limiter.count(NEW_VISITORS, visit.browser.caller.address, now).await?;
    let mut tx = app.db.begin().await?;
    let user = visitors::create(&mut tx, "Demo", demo, now).await?;
    visit.enter(tx, Candidate::new(&user.id, Authentication::of_visitor(now), false)).await
}

/// Where a visitor lands who came from no application.
pub async fn show(mut visit: Visit) -> Result<Response, Page> {
    let (visitor, ()) = at_step!(visit, Step::Done { .. } => ());
    if !visitor.session.authentication.is_demo() {
        return Ok(visit.browser.go_to(HOME));
    }
    let open =
        visit.catalog.clients.values().filter(|client| client.allow_demo && !client.disabled);
    let applications = open
        .filter_map(|client| Some(json!({ "name": client.label(), "url": client.home(None)? })));
    Ok(visit
        .page("demo.html", Some(&visitor))
        .with("applications", applications.collect::<Value>())
        .into_response())
}
