//! The page of a set-password link. It needs no cookie from before, and only its POST spends the link.
//!
//! Where nobody signs in with a password, the link leads to setting up a passkey.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::entrance::Candidate;
use super::new_password::{too_weak, with_rules};
use super::{Errand, Flow, SIGN_IN, Visit, passkey, routes};
use crate::access::membership;
use crate::app::App;
use crate::credentials::links::{self, Link, Purpose};
use crate::credentials::{lockout, passwords};
use crate::directory::recovery;
use crate::policy::{FactorKind, Method, Policy};
use crate::secret::Secret;
use crate::sessions::Authentication;
use crate::users::{self, User};
use crate::web::{Page, Params, Submitted, with_query};
use crate::{directory, factors};

pub async fn show(visit: Visit, query: Params) -> Result<Page, Page> {
    Ok(holder(&visit, &query).await?.form)
}

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (app, token, now) = (visit.app().clone(), fields.secret("token"), visit.now());
    visit.browser.count_form_post(&visit.catalog.policy).await?;
    let Holder { user, policy, form, link } = holder(&visit, &fields).await?;
    let caller = visit.browser.caller.acting_as(user.as_actor());
    let was_mailed = links::proves_mailbox(&app.master_key, &token, &fields.secret("proof"));
    let mut candidate = Candidate::new(&user.id, Authentication::by_link(was_mailed, now), false);
    candidate.proved_email = was_mailed.then(|| user.profile.email.clone());
    visit.flow = Flow::towards(&app, link.return_to.as_deref())?;
    let begin = async || {
        let (mut change, catalog) = app.begin_with_catalog(&caller).await?;
        match was_mailed || recovery::admit_shown_link(&mut change, &catalog, &link).await? {
            true => Ok((change, catalog)),
            false => Err(link_ended(&app)),
        }
    };
    if is_for_passkey(&visit) {
        directory::commit(begin().await?.0).await?;
        visit.flow.demand.errand = Some(Errand::AddFactor(FactorKind::Passkey));
        // Stored now, since the errand must outlast the page of a second factor.
        visit.flow.keep(&visit.browser).await?;
        return enter(&mut visit, &token, &user, candidate).await;
    }

    let (conn, password) = (&mut app.db.reader(), fields.secret("password"));
    let hash = passwords::hash_next(conn, &app.hasher, &policy, &user.id, &password).await?;
    let hash = hash.map_err(|weakness| too_weak(form, weakness))?;
    let (mut change, catalog) = begin().await?;
    let user = users::lock(&mut change, &user.id).await?.ok_or_else(|| link_ended(&app))?;
    let verifies = was_mailed && !user.profile.email_verified;
    let reclaims = verifies && !visit.is_signed_in_as(&mut change, &user).await?;
    // Taking an account over from whoever set it up needs its second factor first.
    if reclaims && !factors::of_user(&mut change, &user.id).await?.is_empty() {
        drop(change);
        candidate.authentication.method = Some(Method::Password);
        candidate.new_password = Some(hash);
        return enter(&mut visit, &token, &user, candidate).await;
    }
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
    let is_suspended = lockout::is_suspended(&mut change, &app.master_key, &user, now).await?;
    directory::commit(change).await?;
    let sign_in = with_query(&app.issuer.path(SIGN_IN), &[("login_hint", &user.profile.email)]);
    let done = |notice| Page::notice(StatusCode::OK, notice).or_in(user.profile.language());
    let page = match link.return_to {
        _ if is_suspended => done("password-set-suspended"),
        Some(home) => done("password-set").action("back-to-application", &home),
        None => done("password-set").action("sign-in", &sign_in),
    };
    Ok(page.into_response())
}

/// Spends the link as a first factor. It lifts a timed lock, as a new password would.
async fn enter(
    visit: &mut Visit,
    token: &Secret,
    user: &User,
    candidate: Candidate,
) -> Result<Response, Page> {
    visit.keep().await?;
    let (app, now) = (visit.app(), visit.now());
    let mut tx = app.db.begin().await?;
    users::lock(&mut tx, &user.id).await?;
    links::spend(&mut tx, Purpose::SetPassword, token, now)
        .await?
        .ok_or_else(|| link_ended(app))?;
    lockout::forget_guesses(&mut tx, &app.master_key, user, now).await?;
    visit.enter(tx, candidate).await
}

struct Holder {
    user: User,
    policy: Policy,
    form: Page,
    link: Link,
}

async fn holder(visit: &Visit, params: &Params) -> Result<Holder, Page> {
    let (app, token) = (visit.app(), params.secret("token"));
    let conn = &mut app.db.reader();
    let link =
        links::peek(conn, Purpose::SetPassword, &token, visit.now()).await?.unwrap_or_default();
    let user = users::find_active(conn, link.user_id.as_deref().unwrap_or_default())
        .await?
        .ok_or_else(|| link_ended(app))?;
    let memberships = membership::of_user(conn, &user.id).await?;
    let mut policy = visit.catalog.policy_for(&memberships).into_owned();
    // A link must not be a way to keep a password that has to change.
    let must_differ = user.standing.must_change_password || !policy.password_max_age.is_zero();
    policy.password_history = policy.password_history.max(must_differ.into());
    let form = Page::new("reset_password.html")
        .leading_to_client()
        .or_in(user.profile.language())
        .or_of(
            memberships.first().filter(|_| memberships.len() == 1).map(|held| held.tenant.as_str()),
        )
        .with("email", &user.profile.email)
        .with("is_for_passkey", is_for_passkey(visit))
        .with("token", token.expose())
        .with("proof", params.typed("proof"));
    Ok(Holder { form: with_rules(form, &policy), user, policy, link })
}

fn is_for_passkey(visit: &Visit) -> bool {
    !visit.app().offers(&visit.catalog, Method::Password) && passkey::can_be_set_up(visit)
}

fn link_ended(app: &App) -> Page {
    match app.can_mail() {
        true => Page::notice(StatusCode::GONE, "link-ended")
            .action("ask-for-link", &app.issuer.path(routes::FORGOT_PASSWORD)),
        false => Page::notice(StatusCode::GONE, "link-ended")
            .action("sign-in", &app.issuer.path(SIGN_IN)),
    }
}
