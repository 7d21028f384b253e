//! Operations on accounts and their memberships, with what they mean for sign-ins and tokens.

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use crate::access::{Membership, membership};
use crate::audit::{Actor, Event};
use crate::catalog::Catalog;
use crate::catalog::token_size::Budget;
use crate::change::{Change, Outcome};
use crate::credentials::links::{self, Purpose};
use crate::credentials::{PasswordHash, lockout, passwords};
use crate::crypto::MasterKey;
use crate::db::Conn;
use crate::error::{Error, Result, Within};
use crate::paging::{Page, PageRequest};
use crate::revocation::{self, Subject};
use crate::secret::Secret;
use crate::users::{self, Login, Profile, Status, User};
use crate::{grants, input, policy, sessions};

/// A user with their memberships.
#[derive(Serialize, ToSchema)]
pub struct Account {
    #[serde(flatten)]
    pub user: User,
    pub memberships: Vec<Membership>,
}

/// A user as the API and the directory file describe one.
#[derive(Clone)]
pub struct Draft {
    /// The fields of the profile that were given.
    pub profile: Value,
    pub instance_admin: Option<bool>,
    pub memberships: Vec<Membership>,
}

impl Draft {
    pub fn parse(mut document: Value) -> Result<Self> {
        let instance_admin = input::take(&mut document, "instance_admin")?;
        let memberships: Vec<Membership> =
            input::take(&mut document, "memberships")?.unwrap_or_default();
        membership::check_distinct(&memberships)?;
        Ok(Self { profile: document, instance_admin, memberships })
    }
}

pub async fn get(conn: &mut Conn, actor: &Actor, id: &str) -> Result<Account> {
    actor.require_instance_admin()?;
    Ok(Account {
        user: users::get(conn, id).await?,
        memberships: membership::of_user(conn, id).await?,
    })
}

