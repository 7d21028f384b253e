//! The kinds of job, and the worker that runs them. Each is safe to repeat.

use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::clock::Span;
use crate::credentials::{links, lockout};
use crate::error::{Error, Result};
use crate::jobs::{self, Job};
use crate::keys::{self, NewKeys};
use crate::{directory, grants, login, revocation, sessions};

const SWEEP: &str = "sweep";
const MAINTAIN_KEYS: &str = "maintain_keys";
const INTERVAL: Span = Span::minutes(1);
const POLL_INTERVAL: Duration = Duration::from_secs(1);

pub(super) async fn schedule(app: &App) -> Result<()> {
    let mut tx = app.db.begin().await?;
    for kind in [SWEEP, MAINTAIN_KEYS] {
        jobs::schedule(&mut tx, kind, INTERVAL, app.clock.now()).await?;
    }
    tx.commit().await
}

/// Runs jobs as they fall due, until `stop`. The job in hand is finished first.
pub async fn work(app: App, stop: CancellationToken) {
    while !stop.is_cancelled() {
        let found_one = run_next(&app).await.unwrap_or_else(|cause| {
            tracing::warn!(%cause, "cannot reach the job queue");
            false
        });
        if !found_one {
            stop.run_until_cancelled(tokio::time::sleep(POLL_INTERVAL)).await;
        }
    }
}

/// Runs one job. False if none is due.
pub async fn run_next(app: &App) -> Result<bool> {
    let Some(job) = jobs::claim(&app.db, app.clock.now()).await? else { return Ok(false) };
    let outcome = run(app, &job).await;
    if let Err(cause) = &outcome {
        tracing::warn!(job = job.id, kind = job.kind, attempt = job.attempts, %cause, "job failed");
    }
    jobs::finish(&app.db, &job, &outcome, app.clock.now()).await?;
    Ok(true)
}

async fn run(app: &App, job: &Job) -> Result<()> {
    match job.kind.as_str() {
        SWEEP => sweep(app).await,
        MAINTAIN_KEYS => maintain_keys(app).await,
        // A newer node may have queued it, and gets its turn at the retry.
        kind => Err(Error::Internal(format!("this version knows no job of the kind {kind}"))),
    }
}

async fn sweep(app: &App) -> Result<()> {
    let now = app.clock.now();
    // A transaction for each batch, so that no lock is held long or in another order than elsewhere.
    macro_rules! until_none_is_left {
        ($($sweep:path),*) => {$(
            loop {
                let mut tx = app.db.begin().await?;
                if $sweep(&mut tx, now).await? == 0 {
                    break;
                }
                tx.commit().await?;
            }
        )*};
    }
    until_none_is_left!(
        grants::sweep,
        sessions::sweep,
        login::sweep,
        links::sweep,
        lockout::sweep,
        revocation::sweep,
        jobs::sweep
    );
    app.db.checkpoint().await
}

async fn maintain_keys(app: &App) -> Result<()> {
    let next = match keys::rotation_is_due(&mut app.db.reader(), app.clock.now()).await? {
        true => Some(NewKeys::generate().await?),
        false => None,
    };
    let mut change = app.begin(&Caller::local(Actor::System)).await?;
    let now = change.now();
    // Someone may have rotated while the keys were being made.
    if let Some(next) = next
        && keys::rotation_is_due(&mut change, now).await?
    {
        keys::rotate(&mut change, &app.master_key, next).await?;
    }
    keys::retire(&mut change).await?;
    directory::commit(change).await
}
