//! The ways back into an account: set-password links, a new password, and proof of the mailbox.

use serde_json::json;

use super::accounts::{cancel_mailed_proofs, end_sign_ins, hold, lift_locks};
use super::authority::Authority;
use crate::access::membership;
use crate::access::post::MANAGE_MEMBERS;
use crate::audit::{self, Actor, Caller, Event};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::credentials::links::{self, Link, Purpose};
use crate::credentials::{PasswordHash, lockout, passwords, quotas};
use crate::crypto::MasterKey;
use crate::db::Tx;
use crate::error::{Error, Result};
use crate::mail::{Message, Outbox};
use crate::policy::{Method, Policy};
use crate::ratelimit::{Exceeded, Limit};
use crate::secret::Secret;
use crate::templates::Language;
use crate::upstreams::identities;
use crate::users::{self, Login, Status, User};

pub struct ResetLink {
    /// None for a delegate to whom it would open more than they manage.
    pub route: Option<Secret>,
    /// The mail for the user. Its form of the link proves the mailbox, which `route` does not.
    pub mail: Message,
}

/// Makes a set-password link that replaces any earlier one. An admin who may see it also lifts locks.
pub async fn issue_reset_link(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
) -> Result<ResetLink> {
    let authority = Authority::under(change, catalog).await?;
    authority.over_member(change, id, MANAGE_MEMBERS).await?;
    let is_shown = match authority.over_credentials(change, id).await {
        Err(Error::Forbidden(_)) if change.can_mail() => false,
        checked => checked.map(|_| true)?,
    };
    change.actor().require_other_than(id, "issue a reset link for yourself")?;
    let (user, master_key, now) = (hold(change, id).await?, change.master_key(), change.now());
    match user.status {
        Status::Active => {}
        Status::Pending => return Err(Error::conflict("", "this account waits; approve it first")),
        Status::Visitor => return Err(Error::conflict("", "this is a demo visitor")),
        Status::Deactivated => {
            return Err(Error::conflict("", "this account is deactivated; activate it first"));
        }
    }
    let policy = catalog.policy_for(&membership::of_user(change, id).await?);
    let (template, lifetime) = match passwords::find(change, id).await? {
        Some(_) => ("reset-by-admin", policy.reset_link_ttl),
        None => ("set-password", policy.invitation_ttl),
    };
    let allows = |method| policy.sign_in_methods.contains(&method);
    let is_for_passkey = !allows(Method::Password) && allows(Method::Passkey);
    let template = if is_for_passkey { "set-passkey" } else { template };
    if is_shown {
        lift_locks(change, id).await?;
    }
    links::cancel_for_user(change, id).await?;
    change.record(request_event(id, now + lifetime)).await?;
    let shown_to = change.actor().delegate().map(|delegate| json!(delegate).to_string());
    let link = Link { user_id: Some(user.id.clone()), return_to: None, shown_to };
    let route = links::issue(change, Purpose::SetPassword, &link, now + lifetime).await?;
    let mail = user.profile.mail(template).valid_for(lifetime, now);
    let mail = mail.link(links::with_proof(&master_key, &route).expose());
    Ok(ResetLink { mail, route: is_shown.then_some(route) })
}

/// For a link that comes without proof of the mailbox, so that the delegate who saw it may be the
/// one who uses it. False if that delegate no longer manages the account.
pub async fn admit_shown_link(change: &mut Change, catalog: &Catalog, link: &Link) -> Result<bool> {
    let (Some(id), Some(shown_to)) = (&link.user_id, &link.shown_to) else { return Ok(true) };
    let delegate = Actor::Delegate(serde_json::from_str(shown_to).map_err(Error::internal)?);
    let managed = match Authority::of(change, catalog, &delegate).await {
        Ok(authority) => authority.over_credentials(change, id).await,
        Err(error) => Err(error),
    };
    let old = match managed {
        Err(Error::Forbidden(_) | Error::NotFound(_)) => return Ok(false),
        other => other?,
    };
    let mut new = old.clone();
    new.doubt();
    users::update(change, &old, new).await.map(|_| true)
}

/// What someone who has forgotten their password has asked for.
pub struct ResetRequest<'a> {
    pub caller: &'a Caller,
    /// None takes the same steps, and sends nothing.
    pub user: Option<&'a User>,
    pub return_to: Option<String>,
    pub language: Option<Language>,
}

