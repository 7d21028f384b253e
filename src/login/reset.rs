//! The page of a set-password link. It needs no cookie from before, and only its POST spends the link.

use axum::http::StatusCode;

use super::SIGN_IN;
use crate::app::App;
use crate::credentials::links::{self, Purpose};
use crate::credentials::passwords;
use crate::directory::{self, accounts};
use crate::policy::Policy;
use crate::secret::Secret;
use crate::users::{self, User};
use crate::web::{Browser, Page, Params, Submitted};

pub async fn show(Browser { app, .. }: Browser, query: Params) -> Result<Page, Page> {
    let token = query.secret("token");
    Ok(form(&holder(&app, &token).await?, &token, &app.snapshot().await?.catalog.policy))
}

pub async fn submit(browser: Browser, Submitted(fields): Submitted) -> Result<Page, Page> {
    let (app, token) = (&browser.app, fields.secret("token"));
    let policy = &app.snapshot().await?.catalog.policy;
    browser.count_form_post(policy)?;
    let user = holder(app, &token).await?;
    let hash = passwords::hash_new(&app.hasher, policy, &fields.secret("password"))
        .await?
        .map_err(|weakness| {
            form(&user, &token, policy)
                .status(StatusCode::UNPROCESSABLE_ENTITY)
                .with("weakness", weakness)
        })?;

    let mut change = app.begin(&browser.caller.acting_as(user.as_actor())).await?;
    if !accounts::reset_password(&mut change, &app.master_key, &token, &hash).await? {
        return Err(link_ended(app));
    }
    directory::commit(change).await?;
    Ok(Page::notice(StatusCode::OK, "password-set").action("sign-in", &app.issuer.path(SIGN_IN)))
}

async fn holder(app: &App, token: &Secret) -> Result<User, Page> {
    let conn = &mut app.db.reader();
    let link = links::peek(conn, Purpose::SetPassword, token, app.clock.now()).await?;
    let user_id = link.and_then(|link| link.user_id).ok_or_else(|| link_ended(app))?;
    users::find_active(conn, &user_id).await?.ok_or_else(|| link_ended(app))
}

fn form(user: &User, token: &Secret, policy: &Policy) -> Page {
    Page::new("reset_password.html")
        .with("email", &user.profile.email)
        .with("token", token.expose())
        .with("min_length", policy.password_min_length)
}

fn link_ended(app: &App) -> Page {
    Page::notice(StatusCode::GONE, "link-ended").action("sign-in", &app.issuer.path(SIGN_IN))
}
