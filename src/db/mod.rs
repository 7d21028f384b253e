//! Storage on SQLite or PostgreSQL behind one interface. No other module names a driver.
//!
//! - Each query is written once, with `$1` placeholders, in the `store.rs` of its feature.
//! - Reads take a [`Conn`]; writes take a [`Tx`], which the use case opens and commits.
//! - SQLite has one writer, so asking for a second [`Tx`] while holding one waits on itself.
//! - PostgreSQL runs at read committed, so invariants rest on unique indexes, row locks and
//!   conditional statements, never on what an earlier read saw.

pub mod bulk;
mod connect;
pub mod facts;
mod link;
mod locks;
mod lookup;
pub mod migrate;
mod outage;
mod pool;
mod query;
mod records;
pub mod row;
mod schema;
mod together;
mod value;

use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::futures::Notified;
use tokio::sync::{Mutex, Notify, OwnedMutexGuard};

use self::link::{Address, Statement};
pub use self::locks::{Held, Lock};
pub use self::lookup::Lookup;
use self::pool::{Lease, Pool};
pub use self::query::{Pending, Query, query};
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
/// A patient transaction still ends soon after its machine has vanished.
const POSTGRES_PATIENCE: &str = "SET LOCAL idle_in_transaction_session_timeout = 0; \
     SET LOCAL statement_timeout = 0; SET LOCAL tcp_keepalives_idle = 30; \
     SET LOCAL tcp_keepalives_interval = 10; SET LOCAL tcp_keepalives_count = 3";

#[derive(Clone)]
pub struct Db {
    readers: Pool,
    /// The same pool, unless it is a SQLite file's.
    writer: Pool,
    /// None on PostgreSQL.
    file: Option<Arc<PathBuf>>,
    brief_writes: Arc<together::Queue>,
    turn: Arc<Mutex<()>>,
    turn_ended: Arc<Notify>,
    clock: Clock,
}

/// Where a query runs: any pooled connection, or a transaction.
pub struct Conn(Target, Clock);

impl Conn {
    /// For the rows that hold only until a time, so that no reader can forget to leave them out.
    pub fn now(&self) -> Timestamp {
        self.1.now()
    }

    pub fn is_transaction(&self) -> bool {
        matches!(self.0, Target::Transaction(_))
    }

    fn is_postgres(&self) -> bool {
        match &self.0 {
            Target::Pool(pool) => pool.is_postgres(),
            Target::Transaction(lease) => lease.is_postgres(),
        }
    }
}

enum Target {
    Pool(Pool),
    Transaction(Box<Lease>),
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
        Conn(Target::Pool(self.readers.clone()), self.clock.clone())
    }

    pub fn begin(&self) -> Pending<'_, Tx> {
        // Taking SQLite's write lock first makes other processes wait instead of fail.
        let begin = if self.writer.is_postgres() { POSTGRES_BEGIN } else { "BEGIN IMMEDIATE" };
        Box::pin(self.begin_on(&self.writer, begin))
    }

    async fn begin_on(&self, pool: &Pool, begin: &'static str) -> Result<Tx> {
        let (lease, _) = pool.start(Statement::Begin(begin)).await?;
        Ok(Tx(Conn(Target::Transaction(Box::new(lease)), self.clock.clone())))
    }

    /// How many connections are in use, and how many may be.
    pub fn pool_use(&self) -> (u32, u32) {
        let (readers, writer) = (self.readers.usage(), self.writer.usage());
        if self.file.is_some() { (readers.0 + writer.0, readers.1 + writer.1) } else { readers }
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
        match self.writer.address() {
            Address::Sqlite(options) => options.get_filename().display().to_string(),
            Address::Postgres(options) => connect::postgres_location(options),
        }
    }

    /// The folder of a SQLite database.
    pub fn folder(&self) -> Option<&Path> {
        self.file.as_ref()?.parent()
    }

    /// SQLite would go on writing to a file that has been deleted, and lose it all at exit.
    pub fn check_in_place(&self) -> Result<()> {
        match &self.file {
            Some(file) if !file.exists() => {
                Err(Error::Unavailable(format!("the database {} is gone", file.display())))
            }
            _ => Ok(()),
        }
    }

    /// Moves SQLite's recent writes into its main file, which is the one that people copy.
    pub async fn checkpoint(&self) -> Result<()> {
        if self.file.is_some() {
            self.writer.start(Statement::Script("PRAGMA wal_checkpoint(PASSIVE)")).await?;
        }
        Ok(())
    }

    pub async fn close(&self) {
        // The writer goes last, since only it can fold SQLite's WAL into the database file.
        self.readers.close().await;
        self.writer.close().await;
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

    fn lease(&mut self) -> &mut Lease {
        match &mut self.0.0 {
            Target::Transaction(lease) => lease,
            Target::Pool(_) => unreachable!("a Tx holds a transaction"),
        }
    }

    async fn run_script(&mut self, sql: &'static str) -> Result<()> {
        self.lease().run(Statement::Script(sql)).await.map(drop)
    }

    /// For a transaction that stays open for long, or whose statements may take any time.
    async fn be_patient(&mut self) -> Result<()> {
        if self.is_postgres() {
            self.run_script(POSTGRES_PATIENCE).await?;
        }
        self.lease().is_patient = true;
        Ok(())
    }

    pub fn commit(mut self) -> Pending<'static, ()> {
        Box::pin(async move { self.lease().run(Statement::Commit).await.map(drop) })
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