/// Mails a set-password link. Earlier ones stay good, or a stranger could cancel them.
pub async fn request_reset(
    tx: &mut Tx,
    outbox: &Outbox,
    policy: &Policy,
    ResetRequest { caller, user, return_to, language }: ResetRequest<'_>,
    now: Timestamp,
) -> Result<()> {
    let expires_at = if user.is_some() { now + policy.reset_link_ttl } else { now };
    let link = Link { user_id: user.map(|user| user.id.clone()), return_to, shown_to: None };
    let route = links::issue(tx, Purpose::SetPassword, &link, expires_at).await?;
    let mail = user.map_or_else(Message::decoy, |user| user.profile.mail("reset").or_in(language));
    let mail = mail.link(links::with_proof(&outbox.master_key, &route).expose());
    outbox.queue(tx, mail.valid_for(policy.reset_link_ttl, now), now).await?;
    match user {
        Some(user) => audit::record(tx, caller, request_event(&user.id, expires_at), now).await,
        None => Ok(()),
    }
}

fn request_event(user_id: &str, expires_at: Timestamp) -> Event {
    Event::new("password_reset_request").target("user", user_id).detail("expires_at", expires_at)
}

/// Counts a mail about `topic` that a stranger asks for, and returns whether it may go out.
///
/// The login as typed has a quota, known or not, and only that one is told to the visitor.
/// The mailbox behind it has its own, so that a second name does not double it.
pub async fn take_mail_quota(
    tx: &mut Tx,
    master_key: &MasterKey,
    policy: &Policy,
    (topic, login, user): (&str, &Login, Option<&User>),
    now: Timestamp,
) -> Result<Result<bool, Exceeded>> {
    let limit = |name| Limit { name, most: policy.mails_per_mailbox_per_hour, per: Span::hours(1) };
    let typed = format!("{topic} {}", login.as_str());
    if let Err(exceeded) = quotas::take(tx, master_key, limit("mail by login"), &typed, now).await?
    {
        return Ok(Err(exceeded));
    }
    let mailbox = format!("{topic} {}", user.map_or(login.as_str(), |user| &user.profile.email));
    Ok(Ok(quotas::take(tx, master_key, limit("mail by mailbox"), &mailbox, now).await?.is_ok()))
}

/// Replaces the password, ends every sign-in but `spared`, and tells the user.
pub async fn set_password(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    hash: &PasswordHash,
    spared: Option<&str>,
) -> Result<()> {
    if !change.actor().is_user(id) {
        return Err(Error::Forbidden("only its owner sets an account's password".into()));
    }
    let (master_key, now) = (change.master_key(), change.now());
    let user = end_sign_ins(change, id, spared).await?;
    links::cancel_for_user(change, id).await?;
    lockout::forget_guesses(change, &master_key, &user, now).await?;
    let policy = catalog.policy_for(&membership::of_user(change, id).await?);
    passwords::retire(change, id, &policy).await?;
    passwords::set(change, id, hash).await?;
    users::update_standing(change, id, |standing| standing.must_change_password = false).await?;
    change.send(user.profile.mail("password-changed").link("/forgot-password")).await.map(drop)
}

/// Marks the address as verified, for someone who is signed in to the account.
pub async fn verify_email(change: &mut Change, id: &str) -> Result<()> {
    let old = hold(change, id).await?;
    if old.profile.email_verified {
        return Ok(());
    }
    let mut new = old.clone();
    (new.profile.email_verified, new.standing.mailbox_doubted) = (true, false);
    users::update(change, &old, new).await?;
    change.record(Event::new("email_verified").target("user", id)).await
}

/// Gives an account whose address was never verified to the owner of its mailbox, who has passed
/// any second factor. Anybody may have set it up, so its password, providers and sign-ins go.
pub async fn reclaim(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    new_password: Option<&PasswordHash>,
) -> Result<()> {
    let user = end_sign_ins(change, id, None).await?;
    cancel_mailed_proofs(change, id).await?;
    verify_email(change, id).await?;
    let mut lost_something = identities::unlink_all(change, id).await? > 0;
    match new_password {
        Some(hash) => set_password(change, catalog, id, hash, None).await?,
        None => {
            lost_something |= passwords::find(change, id).await?.is_some();
            passwords::retire(change, id, &catalog.policy).await?;
        }
    }
    if lost_something {
        change.record(Event::new("credentials_cleared").warning().target("user", id)).await?;
        change.send(user.profile.mail("credentials-cleared").link("/account/security")).await?;
    }
    Ok(())
}
