//! A forgotten password: asking for a link.

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::header::ACCEPT;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::{SIGN_IN, Visit};
use crate::app::App;
use crate::directory::recovery::{self, ResetRequest};
use crate::policy::Method;
use crate::ratelimit::Exceeded;
use crate::users::{self, Login, User};
use crate::web::{Page, Params, Submitted};

const MAIL_IS_OFF: &str = "smtp_disabled";

/// Refuses a request while mail is off, whatever else is wrong with it.
pub struct MailIsOn;

impl FromRequestParts<App> for MailIsOn {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Response> {
        if app.can_mail() {
            return Ok(Self);
        }
        let accepted = parts.headers.get(ACCEPT).and_then(|value| value.to_str().ok());
        Err(match accepted.is_some_and(|types| types.contains("json")) {
            true => (StatusCode::GONE, axum::Json(json!({ "error": MAIL_IS_OFF }))).into_response(),
            false => {
                Page::notice(StatusCode::GONE, "smtp_disabled").detail(MAIL_IS_OFF).into_response()
            }
        })
    }
}

pub async fn show(visit: Visit, query: Params) -> Page {
    match visit.app().can_mail() {
        true => request_form(&visit, query.typed("login_hint")),
        false => back_to_sign_in(&visit, Page::notice(StatusCode::OK, "smtp_disabled")),
    }
}

/// Answers alike, and does the same writes, whether or not the login has an account.
pub async fn submit(_: MailIsOn, visit: Visit, Submitted(fields): Submitted) -> Result<Page, Page> {
    let (app, policy, now) = (visit.app(), &visit.catalog.policy, visit.now());
    visit.check_method(Method::Password, &fields).await?;
    let typed = if fields.has("login") { fields.typed("login") } else { fields.typed("email") };
    let again = request_form(&visit, typed);
    if typed.is_empty() {
        return Err(again.refused(StatusCode::UNPROCESSABLE_ENTITY, "login-missing"));
    }
    if !visit.passes_captcha(0, &fields).await? {
        return Err(again.refused(StatusCode::UNPROCESSABLE_ENTITY, "captcha-unsolved"));
    }
    let (login, mut tx) = (Login::new(typed), app.db.begin().await?);
    let user = users::lock_by_login(&mut tx, &login).await?.filter(User::is_active);
    let may_send = recovery::take_mail_quota(
        &mut tx,
        &app.master_key,
        policy,
        ("reset", &login, user.as_ref()),
        now,
    )
    .await?
    .map_err(|exceeded| too_many_mails(again, exceeded))?;
    let request = ResetRequest {
        caller: &visit.browser.caller,
        user: user.as_ref().filter(|_| may_send),
        return_to: visit.flow.home(&visit.catalog),
        language: visit.browser.language(visit.flow.demand.language),
    };
    recovery::request_reset(&mut tx, &app.outbox, policy, request, now).await?;
    tx.commit().await?;
    Ok(back_to_sign_in(&visit, Page::notice(StatusCode::OK, "reset-sent")))
}

pub(super) fn too_many_mails(form: Page, Exceeded { retry_after }: Exceeded) -> Page {
    form.refused(StatusCode::TOO_MANY_REQUESTS, "mail-too-many").retry_after(retry_after)
}

fn request_form(visit: &Visit, login: &str) -> Page {
    let page = visit.page("forgot_password.html", None).with("login", login);
    page.with("login_label", visit.catalog.policy.login_label).with_captcha(visit.captcha(0))
}

fn back_to_sign_in(visit: &Visit, notice: Page) -> Page {
    let url = visit.app().issuer.path(&format!("{SIGN_IN}{}", visit.flow.query()));
    visit.dress(notice.action("back-to-sign-in", &url), None)
}
