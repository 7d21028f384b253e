//! What has been begun and must still be proved: half a sign-in, a code that was sent, a visit to
//! an upstream provider. Each has sealed details, expires, and is spent by one conditional statement.
//!
//! Those of a user end with the user's sign-ins.

mod store;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::clock::{Span, Timestamp};
use crate::crypto::{Digest, MasterKey};
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::id;
use crate::sealing;
use crate::secret::Secret;

/// Of the kinds that strangers can add. Beyond it the oldest go, and no other kind is touched.
const MAX_ANONYMOUS: i64 = 200_000;

/// What is kept in one kind of challenge.
pub trait Details: Serialize + DeserializeOwned {
    const PURPOSE: &'static str;
    /// Whether someone who has proved nothing to Wardkey can have one stored.
    const IS_ANONYMOUS: bool = false;
}

pub struct Challenge<T> {
    id: String,
    pub details: T,
}

pub struct Terms<'a> {
    pub user_id: Option<&'a str>,
    /// A second way to find it, from any browser.
    pub link_token: Option<&'a Secret>,
    pub now: Timestamp,
    pub lifetime: Span,
}

/// The one challenge of each kind that is kept under a name, such as a browser and its flow.
pub struct Slot<'a> {
    master_key: &'a MasterKey,
    name: String,
}

impl<'a> Slot<'a> {
    pub fn new(master_key: &'a MasterKey, name: &[&str]) -> Self {
        Self { master_key, name: name.join("\0") }
    }

    /// Replaces any earlier one of its kind.
    pub async fn put<T: Details>(&self, tx: &mut Tx, details: &T, terms: Terms<'_>) -> Result<()> {
        let id = id::new(terms.now);
        let sealed =
            sealing::key(tx, self.master_key).await?.seal_json(&place::<T>(&id), details)?;
        let link = terms.link_token.map(|token| link_digest::<T>(self.master_key, token));
        store::upsert::<T>(tx, &self.digest::<T>(), &id, link.as_ref(), sealed, &terms).await
    }

    pub async fn find<T: Details>(
        &self,
        conn: &mut Conn,
        now: Timestamp,
    ) -> Result<Option<Challenge<T>>> {
        open(self.master_key, store::find(conn, "digest", &self.digest::<T>(), now).await?)
    }

    /// Finds and spends. None if there is none, or another request came first.
    pub async fn take<T: Details>(&self, tx: &mut Tx, now: Timestamp) -> Result<Option<T>> {
        let taken = open(self.master_key, store::take(tx, &self.digest::<T>(), now).await?)?;
        Ok(taken.map(|challenge| challenge.details))
    }

    fn digest<T: Details>(&self) -> Digest {
        self.master_key.digest("challenge", &[T::PURPOSE, &self.name])
    }
}

impl<T> Challenge<T> {
    /// Counts a guess before it is judged. The guesses left after it, or None if none was left.
    pub async fn count_guess(&self, tx: &mut Tx, most: i64) -> Result<Option<i64>> {
        Ok(store::count_guess(tx, &self.id, most).await?.map(|made| most - made))
    }

    /// False if another request came first, or it has been replaced.
    pub async fn spend(&self, tx: &mut Tx) -> Result<bool> {
        store::delete(tx, &self.id).await
    }
}

pub async fn find_by_link<T: Details>(
    conn: &mut Conn,
    master_key: &MasterKey,
    token: &Secret,
    now: Timestamp,
) -> Result<Option<Challenge<T>>> {
    let digest = link_digest::<T>(master_key, token);
    open(master_key, store::find(conn, "link_digest", &digest, now).await?)
}

/// Spends a value that was not stored when it was handed out. False if it has been spent.
pub async fn spend_once(tx: &mut Tx, value: &str, expires_at: Timestamp) -> Result<bool> {
    store::insert_spent(tx, &Digest::of(value), &id::new(expires_at), expires_at).await
}

pub async fn cancel_for_user(tx: &mut Tx, user_id: &str) -> Result<()> {
    store::delete_of_user(tx, user_id).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    let expired = tx.delete_expired("challenges", "id", now).await?;
    Ok(expired + keep_newest_anonymous(tx, MAX_ANONYMOUS).await?)
}

/// Deletes a batch of the others.
pub async fn keep_newest_anonymous(tx: &mut Tx, most: i64) -> Result<u64> {
    store::delete_older_anonymous(tx, most).await
}

fn open<T: Details>(
    master_key: &MasterKey,
    row: Option<(String, Vec<u8>)>,
) -> Result<Option<Challenge<T>>> {
    let Some((id, sealed)) = row else { return Ok(None) };
    Ok(Some(Challenge { details: master_key.unseal_json(&place::<T>(&id), &sealed)?, id }))
}

fn link_digest<T: Details>(master_key: &MasterKey, token: &Secret) -> Digest {
    master_key.digest("challenge link", &[T::PURPOSE, token.expose()])
}

fn place<T: Details>(id: &str) -> String {
    format!("challenge {} {id}", T::PURPOSE)
}
