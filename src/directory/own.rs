//! What people change on their own accounts.

use super::accounts::{cancel_mailed_proofs, end_sign_ins, hold};
use crate::access::membership;
use crate::audit::Event;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::credentials::passwords;
use crate::definitions::Definition;
use crate::error::{Error, Result};
use crate::factors::{self, NewFactor, recovery};
use crate::grants;
use crate::policy::{FactorKind, Method};
use crate::secret::Secret;
use crate::sessions::{self, Session};
use crate::upstreams::identities;
use crate::users::{self, Profile, User};

/// The part of a profile that is the user's to edit.
pub struct Details {
    pub name: Option<String>,
    pub given_name: Option<String>,
    pub family_name: Option<String>,
    pub phone_number: Option<String>,
    pub locale: Option<String>,
}

pub async fn edit_profile(change: &mut Change, id: &str, details: Details) -> Result<User> {
    let old = users::get(change, id).await?;
    let Details { name, given_name, family_name, phone_number, locale } = details;
    let phone_number_verified =
        old.profile.phone_number_verified && phone_number == old.profile.phone_number;
    let profile = Profile {
        name,
        given_name,
        family_name,
        phone_number,
        phone_number_verified,
        locale,
        ..old.profile.clone()
    };
    users::update(change, &old, User { profile, ..old.clone() }).await
}

/// Moves the account to a mailbox that its owner has proved, and tells the former one.
pub async fn change_email(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    email: &str,
) -> Result<()> {
    let old = hold(change, id).await?;
    require_email_change(change, catalog, id).await?;
    let mut new = old.clone();
    (new.profile.email, new.profile.email_verified) = (email.to_owned(), true);
    new.standing.mailbox_doubted = false;
    users::update(change, &old, new).await?;
    cancel_mailed_proofs(change, id).await?;
    change.record(Event::new("email_changed").target("user", id)).await?;
    leave_address(change, &old, email).await
}

/// Tells the former mailbox, and notes it for a directory file that still names it.
pub(super) async fn leave_address(change: &mut Change, old: &User, email: &str) -> Result<()> {
    users::note_former_email(change, old).await?;
    change.send(old.profile.mail("email-changed").with("email", email)).await.map(drop)
}

pub(super) async fn require_email_change(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
) -> Result<()> {
    match catalog.policy_for(&membership::of_user(change, id).await?).email_change {
        true => Ok(()),
        false => Err(Error::Forbidden("the policy lets no email address be changed".into())),
    }
}

pub async fn set_onboarded(change: &mut Change, id: &str, onboarded: bool) -> Result<User> {
    let old = users::get(change, id).await?;
    let mut new = old.clone();
    new.standing.onboarded = onboarded;
    users::update(change, &old, new).await
}

pub async fn accept_terms(change: &mut Change, id: &str, version: &str) -> Result<()> {
    let now = change.now();
    users::update_standing(change, id, |standing| standing.accept_terms(version, now)).await?;
    change.record(Event::new("terms_accepted").target("user", id).detail("version", version)).await
}

/// Starts the time that the user has to set up a second factor, and tells them.
pub async fn start_grace_period(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    let now = change.now();
    if hold(change, id).await?.standing.mfa_required_since.is_some() {
        return Ok(());
    }
    let user = users::update_standing(change, id, |own| own.mfa_required_since = Some(now)).await?;
    let grace = catalog.policy_for(&membership::of_user(change, id).await?).mfa_grace;
    change.record(Event::new("2fa_required").target("user", id).detail("due", now + grace)).await?;
    if !grace.is_zero() && factors::of_user(change, id).await?.is_empty() {
        let mail = user.profile.mail("factor-required").with_span(grace);
        change.send(mail.link("/account/security")).await?;
    }
    Ok(())
}

/// Returns recovery codes, if this is the user's first factor.
pub async fn add_factor(
    change: &mut Change,
    catalog: &Catalog,
    session: &Session,
    factor: NewFactor,
) -> Result<Vec<Secret>> {
    let (id, user) = (&session.user_id, hold(change, &session.user_id).await?);
    if factors::of_user(change, id).await?.iter().any(|held| factor.replaces(held)) {
        end_other_sign_ins(change, session).await?;
    }
    match factors::add(change, &user, factor).await? {
        true => recovery::replace(change, id, catalog.policy.recovery_codes).await,
        false => Ok(Vec::new()),
    }
}

