//! The first instance admin. No default account exists: a one-time link creates this one.

use super::presets::Preset;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::credentials::links::{self, Link, Purpose};
use crate::credentials::{PasswordHash, passwords};
use crate::db::Db;
use crate::error::Result;
use crate::secret::Secret;
use crate::users::{self, Profile, User};

const LINK_LIFETIME: Span = Span::hours(24);

/// The route of a new set-up link, while there is no instance admin. Earlier links stay good,
/// since nodes that start together each print one.
pub async fn issue_link(db: &Db, now: Timestamp) -> Result<Option<Secret>> {
    if users::instance_admin_exists(&mut db.reader()).await? {
        return Ok(None);
    }
    let mut tx = db.begin().await?;
    let route =
        links::issue(&mut tx, Purpose::Setup, &Link::default(), now + LINK_LIFETIME).await?;
    tx.commit().await?;
    Ok(Some(route))
}

/// Spends the link. None if it is no longer good, or another admin came first.
pub async fn create(
    change: &mut Change,
    token: &Secret,
    profile: Profile,
    hash: &PasswordHash,
    preset: &Preset,
) -> Result<Option<User>> {
    let now = change.now();
    if users::instance_admin_exists(change).await?
        || links::spend(change, Purpose::Setup, token, now).await?.is_none()
    {
        return Ok(None);
    }
    preset.adopt(change).await?;
    let user =
        users::create(change, User { instance_admin: true, ..User::new(profile, now) }).await?;
    passwords::set(change, &user.id, hash).await?;
    Ok(Some(user))
}
