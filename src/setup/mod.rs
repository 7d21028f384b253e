//! `/setup`: the page of the one-time link, which creates the first instance admin.

use axum::Router;
use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use axum::routing::get;
use serde_json::json;

use crate::app::App;
use crate::audit::Actor;
use crate::credentials::links::{self, Purpose};
use crate::credentials::passwords;
use crate::directory::{self, first_admin, presets};
use crate::error::Error;
use crate::login::{self, HOME, SIGN_IN};
use crate::policy::{self, Policy};
use crate::users::{self, Profile};
use crate::web::{Browser, Page, Params, Submitted};

pub fn pages() -> Router<App> {
    Router::new().route(Purpose::Setup.route(), get(show).post(submit))
}

/// Lets a request through only while the instance has no admin.
struct StillOpen;

impl FromRequestParts<App> for StillOpen {
    type Rejection = Page;

    async fn from_request_parts(_: &mut Parts, app: &App) -> Result<Self, Page> {
        if users::instance_admin_exists(&mut app.db.reader()).await? {
            Err(closed(app))
        } else {
            Ok(Self)
        }
    }
}

async fn show(_: StillOpen, Browser { app, .. }: Browser, query: Params) -> Result<Page, Page> {
    form(&app, &app.snapshot().await?.catalog.policy, &query).await
}

async fn submit(
    _: StillOpen,
    browser: Browser,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let app = &browser.app;
    let policy = &app.snapshot().await?.catalog.policy;
    browser.count_form_post(policy)?;
    let again = form(app, policy, &fields).await?.status(StatusCode::UNPROCESSABLE_ENTITY);
    let refuse = |error: Error| match &error {
        Error::Invalid { field, message } | Error::Conflict { field, message } => {
            let is_taken = matches!(error, Error::Conflict { .. });
            again
                .clone()
                .with("fault", json!({ "field": field, "message": message, "is_taken": is_taken }))
        }
        _ => error.into(),
    };

    let preset = presets::find(fields.text("preset")).map_err(refuse)?;
    let policy = preset.policy_over(policy)?;
    let hash = passwords::hash_new(&app.hasher, &policy, &fields.secret("password"))
        .await?
        .map_err(|weakness| again.clone().with("weakness", weakness))?;
    let profile = Profile {
        email: fields.text("email").to_owned(),
        name: fields.get("name").map(str::to_owned),
        ..Profile::default()
    };

    let mut change = app.begin(&browser.caller.acting_as(Actor::Setup)).await?;
    let created =
        first_admin::create(&mut change, &fields.secret("token"), profile, &hash, &preset).await;
    let user = created.map_err(refuse)?.ok_or_else(|| closed(app))?;
    let (_, cookie) =
        login::start_session(&mut change, &browser, &user, None, &policy, false).await?;
    directory::commit(change).await?;

    let mut response = browser.go_to(HOME);
    browser.set_session_cookie(&mut response, &cookie, None);
    Ok(response)
}

/// The form with what was typed into it, if `params` holds the token of a good link.
async fn form(app: &App, policy: &Policy, params: &Params) -> Result<Page, Page> {
    let conn = &mut app.db.reader();
    if links::peek(conn, Purpose::Setup, &params.secret("token"), app.clock.now()).await?.is_none()
    {
        return Err(Page::notice(StatusCode::FORBIDDEN, "setup-needs-link"));
    }
    // A directory file may have been applied already.
    let adopted = policy::preset(conn).await?;
    Ok(Page::new("setup.html")
        .with("token", params.text("token"))
        .with("name", params.text("name"))
        .with("email", params.text("email"))
        .with("presets", presets::all())
        .with("chosen", params.get("preset").or(adopted.as_deref()))
        .with("min_length", policy.password_min_length))
}

fn closed(app: &App) -> Page {
    Page::notice(StatusCode::GONE, "setup-closed")
        .calm()
        .action("sign-in", &app.issuer.path(SIGN_IN))
}
