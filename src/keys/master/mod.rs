//! Finds the master key. Unasked, a new one is made only for a database that has never had one.

mod rotation;
mod source;

use anyhow::{Context, bail};

pub use self::rotation::{Rotation, put_aside_retired, rotate};
pub use self::source::FILE_NAME;
use self::source::Source;
use super::store;
use crate::config::Settings;
use crate::crypto::{Key, Lineage, MasterKey};
use crate::db::{Conn, Db, migrate};
use crate::sealing;

/// The backup before a migration is made of a schema that may not have had this one.
const KEEPS_RETIRED_KEYS: &str = "0009_master_keys";

pub async fn load(db: &Db, settings: &Settings) -> anyhow::Result<MasterKey> {
    // Under the lock, processes that start together agree on one key.
    let mut tx = db.begin().await?;
    store::lock_fingerprint(&mut tx).await?;
    if let Some(key) = check(&mut tx, settings).await? {
        return Ok(key);
    }
    let source = Source::of(settings);
    let key = match (source.keys()?.into_iter().next(), &source) {
        (None, Source::File(file)) => {
            let key = Key::generate();
            source::create(file, &key)
                .with_context(|| format!("cannot write the master key to {source}"))?;
            tracing::info!(file = %source, "created the master key; keep a copy elsewhere, since no backup opens without it");
            key
        }
        (key, _) => key.context("there is no master key")?,
    };
    store::set_fingerprint(&mut tx, key.fingerprint()).await?;
    tx.commit().await?;
    Ok(holding(key, source))
}

/// As [`load`], but it creates and changes nothing. None if the database has never had a key.
pub async fn check(conn: &mut Conn, settings: &Settings) -> anyhow::Result<Option<MasterKey>> {
    let (expected, source) = (store::fingerprint(conn).await?, Source::of(settings));
    let keys = source.keys()?;
    let Some(expected) = expected else { return Ok(None) };
    let has_past = migrate::applied(conn).await?.contains_key(KEEPS_RETIRED_KEYS);
    if let Some(key) = keys.iter().find(|key| key.fingerprint() == expected) {
        let master_key = holding(key.clone(), source);
        if has_past {
            sealing::follow(conn, &master_key).await?;
        }
        return Ok(Some(master_key));
    }
    let Some(key) = keys.first() else {
        bail!(
            "the master key is missing: {source} does not exist, but this database's signing keys are sealed \
             under one. Restore the file from your backup, or point WARDKEY_KEYS_DIR at its folder"
        );
    };
    if has_past && sealing::is_retired(conn, key.fingerprint()).await? {
        bail!(
            "the master key in {source} is retired: wardkey keys rotate-master has replaced it. \
             Put the new one there (fingerprint {expected})"
        );
    }
    bail!(
        "the master key in {source} is the wrong one: this database's signing keys are sealed under \
         another (fingerprint {expected}). Restore the key that belongs to this database"
    )
}

/// The keys that the settings lead to, whatever the database expects. None if their file is missing.
pub fn provided(settings: &Settings) -> anyhow::Result<Vec<Key>> {
    Source::of(settings).keys()
}

/// More than one means that a rotation has been prepared, or not been tidied up after.
pub fn count(settings: &Settings) -> anyhow::Result<usize> {
    provided(settings).map(|keys| keys.len())
}

/// Where the key is looked for, in words for people.
pub fn source(settings: &Settings) -> String {
    Source::of(settings).to_string()
}

/// Of the key that the database is sealed under, if it has had one.
pub async fn fingerprint(conn: &mut Conn) -> crate::error::Result<Option<String>> {
    store::fingerprint(conn).await
}

fn holding(key: Key, source: Source) -> MasterKey {
    MasterKey::new(Lineage::of(key), move || source.keys().unwrap_or_default())
}
