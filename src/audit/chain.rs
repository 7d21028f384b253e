//! Seals entries into the hash chain, in batches, and signs its head.
//!
//! The head is a checkpoint: a JWS under a key of the chain's own, which the master key seals. So
//! whoever can write to the database alone cannot change a part of the chain. They can discard it
//! whole, or put back an earlier state, which only a checkpoint that is kept elsewhere shows.
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use super::{AuditEntry, sign_ins, store};
use crate::clock::Timestamp;
use crate::crypto::jws::{self, Algorithm, SigningKey};
use crate::crypto::{MasterKey, base64url, from_base64url};
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::sealing;

const TOKEN_TYPE: &str = "wardkey-checkpoint+jwt";
const KEY_PLACE: &str = "the key of the audit chain";
/// Small enough not to keep SQLite's one writer from a sign-in.
pub const BATCH: i64 = 200;

/// What a checkpoint says.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Head {
    pub position: i64,
    /// Of the entry at that position, in base64url.
    pub hash: String,
    pub iat: i64,
}

#[derive(Serialize, ToSchema)]
pub struct Checkpoint {
    /// A JWS of `position`, `hash` and `iat`. Keep it outside Wardkey.
    pub checkpoint: String,
    pub position: i64,
    pub time: Timestamp,
    /// The public key that checks it, as a JWK.
    #[schema(value_type = Object)]
    pub key: Value,
}

/// An entry that has just been sealed, with the tenants in whose logs it stands.
pub struct Sealed {
    pub entry: AuditEntry,
    pub tenants: Vec<String>,
}

pub(super) struct Signer(SigningKey);

impl Signer {
    pub fn unseal(master_key: &MasterKey, sealed: &[u8]) -> Result<Self> {
        SigningKey::from_pkcs8(Algorithm::EdDSA, &master_key.unseal(KEY_PLACE, sealed)?).map(Self)
    }

    pub fn read(&self, checkpoint: &str) -> Option<Head> {
        jws::verify(checkpoint, TOKEN_TYPE, [&self.0].into_iter())
    }

    fn read_own(&self, checkpoint: Option<&str>) -> Result<Head> {
        checkpoint.and_then(|text| self.read(text)).ok_or_else(|| {
            Error::internal(
                "the head of the audit chain is not signed by its key; run wardkey audit verify",
            )
        })
    }
}

/// When the oldest entry that waits to be sealed was written.
pub async fn unsealed_since(conn: &mut Conn) -> Result<Option<Timestamp>> {
    Ok(store::unsealed(conn, 1).await?.pop().map(|row| row.occurred_at))
}

/// Seals the oldest batch of the entries that wait.
pub async fn seal(tx: &mut Tx, master_key: &MasterKey, now: Timestamp) -> Result<Vec<Sealed>> {
    let sealer = sealing::key(tx, master_key).await?;
    let (sealed_key, checkpoint) = store::lock_head(tx).await?;
    let mut rows = store::unsealed(tx, BATCH).await?;
    if rows.is_empty() {
        return Ok(Vec::new());
    }
    let is_new = sealed_key.is_none() && checkpoint.is_none();
    let sealed_key = match sealed_key {
        Some(sealed) => sealed,
        None => sealer.seal(KEY_PLACE, &SigningKey::generate(Algorithm::EdDSA)?)?,
    };
    let signer = Signer::unseal(master_key, &sealed_key)?;
    // Only the signed head is built upon, or the next signature would vouch for a forgery.
    let head = if is_new { Head::default() } else { signer.read_own(checkpoint.as_deref())? };
    let (mut position, mut hash) = (head.position, from_base64url(&head.hash).unwrap_or_default());
    for row in &mut rows {
        position += 1;
        hash = row.seal(position, &hash);
        store::save_seal(tx, row).await?;
    }
    let head = Head { position, hash: base64url(hash), iat: now.as_secs() };
    store::save_head(tx, sealed_key, &signer.0.sign(TOKEN_TYPE, &head)?).await?;

    let shares = store::shares(tx, rows.iter().map(|row| &row.id)).await?;
    let with_tenants = rows.iter().map(|row| {
        let shared = shares.iter().filter(|(id, _)| *id == row.id).map(|(_, tenant)| tenant);
        Sealed {
            entry: row.entry(),
            tenants: row.tenant_id.iter().chain(shared).cloned().collect(),
        }
    });
    let sealed: Vec<Sealed> = with_tenants.collect();
    sign_ins::count(tx, &sealed, now).await.map(|()| sealed)
}

/// None until the first entry is sealed.
pub async fn checkpoint(conn: &mut Conn, master_key: &MasterKey) -> Result<Option<Checkpoint>> {
    let (Some(sealed_key), Some(checkpoint)) = store::head(conn).await? else { return Ok(None) };
    let signer = Signer::unseal(master_key, &sealed_key)?;
    let Head { position, iat, .. } = signer.read_own(Some(&checkpoint))?;
    let (time, key) = (Timestamp::from_millis(iat * 1000), signer.0.public_jwk().clone());
    Ok(Some(Checkpoint { checkpoint, position, time, key }))
}
