//! Storage on SQLite or PostgreSQL behind one interface. No other module names a driver.
//!
//! - Each query is written once, with `$1` placeholders, in the `store.rs` of its feature.
//! - Reads take a [`Conn`]; writes take a [`Tx`], which the use case opens and commits.
//! - SQLite has one writer, so asking for a second [`Tx`] while holding one waits on itself.
//! - PostgreSQL runs at read committed, so invariants rest on unique indexes, row locks and
//!   conditional statements, never on what an earlier read saw.

pub mod bulk;
mod connect;
mod locks;
pub mod migrate;
mod query;
mod records;
pub mod row;
mod schema;
mod value;

use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sqlx::{PgPool, Postgres, Sqlite, SqlitePool, Transaction};
use tokio::sync::futures::Notified;
use tokio::sync::{Mutex, Notify, OwnedMutexGuard};

pub use self::locks::{Held, Lock};
use self::query::Pending;
pub use self::query::{Query, query};
pub use self::records::{Filler, OnConflict, Record};
pub use self::row::Both;
pub(crate) use self::row::row;
pub use self::schema::{Kind, Table};
pub use self::value::{Argument, Json};
use crate::clock::{Clock, Timestamp};
use crate::error::{Error, Result};

const TURN_TIMEOUT: Duration = Duration::from_secs(15);
/// Bounds a wait for a lock, and how long a process that has frozen can hold one. Local to the
/// transaction, because connection poolers refuse or mix up settings of a session.
const POSTGRES_BEGIN: &str = "BEGIN; SET LOCAL lock_timeout = '10s'; \
                              SET LOCAL idle_in_transaction_session_timeout = '60s'";

#[derive(Clone)]
pub struct Db {
    pools: Pools,
    turn: Arc<Mutex<()>>,
    turn_ended: Arc<Notify>,
    clock: Clock,
}

#[derive(Clone)]
enum Pools {
    Sqlite { readers: SqlitePool, writer: SqlitePool, file: PathBuf },
    Postgres(PgPool),
}

/// Where a query runs: any pooled connection, or a transaction.
pub struct Conn(Target, Clock);

impl Conn {
    /// For the rows that hold only until a time, so that no reader can forget to leave them out.
    pub fn now(&self) -> Timestamp {
        self.1.now()
    }

    fn is_postgres(&self) -> bool {
        matches!(self.0, Target::PostgresPool(_) | Target::PostgresTx(_))
    }
}

enum Target {
    SqlitePool(SqlitePool),
    PostgresPool(PgPool),
    SqliteTx(Transaction<'static, Sqlite>),
    PostgresTx(Transaction<'static, Postgres>),
}

/// A write transaction. Dropping it rolls it back.
pub struct Tx(Conn);

pub struct Turn {
    _held: OwnedMutexGuard<()>,
    ended: Arc<Notify>,
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.ended.notify_waiters();
    }
}

impl Db {
    pub fn reader(&self) -> Conn {
        Conn(
            match &self.pools {
                Pools::Sqlite { readers, .. } => Target::SqlitePool(readers.clone()),
                Pools::Postgres(pool) => Target::PostgresPool(pool.clone()),
            },
            self.clock.clone(),
        )
    }

    pub fn begin(&self) -> Pending<'_, Tx> {
        Box::pin(async move {
            let target = match &self.pools {
                // Taking the write lock first makes other processes wait instead of fail.
                Pools::Sqlite { writer, .. } => {
                    Target::SqliteTx(writer.begin_with("BEGIN IMMEDIATE").await?)
                }
                Pools::Postgres(pool) => Target::PostgresTx(pool.begin_with(POSTGRES_BEGIN).await?),
            };
            Ok(Tx(Conn(target, self.clock.clone())))
        })
    }

    /// For transactions that all want one row. They queue here, and not with a connection each,
    /// which would leave none for other requests.
    pub async fn wait_for_turn(&self) -> Result<Turn> {
        let turn = tokio::time::timeout(TURN_TIMEOUT, Arc::clone(&self.turn).lock_owned()).await;
        let too_long =
            |_| Error::Unavailable("other changes hold the database for too long".into());
        Ok(Turn { _held: turn.map_err(too_long)?, ended: Arc::clone(&self.turn_ended) })
    }

