//! Progressive lockout that does not show whether an account exists.
//!
//! Wrong passwords are counted twice. The count of the login as it was typed, known or not, decides
//! what a visitor is told. The count of the account stops guessing under its other name, silently.
//! Wrong codes of a second factor have a count of their own, which a right password does not clear.

use serde::{Serialize, Serializer};

use super::store::{self, CounterRow};
use crate::clock::{Span, Timestamp};
use crate::crypto::{Digest, MasterKey};
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::policy::Policy;
use crate::users::{Login, User};

/// Failures are forgotten this long after the last one, or the end of its lock.
const MEMORY: Span = Span::days(1);
/// Anyone can get any login suspended, so only the count of a real account stays for ever.
const SUSPENDED_LOGIN_MEMORY: Span = Span::days(90);
const FOR_EVER: Timestamp = Timestamp::from_millis(i64::MAX);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lock {
    For(Span),
    /// Until an instance admin lifts it.
    Suspended,
}

impl Serialize for Lock {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::For(span) => span.serialize(serializer),
            Self::Suspended => serializer.serialize_str("suspended"),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Count {
    pub failures: i64,
    pub lock: Option<Lock>,
}

impl Count {
    fn of(row: &CounterRow, now: Timestamp) -> Self {
        let lock = match row.locked_until {
            _ if row.expires_at <= now => return Self::default(),
            FOR_EVER => Some(Lock::Suspended),
            until => (until > now).then(|| Lock::For(until - now)),
        };
        Self { failures: row.failures, lock }
    }

    /// How many more wrong passwords lead to a lock.
    pub fn passwords_left(self, policy: &Policy) -> Option<i64> {
        let first_lock = policy.lockout.iter().map(|step| step.failures).min()?;
        Some((first_lock - self.failures).max(1))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Login,
    Account,
    Codes,
}

/// One count of failures. Its key is a keyed hash: people type passwords into login fields.
pub struct Counter {
    kind: Kind,
    digest: Digest,
    /// The account that a lock of this count bars.
    user_id: Option<String>,
}

impl Counter {
    pub fn of_login(master_key: &MasterKey, login: &Login) -> Self {
        Self {
            kind: Kind::Login,
            digest: master_key.digest("lockout login", &[login.as_str()]),
            user_id: None,
        }
    }

    /// An unknown login gets a counter too, so that a failure costs the same work either way.
    pub fn of_account(master_key: &MasterKey, user: Option<&User>, login: &Login) -> Self {
        match user {
            Some(user) => Self::of_user(master_key, user),
            None => Self {
                kind: Kind::Login,
                digest: master_key.digest("lockout unknown account", &[login.as_str()]),
                user_id: None,
            },
        }
    }

    pub fn of_user(master_key: &MasterKey, user: &User) -> Self {
        Self {
            kind: Kind::Account,
            digest: master_key.digest("lockout account", &[&user.id]),
            user_id: Some(user.id.clone()),
        }
    }

    pub fn of_codes(master_key: &MasterKey, user: &User) -> Self {
        Self {
            kind: Kind::Codes,
            digest: master_key.digest("lockout codes", &[&user.id]),
            user_id: Some(user.id.clone()),
        }
    }

    pub async fn read(&self, conn: &mut Conn, now: Timestamp) -> Result<Count> {
        Ok(Count::of(&store::counter(conn, &self.digest).await?, now))
    }

    /// As [`Counter::read`], and other attempts wait until `tx` ends, so the answer stays true.
    pub async fn hold(&self, tx: &mut Tx, now: Timestamp) -> Result<Count> {
        Ok(Count::of(&store::hold_counter(tx, &self.digest).await?, now))
    }

