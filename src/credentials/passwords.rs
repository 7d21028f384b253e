//! Which passwords may be chosen, and where their hashes are kept.

use std::collections::BTreeSet;

use serde::Serialize;

use super::hasher::normalise;
use super::{Hasher, PasswordHash, store};
use crate::audit::Event;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::id;
use crate::policy::{CharacterClass, Policy};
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
    #[error("must contain {}", describe(*class))]
    LacksClass { class: CharacterClass },
    #[error("must mix at least {limit} of upper case, lower case, digits and symbols")]
    TooFewClasses { limit: usize },
    #[error("must differ from the last {limit}")]
    Reused { limit: usize },
}

fn describe(class: CharacterClass) -> &'static str {
    match class {
        CharacterClass::Upper => "an upper-case letter",
        CharacterClass::Lower => "a lower-case letter",
        CharacterClass::Digit => "a digit",
        CharacterClass::Symbol => "a symbol",
    }
}

/// Whatever is no cased letter and no digit is a symbol, so that every script can meet a rule.
/// `password.js` has the same test.
fn class_of(character: char) -> CharacterClass {
    match character {
        c if c.is_uppercase() => CharacterClass::Upper,
        c if c.is_lowercase() => CharacterClass::Lower,
        c if c.is_numeric() => CharacterClass::Digit,
        _ => CharacterClass::Symbol,
    }
}

/// Hashes a password that someone has chosen, if the policy allows it.
pub async fn hash_new(
    hasher: &Hasher,
    policy: &Policy,
    password: &Secret,
) -> Result<Result<PasswordHash, Weakness>> {
    match check_new(hasher, policy, password).await? {
        Ok(()) => hasher.hash(password).await.map(Ok),
        Err(weakness) => Ok(Err(weakness)),
    }
}

pub async fn check_new(
    hasher: &Hasher,
    policy: &Policy,
    password: &Secret,
) -> Result<Result<(), Weakness>> {
    let normalised = normalise(password);
    let length = normalised.expose().chars().count();
    if length < policy.password_min_length {
        return Ok(Err(Weakness::TooShort { limit: policy.password_min_length }));
    }
    if length > policy.password_max_length {
        return Ok(Err(Weakness::TooLong { limit: policy.password_max_length }));
    }
    let classes: BTreeSet<CharacterClass> = normalised.expose().chars().map(class_of).collect();
    if let Some(&class) = policy.password_classes.difference(&classes).next() {
        return Ok(Err(Weakness::LacksClass { class }));
    }
    if classes.len() < policy.password_min_classes {
        return Ok(Err(Weakness::TooFewClasses { limit: policy.password_min_classes }));
    }
    // A score below two means under a million guesses: the common ones and their usual variations.
    let is_common = move || zxcvbn::zxcvbn(normalised.expose(), &[]).score() < zxcvbn::Score::Two;
    if policy.password_refuse_common && hasher.run(is_common).await? {
        return Ok(Err(Weakness::Common));
    }
    Ok(Ok(()))
}

/// As [`hash_new`], and refuses the user's last passwords.
pub async fn hash_next(
    conn: &mut Conn,
    hasher: &Hasher,
    policy: &Policy,
    user_id: &str,
    password: &Secret,
) -> Result<Result<PasswordHash, Weakness>> {
    let (hashed, limit) = (hash_new(hasher, policy, password).await?, policy.password_history);
    if hashed.is_ok() && limit > 0 {
        let present = find(conn, user_id).await?.map(|stored| stored.hash);
        let former = store::former_passwords(conn, user_id).await?;
        for hash in present.into_iter().chain(former).take(limit) {
            if hasher.verify(password, Some(&hash)).await? {
                return Ok(Err(Weakness::Reused { limit }));
            }
        }
    }
    Ok(hashed)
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

/// For accounts that the change has made. The caller records the events.
pub async fn set_first(change: &mut Change, passwords: &[(String, PasswordHash)]) -> Result<()> {
    let now = change.now();
    store::insert_passwords(change, passwords, now).await
}

/// Each with its user's id. `user_ids` must not be empty.
pub async fn of_users(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<(String, PasswordHash)>> {
    store::passwords(conn, user_ids).await
}

/// Takes the password away, and keeps its hash only for as long as the history needs it.
pub async fn retire(change: &mut Change, user_id: &str, policy: &Policy) -> Result<()> {
    let id = id::new(change.now());
    store::retire_password(change, user_id, &id, policy.password_history.saturating_sub(1)).await
}

/// Stores the same password under the current parameters.
pub async fn rehash(tx: &mut Tx, user_id: &str, hash: &PasswordHash) -> Result<()> {
    store::replace_password_hash(tx, user_id, hash).await
}