    /// Completes when a change of this process ends after the call, committed or not.
    pub fn next_change(&self) -> Notified<'_> {
        self.turn_ended.notified()
    }

    /// Names the database for people, without any password.
    pub fn location(&self) -> String {
        match &self.pools {
            Pools::Sqlite { file, .. } => file.display().to_string(),
            Pools::Postgres(pool) => connect::postgres_location(&pool.connect_options()),
        }
    }

    /// The folder of a SQLite database.
    pub fn folder(&self) -> Option<&Path> {
        if let Pools::Sqlite { file, .. } = &self.pools { file.parent() } else { None }
    }

    /// SQLite would go on writing to a file that has been deleted, and lose it all at exit.
    pub fn check_in_place(&self) -> Result<()> {
        match &self.pools {
            Pools::Sqlite { file, .. } if !file.exists() => {
                Err(Error::Unavailable(format!("the database {} is gone", file.display())))
            }
            _ => Ok(()),
        }
    }

    /// Moves SQLite's recent writes into its main file, which is the one that people copy.
    pub async fn checkpoint(&self) -> Result<()> {
        if let Pools::Sqlite { writer, .. } = &self.pools {
            sqlx::query("PRAGMA wal_checkpoint(PASSIVE)").execute(writer).await?;
        }
        Ok(())
    }

    pub async fn close(&self) {
        match &self.pools {
            Pools::Sqlite { readers, writer, .. } => {
                // The writer goes last, since only it can fold the WAL into the database file.
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(pool) => pool.close().await,
        }
    }
}

impl Tx {
    /// Deletes one batch of the rows of `table` whose `expires_at` has passed, and counts them.
    /// Batches keep SQLite's one writer free for sign-ins.
    pub async fn delete_expired(
        &mut self,
        table: &'static str,
        key: &'static str,
        now: Timestamp,
    ) -> Result<u64> {
        // The outer test spares a row that was renewed after the inner query chose it.
        query("DELETE FROM ")
            .push(table)
            .push(" WHERE expires_at <= $1 AND ")
            .push(key)
            .push(" IN (SELECT ")
            .push(key)
            .push(" FROM ")
            .push(table)
            .push(" WHERE expires_at <= $1 LIMIT 1000)")
            .bind(now)
            .execute(self)
            .await
    }

    /// As [`Tx::delete_expired`], and also the rows that expire first beyond the `most` that are
    /// kept. For tables that strangers can add to.
    pub async fn delete_expired_and_surplus(
        &mut self,
        table: &'static str,
        key: &'static str,
        most: i64,
        now: Timestamp,
    ) -> Result<u64> {
        let select = query("SELECT expires_at FROM ")
            .push(table)
            .push(" ORDER BY expires_at DESC LIMIT 1 OFFSET $1");
        let surplus: Option<(Timestamp,)> = select.bind(most).optional(self).await?;
        self.delete_expired(table, key, surplus.map_or(now, |(at,)| at.max(now))).await
    }

    async fn run_script(&mut self, sql: &'static str) -> Result<()> {
        use sqlx::Executor;
        match &mut self.0.0 {
            Target::SqliteTx(tx) => tx.execute(sql).await.map(drop)?,
            Target::PostgresTx(tx) => tx.execute(sql).await.map(drop)?,
            Target::SqlitePool(_) | Target::PostgresPool(_) => {
                unreachable!("a Tx holds a transaction")
            }
        }
        Ok(())
    }

    pub fn commit(self) -> Pending<'static, ()> {
        Box::pin(async move {
            match self.0.0 {
                Target::SqliteTx(tx) => Ok(tx.commit().await?),
                Target::PostgresTx(tx) => Ok(tx.commit().await?),
                Target::SqlitePool(_) | Target::PostgresPool(_) => {
                    unreachable!("a Tx holds a transaction")
                }
            }
        })
    }
}

impl Deref for Tx {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        &self.0
    }
}

impl DerefMut for Tx {
    fn deref_mut(&mut self) -> &mut Conn {
        &mut self.0
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let message = format!("database: {}", cause_of(&error));
        if is_outage(&error) { Self::Unavailable(message) } else { Self::Internal(message) }
    }
}

/// The engine's own words, without the driver's around them.
fn cause_of(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(error) => error.message().to_owned(),
        sqlx::Error::PoolTimedOut => "no connection in time: it is down or overloaded".to_owned(),
        error => error.to_string(),
    }
}

fn is_outage(error: &sqlx::Error) -> bool {
    use sqlx::Error as E;
    let E::Database(error) = error else {
        return matches!(
            error,
            E::Io(_)
                | E::Tls(_)
                | E::Protocol(_)
                | E::PoolTimedOut
                | E::PoolClosed
                | E::WorkerCrashed
        );
    };
    let code = error.code().unwrap_or_default();
    if error.try_downcast_ref::<sqlx::postgres::PgDatabaseError>().is_some() {
        // Connection lost, read-only standby, deadlock, out of resources, lock or state, shutdown, I/O.
        return ["08", "25006", "40", "53", "55", "57", "58"]
            .iter()
            .any(|class| code.starts_with(class));
    }
    // SQLite's BUSY, LOCKED, NOMEM, IOERR, FULL and CANTOPEN, in the low byte of an extended code.
    code.parse::<u32>().is_ok_and(|code| matches!(code & 0xFF, 5 | 6 | 7 | 10 | 13 | 14))
}
