//! Progressive lockout that does not show whether an account exists.
//!
//! Failures are counted twice. The count of the login as it was typed, known or not, decides what
//! a visitor is told. The count of the account stops guessing under its other name, silently.

use super::store;
use crate::clock::{Span, Timestamp};
use crate::crypto::{Digest, MasterKey};
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::policy::Policy;
use crate::users::{Login, User};

/// Failures are forgotten this long after the last one.
const MEMORY: Span = Span::days(1);

/// One count of failed sign-ins. Its key is a keyed hash: people type passwords into login fields.
pub struct Counter(Digest);

impl Counter {
    pub fn of_login(master_key: &MasterKey, login: &Login) -> Self {
        Self::new(master_key, "lockout login", login.as_str())
    }

    /// An unknown login gets a counter too, so that a failure costs the same work either way.
    pub fn of_account(master_key: &MasterKey, user: Option<&User>, login: &Login) -> Self {
        match user {
            Some(user) => Self::of_user(master_key, user),
            None => Self::new(master_key, "lockout unknown account", login.as_str()),
        }
    }

    fn of_user(master_key: &MasterKey, user: &User) -> Self {
        Self::new(master_key, "lockout account", &user.id)
    }

    fn new(master_key: &MasterKey, purpose: &str, name: &str) -> Self {
        Self(Digest::from_stored(master_key.keyed_hash(purpose, name.as_bytes())))
    }

    /// How much longer it is locked, if it is.
    pub async fn lock(&self, conn: &mut Conn, now: Timestamp) -> Result<Option<Span>> {
        Ok(store::locked_until(conn, &self.0).await?.and_then(|until| remaining(until, now)))
    }

    /// As [`Counter::lock`], and other attempts wait until `tx` ends, so the answer stays true.
    pub async fn hold(&self, tx: &mut Tx, now: Timestamp) -> Result<Option<Span>> {
        Ok(remaining(store::hold_counter(tx, &self.0).await?, now))
    }

    /// Counts a failure on a counter that `tx` holds, unless a lock is running.
    /// Returns the lock that this failure begins.
    pub async fn fail(&self, tx: &mut Tx, policy: &Policy, now: Timestamp) -> Result<Option<Span>> {
        let failures = store::count_failure(tx, &self.0, now, now + MEMORY).await?;
        let lock = failures.and_then(|failures| policy.lock_after(failures));
        if let Some(lock) = lock {
            store::lock(tx, &self.0, now + lock, now + lock + MEMORY).await?;
        }
        Ok(lock)
    }

    pub async fn clear(&self, tx: &mut Tx) -> Result<()> {
        store::clear_failures(tx, &self.0).await
    }
}

fn remaining(until: Timestamp, now: Timestamp) -> Option<Span> {
    (until > now).then(|| until - now)
}

/// Forgets the failures of an account under all its names.
pub async fn lift(tx: &mut Tx, master_key: &MasterKey, user: &User) -> Result<()> {
    for login in user.profile.logins() {
        Counter::of_login(master_key, &login).clear(tx).await?;
    }
    Counter::of_user(master_key, user).clear(tx).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("sign_in_failures", "digest", now).await
}
