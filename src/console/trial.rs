//! The page on which an admin tries a client's sign-in.

use axum::http::StatusCode;
use axum::response::Response;

use super::HOME;
use super::operator::Operator;
use crate::clients::Client;
use crate::directory::resources;
use crate::oidc::trial::Trial;
use crate::web::{Browser, Page, Params, Submitted};

pub async fn begin(operator: Operator, Submitted(fields): Submitted) -> Result<Response, Page> {
    // The page that has the form says why it is not for this admin.
    super::show::page(super::show::find("/admin/clients/{id}/setup")?, &operator).await?;
    let (conn, actor) = (&mut operator.admin.reader(), operator.admin.actor());
    let client: &Client =
        resources::get(conn, operator.catalog(), actor, operator.param("id")).await?;
    let more: Vec<_> =
        fields.pairs().filter(|(name, _)| ["prompt", "tenant"].contains(name)).collect();
    Ok(operator.browser.go_to(&Trial::begin(&operator.browser, client, &more)?))
}

/// It needs no admin: the one who began may have signed in as someone else on the way.
pub async fn finish(browser: Browser, query: Params) -> Result<Page, Page> {
    let Some(trial) = Trial::of(&browser, query.get("state")) else {
        return Err(Page::notice(StatusCode::GONE, "flow-ended")
            .action("open-console", &browser.app.issuer.path(HOME)));
    };
    let outcome = match query.get("code") {
        Some(code) => trial.redeem(&browser, code).await,
        None => Err(format!("{}: {}", query.typed("error"), query.typed("error_description"))),
    };
    let page = Page::new("console/trial.html").with("client_id", &trial.client_id);
    Ok(page.with("tokens", outcome.as_ref().ok()).with("failure", outcome.err()))
}
