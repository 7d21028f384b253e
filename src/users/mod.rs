//! Accounts. One account spans all tenants, and signs in by its email address or its username.
//!
//! What a change to an account means for its sessions and tokens is the business of `directory`.

mod login;
mod profile;
mod search;
mod standing;
mod store;
pub mod visitors;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use self::login::Login;
pub use self::profile::{Address, Profile};
pub use self::search::{Filter, Sort, count, list};
pub use self::standing::{Demo, Standing};
use crate::audit::{Actor, Event};
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::id;

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct User {
    /// The claim `sub`.
    pub id: String,
    #[serde(flatten)]
    pub profile: Profile,
    pub status: Status,
    /// Stands above all tenants, and holds every permission in each.
    pub instance_admin: bool,
    #[serde(flatten)]
    pub standing: Standing,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    /// Not in the record of a change, where it would only be noise.
    #[serde(skip)]
    pub last_sign_in_at: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Active,
    Deactivated,
    /// Has signed up, and waits for an admin's approval.
    Pending,
    /// Stands for one sign-in in demo mode.
    Visitor,
}

impl User {
    pub fn new(profile: Profile, now: Timestamp) -> Self {
        Self {
            id: id::new(now),
            profile,
            status: Status::Active,
            instance_admin: false,
            standing: Standing::default(),
            created_at: now,
            updated_at: now,
            last_sign_in_at: None,
        }
    }

    pub fn is_active(&self) -> bool {
        matches!(self.status, Status::Active | Status::Visitor)
    }

    /// Whether someone else than the owner of its mailbox may hold the account.
    pub fn is_doubted(&self) -> bool {
        self.standing.mailbox_doubted && !self.profile.email_verified
    }

    /// For an account that a tenant's admin may now hold, and who proves no mailbox.
    pub fn doubt(&mut self) {
        (self.profile.email_verified, self.standing.mailbox_doubted) = (false, true);
    }

    pub fn as_actor(&self) -> Actor {
        Actor::User { id: self.id.clone(), instance_admin: self.instance_admin }
    }
}

pub async fn find(conn: &mut Conn, id: &str) -> Result<Option<User>> {
    store::by_id(conn, id).await
}

pub async fn get(conn: &mut Conn, id: &str) -> Result<User> {
    store::by_id(conn, id).await?.ok_or_else(|| Error::not_found("user", id))
}

/// The user, if they may sign in and be given tokens.
pub async fn find_active(conn: &mut Conn, id: &str) -> Result<Option<User>> {
    Ok(store::by_id(conn, id).await?.filter(User::is_active))
}

pub async fn find_by_login(conn: &mut Conn, login: &Login) -> Result<Option<User>> {
    store::by_login(conn, login).await
}

/// Holds the account until `tx` ends, so that a sign-in and a change of the account take turns.
pub async fn lock(tx: &mut Tx, id: &str) -> Result<Option<User>> {
    store::lock(tx, id).await
}

pub async fn lock_by_login(tx: &mut Tx, login: &Login) -> Result<Option<User>> {
    store::lock_by_login(tx, login).await
}

/// Notes an address that the user has given up, and that a directory file may still name them by.
pub async fn note_former_email(tx: &mut Tx, user: &User) -> Result<()> {
    store::upsert_former_email(tx, user).await
}

pub async fn find_by_former_email(conn: &mut Conn, email: &Login) -> Result<Option<User>> {
    store::by_former_email(conn, email).await
}

/// Those of `ids` that exist, in no order.
pub async fn find_all(conn: &mut Conn, ids: &[&str]) -> Result<Vec<User>> {
    store::by_ids(conn, ids).await
}

/// The holders of any of `logins`, in no order, and perhaps twice.
pub async fn find_by_logins(conn: &mut Conn, logins: &[Login]) -> Result<Vec<User>> {
    store::by_logins(conn, logins).await
}

/// Those of `emails` that a user has given up.
pub async fn former_emails_among(conn: &mut Conn, emails: &[&str]) -> Result<Vec<String>> {
    store::former_emails_among(conn, emails).await
}

/// By id, or else by email address or username.
pub async fn find_named(conn: &mut Conn, name: &str) -> Result<Option<User>> {
    match store::by_id(conn, name).await? {
        None => store::by_login(conn, &Login::new(name)).await,
        found => Ok(found),
    }
}

/// As [`find_named`], where a mistake would move access. An imported id may be another's username.
pub async fn find_without_doubt(conn: &mut Conn, name: &str) -> Result<Option<User>> {
    match (store::by_id(conn, name).await?, store::by_login(conn, &Login::new(name)).await?) {
        (Some(one), Some(other)) if one.id != other.id => Err(Error::conflict(
            "",
            format!("{name:?} is one user's id and another's username; give the email address"),
        )),
        (by_id, by_login) => Ok(by_id.or(by_login)),
    }
}

pub async fn note_sign_in(tx: &mut Tx, id: &str, now: Timestamp) -> Result<()> {
    store::note_sign_in(tx, id, now).await
}

