//! Signing keys: one generation holds a key for each algorithm, sealed under the master key.
//!
//! A generation stands by, signs, is retired, and goes:
//! - The next one is always published ahead, so a rotation surprises no verifier's cache.
//! - A retired one stays published until its last token has expired.
//! - After that it only checks `id_token_hint`s, which may be long expired.

pub mod master;
mod ring;
mod store;

use std::sync::Arc;

use zeroize::Zeroizing;

pub use self::ring::{KeyInfo, KeyRing};
use crate::audit::Event;
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::MasterKey;
use crate::crypto::jws::{Algorithm, SigningKey};
use crate::db::{Conn, row};
use crate::error::{Error, Result};
use crate::policy;
use crate::revocation::{self, Subject};
use crate::sealing;

/// How long verifiers are told to cache the key set.
pub const JWKS_MAX_AGE: Span = Span::minutes(10);
const KEPT_FOR_HINTS: Span = Span::days(90);

row! {
    #[derive(Clone, Copy)]
    struct Generation {
        generation: i64,
        known_at: Timestamp,
        signs_from: Option<Timestamp>,
        published_until: Option<Timestamp>,
    }
}

/// The keys of a generation. Making them takes a while, so it is done before a change begins.
#[derive(Clone)]
pub struct NewKeys(Arc<[(SigningKey, Zeroizing<Vec<u8>>)]>);

impl NewKeys {
    pub async fn generate() -> Result<Self> {
        let generate = |algorithm| {
            let pkcs8 = SigningKey::generate(algorithm)?;
            Ok((SigningKey::from_pkcs8(algorithm, &pkcs8)?, pkcs8))
        };
        let tasks = Algorithm::ALL.map(|algorithm| {
            tokio::task::spawn_blocking(move || -> Result<_> { generate(algorithm) })
        });
        let mut keys = Vec::new();
        for task in tasks {
            keys.push(task.await.map_err(Error::internal)??);
        }
        Ok(Self(keys.into()))
    }

    /// A generation to sign with, and one to stand by.
    pub async fn generate_two() -> Result<[Self; 2]> {
        tokio::try_join!(Self::generate(), Self::generate()).map(Into::into)
    }

    async fn store(
        self,
        change: &mut Change,
        master_key: &MasterKey,
        generation: Generation,
    ) -> Result<()> {
        change.touch_catalog();
        let sealer = sealing::key(change, master_key).await?;
        for (key, pkcs8) in self.0.iter() {
            store::insert(change, key, sealer.seal(&place(key.id()), pkcs8)?, generation).await?;
        }
        Ok(())
    }
}

fn place(key_id: &str) -> String {
    format!("signing key {key_id}")
}

pub async fn exist(conn: &mut Conn) -> Result<bool> {
    Ok(!store::generations(conn).await?.is_empty())
}

/// Stores the first keys and those that stand by. False if another process has done so.
pub async fn create_first(
    change: &mut Change,
    master_key: &MasterKey,
    keys: [NewKeys; 2],
) -> Result<bool> {
    if exist(change).await? {
        return Ok(false);
    }
    start_afresh(change, master_key, keys).await?;
    change.record(Event::new("keys_created")).await.map(|()| true)
}

/// Drops every key and every access token at once: for keys that may have leaked.
pub async fn replace_all(
    change: &mut Change,
    master_key: &MasterKey,
    keys: [NewKeys; 2],
) -> Result<()> {
    change.actor().require_instance_admin()?;
    store::delete_all(change).await?;
    start_afresh(change, master_key, keys).await?;
    revocation::revoke(change, Subject::Everything).await?;
    change.record(Event::new("keys_revoked").warning()).await
}

async fn start_afresh(
    change: &mut Change,
    master_key: &MasterKey,
    [first, next]: [NewKeys; 2],
) -> Result<()> {
    // Both appear together, so no cached key set can hold the first without the next.
    let standby = Generation {
        generation: 2,
        known_at: change.now(),
        signs_from: None,
        published_until: None,
    };
    // From the epoch, so that a node whose clock is behind has a key too.
    let signing = Generation { generation: 1, signs_from: Some(Timestamp::default()), ..standby };
    first.store(change, master_key, signing).await?;
    next.store(change, master_key, standby).await
}

/// Lets the keys that stood by take over, and publishes `next` in their place.
/// Returns when they begin to sign: now, unless they were published less than a cache lifetime ago.
pub async fn rotate(
    change: &mut Change,
    master_key: &MasterKey,
    next: NewKeys,
) -> Result<Timestamp> {
    change.actor().require_instance_admin()?;
    let now = change.now();
    let standby = store::generations(change)
        .await?
        .pop()
        .ok_or_else(|| Error::internal("there are no signing keys"))?;
    let signs_from = now.max(standby.known_at);
    store::start_signing(change, standby.generation, signs_from).await?;
    let generation = Generation {
        generation: standby.generation + 1,
        known_at: now + JWKS_MAX_AGE,
        signs_from: None,
        published_until: None,
    };
    next.store(change, master_key, generation).await?;
    change.record(Event::new("keys_rotated").detail("signs_from", signs_from)).await?;
    Ok(signs_from)
}

/// When the newest keys that have had their turn set began to sign, or will.
pub async fn signing_since(conn: &mut Conn) -> Result<Option<Timestamp>> {
    let generations = store::generations(conn).await?;
    Ok(generations.iter().rev().find_map(|keys| Some(keys.signs_from?.max(keys.known_at))))
}

/// Whether the newest keys in use have signed for as long as the policy allows.
pub async fn rotation_is_due(conn: &mut Conn, now: Timestamp) -> Result<bool> {
    let period = policy::load(conn).await?.signing_key_rotation;
    Ok(signing_since(conn).await?.is_some_and(|since| since + period <= now))
}

/// Sets an end for keys that have stopped signing, and deletes those that are long past it.
pub async fn retire(change: &mut Change) -> Result<()> {
    let (now, published_until) = (change.now(), policy::last_token_expiry(change).await?);
    let generations = store::generations(change).await?;
    let signing =
        generations.iter().rposition(|keys| keys.signs_from.is_some_and(|from| from <= now));
    for keys in &generations[..signing.unwrap_or(0)] {
        let event = match keys.published_until {
            None => {
                store::publish_until(change, keys.generation, published_until).await?;
                Event::new("keys_retired").detail("published_until", published_until)
            }
            Some(until) if until + KEPT_FOR_HINTS <= now => {
                store::delete(change, keys.generation).await?;
                Event::new("keys_deleted")
            }
            Some(_) => continue,
        };
        change.touch_catalog();
        change.record(event.detail("generation", keys.generation)).await?;
    }
    Ok(())
}
