//! Finds the master key. A new one is made only for a database that has never had one.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::store;
use crate::config::Settings;
use crate::crypto::MasterKey;
use crate::db::{Conn, Db};
use crate::input::read_text_file;
use crate::secret::Secret;

pub const FILE_NAME: &str = "master.key";

pub async fn load(db: &Db, settings: &Settings) -> anyhow::Result<MasterKey> {
    // Under the lock, processes that start together agree on one key.
    let mut tx = db.begin().await?;
    store::lock_fingerprint(&mut tx).await?;
    if let Some(key) = check(&mut tx, settings).await? {
        return Ok(key);
    }
    let source = source(settings);
    let key = match find(settings)? {
        Some(key) => key,
        None => {
            let text = create(&file(settings))
                .with_context(|| format!("cannot write the master key to {source}"))?;
            parse(&text, &source)?
        }
    };
    store::set_fingerprint(&mut tx, &key.fingerprint()).await?;
    tx.commit().await?;
    Ok(key)
}

/// As [`load`], but it creates and changes nothing. None if the database has never had a key.
pub async fn check(conn: &mut Conn, settings: &Settings) -> anyhow::Result<Option<MasterKey>> {
    let source = source(settings);
    match (store::fingerprint(conn).await?, find(settings)?) {
        (None, _) => Ok(None),
        (Some(expected), Some(key)) if expected == key.fingerprint() => Ok(Some(key)),
        (Some(_), Some(_)) => bail!(
            "the master key in {source} is the wrong one: this database's signing keys are sealed under \
             another. Restore the key that belongs to this database"
        ),
        (Some(_), None) => bail!(
            "the master key is missing: {source} does not exist, but this database's signing keys are sealed \
             under one. Restore the file from your backup, or point WARDKEY_KEYS_DIR at its folder"
        ),
    }
}

/// The key that the settings lead to, whatever the database expects. None if its file is missing.
pub fn find(settings: &Settings) -> anyhow::Result<Option<MasterKey>> {
    let (file, source) = (file(settings), source(settings));
    let text = match &settings.master_key {
        Some(text) => text.clone(),
        None if file.try_exists().with_context(|| format!("cannot read {source}"))? => {
            Secret::new(read_text_file(&file)?)
        }
        None => return Ok(None),
    };
    parse(&text, &source).map(Some)
}

/// Where the key is looked for, in words for people.
pub fn source(settings: &Settings) -> String {
    match settings.master_key {
        Some(_) => "WARDKEY_MASTER_KEY".to_owned(),
        None => file(settings).display().to_string(),
    }
}

/// Of the key that the database is sealed under, if it has had one.
pub async fn fingerprint(conn: &mut Conn) -> crate::error::Result<Option<String>> {
    store::fingerprint(conn).await
}

fn file(settings: &Settings) -> PathBuf {
    let file = settings.keys_dir.join(FILE_NAME);
    std::path::absolute(&file).unwrap_or(file)
}

fn parse(text: &Secret, source: &str) -> anyhow::Result<MasterKey> {
    MasterKey::parse(text).with_context(|| {
        format!("the master key in {source} is damaged: it must be 32 bytes in base64")
    })
}

fn create(file: &Path) -> std::io::Result<Secret> {
    let folder = file.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut options = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut output = options.write(true).create_new(true).open(file)?;
    let text = MasterKey::generate();
    writeln!(output, "{}", text.expose())?;
    // The key must be on disk, and in its folder, before anything is sealed under it.
    output.sync_all()?;
    #[cfg(unix)]
    for folder in folder.ancestors().take(2) {
        fs::File::open(folder).map_or(Ok(()), |folder| folder.sync_all())?;
    }
    tracing::info!(file = %file.display(), "created the master key; keep a copy elsewhere, since no backup opens without it");
    Ok(text)
}
