//! Which master key is in force in a database, and sealing what is stored under that one alone.
//!
//! - Whatever stores a sealed value takes its key from [`key`], in the same transaction.
//! - A rotation waits for those transactions and holds up later ones. So it seals every value
//!   anew, and none is ever stored under a retired key.
//! - Retired keys are kept, sealed under the one in force, for keyed hashes and older backups.

mod reseal;
mod store;

pub use self::reseal::{RETURN_URL, Resealed, exclude_writers, is_resealed, reseal};
use crate::crypto::{Key, Lineage, MasterKey};
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};

pub const LACKING: &str = "the master key has been rotated, and this process lacks the new one";

/// The key in force, which stays so until `tx` ends.
pub async fn key(tx: &mut Tx, master_key: &MasterKey) -> Result<Key> {
    let key = master_key.current();
    if store::lock_and_find_retired(tx, key.fingerprint()).await? {
        return Ok(follow(tx, master_key).await?.current);
    }
    Ok(key)
}

/// Brings `master_key` up to date with a rotation or a restore.
pub async fn follow(conn: &mut Conn, master_key: &MasterKey) -> Result<Lineage> {
    try_follow(conn, master_key).await?.ok_or_else(|| Error::Unavailable(LACKING.into()))
}

/// As [`follow`]. None if this process does not have the key in force.
pub async fn try_follow(conn: &mut Conn, master_key: &MasterKey) -> Result<Option<Lineage>> {
    let rows = store::lineage(conn).await?;
    let instance = rows.first().ok_or_else(|| Error::internal("the table instance is empty"))?;
    let current = match &instance.in_force {
        Some(fingerprint) => master_key.find(fingerprint),
        None => Some(master_key.current()),
    };
    let Some(current) = current else { return Ok(None) };
    let (catalog_revision, read_at) = (instance.catalog_revision, conn.now());
    let mut lineage = Lineage { catalog_revision, read_at, ..Lineage::of(current) };
    for row in rows {
        let (Some(fingerprint), Some(sealed), Some(retired_at)) =
            (row.fingerprint, row.sealed_key, row.retired_at)
        else {
            continue;
        };
        let key = lineage.current.unwrap(&fingerprint, &sealed).ok_or_else(|| {
            Error::Internal(format!("the retired master key {fingerprint} is damaged"))
        })?;
        if row.makes_hashes == Some(true) {
            lineage.hashing = key.clone();
        }
        lineage.retired.push((key, retired_at));
    }
    master_key.adopt(lineage.clone());
    Ok(Some(lineage))
}

/// For the transaction that has sealed everything under `lineage.current`.
pub async fn put_in_force(tx: &mut Tx, lineage: &Lineage) -> Result<()> {
    store::put_in_force(tx, lineage.current.fingerprint()).await?;
    for (key, at) in &lineage.retired {
        let sealed = lineage.current.wrap(key)?;
        store::insert_retired(tx, key.fingerprint(), sealed, *key == lineage.hashing, *at).await?;
    }
    Ok(())
}

/// Whether the database has moved on from the key with this fingerprint.
pub async fn is_retired(conn: &mut Conn, fingerprint: &str) -> Result<bool> {
    let rows = store::lineage(conn).await?;
    Ok(rows.iter().any(|row| row.fingerprint.as_deref() == Some(fingerprint)))
}
