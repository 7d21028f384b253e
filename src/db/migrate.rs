//! Applies `migrations/`, in the order of the file names.
//!
//! All pending files run in one transaction under one lock, so that processes which start
//! together agree on one schema. sqlx's migrator takes no lock on SQLite.

use std::collections::BTreeMap;

use anyhow::Context;
use include_dir::{Dir, include_dir};

use super::{Conn, Db, Tx, query};
use crate::crypto::{Digest, base64url};
use crate::error::Result;

static MIGRATIONS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/migrations");

const PREPARE: &str = "CREATE TABLE IF NOT EXISTS schema_migrations (
    name TEXT NOT NULL PRIMARY KEY,
    checksum BYTEA NOT NULL
)";
/// The number spells "wardkey" in ASCII.
const POSTGRES_LOCK: &str = "SET LOCAL client_min_messages = warning; SET LOCAL lock_timeout = 0; \
     SELECT pg_advisory_xact_lock(33602666167494009)";

/// The version of a schema: the checksum of each migration that it has had, by name.
pub type Migrations = BTreeMap<String, String>;

/// A migration that this version cannot build upon.
#[derive(Debug, thiserror::Error)]
pub enum Mismatch {
    #[error("migration {0} differs from the one that was applied to this database")]
    Differs(String),
    #[error("the database was upgraded by a newer Wardkey (migration {0}); run that version")]
    Newer(String),
}

/// The SQL of the migrations that are still to come after `applied`, by name.
pub fn pending(applied: &Migrations) -> Result<BTreeMap<&'static str, &'static str>, Mismatch> {
    let mut pending: BTreeMap<_, _> = MIGRATIONS
        .files()
        .filter_map(|file| {
            Some((file.path().to_str()?.strip_suffix(".sql")?, file.contents_utf8()?))
        })
        .collect();
    for (name, checksum) in applied {
        match pending.remove(name.as_str()) {
            Some(sql) if base64url(Digest::of(sql)) == *checksum => {}
            Some(_) => return Err(Mismatch::Differs(name.clone())),
            None => return Err(Mismatch::Newer(name.clone())),
        }
    }
    Ok(pending)
}

/// Empty for a new database.
pub async fn applied(conn: &mut Conn) -> Result<Migrations> {
    let is_prepared = query(match conn.is_postgres() {
        true => "SELECT 1 WHERE to_regclass('schema_migrations') IS NOT NULL",
        false => "SELECT 1 FROM sqlite_master WHERE name = 'schema_migrations'",
    });
    if !is_prepared.exists(conn).await? {
        return Ok(Migrations::new());
    }
    let rows: Vec<(String, Digest)> =
        query("SELECT name, checksum FROM schema_migrations").all(conn).await?;
    Ok(rows.into_iter().map(|(name, checksum)| (name, base64url(checksum))).collect())
}

impl Db {
    /// Whether it holds the data of an earlier version.
    pub async fn awaits_upgrade(&self) -> anyhow::Result<bool> {
        let applied = applied(&mut self.reader()).await?;
        Ok(!applied.is_empty() && !pending(&applied)?.is_empty())
    }

    pub async fn migrate(&self) -> anyhow::Result<()> {
        self.migrate_where(|_| true).await
    }

    pub(super) async fn migrate_where(&self, wanted: impl Fn(&str) -> bool) -> anyhow::Result<()> {
        let mut tx = self.begin().await?;
        tx.be_patient().await?;
        if tx.is_postgres() {
            tx.run_script(POSTGRES_LOCK).await?;
        }
        tx.run_script(PREPARE).await?;
        for (name, sql) in pending(&applied(&mut tx).await?)? {
            if wanted(name) {
                apply(&mut tx, name, sql)
                    .await
                    .with_context(|| format!("migration {name} failed"))?;
            }
        }
        Ok(tx.commit().await?)
    }
}

async fn apply(tx: &mut Tx, name: &str, sql: &'static str) -> Result<()> {
    tx.run_script(sql).await?;
    let insert = query("INSERT INTO schema_migrations (name, checksum) VALUES ($1, $2)");
    insert.bind(name).bind(&Digest::of(sql)).run(tx).await
}
