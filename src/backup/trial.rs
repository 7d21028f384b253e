//! The trial restore: an archive, unpacked into a scratch database, migrated and checked.
//!
//! Every real restore begins with one, and copies from it. So a bad archive is refused before
//! anything has changed, and one of an earlier version arrives in today's schema.

use super::archive::{Manifest, Sealed, scratch_failed};
use super::store;
use crate::catalog::Catalog;
use crate::clock::Clock;
use crate::crypto::jws::Algorithm;
use crate::crypto::{Lineage, MasterKey};
use crate::db::migrate::{self, Mismatch};
use crate::db::{Conn, Db, Table};
use crate::error::{Error, Result};
use crate::keys::KeyRing;
use crate::sealing;

pub struct Trial {
    pub manifest: Manifest,
    /// The keys that the archive is under.
    pub lineage: Lineage,
    pub(super) db: Db,
    pub(super) catalog: Catalog,
    /// Parents first.
    pub(super) tables: Vec<Table>,
}

impl Trial {
    pub async fn of(archive: Sealed, key: &MasterKey, clock: &Clock) -> Result<Self> {
        let key = &archive.key_among(key)?;
        let (manifest, lines) = archive.open(key)?;
        migrate::pending(&manifest.migrations).map_err(|mismatch| {
            let (Mismatch::Newer(name) | Mismatch::Differs(name)) = mismatch;
            let fault = format!(
                "the archive is from a newer Wardkey ({}, with the migration {name}); \
                 restore it with that version",
                manifest.version
            );
            Error::invalid("", fault)
        })?;
        let db = Db::scratch(&manifest.migrations, clock).await.map_err(scratch_failed)?;
        let (tables, mut tx) = (db.tables().await?, db.begin().await?);
        lines.load(&tables, &mut tx).await.map_err(blame)?;
        tx.commit().await.map_err(blame)?;
        db.migrate().await.map_err(scratch_failed)?;
        let catalog = check(&mut db.reader(), key).await.map_err(blame)?;
        let lineage = sealing::try_follow(&mut db.reader(), key).await.map_err(blame)?;
        let lineage = lineage.ok_or_else(|| blame(Error::internal("it names another key")))?;
        Ok(Self { manifest, lineage, catalog, tables: db.tables().await?, db })
    }

    /// Puts the scratch database under the key that is in force in `live`, so that no restore
    /// brings a retired one back. The keyed hashes are the archive's, and so their key stays.
    pub(super) async fn seal_as(&self, live: &Lineage) -> Result<()> {
        let mut joined = Lineage { hashing: self.lineage.hashing.clone(), ..live.clone() };
        let lacking = self.lineage.retired.iter().filter(|(key, _)| !live.has(key));
        joined.retired.extend(lacking.cloned());
        // The operator may provide the archive's key, although this database has never had it.
        if !joined.has(&self.lineage.current) {
            joined.retired.push((self.lineage.current.clone(), self.manifest.created_at));
        }
        let mut tx = self.db.begin().await?;
        if self.lineage.current != live.current {
            sealing::reseal(&mut tx, &self.lineage.current, &live.current).await?;
        }
        sealing::put_in_force(&mut tx, &joined).await?;
        tx.commit().await
    }

    /// How many users and tenants it holds.
    pub async fn census(&self) -> Result<(i64, usize)> {
        Ok((store::count_users(&mut self.db.reader()).await?, self.catalog.access.tenants.len()))
    }

    pub(super) fn table(&self, name: &str) -> Result<&Table> {
        let found = self.tables.iter().find(|table| table.name() == name);
        found.ok_or_else(|| Error::Internal(format!("there is no table {name}")))
    }
}

/// Does what a node does at its start. The engine has checked every key and reference by then.
pub(super) async fn check(conn: &mut Conn, key: &MasterKey) -> Result<Catalog> {
    check_signing_keys(conn, key).await?;
    Catalog::load(conn).await
}

pub(super) async fn check_signing_keys(conn: &mut Conn, key: &MasterKey) -> Result<()> {
    KeyRing::unseal(conn, key).await?.signer(Algorithm::ES256, conn.now()).map(drop)
}

fn blame(error: Error) -> Error {
    match error {
        Error::Internal(cause) => {
            Error::invalid("", format!("the archive holds no working instance: {cause}"))
        }
        Error::Unavailable(cause) if cause.starts_with("database") => {
            scratch_failed(anyhow::anyhow!(cause))
        }
        error => error,
    }
}
