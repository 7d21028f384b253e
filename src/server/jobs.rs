//! The kinds of job, and the worker that runs them. Each is safe to repeat.

use std::time::Duration;

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::app::{App, Services};
use crate::audit::{Actor, Caller};
use crate::clock::Span;
use crate::credentials::{challenges, links, lockout, quotas};
use crate::error::{Error, Result};
use crate::factors::devices;
use crate::jobs::{self, Job};
use crate::keys::{self, NewKeys};
use crate::mail::{self, Courier, Letterhead, Message};
use crate::users::visitors;
use crate::{directory, grants, invitations, login, revocation, sessions};

const SWEEP: &str = "sweep";
const SWEEP_VISITORS: &str = "sweep_visitors";
const MAINTAIN_KEYS: &str = "maintain_keys";
const RECURRING: [(&str, Span); 3] =
    [(SWEEP, Span::minutes(1)), (MAINTAIN_KEYS, Span::minutes(1)), (SWEEP_VISITORS, Span::days(1))];
/// Someone may be waiting for a code.
const POLL_INTERVAL: Duration = Duration::from_millis(250);
/// So that one slow mail server does not hold up every other message.
const MAX_RUNNING: usize = 8;

pub(super) async fn schedule(app: &App) -> Result<()> {
    let mut tx = app.db.begin().await?;
    for (kind, interval) in RECURRING {
        jobs::schedule(&mut tx, kind, interval, app.clock.now()).await?;
    }
    tx.commit().await
}

/// Runs jobs as they fall due, until `stop`. The jobs in hand are finished first.
pub async fn work(app: App, stop: CancellationToken) {
    let mut running = JoinSet::new();
    while !stop.is_cancelled() {
        while running.try_join_next().is_some() {}
        if running.len() == MAX_RUNNING {
            running.join_next().await;
            continue;
        }
        let pause = match jobs::claim(&app.db, app.clock.now()).await {
            Ok(Some(job)) => {
                let app = app.clone();
                running.spawn(async move { attempt(&app, &job).await.inspect_err(queue_is_away) });
                continue;
            }
            Ok(None) => POLL_INTERVAL,
            Err(cause) => {
                queue_is_away(&cause);
                4 * POLL_INTERVAL
            }
        };
        stop.run_until_cancelled(tokio::time::sleep(pause)).await;
    }
    while running.join_next().await.is_some() {}
}

fn queue_is_away(cause: &Error) {
    tracing::warn!(%cause, "cannot reach the job queue");
}

/// Runs one job. False if none is due.
pub async fn run_next(app: &App) -> Result<bool> {
    let Some(job) = jobs::claim(&app.db, app.clock.now()).await? else { return Ok(false) };
    attempt(app, &job).await.map(|()| true)
}

async fn attempt(app: &App, job: &Job) -> Result<()> {
    let outcome = run(app, job).await;
    if let Err(cause) = &outcome {
        tracing::warn!(job = job.id, kind = job.kind, attempt = job.attempts, %cause, "job failed");
    }
    jobs::finish(&app.db, job, &outcome, app.clock.now()).await
}

async fn run(app: &App, job: &Job) -> Result<()> {
    match job.kind.as_str() {
        SWEEP => sweep(app).await,
        SWEEP_VISITORS => sweep_visitors(app).await,
        mail::JOB => send_message(app, job).await,
        MAINTAIN_KEYS => maintain_keys(app).await,
        // A newer node may have queued it, and gets its turn at the retry.
        kind => Err(Error::Internal(format!("this version knows no job of the kind {kind}"))),
    }
}

async fn send_message(app: &App, job: &Job) -> Result<()> {
    let (message, catalog): (Message, _) =
        (job.payload(&app.master_key)?, app.snapshot().await?.catalog);
    // A message about an account is the instance's, even where there is only one tenant.
    let branding = match &message.tenant {
        Some(tenant) => catalog.branding_of(Some(tenant)),
        None => catalog.branding.clone(),
    };
    let letterhead = Letterhead {
        name: branding.name().to_owned(),
        logo: branding.logo.as_ref().map(|route| app.issuer.url(route)),
        accent: branding.mail_accent().to_string(),
        default_language: catalog.policy.default_language,
    };
    let Services { settings, templates, outbound, db, clock, .. } = &**app;
    Courier { settings, templates, outbound, db, clock }.deliver(job, &message, &letterhead).await
}

/// A transaction for each batch, so that no lock is held long or in another order than elsewhere.
macro_rules! until_none_is_left {
    ($app:ident: $($sweep:path),*) => {{
        let now = $app.clock.now();
        $(loop {
            let mut tx = $app.db.begin().await?;
            if $sweep(&mut tx, now).await? == 0 {
                break;
            }
            tx.commit().await?;
        })*
    }};
}

async fn sweep(app: &App) -> Result<()> {
    until_none_is_left!(app:
        grants::sweep, sessions::sweep, login::sweep, links::sweep, challenges::sweep, quotas::sweep,
        lockout::sweep, devices::sweep, invitations::sweep, revocation::sweep, mail::log::sweep,
        jobs::sweep
    );
    app.db.checkpoint().await
}

async fn sweep_visitors(app: &App) -> Result<()> {
    until_none_is_left!(app: visitors::sweep);
    Ok(())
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
