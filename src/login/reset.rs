//! A forgotten password: asking for a link, and the link's page. That page needs no cookie from
//! before, and only its POST spends the link.

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::header::ACCEPT;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::entrance::Candidate;
use super::new_password::{too_weak, with_rules};
use super::{Flow, SIGN_IN, Visit, routes};
use crate::access::membership;
use crate::app::App;
use crate::credentials::links::{self, Purpose};
use crate::credentials::passwords;
use crate::directory::recovery::{self, ResetRequest};
use crate::policy::{Method, Policy};
use crate::ratelimit::Exceeded;
use crate::sessions::Authentication;
use crate::users::{self, Login, User};
use crate::web::{Page, Params, Submitted, with_query};
use crate::{directory, factors};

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

pub async fn show_request(visit: Visit, query: Params) -> Page {
    match visit.app().can_mail() {
        true => request_form(&visit, query.typed("login_hint")),
        false => back_to_sign_in(&visit, Page::notice(StatusCode::OK, "smtp_disabled")),
    }
}

/// Answers alike, and does the same writes, whether or not the login has an account.
pub async fn request(
    _: MailIsOn,
    visit: Visit,
    Submitted(fields): Submitted,
) -> Result<Page, Page> {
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

pub async fn show(visit: Visit, query: Params) -> Result<Page, Page> {
    Ok(holder(&visit, &query).await?.form)
}

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (app, token, now) = (visit.app().clone(), fields.secret("token"), visit.now());
    visit.browser.count_form_post(&visit.catalog.policy)?;
    let Holder { user, policy, form, return_to } = holder(&visit, &fields).await?;
    let (conn, password) = (&mut app.db.reader(), fields.secret("password"));
    let hash = passwords::hash_next(conn, &app.hasher, &policy, &user.id, &password).await?;
    let hash = hash.map_err(|weakness| too_weak(form, weakness))?;
    let verifies = !user.profile.email_verified
        && links::proves_mailbox(&app.master_key, &token, &fields.secret("proof"));
    let reclaims = verifies && !visit.is_signed_in_as(conn, &user).await?;

    // Taking an account over from whoever set it up needs its second factor first.
    if reclaims && !factors::of_user(conn, &user.id).await?.is_empty() {
        visit.flow = Flow::towards(&app, return_to.as_deref())?;
        visit.keep().await?;
        let mut tx = app.db.begin().await?;
        users::lock(&mut tx, &user.id).await?;
        links::spend(&mut tx, Purpose::SetPassword, &token, now)
            .await?
            .ok_or_else(|| link_ended(&app))?;
        let authentication = Authentication {
            method: Some(Method::Password),
            ..Authentication::by(Method::MagicLink, now)
        };
        let candidate = Candidate {
            proved_email: Some(user.profile.email),
            new_password: Some(hash),
            ..Candidate::new(&user.id, authentication, false)
        };
        return visit.enter(tx, candidate).await;
    }

    let (mut change, catalog) =
        app.begin_with_catalog(&visit.browser.caller.acting_as(user.as_actor())).await?;
    users::lock(&mut change, &user.id).await?;
    links::spend(&mut change, Purpose::SetPassword, &token, now)
        .await?
        .ok_or_else(|| link_ended(&app))?;
    if reclaims {
        recovery::reclaim(&mut change, &catalog, &user.id, Some(&hash)).await?;
    } else {
        if verifies {
            recovery::verify_email(&mut change, &user.id).await?;
        }
        recovery::set_password(&mut change, &catalog, &user.id, &hash, None).await?;
    }
    directory::commit(change).await?;
    let done = Page::notice(StatusCode::OK, "password-set").or_in(user.profile.language());
    Ok(match return_to {
        Some(home) => done.action("back-to-application", &home),
        None => done.action(
            "sign-in",
            &with_query(&app.issuer.path(SIGN_IN), &[("login_hint", &user.profile.email)]),
        ),
    }
    .into_response())
}

struct Holder {
    user: User,
    policy: Policy,
    form: Page,
    return_to: Option<String>,
}

async fn holder(visit: &Visit, params: &Params) -> Result<Holder, Page> {
    let (app, token) = (visit.app(), params.secret("token"));
    let conn = &mut app.db.reader();
    let link =
        links::peek(conn, Purpose::SetPassword, &token, visit.now()).await?.unwrap_or_default();
    let user = users::find_active(conn, &link.user_id.unwrap_or_default())
        .await?
        .ok_or_else(|| link_ended(app))?;
    let memberships = membership::of_user(conn, &user.id).await?;
    let policy = visit.catalog.policy_for(&memberships).into_owned();
    let form = Page::new("reset_password.html")
        .leading_to_client()
        .or_in(user.profile.language())
        .or_of(
            memberships.first().filter(|_| memberships.len() == 1).map(|held| held.tenant.as_str()),
        )
        .with("email", &user.profile.email)
        .with("token", token.expose())
        .with("proof", params.typed("proof"));
    Ok(Holder { form: with_rules(form, &policy), user, policy, return_to: link.return_to })
}

fn link_ended(app: &App) -> Page {
    match app.can_mail() {
        true => Page::notice(StatusCode::GONE, "link-ended")
            .action("ask-for-link", &app.issuer.path(routes::FORGOT_PASSWORD)),
        false => Page::notice(StatusCode::GONE, "link-ended")
            .action("sign-in", &app.issuer.path(SIGN_IN)),
    }
}
