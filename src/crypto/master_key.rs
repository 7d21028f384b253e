//! The master key as a process holds it: the key in force, and those that came before.
//!
//! - The key in force seals, and encrypts backups. It is independent of every earlier one.
//! - Keyed hashes cannot be made anew, so they stay under the instance's first key.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use super::{Digest, Key};
use crate::clock::{Span, Timestamp};
use crate::error::{Error, Result};
use crate::secret::Secret;

/// How long a retired key still opens what a request or a browser had in hand at the rotation.
const GRACE: Span = Span::minutes(10);

/// The keys of one database, as it was read at one moment.
#[derive(Clone)]
pub struct Lineage {
    pub current: Key,
    /// The current one, or one of the retired.
    pub hashing: Key,
    /// Each with the time of its retirement.
    pub retired: Vec<(Key, Timestamp)>,
    pub catalog_revision: i64,
    pub read_at: Timestamp,
}

impl Lineage {
    /// Of a key that has had none before it.
    pub fn of(key: Key) -> Self {
        Self {
            current: key.clone(),
            hashing: key,
            retired: Vec::new(),
            catalog_revision: 0,
            read_at: Timestamp::default(),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        [&self.current].into_iter().chain(self.retired.iter().map(|(key, _)| key))
    }

    pub fn has(&self, key: &Key) -> bool {
        self.keys().any(|own| own == key)
    }
}

pub struct MasterKey {
    lineage: RwLock<Lineage>,
    /// The keys that the operator provides at the moment. A rotation puts one of them in force.
    provided: Box<dyn Fn() -> Vec<Key> + Send + Sync>,
}

impl MasterKey {
    pub fn new(lineage: Lineage, provided: impl Fn() -> Vec<Key> + Send + Sync + 'static) -> Self {
        Self { lineage: RwLock::new(lineage), provided: Box::new(provided) }
    }

    /// The text form of a new key.
    pub fn generate() -> Secret {
        Key::generate().text()
    }

    /// One key, without a past.
    pub fn parse(text: &Secret) -> Option<Self> {
        Key::parse(text.expose()).map(Self::from)
    }

    pub fn lineage(&self) -> Lineage {
        self.known().clone()
    }

    /// Passes over one that a slower reader brings, and never goes back to a retired key.
    pub fn adopt(&self, lineage: Lineage) {
        let mut known = self.lineage.write().unwrap_or_else(PoisonError::into_inner);
        let goes_back = known.retired.iter().any(|(key, _)| *key == lineage.current);
        if lineage.catalog_revision >= known.catalog_revision && !goes_back {
            *known = lineage;
        }
    }

    /// The key that was in force when this process last looked.
    pub fn current(&self) -> Key {
        self.known().current.clone()
    }

    pub fn fingerprint(&self) -> String {
        self.current().fingerprint().to_owned()
    }

    /// Among the keys of the past, the present and the operator.
    pub fn find(&self, fingerprint: &str) -> Option<Key> {
        let is_wanted = |key: &Key| key.fingerprint() == fingerprint;
        let known = self.known().keys().find(|key| is_wanted(key)).cloned();
        known.or_else(|| (self.provided)().into_iter().find(is_wanted))
    }

    /// The same before and after a rotation.
    pub fn keyed_hash(&self, purpose: &str, data: &[u8]) -> Vec<u8> {
        self.known().hashing.keyed_hash(purpose, data)
    }

    /// A keyed hash of several texts, to be stored in their place.
    pub fn digest(&self, purpose: &str, parts: &[&str]) -> Digest {
        Digest::from_stored(self.keyed_hash(purpose, parts.join("\0").as_bytes()))
    }

    /// For what a browser holds. What is stored is sealed with `sealing::key`.
    pub fn seal(&self, place: &str, plain: &[u8]) -> Result<Vec<u8>> {
        self.current().seal(place, plain)
    }

    /// As [`MasterKey::seal`].
    pub fn seal_json(&self, place: &str, value: &impl Serialize) -> Result<Vec<u8>> {
        self.current().seal_json(place, value)
    }

    pub fn unseal(&self, place: &str, sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let open = |key: &Key| key.unseal(place, sealed);
        open(&self.current()).or_else(|| self.neighbours().iter().find_map(open)).ok_or_else(|| {
            Error::Internal(format!("{place} is damaged, or sealed under another master key"))
        })
    }

    pub fn unseal_json<T: DeserializeOwned>(&self, place: &str, sealed: &[u8]) -> Result<T> {
        // serde's message could quote the content, and would end up in the log.
        serde_json::from_slice(&self.unseal(place, sealed)?)
            .map_err(|_| Error::Internal(format!("{place} is unreadable")))
    }

    /// The keys on both sides of a rotation, which this process may not have noticed yet.
    fn neighbours(&self) -> Vec<Key> {
        let (mut keys, known) = ((self.provided)(), self.lineage());
        keys.retain(|key| !known.has(key));
        let recent = known.retired.into_iter().filter(|(_, at)| known.read_at < *at + GRACE);
        keys.extend(recent.map(|(key, _)| key));
        keys.push(known.current);
        keys
    }

    fn known(&self) -> RwLockReadGuard<'_, Lineage> {
        self.lineage.read().unwrap_or_else(PoisonError::into_inner)
    }
}

impl From<Lineage> for MasterKey {
    fn from(lineage: Lineage) -> Self {
        Self::new(lineage, Vec::new)
    }
}

impl From<Key> for MasterKey {
    fn from(key: Key) -> Self {
        Lineage::of(key).into()
    }
}
