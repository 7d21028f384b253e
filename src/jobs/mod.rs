//! The job queue: work that is written with the change that causes it, and done afterwards.
//!
//! A node claims a due job under a lease. If the node dies, the lease ends and another takes over,
//! so a job runs at least once and its handler must be safe to repeat. Payloads are sealed.

mod store;

use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use crate::clock::{Span, Timestamp};
use crate::crypto::MasterKey;
use crate::db::{Conn, Db, Tx, row};
use crate::error::Result;
use crate::id;
use crate::paging::{Page, PageRequest};
use crate::sealing;

/// How long an attempt may take before another node may start the next.
pub const LEASE: Span = Span::minutes(5);
/// The waits before the second and later attempts of a job that runs once.
pub const RETRY_DELAYS: [Span; 5] =
    [Span::seconds(10), Span::minutes(1), Span::minutes(10), Span::hours(1), Span::hours(6)];
const KEEP_FAILED: Span = Span::days(30);

/// Each lane has workers of its own.
#[derive(Clone, Copy)]
pub enum Lane {
    /// Someone may be waiting for it.
    Prompt,
    /// It may take long, or wait for a server that an admin has named.
    Patient,
}

impl Lane {
    pub const ALL: [Self; 2] = [Self::Prompt, Self::Patient];
}

row! {
    /// A job whose last attempt failed. Its payload is never shown.
    #[derive(Serialize, ToSchema)]
    pub struct FailedJob {
        pub id: String,
        pub kind: String,
        pub attempts: i64,
        /// When it is tried again. Null once it has failed for good.
        pub run_at: Option<Timestamp>,
        pub last_error: String,
        pub created_at: Timestamp,
    }
}

/// What waits in the queue.
pub struct Backlog {
    /// Due, and not begun.
    pub waiting: i64,
    /// When the first of those fell due.
    pub due_since: Option<Timestamp>,
    /// For good.
    pub failed: i64,
}

row! {
    /// A claimed job.
    pub struct Job {
        pub id: String,
        pub kind: String,
        /// Whose server it waits for. Empty for none.
        pub party: String,
        sealed_payload: Option<Vec<u8>>,
        repeat_seconds: Option<i64>,
        /// Including this one.
        pub attempts: i64,
        /// As it was claimed.
        pub lease_end: Timestamp,
    }
}

impl Job {
    pub fn payload<T: DeserializeOwned>(&self, master_key: &MasterKey) -> Result<T> {
        master_key.unseal_json(&place(&self.id), self.sealed_payload.as_deref().unwrap_or_default())
    }

    /// Whether a failure of this attempt is final.
    pub fn is_last_attempt(&self) -> bool {
        self.attempts as usize > RETRY_DELAYS.len()
    }
}

fn place(id: &str) -> String {
    format!("job {id}")
}

/// Adds a job that runs once, if and when `tx` commits.
pub async fn enqueue(
    tx: &mut Tx,
    master_key: &MasterKey,
    (kind, lane): (&str, Lane),
    payload: &impl Serialize,
    now: Timestamp,
) -> Result<()> {
    enqueue_for(tx, master_key, (kind, lane, ""), payload, now).await
}

/// As [`enqueue`], with the party whose server the job waits for.
pub async fn enqueue_for(
    tx: &mut Tx,
    master_key: &MasterKey,
    queue: (&str, Lane, &str),
    payload: &impl Serialize,
    now: Timestamp,
) -> Result<()> {
    let id = id::new(now);
    let sealed = sealing::key(tx, master_key).await?.seal_json(&place(&id), payload)?;
    store::insert(tx, &id, queue, sealed, now).await
}

/// Makes sure that one job of this kind runs every `interval`, however many nodes ask.
pub async fn schedule(tx: &mut Tx, kind: &str, interval: Span, now: Timestamp) -> Result<()> {
    store::upsert_recurring(tx, kind, interval, now).await
}

/// Takes the job that has been due longest, unless it is for one of the parties in `except`.
pub async fn claim(db: &Db, lane: Lane, except: &[String], now: Timestamp) -> Result<Option<Job>> {
    // An idle queue is polled without the write lock.
    if !store::any_due(&mut db.reader(), lane, except, now).await? {
        return Ok(None);
    }
    let mut tx = db.begin().await?;
    let job = store::claim(&mut tx, lane, except, now, now + LEASE).await?;
    tx.commit().await?;
    Ok(job)
}

/// Begins the lease anew, unless it ran out and another attempt has begun.
pub async fn renew(db: &Db, job: &Job, now: Timestamp) -> Result<()> {
    let mut tx = db.begin().await?;
    store::extend_lease(&mut tx, job, now + LEASE).await?;
    tx.commit().await
}

/// Records how an attempt ended, unless its lease ran out and another attempt has begun.
pub async fn finish(db: &Db, job: &Job, outcome: &Result<()>, now: Timestamp) -> Result<()> {
    let mut tx = db.begin().await?;
    let error = outcome.as_ref().err().map(ToString::to_string);
    match (job.repeat_seconds, error) {
        (Some(seconds), error) => {
            store::reschedule(&mut tx, job, Some(now + Span::seconds(seconds)), error).await?
        }
        (None, None) => store::delete(&mut tx, job).await?,
        (None, error) => {
            let retry_at = RETRY_DELAYS.get(job.attempts as usize - 1).map(|&delay| now + delay);
            store::reschedule(&mut tx, job, retry_at, error).await?;
        }
    }
    tx.commit().await
}

/// Deletes jobs that failed for good, once there has been time to look at them.
pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    store::delete_failed(tx, now - KEEP_FAILED).await
}

/// Newest first. The search text matches the kind.
pub async fn failed(conn: &mut Conn, request: &PageRequest) -> Result<Page<FailedJob>> {
    Ok(Page::take(store::failed(conn, request).await?, request, |job| &job.id))
}

pub async fn count_failed_for_good(conn: &mut Conn) -> Result<i64> {
    store::count_failed_for_good(conn).await
}

pub async fn backlog(conn: &mut Conn, now: Timestamp) -> Result<Backlog> {
    let (waiting, due_since) = store::due(conn, now).await?;
    Ok(Backlog { waiting, due_since, failed: count_failed_for_good(conn).await? })
}

/// How many jobs have been due since before `time`.
pub async fn count_waiting(conn: &mut Conn, time: Timestamp) -> Result<i64> {
    store::count_waiting(conn, time).await
}

/// Makes a job that has failed for good due again, with all its attempts. Returns its kind.
pub async fn retry(tx: &mut Tx, id: &str, now: Timestamp) -> Result<Option<String>> {
    store::revive(tx, id, now).await
}

/// Deletes a job that has failed for good, and returns its kind.
pub async fn discard(tx: &mut Tx, id: &str) -> Result<Option<String>> {
    store::discard(tx, id).await
}
