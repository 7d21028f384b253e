//! The unsealed signing keys, as a node holds them in memory.

use serde::Serialize;
use utoipa::ToSchema;

use super::{place, store};
use crate::clock::Timestamp;
use crate::crypto::MasterKey;
use crate::crypto::jws::{Algorithm, SigningKey};
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::sealing;

/// Oldest first.
pub struct KeyRing(Vec<Entry>);

struct Entry {
    key: SigningKey,
    signs_from: Option<Timestamp>,
    published_until: Option<Timestamp>,
}

impl KeyRing {
    /// Also makes `master_key` follow a rotation, which touches the catalog.
    pub async fn load(conn: &mut Conn, master_key: &MasterKey) -> Result<Self> {
        sealing::follow(conn, master_key).await?;
        Self::unseal(conn, master_key).await
    }

    pub async fn unseal(conn: &mut Conn, master_key: &MasterKey) -> Result<Self> {
        let unseal = |row: store::KeyRow| {
            let algorithm = Algorithm::from_name(&row.algorithm).ok_or_else(|| {
                Error::Internal(format!("unknown key algorithm {}", row.algorithm))
            })?;
            let key = SigningKey::from_pkcs8(
                algorithm,
                &master_key.unseal(&place(&row.id), &row.sealed_key)?,
            )?;
            Ok(Entry { key, signs_from: row.signs_from, published_until: row.published_until })
        };
        store::keys(conn).await?.into_iter().map(unseal).collect::<Result<_>>().map(Self)
    }

    pub fn signer(&self, algorithm: Algorithm, now: Timestamp) -> Result<&SigningKey> {
        self.0
            .iter()
            .rfind(|entry| {
                entry.key.algorithm() == algorithm
                    && entry.signs_from.is_some_and(|from| from <= now)
            })
            .map(|entry| &entry.key)
            .ok_or_else(|| Error::Internal(format!("there is no {} signing key", algorithm.name())))
    }

    /// The keys of the JWKS.
    pub fn published(&self, now: Timestamp) -> impl Iterator<Item = &SigningKey> {
        let published = move |entry: &&Entry| entry.published_until.is_none_or(|until| now < until);
        self.0.iter().filter(published).map(|entry| &entry.key)
    }

    /// Newest first.
    pub fn describe(&self, now: Timestamp) -> Vec<KeyInfo> {
        let info = |&Entry { ref key, signs_from, published_until }: &Entry| {
            let is_signing =
                self.signer(key.algorithm(), now).is_ok_and(|own| own.id() == key.id());
            let status = match signs_from {
                _ if is_signing => KeyStatus::Signing,
                Some(from) if from <= now && published_until.is_some_and(|end| end <= now) => {
                    KeyStatus::Withdrawn
                }
                Some(from) if from <= now => KeyStatus::Retired,
                _ => KeyStatus::Next,
            };
            let signs_from = signs_from.filter(|&from| from != Timestamp::default());
            KeyInfo {
                id: key.id().to_owned(),
                algorithm: key.algorithm(),
                status,
                signs_from,
                published_until,
            }
        };
        self.0.iter().rev().map(info).collect()
    }

    /// Also the keys that are no longer published.
    pub fn all(&self) -> impl Iterator<Item = &SigningKey> {
        self.0.iter().map(|entry| &entry.key)
    }
}

#[derive(Serialize, ToSchema)]
pub struct KeyInfo {
    /// Its `kid`.
    pub id: String,
    pub algorithm: Algorithm,
    pub status: KeyStatus,
    /// Null for the first keys, and for those whose turn is not set.
    pub signs_from: Option<Timestamp>,
    pub published_until: Option<Timestamp>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum KeyStatus {
    Next,
    Signing,
    /// Published until its last token expires.
    Retired,
    Withdrawn,
}
