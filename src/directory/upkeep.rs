//! What instance admins do about failed jobs, and what a server does about rows of an earlier version.

use crate::audit::{Actor, Event};
use crate::change::Change;
use crate::credentials::lockout;
use crate::crypto::MasterKey;
use crate::db::{Conn, Db};
use crate::error::{Error, Result};
use crate::jobs::{self, FailedJob};
use crate::paging::{Page, PageRequest};
use crate::users;

pub async fn failed_jobs(
    conn: &mut Conn,
    actor: &Actor,
    request: &PageRequest,
) -> Result<Page<FailedJob>> {
    actor.require_instance_admin()?;
    jobs::failed(conn, request).await
}

pub async fn retry_job(change: &mut Change, id: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    let now = change.now();
    let kind = jobs::retry(change, id, now).await?;
    record(change, "job_retried", id, kind).await
}

pub async fn discard_job(change: &mut Change, id: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    let kind = jobs::discard(change, id).await?;
    record(change, "job_discarded", id, kind).await
}

async fn record(
    change: &mut Change,
    event_type: &str,
    id: &str,
    kind: Option<String>,
) -> Result<()> {
    let kind =
        kind.ok_or_else(|| Error::not_found("job that has failed for good with the id", id))?;
    change.record(Event::new(event_type).target("job", id).detail("kind", kind)).await
}

/// Fills in what SQL could not: the keys by which users sort, and whose account each lock bars.
pub async fn complete_old_users(db: &Db, master_key: &MasterKey) -> Result<()> {
    loop {
        let mut tx = db.begin().await?;
        let users = users::complete_old_rows(&mut tx).await?;
        if users.is_empty() {
            return Ok(());
        }
        for user in &users {
            lockout::name_old_locks(&mut tx, master_key, user).await?;
        }
        tx.commit().await?;
    }
}
