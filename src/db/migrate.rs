//! Applies `migrations/`, in the order of the file names.
//!
//! All pending files run in one transaction under one lock, so that processes which start
//! together agree on one schema. sqlx's migrator takes no lock on SQLite.

use anyhow::{Context, bail};
use include_dir::{Dir, include_dir};

use super::{Db, Target, Tx, query};
use crate::crypto::Digest;
use crate::error::Result;

static MIGRATIONS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/migrations");

const PREPARE: &str = "CREATE TABLE IF NOT EXISTS schema_migrations (
    name TEXT NOT NULL PRIMARY KEY,
    checksum BYTEA NOT NULL
)";
/// The number spells "wardkey" in ASCII.
const POSTGRES_LOCK: &str = "SET LOCAL client_min_messages = warning; SET LOCAL lock_timeout = 0; \
     SELECT pg_advisory_xact_lock(33602666167494009)";

impl Db {
    pub(super) async fn migrate(&self) -> anyhow::Result<()> {
        let mut pending: std::collections::BTreeMap<_, _> = MIGRATIONS
            .files()
            .filter_map(|file| {
                Some((file.path().to_str()?.strip_suffix(".sql")?, file.contents_utf8()?))
            })
            .collect();

        let mut tx = self.begin().await?;
        if matches!(tx.0.0, Target::PostgresTx(_)) {
            run_script(&mut tx, POSTGRES_LOCK).await?;
        }
        run_script(&mut tx, PREPARE).await?;
        let applied: Vec<(String, Digest)> =
            query("SELECT name, checksum FROM schema_migrations").all(&mut tx).await?;
        for (name, checksum) in applied {
            match pending.remove(name.as_str()) {
                Some(sql) if Digest::of(sql) == checksum => {}
                Some(_) => {
                    bail!("migration {name} differs from the one that was applied to this database")
                }
                None => bail!(
                    "the database was upgraded by a newer Wardkey (migration {name}); run that version"
                ),
            }
        }
        for (name, sql) in pending {
            run_script(&mut tx, sql).await.with_context(|| format!("migration {name} failed"))?;
            query("INSERT INTO schema_migrations (name, checksum) VALUES ($1, $2)")
                .bind(name)
                .bind(&Digest::of(sql))
                .execute(&mut tx)
                .await?;
        }
        Ok(tx.commit().await?)
    }
}

async fn run_script(tx: &mut Tx, sql: &'static str) -> Result<()> {
    use sqlx::Executor;
    match &mut tx.0.0 {
        Target::SqliteTx(tx) => tx.execute(sql).await.map(drop)?,
        Target::PostgresTx(tx) => tx.execute(sql).await.map(drop)?,
        Target::SqlitePool(_) | Target::PostgresPool(_) => unreachable!("a Tx holds a transaction"),
    }
    Ok(())
}
