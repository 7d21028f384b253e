//! The page of the password step.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::attempt::{Attempt, Failure};
use super::steps::{advance, step_page};
use super::{Flow, Step, Visitor, next_step, show_step};
use crate::input::MAX_TEXT_LENGTH;
use crate::web::{Browser, Page, Params, Submitted};

pub async fn show(browser: Browser, flow: Flow, query: Params) -> Result<Response, Page> {
    let catalog = browser.app.snapshot().await?.catalog;
    let visitor = Visitor::of(&browser).await?.filter(|_| query.get("switch").is_none());
    // A sign-in in another tab counts here too. After one in this flow, Back must show the form.
    if flow.authorization().is_some() && !flow.progress.signed_in {
        let step = next_step(&browser, &catalog, &flow, visitor.as_ref()).await?;
        if step != Step::SignIn {
            return show_step(&browser, &catalog, flow, visitor.as_ref(), &step).await;
        }
    }
    // Someone who is asked to sign in again need not say again who they are.
    let known = visitor
        .filter(|visitor| flow.demand.user_id.as_ref().is_none_or(|id| *id == visitor.user.id));
    let remember = known.as_ref().is_some_and(|visitor| visitor.session.remembered);
    let login = flow.demand.login_hint.clone().or(known.map(|visitor| visitor.user.profile.email));
    let page = step_page("login.html", &catalog, &flow, None);
    Ok(page.with("login", login.unwrap_or_default()).with("remember", remember).into_response())
}

pub async fn submit(
    browser: Browser,
    mut flow: Flow,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let catalog = browser.app.snapshot().await?.catalog;
    let remember = fields.get("remember").is_some();
    let attempt =
        Attempt { browser: &browser, policy: &catalog.policy, now: browser.app.clock.now() };
    let failure = match attempt.sign_in(&mut flow, &fields, remember).await {
        Ok((session, cookie)) => {
            let visitor = Visitor::under(&browser, session).await?;
            let mut response =
                advance(&browser, &catalog, flow, visitor.as_ref()).await.into_response();
            browser.set_session_cookie(
                &mut response,
                &cookie,
                remember.then_some(catalog.policy.remember_me_ttl),
            );
            return Ok(response);
        }
        Err(failure) => failure,
    };
    let login: String = fields.text("login").chars().take(MAX_TEXT_LENGTH).collect();
    let form = step_page("login.html", &catalog, &flow, None)
        .with("login", login)
        .with("remember", remember);
    Err(match failure {
        Failure::Incomplete => form.status(StatusCode::UNAUTHORIZED).with("error", "incomplete"),
        Failure::Wrong => form.status(StatusCode::UNAUTHORIZED).with("error", "wrong"),
        Failure::Deactivated => form.status(StatusCode::FORBIDDEN).with("error", "deactivated"),
        Failure::Locked(wait) => {
            form.status(StatusCode::LOCKED).with("error", "locked").retry_after(wait)
        }
        Failure::RateLimited(wait) => form
            .status(StatusCode::TOO_MANY_REQUESTS)
            .with("error", "rate-limited")
            .retry_after(wait),
        Failure::Error(error) => error.into(),
    })
}
