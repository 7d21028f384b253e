//! Replacing the master key, in three steps, after each of which the instance works:
//! the new key joins the old one in the file, one transaction puts it in force, the old one leaves.
//!
//! The file is only written under the lock of the instance's row, so no two steps cross.

use std::path::PathBuf;

use anyhow::{Context, bail};

use super::source::{self, Source};
use crate::audit::Event;
use crate::change::Change;
use crate::clock::Clock;
use crate::config::Settings;
use crate::crypto::{Key, Lineage, MasterKey};
use crate::db::Db;
use crate::keys::store;
use crate::sealing::{self, Resealed};

pub struct Rotation {
    /// The fingerprints.
    pub from: String,
    pub to: String,
    pub resealed: Resealed,
}

pub async fn rotate(
    change: &mut Change,
    settings: &Settings,
    clock: &Clock,
) -> anyhow::Result<Rotation> {
    change.actor().require_instance_admin()?;
    let master_key = change.master_key();
    let mut lineage = sealing::follow(change, &master_key).await?;
    let next = next_key(&Source::of(settings), &lineage)?;
    let old = std::mem::replace(&mut lineage.current, next);
    sealing::exclude_writers(change, clock).await?;
    let resealed = sealing::reseal(change, &old, &lineage.current).await?;
    lineage.retired.push((old.clone(), clock.now()));
    sealing::put_in_force(change, &lineage).await?;

    let (from, to) = (old.fingerprint().to_owned(), lineage.current.fingerprint().to_owned());
    let event = Event::new("master_key_rotated").warning().detail("from", &from).detail("to", &to);
    let event = event.detail("resealed", resealed.values).detail("damaged", resealed.damaged);
    change.touch_catalog();
    change.record(event).await?;
    Ok(Rotation { from, to, resealed })
}

/// The last one that the operator provides and that was never in force, or else a new one.
fn next_key(source: &Source, lineage: &Lineage) -> anyhow::Result<Key> {
    let mut keys = source.keys()?;
    if let Some(key) = keys.iter().rfind(|key| !lineage.has(key)) {
        return Ok(key.clone());
    }
    let Source::File(file) = source else {
        bail!(
            "{source} holds no key that is new; the one in force has the fingerprint {}. Make one \
             with openssl rand -base64 32, and add it after a comma, on every node and here",
            lineage.current.fingerprint()
        );
    };
    let key = Key::generate();
    keys.push(key.clone());
    source::write_like(file, file, &keys).with_context(|| {
        format!(
            "cannot write {source}; make a key with openssl rand -base64 32, and add it there on \
             a line of its own"
        )
    })?;
    Ok(key)
}

/// Moves each retired key out of the key file into one of its own, which nothing reads. It is not
/// deleted: if the database is lost, it alone opens the backups of its time. None for a setting.
pub async fn put_aside_retired(
    db: &Db,
    settings: &Settings,
    master_key: &MasterKey,
) -> anyhow::Result<Option<Vec<PathBuf>>> {
    let source = Source::of(settings);
    let Source::File(file) = &source else { return Ok(None) };
    let mut tx = db.begin().await?;
    store::lock_fingerprint(&mut tx).await?;
    let lineage = sealing::follow(&mut tx, master_key).await?;
    let is_retired = |key: &Key| *key != lineage.current && lineage.has(key);
    let (retired, kept): (Vec<Key>, Vec<Key>) = source.keys()?.into_iter().partition(is_retired);
    if !kept.contains(&lineage.current) {
        bail!("{source} no longer holds the key in force");
    }
    let mut files = Vec::new();
    for key in retired {
        let aside = file.with_file_name(format!("retired-{}.key", key.fingerprint()));
        source::write_like(file, &aside, &[key])?;
        files.push(aside);
    }
    source::write_like(file, file, &kept)?;
    tx.commit().await?;
    Ok(Some(files))
}
