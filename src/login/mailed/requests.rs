//! The forms that ask for a mailed proof.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::{Intent, Request, send};
use crate::directory::recovery::take_mail_quota;
use crate::login::forgot::too_many_mails;
use crate::login::form::{self, Typed};
use crate::login::{Step, Visit, Visitor};
use crate::mail::{Channel, Message};
use crate::policy::Method;
use crate::ratelimit::Exceeded;
use crate::users::{self, Login, Status};
use crate::web::{Page, Submitted};

/// Answers alike, and does the same writes, whether or not the login has an account.
pub async fn request_magic_link(
    mut visit: Visit,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    visit.check_method(Method::MagicLink, &fields).await?;
    let shown = fields.typed("login");
    if shown.is_empty() {
        return Err(form::refused(
            &visit,
            &fields,
            StatusCode::UNPROCESSABLE_ENTITY,
            "login-missing",
        )
        .await);
    }
    if !visit.passes_captcha(0, &fields).await? {
        return Err(
            form::refused(&visit, &fields, StatusCode::UNAUTHORIZED, "captcha-unsolved").await
        );
    }
    visit.keep().await?;
    let (app, policy, login) = (visit.app(), &visit.catalog.policy, Login::new(shown));
    let mut tx = app.db.begin().await?;
    let user = users::lock_by_login(&mut tx, &login)
        .await?
        .filter(|user| user.status != Status::Deactivated);
    let quota = take_mail_quota(
        &mut tx,
        &app.master_key,
        policy,
        ("magic", &login, user.as_ref()),
        visit.now(),
    );
    let user = match quota.await? {
        Ok(may_send) => user.filter(|_| may_send),
        Err(exceeded) => {
            drop(tx);
            return Err(too_many_mails(form::page(&visit, Typed::of(&fields)).await?, exceeded));
        }
    };
    let (intent, email, mail) = match &user {
        Some(user) => {
            let intent =
                Intent::SignIn { user_id: user.id.clone(), remember: fields.has("remember") };
            (intent, user.profile.email.as_str(), user.profile.mail("magic-link"))
        }
        None => (Intent::Nothing, "", Message::decoy()),
    };
    Ok(send(&visit, tx, Request { intent, shown, email, mail, lifetime: policy.magic_link_ttl })
        .await?)
}

pub async fn show_verification(mut visit: Visit) -> Result<Response, Page> {
    let (visitor, ()) = at_step!(visit, Step::VerifyEmail => ());
    Ok(verification_form(&visit, &visitor).into_response())
}

pub async fn request_verification(mut visit: Visit, _: Submitted) -> Result<Response, Page> {
    let (visitor, ()) = at_step!(visit, Step::VerifyEmail => ());
    let (user, again) = (&visitor.user, verification_form(&visit, &visitor));
    if !visit.app().can_mail() {
        return Err(again.status(StatusCode::GONE));
    }
    let (intent, email) =
        (Intent::Verify { user_id: user.id.clone() }, Login::new(&user.profile.email));
    confirm(&mut visit, &visitor, intent, &email)
        .await?
        .map_err(|exceeded| too_many_mails(again, exceeded))
}

/// Mails a proof to the address that a signed-in user wants to move to. Whether another account has
/// it is told only to someone who reads that mailbox.
pub async fn confirm_new_email(
    visit: &mut Visit,
    visitor: &Visitor,
    email: &Login,
) -> Result<Result<Response, Exceeded>, Page> {
    confirm(visit, visitor, Intent::ChangeEmail { user_id: visitor.user.id.clone() }, email).await
}

async fn confirm(
    visit: &mut Visit,
    Visitor { user, .. }: &Visitor,
    intent: Intent,
    email: &Login,
) -> Result<Result<Response, Exceeded>, Page> {
    visit.keep().await?;
    let (app, policy, now) = (visit.app(), &visit.catalog.policy, visit.now());
    let mut tx = app.db.begin().await?;
    users::lock(&mut tx, &user.id).await?;
    // The second quota is the asking user's, who could otherwise have any number of strangers mailed.
    for login in [email, &Login::new(&user.id)] {
        if let Err(exceeded) =
            take_mail_quota(&mut tx, &app.master_key, policy, ("confirm", login, None), now).await?
        {
            return Ok(Err(exceeded));
        }
    }
    let email = email.as_str();
    let mail = Message::new(Channel::Mail, email, "confirm-email").or_in(user.profile.language());
    let request = Request { intent, shown: email, email, mail, lifetime: policy.verification_ttl };
    Ok(Ok(send(visit, tx, request).await?))
}

fn verification_form(visit: &Visit, visitor: &Visitor) -> Page {
    visit.page("verify_email.html", Some(visitor)).with("can_mail", visit.app().can_mail())
}
