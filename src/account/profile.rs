//! The overview, the profile, and the email address.

use axum::http::StatusCode;
use axum::response::Response;
use serde_json::{Value, json};

use super::owner::{FreshOwner, Owner};
use super::{EMAIL, PROFILE};
use crate::access::Membership;
use crate::directory::{self, own};
use crate::error::Error;
use crate::login::{self, Errand, HOME};
use crate::oidc::DISCOVERY;
use crate::sessions::Acr;
use crate::templates::Language;
use crate::users::Login;
use crate::web::{Page, Submitted};
use crate::{factors, input};

pub async fn overview(owner: Owner) -> Result<Page, Page> {
    let (app, catalog, user, now) = (owner.app(), owner.catalog(), &owner.user, owner.visit.now());
    let describe = |membership: &Membership| {
        let tenant = catalog.access.tenant_label(&membership.tenant);
        json!({ "tenant": tenant, "roles": catalog.access.role_labels(membership) })
    };
    let lacks_factor = owner.session.authentication.acr < Acr::Mfa
        && factors::of_user(&mut owner.reader(), &user.id).await?.is_empty();
    let due = catalog.second_factor_due(user, &owner.memberships, now).filter(|_| lacks_factor);
    Ok(owner
        .page("account.html", "overview")
        .with("name", user.profile.display_name())
        .with("username", &user.profile.username)
        .with("can_verify", !user.profile.email_verified && app.can_mail())
        .with("factor_days", due.map(|due| ((due - now).as_secs() + 86_399) / 86_400))
        .with("memberships", owner.memberships.iter().map(describe).collect::<Value>())
        .with("instance_admin", user.instance_admin)
        .with("is_admin", user.instance_admin || !owner.administered(catalog).is_empty())
        .with("issuer", app.issuer.as_str())
        .with("discovery", app.issuer.path(DISCOVERY)))
}

pub async fn show(owner: Owner) -> Page {
    form(&owner, json!(owner.user.profile))
}

pub async fn save(owner: Owner, Submitted(fields): Submitted) -> Result<Response, Page> {
    let old = &owner.user.profile;
    let field =
        |name| fields.get(name).map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned);
    let again = |error: &str| {
        let names = ["name", "given_name", "family_name", "phone_number", "locale"];
        let typed = names.into_iter().map(|name| (name, fields.typed(name))).collect();
        form(&owner, typed).refused(StatusCode::UNPROCESSABLE_ENTITY, error)
    };
    // What an admin has entered stays as it is written, unless the user changes it.
    let phone_number = match field("phone_number") {
        Some(typed) if Some(&typed) != old.phone_number.as_ref() => Some(
            input::parse_phone_number("", &typed).map_err(|_| again("phone_number-malformed"))?,
        ),
        unchanged => unchanged,
    };
    let language = Language::negotiate(fields.text("locale"));
    let locale = if language == old.language() {
        old.locale.clone()
    } else {
        language.map(|own| own.tag().to_owned())
    };
    let details = own::Details {
        name: field("name"),
        given_name: field("given_name"),
        family_name: field("family_name"),
        phone_number,
        locale,
    };
    let (mut change, _) = owner.begin().await?;
    own::edit_profile(&mut change, &owner.user.id, details).await.map_err(|error| match error {
        Error::Invalid { .. } => again("name-malformed"),
        error => error.into(),
    })?;
    directory::commit(change).await?;
    owner.visit.browser.forget_picked_language();
    Ok(owner.done(PROFILE, "profile"))
}

fn form(owner: &Owner, mut values: Value) -> Page {
    values["locale"] = json!(values["locale"].as_str().and_then(Language::negotiate));
    let languages =
        Language::ALL.map(|language| json!({ "tag": language.tag(), "name": language.own_name() }));
    owner
        .page("account_profile.html", "profile")
        .with("profile", values)
        .with("languages", languages)
        .with("email_verified", owner.user.profile.email_verified)
        .with("can_mail", owner.app().can_mail())
        .with("can_change_email", can_change_email(owner))
}

pub async fn verify_email(owner: Owner) -> Result<Response, Page> {
    owner.flow(Some(Errand::VerifyEmail), HOME, "verified").await?.advance().await
}

pub async fn show_email(FreshOwner(owner): FreshOwner) -> Result<Page, Page> {
    email_form(&owner, "")
}

pub async fn change_email(
    FreshOwner(owner): FreshOwner,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let again = email_form(&owner, fields.typed("email"))?;
    let email = Login::email(fields.text("email"))
        .map_err(|_| again.clone().refused(StatusCode::UNPROCESSABLE_ENTITY, "email-malformed"))?;
    if email.as_str() == owner.user.profile.email {
        return Err(again.refused(StatusCode::UNPROCESSABLE_ENTITY, "email-unchanged"));
    }
    let mut visit = owner.flow(None, PROFILE, "email").await?;
    // The change has been asked for now. The mail may take longer than a sign-in stays fresh.
    visit.flow.demand.reach = login::Reach::Account;
    login::confirm_new_email(&mut visit, &owner, &email).await?.map_err(|exceeded| {
        again
            .refused(StatusCode::TOO_MANY_REQUESTS, "mail-too-many")
            .retry_after(exceeded.retry_after)
    })
}

fn email_form(owner: &Owner, typed: &str) -> Result<Page, Page> {
    if !can_change_email(owner) {
        let back = owner.app().issuer.path(PROFILE);
        return Err(Page::notice(StatusCode::FORBIDDEN, "email-fixed")
            .calm()
            .action("to-account", &back));
    }
    Ok(owner.page("account_email.html", "profile").with("typed", typed).with("route", EMAIL))
}

fn can_change_email(owner: &Owner) -> bool {
    owner.app().can_mail() && owner.catalog().policy_for(&owner.memberships).email_change
}
