use super::{FailedJob, Job, Lane};
use crate::clock::{Span, Timestamp};
use crate::db::{Conn, Query, Tx, query};
use crate::error::Result;
use crate::paging::PageRequest;

pub async fn insert(
    tx: &mut Tx,
    id: &str,
    (kind, lane, party): (&str, Lane, &str),
    sealed_payload: Vec<u8>,
    now: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO jobs (id, kind, sealed_payload, attempts, run_at, created_at, lane, party) VALUES ($1, $2, $3, 0, $4, $4, $5, $6)",
    )
    .bind(id)
    .bind(kind)
    .bind(sealed_payload)
    .bind(now)
    .bind(lane as i64).bind(party).execute(tx)
    .await
    .map(drop)
}

pub async fn upsert_recurring(
    tx: &mut Tx,
    kind: &str,
    interval: Span,
    now: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO jobs (id, kind, repeat_seconds, attempts, run_at, created_at)
         VALUES ($1, $1, $2, 0, $3, $3)
         ON CONFLICT (id) DO UPDATE SET repeat_seconds = excluded.repeat_seconds",
    )
    .bind(kind)
    .bind(interval.as_secs())
    .bind(now)
    .execute(tx)
    .await
    .map(drop)
}

fn next_due(lane: Lane, except: &[String], now: Timestamp) -> Query {
    let mut select =
        query("SELECT id FROM jobs WHERE lane = $1 AND run_at <= $2").bind(lane as i64).bind(now);
    if !except.is_empty() {
        select = select.push(" AND party NOT IN ").push_list(except);
    }
    select.push(" ORDER BY run_at LIMIT 1")
}

pub async fn any_due(
    conn: &mut Conn,
    lane: Lane,
    except: &[String],
    now: Timestamp,
) -> Result<bool> {
    Ok(!next_due(lane, except, now).texts(conn).await?.is_empty())
}

pub async fn claim(
    tx: &mut Tx,
    lane: Lane,
    except: &[String],
    now: Timestamp,
    lease_end: Timestamp,
) -> Result<Option<Job>> {
    let due = next_due(lane, except, now);
    let Some((id,)) = due.lock_free_rows().optional::<(String,)>(tx).await? else {
        return Ok(None);
    };
    query(
        "UPDATE jobs SET run_at = $2, attempts = attempts + 1 WHERE id = $1
         RETURNING id, kind, party, sealed_payload, repeat_seconds, attempts, run_at AS lease_end",
    )
    .bind(id)
    .bind(lease_end)
    .optional(tx)
    .await
}

pub async fn extend_lease(tx: &mut Tx, job: &Job, lease_end: Timestamp) -> Result<()> {
    let update = query("UPDATE jobs SET run_at = $3 WHERE id = $1 AND attempts = $2");
    update.bind(&job.id).bind(job.attempts).bind(lease_end).execute(tx).await.map(drop)
}

pub async fn reschedule(
    tx: &mut Tx,
    job: &Job,
    run_at: Option<Timestamp>,
    error: Option<String>,
) -> Result<()> {
    query("UPDATE jobs SET run_at = $3, last_error = $4 WHERE id = $1 AND attempts = $2")
        .bind(&job.id)
        .bind(job.attempts)
        .bind(run_at)
        .bind(error)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn delete(tx: &mut Tx, job: &Job) -> Result<()> {
    query("DELETE FROM jobs WHERE id = $1").bind(&job.id).execute(tx).await.map(drop)
}

pub async fn delete_failed(tx: &mut Tx, created_before: Timestamp) -> Result<u64> {
    query("DELETE FROM jobs WHERE run_at IS NULL AND created_at < $1")
        .bind(created_before)
        .execute(tx)
        .await
}

pub async fn failed(conn: &mut Conn, request: &PageRequest) -> Result<Vec<FailedJob>> {
    let select = query(
        "SELECT id, kind, attempts, run_at, last_error, created_at FROM jobs
         WHERE last_error IS NOT NULL AND kind",
    );
    select.push_contains(&request.search).newest_first(request).all(conn).await
}

pub async fn count_failed_for_good(conn: &mut Conn) -> Result<i64> {
    query("SELECT COUNT(*) FROM jobs WHERE run_at IS NULL").count(conn).await
}

pub async fn count_waiting(conn: &mut Conn, time: Timestamp) -> Result<i64> {
    query("SELECT COUNT(*) FROM jobs WHERE run_at < $1").bind(time).count(conn).await
}

pub async fn due(conn: &mut Conn, now: Timestamp) -> Result<(i64, Option<Timestamp>)> {
    query("SELECT COUNT(*), MIN(run_at) FROM jobs WHERE run_at <= $1").bind(now).one(conn).await
}

pub async fn revive(tx: &mut Tx, id: &str, now: Timestamp) -> Result<Option<String>> {
    let update = query(
        "UPDATE jobs SET run_at = $2, attempts = 0, last_error = NULL
         WHERE id = $1 AND run_at IS NULL RETURNING kind",
    );
    Ok(update.bind(id).bind(now).texts(tx).await?.pop())
}

pub async fn discard(tx: &mut Tx, id: &str) -> Result<Option<String>> {
    let delete = query("DELETE FROM jobs WHERE id = $1 AND run_at IS NULL RETURNING kind");
    Ok(delete.bind(id).texts(tx).await?.pop())
}