    /// Counts a failure, and returns the count with the lock that this failure begins.
    /// While a lock is running it counts nothing, and returns nothing.
    pub async fn fail(
        &self,
        tx: &mut Tx,
        policy: &Policy,
        now: Timestamp,
    ) -> Result<Option<Count>> {
        let old = store::hold_counter(tx, &self.digest).await?;
        let Count { failures: earlier, lock: None } = Count::of(&old, now) else { return Ok(None) };
        let failures = earlier + 1;
        let lock = self.lock_after(failures, policy);
        let locked_until = match lock {
            Some(Lock::Suspended) => FOR_EVER,
            Some(Lock::For(span)) => now + span,
            None => now,
        };
        let window = policy.lockout_window.if_set().filter(|_| self.kind != Kind::Codes);
        let expires_at = match (lock, window) {
            (Some(Lock::Suspended), _) if self.kind == Kind::Account => FOR_EVER,
            (Some(Lock::Suspended), _) => now + SUSPENDED_LOGIN_MEMORY,
            (_, None) => locked_until + MEMORY,
            (_, Some(window)) if earlier == 0 => locked_until.max(now + window),
            (_, Some(_)) => locked_until.max(old.expires_at),
        };
        let locked_until = if lock.is_some() { locked_until } else { Timestamp::default() };
        store::save_counter(
            tx,
            &self.digest,
            &CounterRow { failures, locked_until, expires_at },
            self.user_id.as_ref().filter(|_| lock.is_some()),
        )
        .await?;
        Ok(Some(Count { failures, lock }))
    }

    pub async fn clear(&self, tx: &mut Tx) -> Result<()> {
        clear(tx, vec![self]).await
    }

    fn lock_after(&self, failures: i64, policy: &Policy) -> Option<Lock> {
        if self.kind == Kind::Codes {
            let doublings = u32::try_from(failures - policy.code_attempts).ok()?.min(17);
            let lock = Span::seconds(policy.code_lock.as_secs() << doublings);
            return Some(Lock::For(lock.min(Span::days(1))));
        }
        let reached = policy.lockout.iter().filter(|step| step.failures <= failures);
        let step = reached.max_by_key(|step| step.failures)?;
        Some(if step.suspend { Lock::Suspended } else { Lock::For(step.lock) })
    }
}

/// [`Counter::hold`] for both counts of one try at a password.
pub async fn hold_both(tx: &mut Tx, both: [&Counter; 2], now: Timestamp) -> Result<[Count; 2]> {
    let rows = store::hold_counters(tx, both.map(|counter| &counter.digest)).await?;
    Ok(rows.map(|row| Count::of(&row, now)))
}

/// In one statement. `counters` must not be empty.
pub async fn clear(tx: &mut Tx, counters: Vec<&Counter>) -> Result<()> {
    store::clear_failures(tx, counters.iter().map(|counter| &counter.digest).collect()).await
}

fn password_counters(master_key: &MasterKey, user: &User) -> Vec<Counter> {
    let logins = user.profile.logins();
    let of_logins = logins.iter().map(|login| Counter::of_login(master_key, login));
    of_logins.chain([Counter::of_user(master_key, user)]).collect()
}

/// Forgets every failure of an account, and ends a suspension. For an admin to do.
pub async fn lift(tx: &mut Tx, master_key: &MasterKey, user: &User) -> Result<()> {
    clear(tx, password_counters(master_key, user).iter().collect()).await?;
    Counter::of_codes(master_key, user).clear(tx).await
}

/// Those of `user_ids` that are locked now.
pub async fn locked_among(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<String>> {
    store::locked_among(conn, user_ids).await
}

/// Names the account in the locks that an earlier version has set.
pub async fn name_old_locks(tx: &mut Tx, master_key: &MasterKey, user: &User) -> Result<()> {
    let digests =
        [Counter::of_user(master_key, user).digest, Counter::of_codes(master_key, user).digest];
    store::name_locks(tx, &digests, &user.id).await
}

pub async fn is_suspended(
    tx: &mut Tx,
    master_key: &MasterKey,
    user: &User,
    now: Timestamp,
) -> Result<bool> {
    Ok(Counter::of_user(master_key, user).read(tx, now).await?.lock == Some(Lock::Suspended))
}

/// Forgets the guesses at a password that has been replaced. A suspension stays.
pub async fn forget_guesses(
    tx: &mut Tx,
    master_key: &MasterKey,
    user: &User,
    now: Timestamp,
) -> Result<()> {
    if !is_suspended(tx, master_key, user, now).await? {
        clear(tx, password_counters(master_key, user).iter().collect()).await?;
    }
    Ok(())
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("sign_in_failures", "digest", now).await
}
