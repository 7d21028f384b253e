//! The checks that read the instance's own data.

use super::report::{Report, counted, roughly};
use super::{clock, keys};
use crate::app::App;
use crate::audit::{Actor, chain};
use crate::clock::{Span, Timestamp};
use crate::config::Settings;
use crate::db::Db;
use crate::error::Result;
use crate::paging::PageRequest;
use crate::{backup, jobs, users};

/// What has waited this long is not being worked off.
const OVERDUE: Span = Span::minutes(1);
const SEE_JOBS: &str =
    "Mend the cause, then retry or discard them in the console, or under /api/v1/jobs.";

pub async fn check(report: &mut Report, app: Option<&App>) {
    let Some(app) = app else {
        for name in ["signing_keys", "backups", "jobs", "admin", "policy"] {
            report.on(name).skip("needs a migrated database and its master key");
        }
        return;
    };
    let outcomes = [
        ("signing_keys", keys::check_signing(report, app).await),
        ("clock", clock::check_stored(report, app).await),
        ("backups", check_backups(report, app).await),
        ("jobs", check_jobs(report, app).await),
        ("admin", check_admin(report, app).await),
    ];
    for (name, outcome) in outcomes {
        if let Err(cause) = outcome {
            let advice = "See to the database, and run this again.";
            report.on(name).fail(format!("cannot be checked: {cause}"), advice);
        }
    }
    let mut check = report.on("policy");
    for mismatch in app.mismatches(&app.last_known_snapshot().catalog) {
        check.warn(mismatch, "Change the policy or the setting, so that they agree.");
    }
    check.pass_if_silent("it asks for nothing that these settings lack");
}

async fn check_backups(report: &mut Report, app: &App) -> Result<()> {
    let (status, mut check) =
        (app.backups.status(&Actor::CommandLine).await?, report.on("backups"));
    let last = match status.last_made_at {
        Some(made_at) => format!("the last was made {} ago", roughly(app.clock.now() - made_at)),
        None => "none has been made".to_owned(),
    };
    match status.interval {
        None => check.warn(
            format!("none is scheduled; {last}"),
            "Remove WARDKEY_BACKUP_INTERVAL=off, unless the database is backed up by other means.",
        ),
        Some(interval) if status.is_overdue => check.fail(
            format!("{last}, but one is due every {interval}"),
            "Only a running server makes them. Look for backup_failed in the audit log, and run \
             wardkey backup FILE now.",
        ),
        Some(_) if status.last_made_at.is_none() => check.warn(
            last,
            "A server makes the first within minutes of having a user or a client. \
             Or run wardkey backup FILE.",
        ),
        Some(_) => check.pass(last),
    }
    if let Some(cause) = status.last_error {
        let advice = "Mend the cause. A server tries again within an hour.";
        check.fail(format!("the last attempt failed: {cause}"), advice);
    }
    Ok(())
}

/// Also before an upgrade, which stops if it cannot write its backup.
pub async fn check_destination(report: &mut Report, settings: &Settings, db: &Db) {
    match backup::try_destination(settings, db).await {
        Ok(location) => report.on("backups").pass(format!("{location} can be written to")),
        Err(cause) => report.on("backups").fail(
            cause.to_string(),
            "Let the server's user write there, or name another place in WARDKEY_BACKUP_URL.",
        ),
    }
}

async fn check_jobs(report: &mut Report, app: &App) -> Result<()> {
    let (conn, now, mut check) = (&mut app.db.reader(), app.clock.now(), report.on("jobs"));
    let backlog = jobs::backlog(conn, now).await?;
    if let Some(newest) = jobs::failed(conn, &PageRequest::first(1)).await?.items.pop() {
        let (kind, cause) = (newest.kind, newest.last_error);
        let tally = match backlog.failed {
            0 => "a job has failed, and is tried again".to_owned(),
            failed => format!("{} failed for good", counted(failed, "job")),
        };
        check.warn(format!("{tally}; the newest failure is of {kind}: {cause}"), SEE_JOBS);
    }
    let long_wait = |since: Option<Timestamp>| {
        since.map(|since| now - since).filter(|&waited| waited > OVERDUE).map(roughly)
    };
    let advice = "Start a server. If one runs, its log says what holds it up.";
    if let Some(waited) = long_wait(backlog.due_since) {
        let waiting = counted(backlog.waiting, "job");
        check.warn(format!("{waiting} not begun, for up to {waited}"), advice);
    }
    if let Some(waited) = long_wait(chain::unsealed_since(conn).await?) {
        check.warn(format!("an audit entry has waited {waited} to be sealed"), advice);
    }
    check.pass_if_silent("none has failed or is overdue");
    Ok(())
}

async fn check_admin(report: &mut Report, app: &App) -> Result<()> {
    let mut check = report.on("admin");
    match users::instance_admin_exists(&mut app.db.reader()).await? {
        true => check.pass("there is an active instance admin"),
        false => check.warn(
            "there is no active instance admin",
            "Open the set-up link that a server prints when it starts.",
        ),
    }
    Ok(())
}
