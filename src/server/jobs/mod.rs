//! The workers: one for each lane of the job queue, and one that seals the audit log.

mod kinds;

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::Duration;

use tokio::task::{self, JoinSet};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

pub(super) use self::kinds::schedule;
use super::traces;
use crate::app::App;
use crate::audit::chain;
use crate::clock::Span;
use crate::error::{Error, Result};
use crate::jobs::{self, Job, Lane};
use crate::subscriptions::notifications::Notifier;
use crate::subscriptions::webhooks;

/// Someone may be waiting for a code.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
const OUTAGE_PAUSE: Duration = Duration::from_secs(1);
const RENEW_AFTER: Span = Span::minutes(1);
/// Long enough to gather a batch, and well within the five seconds that are promised.
const SEAL_INTERVAL: Duration = Duration::from_secs(1);
/// In each lane, so that one slow server does not hold up every other message.
fn most_running(lane: Lane) -> usize {
    match lane {
        Lane::Prompt => 8,
        Lane::Patient => 32,
    }
}

/// So that one tenant's slow receivers cannot fill a lane.
const MAX_PER_PARTY: usize = 4;

/// Works until `stop`. The jobs in hand are finished first, and their events sealed.
pub async fn work(app: App, stop: CancellationToken) {
    let [prompt, patient] = Lane::ALL.map(|lane| work_in(lane, &app, &stop));
    let sealing = async {
        while !stop.is_cancelled() {
            if app.backups.maintenance.is_on().await
                || !seal(&app).await.inspect_err(cannot_seal).unwrap_or(false)
            {
                stop.run_until_cancelled(tokio::time::sleep(SEAL_INTERVAL)).await;
            }
        }
    };
    tokio::join!(prompt, patient, sealing);
    let _ = seal(&app).await.inspect_err(cannot_seal);
}

async fn work_in(lane: Lane, app: &App, stop: &CancellationToken) {
    let (mut running, mut parties) = (JoinSet::new(), HashMap::<task::Id, String>::new());
    while !stop.is_cancelled() {
        while let Some(ended) = running.try_join_next_with_id() {
            parties.remove(&ended.map_or_else(|fault| fault.id(), |(id, _)| id));
        }
        let is_busy = |party: &&String| {
            parties.values().filter(|other| other == party).count() >= MAX_PER_PARTY
        };
        let busy: Vec<String> =
            parties.values().filter(|party| !party.is_empty()).filter(is_busy).cloned().collect();
        let has_room = running.len() < most_running(lane);
        let claimed = match has_room && !app.backups.maintenance.is_on().await {
            true => jobs::claim(&app.db, lane, &busy, app.clock.now()).await,
            false => Ok(None),
        };
        let pause = match claimed {
            Ok(Some(job)) => {
                let (app, stop, party) = (app.clone(), stop.clone(), job.party.clone());
                let task = running.spawn(async move { work_on(&app, &job, &stop).await });
                parties.insert(task.id(), party);
                continue;
            }
            Ok(None) => POLL_INTERVAL,
            Err(cause) => {
                queue_is_away(&cause);
                OUTAGE_PAUSE
            }
        };
        // A job that ends may make room for the next.
        tokio::select! {
            Some(ended) = running.join_next_with_id() => {
                parties.remove(&ended.map_or_else(|fault| fault.id(), |(id, _)| id));
            }
            _ = stop.run_until_cancelled(tokio::time::sleep(pause)) => {}
        }
    }
    while running.join_next().await.is_some() {}
}

/// Waits out an outage before it gives up on recording the outcome. Else the job would keep its
/// lease for minutes, and a mail that was sent would then be sent again.
async fn work_on(app: &App, job: &Job, stop: &CancellationToken) {
    let outcome = attempt(app, job).await;
    let lease_end = app.clock.now() + jobs::LEASE;
    while let Err(cause) = jobs::finish(&app.db, job, &outcome, app.clock.now()).await {
        let may_pass = matches!(cause, Error::Unavailable(_)) && app.clock.now() < lease_end;
        if !may_pass || stop.is_cancelled() {
            return queue_is_away(&cause);
        }
        stop.run_until_cancelled(tokio::time::sleep(OUTAGE_PAUSE)).await;
    }
}

fn queue_is_away(cause: &Error) {
    tracing::warn!(%cause, "cannot reach the job queue");
}

/// Seals what waits, and runs one job. False if none is due.
pub async fn run_next(app: &App) -> Result<bool> {
    while seal(app).await? {}
    for lane in Lane::ALL {
        if let Some(job) = jobs::claim(&app.db, lane, &[], app.clock.now()).await? {
            let outcome = attempt(app, &job).await;
            return jobs::finish(&app.db, &job, &outcome, app.clock.now()).await.map(|()| true);
        }
    }
    Ok(false)
}

async fn attempt(app: &App, job: &Job) -> Result<()> {
    let span = traces::job_span(app, job);
    let outcome = tokio::select! {
        biased;
        outcome = kinds::run(app, job).instrument(span.clone()) => outcome,
        never = keep_lease(app, job) => match never {},
    };
    app.metrics.job_attempt(kinds::label(job), outcome.is_ok());
    if let Err(cause) = &outcome {
        traces::fail(&span);
        let (id, kind, attempt) = (&job.id, &job.kind, job.attempts);
        span.in_scope(|| tracing::warn!(job = id, kind, attempt, %cause, "job failed"));
    }
    outcome
}

/// An import can outlast its lease, and another worker would then run it at the same time.
async fn keep_lease(app: &App, job: &Job) -> Infallible {
    let mut renewed_at = job.lease_end - jobs::LEASE;
    loop {
        tokio::time::sleep(OUTAGE_PAUSE).await;
        let now = app.clock.now();
        if now >= renewed_at + RENEW_AFTER
            && jobs::renew(&app.db, job, now).await.inspect_err(queue_is_away).is_ok()
        {
            renewed_at = now;
        }
    }
}

/// Seals a batch of entries, and queues what follows from them. True if more may be waiting.
pub async fn seal(app: &App) -> Result<bool> {
    // An idle log is polled without the write lock.
    if chain::unsealed_since(&mut app.db.reader()).await?.is_none() {
        return Ok(false);
    }
    let (catalog, mut tx) = (app.snapshot().await?.catalog, app.db.begin().await?);
    let sealed = chain::seal(&mut tx, &app.master_key, app.clock.now()).await?;
    webhooks::announce(&mut tx, &app.master_key, &sealed).await?;
    Notifier { catalog: &catalog, outbox: &app.outbox, templates: &app.templates }
        .announce(&mut tx, &sealed)
        .await?;
    tx.commit().await.map(|()| sealed.len() as i64 == chain::BATCH)
}

fn cannot_seal(cause: &Error) {
    tracing::warn!(%cause, "cannot seal the audit log");
}
