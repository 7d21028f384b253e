//! The backups that nobody asks for: on a schedule, and before a migration.
//!
//! What is due is read off the store, so nodes need agree on nothing but a lock.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Backup, Backups, Kind, store};
use crate::audit::{Actor, Caller};
use crate::clock::{Clock, Span, Timestamp};
use crate::config::Settings;
use crate::db::{Db, Lock};
use crate::error::Result;
use crate::keys;

/// Each failure mails the admins.
const PAUSE_AFTER_FAILURE: Span = Span::hours(1);
/// So that the first backup after a long stop, or of an emptied database, is not the only one left.
const ALWAYS_KEPT: usize = 2;
const LOCK_PAUSE: Duration = Duration::from_millis(100);

#[derive(Serialize, ToSchema)]
#[schema(as = BackupStatus)]
pub struct Status {
    /// The folder or bucket.
    pub location: String,
    /// Null if none is scheduled.
    pub interval: Option<Span>,
    pub keep: Span,
    pub keep_daily: Span,
    /// Of the master key, without which no backup opens.
    pub key_fingerprint: String,
    pub last_made_at: Option<Timestamp>,
    /// Why the last attempt failed. Null if it did not.
    pub last_error: Option<String>,
    /// Whether two intervals have passed since the last.
    pub is_overdue: bool,
}

impl Backups {
    pub async fn status(&self, actor: &Actor) -> Result<Status> {
        actor.require_instance_admin()?;
        let (conn, settings) = (&mut self.db.reader(), &self.settings);
        let made = store::last_event(conn, "backup_created").await?;
        let failed = store::last_event(conn, "backup_failed").await?;
        let failed = failed.filter(|failed| made.as_ref().is_none_or(|made| made.id < failed.id));
        let last_made_at = made.map(|made| made.occurred_at);
        let expected_by = last_made_at.zip(settings.interval).map(|(at, every)| at + every + every);
        Ok(Status {
            location: self.shelf.location(),
            interval: settings.interval,
            keep: settings.keep,
            keep_daily: settings.keep_daily,
            key_fingerprint: self.master_key.fingerprint(),
            last_made_at,
            last_error: failed.and_then(|failed| Some(failed.details.0["cause"].as_str()?.into())),
            is_overdue: expected_by.is_some_and(|time| time < self.clock.now()),
        })
    }

    /// Makes the backup that is due, if one is, and deletes those that have expired.
    pub async fn keep_schedule(&self) -> Result<()> {
        let Some(interval) = self.settings.interval else { return Ok(()) };
        let conn = &mut self.db.reader();
        let failed = store::last_event(conn, "backup_failed").await?;
        if failed.is_some_and(|failed| self.clock.now() < failed.occurred_at + PAUSE_AFTER_FAILURE)
            || store::is_unused(conn).await?
        {
            return Ok(());
        }
        self.apart(async move |backups| {
            // Another attempt at this job holds it, if that has outlasted its lease.
            let Some(held) = backups.db.try_lock(Lock::Backup).await? else { return Ok(()) };
            let outcome = backups.make_due(interval).await;
            held.release().await;
            outcome
        })
        .await
    }

    async fn make_due(&self, interval: Span) -> Result<()> {
        let system = Caller::local(Actor::System);
        let made = match self.own().await.map(|own| due(&own, interval, self.clock.now())) {
            Ok(None) => return Ok(()),
            Ok(Some(kind)) => self.make_proved(kind).await,
            Err(error) => Err(error),
        };
        let made = self.record_outcome(&system, made).await;
        let expired = self.expire(made.is_ok()).await;
        made.and(expired)
    }

    /// While backups fail, no good one is given up.
    async fn expire(&self, has_succeeded: bool) -> Result<()> {
        let (own, now, mut proved) = (self.own().await?, self.clock.now(), 0);
        for backup in own {
            let kept_for = match backup.kind {
                Kind::Manual | Kind::Uploaded => continue,
                Kind::Scheduled | Kind::Unproved => self.settings.keep,
                Kind::Daily | Kind::Upgrade | Kind::Safety => self.settings.keep_daily,
            };
            let is_regular = matches!(backup.kind, Kind::Scheduled | Kind::Daily);
            proved += usize::from(is_regular);
            let is_spared = match has_succeeded {
                true => is_regular && proved <= ALWAYS_KEPT,
                false => backup.kind != Kind::Unproved,
            };
            if !is_spared && backup.created_at + kept_for <= now {
                self.shelf.delete(&backup.id).await?;
                tracing::info!(backup = backup.id, "deleted a backup that has expired");
            }
        }
        Ok(())
    }

    /// Newest first.
    async fn own(&self) -> Result<Vec<Backup>> {
        Ok(self.stored().await?.into_iter().filter(|backup| backup.opens_here).collect())
    }
}

/// Periods are counted from midnight in UTC, so that a late start does not shift the next.
fn due(stored: &[Backup], interval: Span, now: Timestamp) -> Option<Kind> {
    let has = |kinds: &[Kind], period: Span| {
        let number = |time: Timestamp| time.as_secs() / period.as_secs();
        let mut of_kinds = stored.iter().filter(|backup| kinds.contains(&backup.kind));
        of_kinds.any(|backup| number(backup.created_at) == number(now))
    };
    if has(&[Kind::Scheduled, Kind::Daily, Kind::Unproved], interval) {
        return None;
    }
    Some(if has(&[Kind::Daily], Span::days(1)) { Kind::Scheduled } else { Kind::Daily })
}

/// Brings the schema up to date, after a backup of what an earlier version has left.
pub async fn upgrade(db: &Db, settings: &Settings, clock: &Clock) -> anyhow::Result<()> {
    if !settings.backups.before_migration || !db.awaits_upgrade().await? {
        return db.migrate().await;
    }
    // Of processes that start together, one does both.
    let held = loop {
        match db.try_lock(Lock::Backup).await? {
            Some(held) => break held,
            None => tokio::time::sleep(LOCK_PAUSE).await,
        }
    };
    if db.awaits_upgrade().await? {
        let master_key = Arc::new(keys::master::load(db, settings).await?);
        back_up_and_migrate(&Backups::new(settings, db, clock, &master_key)).await?;
    }
    held.release().await;
    Ok(())
}

async fn back_up_and_migrate(backups: &Backups) -> anyhow::Result<()> {
    let backup = backups.apart(async |backups| backups.make(Kind::Upgrade).await).await.context(
        "the database was not migrated, because the backup before it failed \
         (WARDKEY_BACKUP_URL says where it goes, and WARDKEY_BACKUP_BEFORE_MIGRATION=off goes without)",
    )?;
    if let Err(error) = backups.db.migrate().await {
        // Nothing has changed, and a service that is restarted in a loop must not fill the disk.
        if backups.db.awaits_upgrade().await.unwrap_or(false) {
            let _ = backups.shelf.delete(&backup.id).await;
        }
        return Err(error);
    }
    let location = backups.shelf.location();
    tracing::info!(backup = backup.id, location, "migrated the database, after a backup");
    Ok(backups.record(&Caller::local(Actor::System), backup.event("backup_created")).await?)
}
