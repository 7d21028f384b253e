//! Locks that all processes on one database share, and that end with the process that holds them.
//!
//! So they need no lease, and nothing is left to clear after a crash. PostgreSQL's are advisory
//! locks; beside a SQLite database each is an empty file.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{Db, Tx, query};
use crate::error::{Error, Result};

/// The number after that of the migrations' lock.
const FIRST_ADVISORY_KEY: i64 = 33_602_666_167_494_010;

#[derive(Clone, Copy)]
pub enum Lock {
    Backup,
    Maintenance,
}

/// Dropping it releases the lock too, but on PostgreSQL only a moment later.
pub enum Held {
    File(File),
    Transaction(Box<Tx>),
}

impl Lock {
    fn key(self) -> i64 {
        FIRST_ADVISORY_KEY + self as i64
    }

    fn file_beside(self, database: &Path) -> PathBuf {
        database.with_added_extension(match self {
            Self::Backup => "backup-lock",
            Self::Maintenance => "maintenance-lock",
        })
    }
}

impl Held {
    pub async fn release(self) {
        // If either fails, the lock goes with its file or connection.
        match self {
            Self::File(file) => drop(file.unlock()),
            Self::Transaction(tx) => drop(tx.commit().await),
        }
    }
}

impl Db {
    /// None if another holds it, or is just asking [`Db::is_locked`].
    pub async fn try_lock(&self, lock: Lock) -> Result<Option<Held>> {
        if let Some(file) = &self.file {
            let path = lock.file_beside(file);
            // Reading is enough, also where a command of another user has made the file.
            let file = File::open(&path).or_else(|_| File::create(&path));
            let file = file.map_err(|cause| unusable(&path, cause))?;
            return Ok(is_granted(&path, file.try_lock())?.then_some(Held::File(file)));
        }
        let mut tx = self.begin().await?;
        tx.be_patient().await?;
        let attempt = query("SELECT pg_try_advisory_xact_lock($1)").bind(lock.key());
        let (is_granted,): (bool,) = attempt.one(&mut tx).await?;
        Ok(is_granted.then(|| Held::Transaction(Box::new(tx))))
    }

    pub async fn is_locked(&self, lock: Lock) -> Result<bool> {
        if let Some(file) = &self.file {
            let path = lock.file_beside(file);
            return match File::open(&path) {
                Ok(file) => Ok(!is_granted(&path, file.try_lock_shared())?),
                Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(false),
                Err(cause) => Err(unusable(&path, cause)),
            };
        }
        let probe = query("SELECT NOT pg_try_advisory_xact_lock_shared($1)").bind(lock.key());
        probe.one(&mut self.reader()).await.map(|(is_locked,)| is_locked)
    }
}

fn is_granted(path: &Path, attempt: Result<(), TryLockError>) -> Result<bool> {
    match attempt {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(cause)) => Err(unusable(path, cause)),
    }
}

fn unusable(path: &Path, cause: std::io::Error) -> Error {
    Error::Unavailable(format!("cannot lock {}: {cause}", path.display()))
}
