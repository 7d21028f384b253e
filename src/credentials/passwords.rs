//! Which passwords may be chosen, and where their hashes are kept.

use serde::Serialize;

use super::hasher::normalise;
use super::{Hasher, PasswordHash, store};
use crate::audit::Event;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::policy::Policy;
use crate::secret::Secret;

/// Why a new password is refused.
#[derive(Debug, Serialize, thiserror::Error)]
#[serde(tag = "rule", rename_all = "kebab-case")]
pub enum Weakness {
    #[error("must be at least {limit} characters long")]
    TooShort { limit: usize },
    #[error("must be at most {limit} characters long")]
    TooLong { limit: usize },
    #[error("is too common or too easy to guess")]
    Common,
}

/// Hashes a password that someone has chosen, if the policy allows it.
pub async fn hash_new(
    hasher: &Hasher,
    policy: &Policy,
    password: &Secret,
) -> Result<Result<PasswordHash, Weakness>> {
    let normalised = normalise(password);
    let length = normalised.expose().chars().count();
    if length < policy.password_min_length {
        return Ok(Err(Weakness::TooShort { limit: policy.password_min_length }));
    }
    if length > policy.password_max_length {
        return Ok(Err(Weakness::TooLong { limit: policy.password_max_length }));
    }
    // A score below two means under a million guesses: the common ones and their usual variations.
    let is_common = move || zxcvbn::zxcvbn(normalised.expose(), &[]).score() < zxcvbn::Score::Two;
    if policy.password_refuse_common && hasher.run(is_common).await? {
        return Ok(Err(Weakness::Common));
    }
    hasher.hash(password).await.map(Ok)
}

pub struct Stored {
    pub hash: PasswordHash,
    /// When the password was chosen. A new hash of the same one leaves this as it is.
    pub changed_at: Timestamp,
}

pub async fn find(conn: &mut Conn, user_id: &str) -> Result<Option<Stored>> {
    store::password(conn, user_id).await
}

pub async fn set(change: &mut Change, user_id: &str, hash: &PasswordHash) -> Result<()> {
    let now = change.now();
    store::upsert_password(change, user_id, hash, now).await?;
    change.record(Event::new("password_changed").target("user", user_id)).await
}

/// Stores the same password under the current parameters.
pub async fn rehash(tx: &mut Tx, user_id: &str, hash: &PasswordHash) -> Result<()> {
    store::replace_password_hash(tx, user_id, hash).await
}
