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
use crate::directory::presets::Preset;
use crate::directory::{self, first_admin, presets};
use crate::error::Error;
use crate::login::{self, HOME, SIGN_IN};
use crate::policy::{self, Method, Policy};
use crate::sessions::{Authentication, SignIn};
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

async fn show(_: StillOpen, browser: Browser, query: Params) -> Result<Page, Page> {
    form(&browser, &browser.app.snapshot().await?.catalog.policy, &query).await
}

async fn submit(
    _: StillOpen,
    browser: Browser,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let app = &browser.app;
    let policy = &app.snapshot().await?.catalog.policy;
    browser.count_form_post(policy).await?;
    let again = form(&browser, policy, &fields).await?.status(StatusCode::UNPROCESSABLE_ENTITY);
    let refuse = |error: Error| match &error {
        Error::Conflict { field, .. } if field == "email" => {
            again.clone().with("error", "email-taken")
        }
        Error::Invalid { field, .. } if ["email", "name", "preset"].contains(&field.as_str()) => {
            again.clone().with("error", format!("{field}-malformed"))
        }
        _ => error.into(),
    };

    let preset = presets::find(fields.text("preset")).map_err(refuse)?;
    let policy = preset.policy_over(policy)?;
    let hash = passwords::hash_new(&app.hasher, &policy, &fields.secret("password"))
        .await?
        .map_err(|weakness| login::with_rules(again.clone(), &policy).with("weakness", weakness))?;
    let profile = Profile {
        email: fields.text("email").to_owned(),
        name: fields.get("name").map(str::to_owned),
        ..Profile::default()
    };

    let mut change = app.begin(&browser.caller.acting_as(Actor::Setup)).await?;
    let created =
        first_admin::create(&mut change, &fields.secret("token"), profile, &hash, &preset).await;
    let user = created.map_err(refuse)?.ok_or_else(|| closed(app))?;
    let authentication = Authentication::by(Method::Password, change.now());
    let sign_in = SignIn { user_id: &user.id, authentication, remember: false, current: None };
    let (session, cookie) =
        login::start_session(&mut change, &browser, &user, sign_in, &policy).await?;
    directory::commit(change).await?;
    browser.set_session_cookie(cookie, &session, &policy);
    Ok(browser.go_to(HOME))
}

/// The form with what was typed into it, if `params` holds the token of a good link.
async fn form(browser: &Browser, policy: &Policy, params: &Params) -> Result<Page, Page> {
    let (app, language) = (&browser.app, browser.language(None).unwrap_or(policy.default_language));
    let conn = &mut app.db.reader();
    if links::peek(conn, Purpose::Setup, &params.secret("token"), app.clock.now()).await?.is_none()
    {
        return Err(Page::notice(StatusCode::FORBIDDEN, "setup-needs-link"));
    }
    // A directory file may have been applied already.
    let adopted = policy::preset(conn).await?;
    let describe =
        |preset: &Preset| json!({ "name": preset.name, "summary": preset.summary(language) });
    Ok(login::with_rules(Page::new("setup.html"), policy)
        .with("token", params.text("token"))
        .with("name", params.text("name"))
        .with("email", params.text("email"))
        .with("presets", presets::all().iter().map(describe).collect::<Vec<_>>())
        .with("chosen", params.get("preset").or(adopted.as_deref())))
}

fn closed(app: &App) -> Page {
    Page::notice(StatusCode::GONE, "setup-closed")
        .calm()
        .action("sign-in", &app.issuer.path(SIGN_IN))
}
