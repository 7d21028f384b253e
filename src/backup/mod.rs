//! Backups: encrypted archives of the whole database, the same on both engines.
//!
//! - An archive is written from one snapshot, and has a name only once it is whole.
//! - No table is named to be backed up, so a new one cannot be forgotten.
//! - A [`restore`] is one transaction, and begins only after a [`Trial`] has passed.

mod archive;
mod bucket;
mod draft;
mod maintenance;
mod name;
pub mod restore;
mod schedule;
mod shelf;
mod store;
mod trial;

use std::fs::File;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use futures_util::{Stream, TryStreamExt};
use tokio::io::AsyncWriteExt;
use tokio_util::bytes::Bytes;

pub use self::archive::Sealed;
use self::archive::cannot_write;
use self::draft::Draft;
pub use self::maintenance::Maintenance;
pub use self::name::{Backup, Kind};
pub use self::schedule::{Status, upgrade};
use self::shelf::Shelf;
pub use self::shelf::{Content, try_destination};
pub use self::trial::Trial;
use crate::audit::{self, Actor, Caller, Event};
use crate::clock::Clock;
use crate::config::{BackupSettings, Settings};
use crate::crypto::MasterKey;
use crate::db::{Db, Lock};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};

pub const MAX_UPLOAD_BYTES: u64 = 4 * 1024 * 1024 * 1024;

#[derive(Clone)]
pub struct Backups(Arc<Means>);

pub struct Means {
    pub maintenance: Maintenance,
    db: Db,
    clock: Clock,
    master_key: Arc<MasterKey>,
    settings: BackupSettings,
    shelf: Shelf,
}

impl Backups {
    pub fn new(settings: &Settings, db: &Db, clock: &Clock, master_key: &Arc<MasterKey>) -> Self {
        Self(Arc::new(Means {
            maintenance: Maintenance::new(db.clone(), Arc::clone(master_key)),
            db: db.clone(),
            clock: clock.clone(),
            master_key: Arc::clone(master_key),
            settings: settings.backups.clone(),
            shelf: Shelf::new(settings, db),
        }))
    }

    /// Newest first. The search text matches the name.
    pub async fn list(&self, actor: &Actor, request: &PageRequest) -> Result<Page<Backup>> {
        actor.require_instance_admin()?;
        let wanted = self.stored().await?.into_iter().filter(|Backup { id, .. }| {
            (request.cursor.is_empty() || *id < request.cursor)
                && id.to_lowercase().contains(&request.search)
        });
        Ok(Page::take(wanted, request, |backup| &backup.id))
    }

    pub async fn get(&self, actor: &Actor, id: &str) -> Result<Backup> {
        actor.require_instance_admin()?;
        let is_name = Backup::named(id, 0, &self.master_key).is_some();
        let stored = if is_name { self.stored().await? } else { Vec::new() };
        let found = stored.into_iter().find(|backup| backup.id == id);
        found.ok_or_else(|| Error::not_found("backup", id))
    }

    async fn open(&self, actor: &Actor, id: &str) -> Result<Sealed> {
        Sealed::read(self.shelf.fetch(&self.get(actor, id).await?.id).await?)
    }

    /// Stores a backup, and proves it. It is finished also if the caller stops waiting.
    pub async fn create(&self, caller: &Caller) -> Result<Backup> {
        caller.actor.require_instance_admin()?;
        let caller = caller.clone();
        self.apart(async move |backups| {
            let held = backups.db.try_lock(Lock::Backup).await?;
            let held = held.ok_or_else(|| Error::conflict("", "another backup is running"))?;
            let made = backups.make_proved(Kind::Manual).await;
            held.release().await;
            backups.record_outcome(&caller, made).await
        })
        .await
    }

    /// Writes a backup outside the store, and returns its size. It replaces only another backup.
    pub async fn write_to(&self, caller: &Caller, path: &Path) -> Result<u64> {
        caller.actor.require_instance_admin()?;
        let path =
            std::path::absolute(path).map_err(|cause| Error::invalid("", cause.to_string()))?;
        let is_backup = || File::open(&path).is_ok_and(|file| Sealed::read(file).is_ok());
        if path.metadata().is_ok_and(|old| !old.is_file() || (old.len() > 0 && !is_backup())) {
            let fault = format!("{} exists and is not a backup; name another file", path.display());
            return Err(Error::conflict("", fault));
        }
        let draft = Draft::begin(path.parent().unwrap_or(&path))?;
        archive::write(&self.db, &self.master_key, &self.clock, draft.file()).await?;
        let bytes = draft.bytes()?;
        draft.publish(&path)?;
        let event = Event::new("backup_created").detail("file", path).detail("bytes", bytes);
        self.record(caller, event).await.map(|()| bytes)
    }

    pub async fn download(&self, caller: &Caller, id: &str) -> Result<(Backup, Content)> {
        let backup = self.get(&caller.actor, id).await?;
        let content = self.shelf.content(id).await?;
        self.record(caller, backup.event("backup_downloaded")).await?;
        Ok((backup, content))
    }

