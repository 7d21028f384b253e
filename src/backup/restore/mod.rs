//! Restoring: maintenance mode, a safety backup, the copy and its check, all around one change.
//!
//! The safety backup is taken once the change has shut out every other writer, so it holds exactly
//! what is replaced. If the process dies, the transaction and the lock end with it.

mod permit;
mod report;
mod tenant;
mod whole;

pub use self::permit::Permit;
pub use self::report::{Report, ReturnedKey, ReturnedUser, Was};
use super::{Backups, Kind, Trial, store, trial};
use crate::audit::Event;
use crate::change::{self, Change};
use crate::error::{Error, Result};
use crate::{directory, keys, sealing, users};

/// Its row is locked by the change, and others wait for that row.
const INSTANCE: &str = "instance";

pub struct Order {
    /// The archive, as the audit log names it.
    pub source: String,
    /// None for everything.
    pub tenant: Option<String>,
    pub skip_safety_backup: bool,
}

impl Backups {
    /// Restores the stored backup whose id is the order's source. It is finished also if the
    /// caller stops waiting. `begin` opens the change, once the trial has passed.
    pub async fn restore_stored(
        &self,
        permit: Permit,
        order: Order,
        begin: impl Future<Output = Result<Change>> + Send + 'static,
    ) -> Result<Report> {
        self.get(&permit.caller.actor, &order.source).await?;
        self.apart(async move |backups| {
            let outcome = async {
                let archive = backups.open(&permit.caller.actor, &order.source).await?;
                let trial = Trial::of(archive, &backups.master_key, &backups.clock).await?;
                backups.under_maintenance(&permit, &trial, &order, begin).await
            };
            backups.record_failure(&permit, &order, outcome.await).await
        })
        .await
    }

    pub async fn restore(
        &self,
        permit: Permit,
        trial: &Trial,
        order: Order,
        begin: impl Future<Output = Result<Change>>,
    ) -> Result<Report> {
        let outcome = self.under_maintenance(&permit, trial, &order, begin).await;
        self.record_failure(&permit, &order, outcome).await
    }

    async fn record_failure(
        &self,
        permit: &Permit,
        order: &Order,
        outcome: Result<Report>,
    ) -> Result<Report> {
        if let Err(cause) = &outcome {
            let event = order.event("restore_failed").detail("cause", cause.to_string());
            if let Err(cause) = self.record(&permit.caller, event).await {
                tracing::warn!(%cause, "cannot record that a restore has failed");
            }
        }
        outcome
    }

    async fn under_maintenance(
        &self,
        permit: &Permit,
        trial: &Trial,
        order: &Order,
        begin: impl Future<Output = Result<Change>>,
    ) -> Result<Report> {
        let is_rekeyed = self.check_fit(permit, trial, order).await?;
        let live = self.master_key.lineage();
        trial.seal_as(&live).await?;
        let maintenance = self.maintenance.enter().await?;
        let outcome = async {
            if order.tenant.is_none() {
                self.leap_revision(trial).await?;
            }
            let mut change = begin.await?;
            if !is_rekeyed && sealing::is_retired(&mut change, live.current.fingerprint()).await? {
                return Err(Error::conflict("", "the master key was just rotated; try again"));
            }
            self.replace(change, trial, order, is_rekeyed).await
        };
        let outcome = outcome.await;
        maintenance.release().await;
        outcome
    }

    /// Refuses what can be refused before anyone has to wait. True if the database is an unused
    /// one, for which a first start has made another master key.
    async fn check_fit(&self, permit: &Permit, trial: &Trial, order: &Order) -> Result<bool> {
        let conn = &mut self.db.reader();
        let sealed_under = keys::master::fingerprint(conn).await?;
        let is_rekeyed = sealed_under.is_none_or(|own| own != self.master_key.fingerprint());
        let refuse = |fault: &str| Err(Error::conflict("", fault));
        if sealing::is_retired(conn, &self.master_key.fingerprint()).await? {
            return refuse(
                "the database's master key has been rotated; use the new one, which opens the \
                 archives of earlier keys too",
            );
        }
        let hashes_alike = trial.lineage.hashing == self.master_key.lineage().hashing;
        match &order.tenant {
            Some(id) if !trial.catalog.access.tenants.contains_key(id) => {
                let known = Vec::from_iter(trial.catalog.access.tenants.keys().take(20).cloned());
                let fault = format!("the archive has no tenant {id:?}; it has {known:?}");
                Err(Error::invalid("tenant", fault))
            }
            Some(_) if is_rekeyed || !hashes_alike => refuse(
                "one tenant can be restored only into an instance with the archive's master key; \
                 restore everything instead",
            ),
            None if is_rekeyed && !store::is_unused(conn).await? => refuse(
                "the database belongs to another instance, with another master key; \
                 restore into an empty one",
            ),
            None if !permit.is_local()
                && users::instance_admin_exists(conn).await?
                && !users::instance_admin_exists(&mut trial.db.reader()).await? =>
            {
                refuse("the archive has no instance admin; only wardkey restore puts it back")
            }
            _ => Ok(is_rekeyed),
        }
    }

    /// A lost database may have counted to anything, but not faster than the milliseconds pass.
    async fn leap_revision(&self, trial: &Trial) -> Result<()> {
        let archived = change::revisions(&mut trial.db.reader()).await?.revision;
        let mut tx = self.db.begin().await?;
        store::raise_revision(&mut tx, archived.max(self.clock.now().as_millis())).await?;
        tx.commit().await
    }

    async fn replace(
        &self,
        mut change: Change,
        trial: &Trial,
        order: &Order,
        is_rekeyed: bool,
    ) -> Result<Report> {
        change.actor().require_instance_admin()?;
        let tables = Vec::from_iter(trial.tables.iter().filter(|table| table.name() != INSTANCE));
        change.exclude_writers(&tables).await?;
        let mut report = Report::new(trial.manifest.created_at, order.tenant.clone());
        if !order.skip_safety_backup && !store::is_unused(&mut change).await? {
            let backup = self.make(Kind::Safety).await.map_err(|cause| {
                let fault = format!(
                    "is needed, or else an empty database, since the safety backup fails: {cause}"
                );
                Error::conflict("skip_safety_backup", fault)
            })?;
            report.safety_backup = Some(backup.id);
        }
        match &order.tenant {
            Some(id) => tenant::restore(&mut change, trial, id, &mut report).await?,
            None => whole::restore(&mut change, trial, is_rekeyed, &mut report).await?,
        }
        trial::check(&mut change, &self.master_key).await?;
        change.touch_catalog();
        change.record(report.describe(order.event("backup_restored"))).await?;
        if order.tenant.is_some() {
            directory::commit(change).await?;
        } else {
            #[expect(
                clippy::disallowed_methods,
                reason = "a rule that is newer than the archive must not make it useless"
            )]
            change.commit_unchecked().await?;
        }
        Ok(report)
    }
}

impl Order {
    /// In the instance's log alone, since backups are no tenant's business.
    fn event(&self, event_type: &str) -> Event {
        let event = Event::new(event_type).warning().target("backup", &self.source);
        event.detail("tenant", &self.tenant)
    }
}
