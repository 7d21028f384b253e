//! Open sign-up, where the policy allows it, and the fields that it shares with an invitation.
//!
//! It answers alike whether or not the address has an account; only the mailbox learns which.

use axum::http::StatusCode;
use axum::response::Response;
use serde::{Deserialize, Serialize};

use super::Visit;
use super::forgot::too_many_mails;
use super::mailed::{self, Intent, Request};
use super::new_password::{too_weak, with_rules};
use crate::access::Membership;
use crate::credentials::challenges::{Details, Slot, Terms};
use crate::credentials::{PasswordHash, passwords};
use crate::db::Tx;
use crate::directory::joining::{self, Newcomer};
use crate::directory::recovery::take_mail_quota;
use crate::error::Result;
use crate::input;
use crate::policy::Method;
use crate::secret::Secret;
use crate::users::{self, Login, Profile};
use crate::web::{Page, Params};

/// The password of the last sign-up with an address, so that the login page can say what is missing.
#[derive(Serialize, Deserialize)]
struct Waiting(PasswordHash);

impl Details for Waiting {
    const PURPOSE: &'static str = "waiting sign-up";
    const IS_ANONYMOUS: bool = true;
}

pub(super) fn is_open(visit: &Visit) -> bool {
    visit.catalog.policy.sign_up && visit.app().can_mail()
}

pub(super) async fn is_waiting(visit: &Visit, login: &Login, password: &Secret) -> Result<bool> {
    let app = visit.app();
    if !is_open(visit) {
        return Ok(false);
    }
    let slot = waiting_slot(visit, login.as_str());
    let waiting = slot.find::<Waiting>(&mut app.db.reader(), visit.now()).await?;
    // Hashes without one too, or the time would tell who is signing up.
    app.hasher.verify(password, waiting.as_ref().map(|waiting| &waiting.details.0)).await
}

pub(super) async fn stop_waiting(visit: &Visit, tx: &mut Tx, email: &str) -> Result<()> {
    waiting_slot(visit, email).take::<Waiting>(tx, visit.now()).await.map(drop)
}

fn waiting_slot<'a>(visit: &'a Visit, email: &str) -> Slot<'a> {
    Slot::new(&visit.app().master_key, &[email])
}

pub(super) fn form(visit: &Visit, fields: &Params) -> Page {
    let page = visit.page("sign_up.html", None).with("email", fields.typed("email"));
    with_fields(page, visit, visit.catalog.sign_up_membership().as_slice(), fields)
        .with_captcha(visit.captcha(0))
}

pub(super) async fn submit(visit: &mut Visit, fields: &Params) -> Result<Response, Page> {
    let again = form(visit, fields);
    let refuse = |status, error| Err(again.clone().refused(status, error));
    let Ok(login) = Login::email(fields.text("email")) else {
        return refuse(StatusCode::UNPROCESSABLE_ENTITY, "email-malformed");
    };
    if !joining::may_sign_up(&visit.catalog, &login) {
        return refuse(StatusCode::FORBIDDEN, "email-outside-domains");
    }
    if !visit.passes_captcha(0, fields).await? {
        return refuse(StatusCode::UNPROCESSABLE_ENTITY, "captcha-unsolved");
    }
    let mut newcomer =
        read(visit, visit.catalog.sign_up_membership().as_slice(), fields, &again).await?;
    newcomer.profile.email = login.as_str().to_owned();

    visit.keep().await?;
    let (app, policy, now) = (visit.app(), &visit.catalog.policy, visit.now());
    let (lifetime, mut tx) = (policy.verification_ttl, app.db.begin().await?);
    take_mail_quota(&mut tx, &app.master_key, policy, ("sign-up", &login, None), now)
        .await?
        .map_err(|exceeded| too_many_mails(again.clone(), exceeded))?;
    if let Some(hash) = &newcomer.password {
        let terms = Terms { user_id: None, link_token: None, now, lifetime };
        waiting_slot(visit, login.as_str()).put(&mut tx, &Waiting(hash.clone()), terms).await?;
    }
    let (mail, intent) = match users::find_by_login(&mut tx, &login).await? {
        Some(user) => (joining::already_registered(&user), Intent::Nothing),
        None => (newcomer.profile.mail("sign-up"), Intent::SignUp(newcomer.into())),
    };
    let email = login.as_str();
    Ok(mailed::send(visit, tx, Request { intent, shown: email, email, mail, lifetime }).await?)
}

/// Adds what a newcomer's form asks for, with what was typed into it.
pub(super) fn with_fields(
    page: Page,
    visit: &Visit,
    joining: &[Membership],
    fields: &Params,
) -> Page {
    let policy = visit.catalog.policy_for(joining);
    with_rules(page, &policy)
        .with("name", fields.typed("name"))
        .with("phone_number", fields.typed("phone_number"))
        .with("asks_password", asks_password(visit, joining))
        .with("asks_terms", policy.terms_required)
        .with("terms_url", &policy.terms_url)
        .with("terms_checked", fields.has("terms"))
}

/// Checks the form of someone who joins with these memberships. The address is the caller's to set.
pub(super) async fn read(
    visit: &Visit,
    joining: &[Membership],
    fields: &Params,
    form: &Page,
) -> Result<Newcomer, Page> {
    let policy = visit.catalog.policy_for(joining);
    let refuse = |error| form.clone().refused(StatusCode::UNPROCESSABLE_ENTITY, error);
    let name = fields.text("name").trim();
    if name.is_empty() || input::check_text("", name).is_err() {
        return Err(refuse("name-malformed"));
    }
    let phone_number = Some(fields.typed("phone_number")).filter(|number| !number.is_empty());
    let phone_number = phone_number.map(|number| input::parse_phone_number("", number)).transpose();
    let phone_number = phone_number.map_err(|_| refuse("phone_number-malformed"))?;
    if policy.terms_required && !fields.has("terms") {
        return Err(refuse("terms-unaccepted"));
    }
    let mut password = None;
    if asks_password(visit, joining) {
        let hash =
            passwords::hash_new(&visit.app().hasher, &policy, &fields.secret("password")).await?;
        password = Some(hash.map_err(|weakness| too_weak(form.clone(), weakness))?);
    }
    let locale = visit
        .browser
        .language(visit.flow.demand.language)
        .map(|language| language.tag().to_owned());
    Ok(Newcomer {
        profile: Profile {
            name: Some(name.to_owned()),
            phone_number,
            locale,
            ..Profile::default()
        },
        password,
        terms: policy.terms_required.then(|| policy.terms_version.clone()),
    })
}

fn asks_password(visit: &Visit, joining: &[Membership]) -> bool {
    visit.app().offers(&visit.catalog, Method::Password)
        && joining.iter().all(|held| visit.catalog.tenant_allows(&held.tenant, Method::Password))
}