    /// Stores an archive from elsewhere, if it passes a trial restore.
    pub async fn upload(
        &self,
        caller: &Caller,
        mut content: impl Stream<Item = Result<Bytes>> + Unpin,
    ) -> Result<Backup> {
        caller.actor.require_instance_admin()?;
        let (draft, mut bytes) = (self.shelf.draft()?, 0);
        let mut file = tokio::fs::File::from_std(draft.file().try_clone().map_err(cannot_write)?);
        while let Some(chunk) = content.try_next().await? {
            bytes += chunk.len() as u64;
            check_upload_size(bytes)?;
            file.write_all(&chunk).await.map_err(cannot_write)?;
        }
        file.flush().await.map_err(cannot_write)?;
        let caller = caller.clone();
        self.apart(async move |backups| {
            let made_at = backups.prove(&draft).await?.manifest.created_at;
            let backup = Backup::new(Kind::Uploaded, made_at, bytes, &backups.master_key);
            backups.shelf.put(&backup.id, draft).await?;
            backups.record(&caller, backup.event("backup_uploaded")).await.map(|()| backup)
        })
        .await
    }

    pub async fn delete(&self, caller: &Caller, id: &str) -> Result<()> {
        let backup = self.get(&caller.actor, id).await?;
        self.shelf.delete(id).await?;
        self.record(caller, backup.event("backup_deleted").warning()).await
    }

    /// The folder or bucket, in words for people.
    pub fn location(&self) -> String {
        self.shelf.location()
    }

    /// Newest first.
    async fn stored(&self) -> Result<Vec<Backup>> {
        let files = self.shelf.list().await?.into_iter();
        let mut all: Vec<Backup> =
            files.filter_map(|(id, bytes)| Backup::named(&id, bytes, &self.master_key)).collect();
        all.sort_unstable_by(|a, b| b.id.cmp(&a.id));
        Ok(all)
    }

    async fn draft(&self) -> Result<Draft> {
        let draft = self.shelf.draft()?;
        archive::write(&self.db, &self.master_key, &self.clock, draft.file()).await.map(|()| draft)
    }

    async fn prove(&self, draft: &Draft) -> Result<Trial> {
        Trial::of(draft.archive()?, &self.master_key, &self.clock).await
    }

    /// Without a trial, for when everything else waits for it.
    async fn make(&self, kind: Kind) -> Result<Backup> {
        let (time, draft) = (self.clock.now(), self.draft().await?);
        let backup = Backup::new(kind, time, draft.bytes()?, &self.master_key);
        self.shelf.put(&backup.id, draft).await.map(|()| backup)
    }

    /// One that fails its trial is kept all the same, since the fault may be the trial's.
    async fn make_proved(&self, kind: Kind) -> Result<Backup> {
        let (time, draft) = (self.clock.now(), self.draft().await?);
        let fault = self.prove(&draft).await.err();
        let kind = if fault.is_some() { Kind::Unproved } else { kind };
        let backup = Backup::new(kind, time, draft.bytes()?, &self.master_key);
        self.shelf.put(&backup.id, draft).await?;
        match fault {
            Some(fault) => Err(Error::Unavailable(format!(
                "the trial restore of {} failed: {fault}",
                backup.id
            ))),
            None => Ok(backup),
        }
    }

    async fn record_outcome(&self, caller: &Caller, made: Result<Backup>) -> Result<Backup> {
        let event = match &made {
            Ok(backup) => backup.event("backup_created"),
            Err(cause) => Event::new("backup_failed").warning().detail("cause", cause.to_string()),
        };
        let recorded = self.record(caller, event).await;
        made.and_then(|backup| recorded.map(|()| backup))
    }

    async fn record(&self, caller: &Caller, event: Event) -> Result<()> {
        let mut tx = self.db.begin().await?;
        audit::record(&mut tx, caller, event, self.clock.now()).await?;
        tx.commit().await
    }

    /// Runs `work` on a thread of its own, where compressing and waiting for the disk keep no
    /// request waiting, and where it goes on if this future is dropped.
    async fn apart<T: Send + 'static>(
        &self,
        work: impl AsyncFnOnce(Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (backups, span) = (self.clone(), tracing::Span::current());
        let runtime = tokio::runtime::Handle::current();
        let run = move || span.in_scope(|| runtime.block_on(Box::pin(work(backups))));
        tokio::task::spawn_blocking(run).await.map_err(Error::internal)?
    }
}

impl Deref for Backups {
    type Target = Means;

    fn deref(&self) -> &Means {
        &self.0
    }
}

impl Backup {
    fn event(&self, event_type: &str) -> Event {
        Event::new(event_type).target("backup", &self.id).detail("bytes", self.bytes)
    }
}

pub fn check_upload_size(bytes: u64) -> Result<()> {
    if bytes > MAX_UPLOAD_BYTES {
        let fault = "an upload may have 4 GiB; restore a larger archive with wardkey restore";
        return Err(Error::invalid("", fault));
    }
    Ok(())
}
