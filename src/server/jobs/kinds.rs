//! The kinds of job. Each is safe to repeat.

use crate::access::membership;
use crate::app::{App, Services};
use crate::audit::erasure::{self, Erasure};
use crate::audit::{Actor, Caller, archive, sign_ins};
use crate::clients::{initial_tokens, self_registered};
use crate::clock::Span;
use crate::credentials::{challenges, links, lockout, quotas};
use crate::directory::{members, registration, upkeep};
use crate::error::{Error, Result};
use crate::exports::Consignment;
use crate::factors::devices;
use crate::import::uploads;
use crate::jobs::{self, Job};
use crate::keys::{self, NewKeys};
use crate::mail::{self, Courier, Message};
use crate::sessions::{self, notices};
use crate::subscriptions::schedules::ExportSchedule;
use crate::subscriptions::{self, notifications, webhooks};
use crate::users::visitors;
use crate::{directory, grants, invitations, login, oidc, revocation};

const SWEEP: &str = "sweep";
const SWEEP_VISITORS: &str = "sweep_visitors";
const MAINTAIN_KEYS: &str = "maintain_keys";
const ARCHIVE_AUDIT: &str = "archive_audit";
const MAIL_EXPORTS: &str = "mail_exports";
const BACK_UP: &str = "back_up";
/// How often the schedule of backups is looked at.
const BACKUP_CHECKS: Span = Span::minutes(5);
const RECURRING: [(&str, Span); 5] = [
    (SWEEP, Span::minutes(1)),
    (MAINTAIN_KEYS, Span::minutes(1)),
    (MAIL_EXPORTS, Span::minutes(5)),
    (SWEEP_VISITORS, Span::days(1)),
    (ARCHIVE_AUDIT, Span::days(1)),
];

/// The kind as a label of metrics, which takes only text that is compiled in.
pub fn label(job: &Job) -> &'static str {
    let others = [BACK_UP, mail::JOB, webhooks::JOB, uploads::JOB, notices::JOB, erasure::JOB];
    let mut known = RECURRING.map(|(kind, _)| kind).into_iter().chain(others);
    known.find(|&kind| kind == job.kind).unwrap_or("other")
}

pub async fn schedule(app: &App) -> Result<()> {
    let mut tx = app.db.begin().await?;
    for (kind, interval) in RECURRING {
        jobs::schedule(&mut tx, kind, interval, app.clock.now()).await?;
    }
    // Not at once, so that the first backup holds what the instance was set up with.
    jobs::schedule(&mut tx, BACK_UP, BACKUP_CHECKS, app.clock.now() + BACKUP_CHECKS).await?;
    tx.commit().await
}

pub async fn run(app: &App, job: &Job) -> Result<()> {
    match job.kind.as_str() {
        SWEEP => sweep(app).await,
        SWEEP_VISITORS => sweep_visitors(app).await,
        mail::JOB => send_message(app, job).await,
        MAINTAIN_KEYS => maintain_keys(app).await,
        ARCHIVE_AUDIT => archive_audit(app).await,
        MAIL_EXPORTS => mail_exports(app).await,
        BACK_UP => app.backups.keep_schedule().await,
        webhooks::JOB => webhooks::deliver(&app.db, &app.master_key, &app.outbound, job).await,
        uploads::JOB => uploads::work(&app.db, &app.clock, &app.outbox, job).await,
        notices::JOB => oidc::send_logout_token(app, &job.payload(&app.master_key)?).await,
        erasure::JOB => {
            job.payload::<Erasure>(&app.master_key)?.run(&app.db, &app.master_key).await
        }
        // A newer node may have queued it, and gets its turn at the retry.
        kind => Err(Error::Internal(format!("this version knows no job of the kind {kind}"))),
    }
}

async fn send_message(app: &App, job: &Job) -> Result<()> {
    let (message, catalog): (Message, _) =
        (job.payload(&app.master_key)?, app.snapshot().await?.catalog);
    let letterhead = catalog.letterhead(&app.issuer, message.tenant.as_deref());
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
        jobs::sweep, webhooks::sweep, notifications::sweep, sign_ins::sweep, initial_tokens::sweep,
        uploads::sweep
    );
    end_memberships(app).await?;
    delete_abandoned_clients(app).await?;
    upkeep::complete_old_users(&app.db, &app.master_key).await?;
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

async fn end_memberships(app: &App) -> Result<()> {
    while membership::any_ended(&mut app.db.reader(), app.clock.now()).await? {
        let mut change = app.begin(&Caller::local(Actor::System)).await?;
        members::remove_ended(&mut change).await?;
        directory::commit(change).await?;
    }
    Ok(())
}

async fn delete_abandoned_clients(app: &App) -> Result<()> {
    while !self_registered::abandoned(&mut app.db.reader()).await?.is_empty() {
        let mut change = app.begin(&Caller::local(Actor::System)).await?;
        registration::delete_abandoned(&mut change).await?;
        directory::commit(change).await?;
    }
    Ok(())
}

async fn archive_audit(app: &App) -> Result<()> {
    erasure::catch_up(&app.db, &app.master_key).await?;
    let now = app.clock.now();
    let cutoff = now - app.snapshot().await?.catalog.policy.audit_retention;
    loop {
        let mut tx = app.db.begin().await?;
        if !archive::move_oldest(&mut tx, &app.master_key, cutoff, now).await? {
            return Ok(());
        }
        tx.commit().await?;
    }
}

/// One period of each schedule. After a long stop, the later runs catch up.
async fn mail_exports(app: &App) -> Result<()> {
    let (conn, catalog) = (&mut app.db.reader(), app.snapshot().await?.catalog);
    for schedule in subscriptions::all::<ExportSchedule>(conn, None).await? {
        let progress = schedule.state(&app.master_key)?;
        if let Some(consignment) = Consignment::prepare(conn, &catalog, schedule, progress).await? {
            if !app.can_mail() {
                return Err(Error::Unavailable(
                    "a scheduled export is due, but mail is off".into(),
                ));
            }
            let (mut change, catalog) =
                app.begin_with_catalog(&Caller::local(Actor::System)).await?;
            consignment.send(&mut change, &catalog).await?;
            directory::commit(change).await?;
        }
    }
    Ok(())
}