/// All accounts, or those of one tenant's members.
pub async fn list(
    conn: &mut Conn,
    actor: &Actor,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Page<Account>> {
    let page = users::list(conn, actor, tenant, request).await?;
    let mut memberships = membership::of_users(conn, &page.items).await?.into_iter();
    Ok(page.map(|user| Account { user, memberships: memberships.next().unwrap_or_default() }))
}

pub async fn create(change: &mut Change, catalog: &Catalog, draft: &Draft) -> Result<User> {
    let user =
        users::create(change, input::parse(&draft.profile)?, draft.instance_admin.unwrap_or(false))
            .await?;
    save_memberships(change, catalog, &user, &draft.memberships).await?;
    Ok(user)
}

/// Changes what the draft mentions, and leaves the rest.
pub async fn update(
    change: &mut Change,
    catalog: &Catalog,
    old: &User,
    draft: &Draft,
) -> Result<Outcome> {
    let mut profile: Profile = input::parse(&input::merged(&old.profile, &draft.profile)?)?;
    // A proof does not pass to a new address or number.
    let email_changed = Login::new(&profile.email).as_str() != old.profile.email;
    if email_changed && draft.profile.get("email_verified").is_none() {
        profile.email_verified = false;
    }
    if profile.phone_number != old.profile.phone_number
        && draft.profile.get("phone_number_verified").is_none()
    {
        profile.phone_number_verified = false;
    }
    let instance_admin = draft.instance_admin.unwrap_or(old.instance_admin);
    let new = users::update(change, old, User { profile, instance_admin, ..old.clone() }).await?;
    if email_changed {
        links::cancel_for_user(change, &old.id).await?;
    }
    if old.instance_admin && !instance_admin {
        revocation::revoke(change, Subject::User(&old.id)).await?;
    }
    let memberships_changed = save_memberships(change, catalog, &new, &draft.memberships).await?;
    Ok(if memberships_changed { Outcome::Updated } else { Outcome::of(Some(old), &new) })
}

/// Returns whether any of them changed.
async fn save_memberships(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    memberships: &[Membership],
) -> Result<bool> {
    let mut changed = false;
    for (index, membership) in memberships.iter().enumerate() {
        let outcome = save_membership(change, catalog, user, membership.clone()).await;
        changed |= outcome.within(format_args!("memberships[{index}]"))? != Outcome::Unchanged;
    }
    Ok(changed)
}

pub async fn save_membership(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    membership: Membership,
) -> Result<Outcome> {
    let outcome = membership::save(change, &catalog.access, user, membership.clone()).await?;
    Budget::of(catalog).check_membership(&membership)?;
    Ok(outcome)
}

pub async fn end_membership(change: &mut Change, user_id: &str, tenant: &str) -> Result<()> {
    membership::end(change, user_id, tenant).await?;
    grants::delete_for_user(change, user_id, Some(tenant)).await
}

/// Deactivating ends every sign-in and link but keeps the memberships, so activating restores access.
pub async fn set_status(change: &mut Change, id: &str, status: Status) -> Result<()> {
    let old = users::get(change, id).await?;
    let new = users::update(change, &old, User { status, ..old.clone() }).await?;
    if old.is_active() && !new.is_active() {
        links::cancel_for_user(change, id).await?;
        end_sign_ins(change, id).await?;
    }
    Ok(())
}

pub async fn delete(change: &mut Change, id: &str) -> Result<()> {
    users::delete(change, id).await?;
    revocation::revoke(change, Subject::User(id)).await
}

pub async fn force_sign_out(change: &mut Change, id: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    end_sign_ins(change, id).await?;
    change.record(Event::new("user_signed_out").target("user", id)).await
}

pub async fn unlock(change: &mut Change, master_key: &MasterKey, id: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    let user = users::get(change, id).await?;
    lockout::lift(change, master_key, &user).await?;
    change.record(Event::new("account_unlocked").target("user", id)).await
}

/// Lifts any lock, and returns the route of a set-password link that replaces any earlier one.
pub async fn issue_reset_link(
    change: &mut Change,
    master_key: &MasterKey,
    id: &str,
) -> Result<Secret> {
    change.actor().require_instance_admin()?;
    change.actor().require_other_than(id, "issue a reset link for yourself")?;
    let user = users::get(change, id).await?;
    if !user.is_active() {
        return Err(Error::conflict("", "this account is deactivated; activate it first"));
    }
    let policy = policy::load(change).await?;
    let has_password = passwords::find(change, id).await?.is_some();
    let expires_at =
        change.now() + if has_password { policy.reset_link_ttl } else { policy.invitation_ttl };
    lockout::lift(change, master_key, &user).await?;
    links::cancel_for_user(change, id).await?;
    change
        .record(
            Event::new("password_reset_request")
                .target("user", id)
                .detail("expires_at", expires_at),
        )
        .await?;
    links::issue(change, Purpose::SetPassword, Some(id), expires_at).await
}

/// Spends a set-password link. False if it is no longer good.
pub async fn reset_password(
    change: &mut Change,
    master_key: &MasterKey,
    token: &Secret,
    hash: &PasswordHash,
) -> Result<bool> {
    let now = change.now();
    let link = links::spend(change, Purpose::SetPassword, token, now).await?;
    let Some(id) = link.and_then(|link| link.user_id) else { return Ok(false) };
    let user = end_sign_ins(change, &id).await?;
    lockout::lift(change, master_key, &user).await?;
    passwords::set(change, &id, hash).await?;
    Ok(true)
}

/// Ends every session, code, refresh token and access token of the user.
async fn end_sign_ins(change: &mut Change, id: &str) -> Result<User> {
    // Waits for a sign-in that is under way, so that its session is ended too.
    let user = users::lock(change, id).await?.ok_or_else(|| Error::not_found("user", id))?;
    sessions::delete_for_user(change, id).await?;
    grants::delete_for_user(change, id, None).await?;
    revocation::revoke(change, Subject::User(id)).await?;
    Ok(user)
}