/// Makes the sort keys for a batch of the rows that an earlier version wrote, and returns those users.
pub async fn complete_old_rows(tx: &mut Tx) -> Result<Vec<User>> {
    let users = store::without_name_key(tx).await?;
    for user in &users {
        store::save_name_key(tx, user).await?;
    }
    Ok(users)
}

pub async fn instance_admin_exists(conn: &mut Conn) -> Result<bool> {
    store::active_admin_besides(conn, "").await
}

pub async fn create(change: &mut Change, user: User) -> Result<User> {
    change.actor().require_admin()?;
    if user.instance_admin {
        change.actor().require_instance_admin()?;
    }
    admit(change, user).await
}

/// Creates an account on another authority than an admin's: an invitation, or the policy.
/// A stranger acts as that user from here on.
pub async fn admit(change: &mut Change, mut user: User) -> Result<User> {
    user.profile.tidy()?;
    if *change.actor() == Actor::Anonymous {
        change.act_as(user.as_actor());
    }
    require_free_logins(change, &user).await?;
    store::upsert(change, &user).await?;
    change.record(Event::new("user_created").target("user", &user.id).detail("new", &user)).await?;

    Ok(user)
}

/// For a caller that has tidied the profiles, found the logins free, and records the events.
pub async fn create_all(change: &mut Change, users: &[User]) -> Result<()> {
    change.actor().require_admin()?;
    store::insert_all(change, users).await
}

/// Stores `new` in place of `old`, if they differ, and returns what is stored.
pub async fn update(change: &mut Change, old: &User, mut new: User) -> Result<User> {
    if !change.actor().is_user(&old.id) || new.status != old.status {
        change.actor().require_admin()?;
    }
    if old.status == Status::Visitor {
        return Err(Error::conflict("", "this is a demo visitor, who cannot be changed"));
    }
    new.profile.tidy()?;
    if new == *old {
        return Ok(new);
    }
    if new.instance_admin != old.instance_admin {
        change.actor().require_instance_admin()?;
        change.actor().require_other_than(&old.id, "change your own admin rights")?;
    }
    if new.instance_admin && !old.instance_admin && new.is_doubted() {
        return Err(Error::conflict(
            "instance_admin",
            "this account was opened without proof of its mailbox; its email address must be verified first",
        ));
    }
    if new.status != old.status {
        change.actor().require_other_than(&old.id, "deactivate yourself")?;
    }
    if !(new.instance_admin && new.is_active()) {
        require_another_admin(change, old).await?;
    }
    require_free_logins(change, &new).await?;
    new.updated_at = change.now();
    store::upsert(change, &new).await?;
    let event_type = match new.status {
        status if status == old.status => "user_updated",
        Status::Active if old.status == Status::Pending => "user_approved",
        Status::Active => "user_activated",
        _ => "user_deactivated",
    };
    change.record(Event::new(event_type).target("user", &new.id).old_and_new(old, &new)).await?;
    Ok(new)
}

/// Changes what a sign-in keeps about the account. The caller records why.
pub async fn update_standing(
    change: &mut Change,
    id: &str,
    edit: impl FnOnce(&mut Standing),
) -> Result<User> {
    change.actor().require_admin_or_owner(id)?;
    let mut user = get(change, id).await?;
    edit(&mut user.standing);
    store::upsert(change, &user).await?;
    Ok(user)
}

/// Leaving its tenant must not free a doubted account to join another.
pub async fn note_leaving(change: &mut Change, id: &str, tenant: &str) -> Result<()> {
    let Some(mut user) = find(change, id).await?.filter(User::is_doubted) else { return Ok(()) };
    user.standing.doubted_in = Some(tenant.to_owned());
    store::upsert(change, &user).await
}

/// Deletes the account with its credentials, memberships, sessions and grants.
pub async fn delete(change: &mut Change, id: &str) -> Result<()> {
    change.actor().require_admin()?;
    change.actor().require_other_than(id, "delete your own account")?;
    let user = get(change, id).await?;
    require_another_admin(change, &user).await?;
    // First, while the memberships still say whose logs it belongs in.
    change.record(Event::new("user_deleted").target("user", id)).await?;
    store::delete(change, id).await
}

async fn require_another_admin(change: &mut Change, leaving: &User) -> Result<()> {
    if leaving.instance_admin
        && leaving.is_active()
        && !store::active_admin_besides(change, &leaving.id).await?
    {
        return Err(Error::conflict(
            "",
            "this is the last active instance admin; appoint another first",
        ));
    }
    Ok(())
}

async fn require_free_logins(change: &mut Change, user: &User) -> Result<()> {
    for (login, field) in user.profile.logins().iter().zip(["email", "username"]) {
        if store::by_login(change, login).await?.is_some_and(|holder| holder.id != user.id) {
            return Err(Error::conflict(
                field,
                format!("another user already has {:?}", login.as_str()),
            ));
        }
    }
    Ok(())
}