/// Notes that the profile's number, or one for a profile without any, has received a code.
pub async fn confirm_phone_number(change: &mut Change, id: &str, number: &str) -> Result<()> {
    let old = users::get(change, id).await?;
    let mut new = old.clone();
    if *new.profile.phone_number.get_or_insert_with(|| number.to_owned()) == number {
        new.profile.phone_number_verified = true;
    }
    users::update(change, &old, new).await.map(drop)
}

pub async fn replace_recovery_codes(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
) -> Result<Vec<Secret>> {
    let user = hold(change, id).await?;
    if factors::of_user(change, id).await?.is_empty() {
        return Err(Error::conflict(
            "",
            "recovery codes stand in for a second factor; add one first",
        ));
    }
    change.record(Event::new("recovery_codes_replaced").target("user", id)).await?;
    change.send(user.profile.mail("recovery-codes-replaced").link("/account/security")).await?;
    recovery::replace(change, id, catalog.policy.recovery_codes).await
}

/// Why something that the user wants to remove must stay.
#[derive(Clone, Copy)]
pub enum Needed {
    SecondFactor,
    WayIn,
}

pub async fn remove_factor(
    change: &mut Change,
    catalog: &Catalog,
    session: &Session,
    factor_id: &str,
) -> Result<Result<(), Needed>> {
    let (id, user) = (&session.user_id, end_other_sign_ins(change, session).await?);
    factors::remove(change, &user, factor_id).await?;
    let is_required =
        catalog.requires_second_factor(&user, &membership::of_user(change, id).await?);
    if is_required && factors::of_user(change, id).await?.is_empty() {
        return Ok(Err(Needed::SecondFactor));
    }
    keeps_a_way_in(change, catalog, id).await
}

pub async fn unlink_provider(
    change: &mut Change,
    catalog: &Catalog,
    session: &Session,
    identity_id: &str,
) -> Result<Result<(), Needed>> {
    let (id, user) = (&session.user_id, end_other_sign_ins(change, session).await?);
    let linked = identities::of_user(change, id).await?;
    let identity = linked.iter().find(|identity| identity.id == identity_id);
    let identity = identity.ok_or_else(|| Error::not_found("linked provider", identity_id))?;
    let upstream = catalog.upstreams.get(&identity.upstream_id);
    let label = upstream.map_or(identity.upstream_id.as_str(), Definition::label);
    identities::unlink(change, &user, identity, label).await?;
    keeps_a_way_in(change, catalog, id).await
}

/// Ends one sign-in from afar. Its device may be lost, so its offline tokens end too.
pub async fn sign_out(change: &mut Change, session: &Session) -> Result<()> {
    change.actor().require_admin_or_owner(&session.user_id)?;
    let now = change.now();
    sessions::end(change, session).await?;
    for grant in grants::of_user(change, &session.user_id, now).await? {
        if grant.session_id == session.id {
            grants::revoke(change, &grant, Event::new("grant_revoked")).await?;
        }
    }
    Ok(())
}

/// Ends every sign-in but the one that asks.
pub async fn sign_out_elsewhere(change: &mut Change, id: &str, session_id: &str) -> Result<()> {
    change.actor().require_admin_or_owner(id)?;
    end_sign_ins(change, id, Some(session_id)).await?;
    change
        .record(Event::new("user_signed_out").target("user", id).detail("except", session_id))
        .await
}

/// A credential is often given up because it is in the wrong hands, which may have used it.
async fn end_other_sign_ins(change: &mut Change, session: &Session) -> Result<User> {
    end_sign_ins(change, &session.user_id, Some(&session.id)).await
}

/// On a refusal the caller drops the change.
async fn keeps_a_way_in(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
) -> Result<Result<(), Needed>> {
    for method in &catalog.policy.sign_in_methods {
        let works = match method {
            Method::Password => change.can_mail() || passwords::find(change, id).await?.is_some(),
            Method::MagicLink => change.can_mail(),
            Method::Passkey => factors::of_user(change, id)
                .await?
                .iter()
                .any(|held| held.kind == FactorKind::Passkey),
            Method::Upstream => (identities::of_user(change, id).await?.iter())
                .any(|identity| catalog.enabled_upstream(&identity.upstream_id).is_some()),
        };
        if works {
            return Ok(Ok(()));
        }
    }
    Ok(Err(Needed::WayIn))
}
