//! Takes a deleted user's personal data out of the log and its archives. It is a job, since there
//! may be years of entries, and it is safe to repeat.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::link::Stored;
use super::{Actor, Caller, Event, archive, store};
use crate::crypto::{MasterKey, base64url};
use crate::db::Db;
use crate::error::Result;
use crate::sealing;

pub const JOB: &str = "erase_person";
/// Names what may be erased. Without it, an erased entry is a forged one.
pub(super) const EVENT: &str = "user_erased";
const BATCH: i64 = 500;

#[derive(Serialize, Deserialize)]
pub struct Erasure {
    pub user_id: String,
    pub email: String,
    /// Whose invitations of that address go too. None for all.
    pub tenants: Option<Vec<String>>,
    /// An id from the time of the deletion. A later invitation is to a new account.
    pub before: String,
}

impl Erasure {
    pub async fn run(&self, db: &Db, master_key: &MasterKey) -> Result<()> {
        let mut subjects = self.invitations(db, master_key).await?;
        let mut tx = db.begin().await?;
        let event = Event::new(EVENT)
            .target("user", &self.user_id)
            .detail("invitations", &subjects)
            .detail("proof", proof(master_key, &self.user_id, &subjects));
        let now = tx.now();
        super::record(&mut tx, &Caller::local(Actor::System), event, now).await?;
        tx.commit().await?;

        subjects.insert(self.user_id.clone());
        // The live rows come first, since they may move into an archive but never back.
        for subject in &subjects {
            erase_live(db, "target_id", subject, &subjects).await?;
        }
        erase_live(db, "actor_id", &self.user_id, &subjects).await?;
        erase_archived(db, master_key, &subjects).await?;
        // To a process that a rotation has left behind, the archives have looked damaged.
        sealing::follow(&mut db.reader(), master_key).await.map(drop)
    }

    async fn invitations(&self, db: &Db, master_key: &MasterKey) -> Result<BTreeSet<String>> {
        let (conn, mut ids) = (&mut db.reader(), BTreeSet::new());
        let mut note = |rows: &[Stored]| {
            ids.extend(
                rows.iter()
                    .filter(|row| self.is_invited_by(row))
                    .flat_map(|row| row.target_id.clone()),
            );
        };
        for event_type in ["invitation_created", "invitation_accepted"] {
            let mut after = String::new();
            while let rows @ [.., last] =
                &store::of_type(conn, event_type, &after, BATCH).await?[..]
            {
                note(rows);
                after.clone_from(&last.id);
            }
        }
        let mut next = 0;
        while let Some((last, rows)) = archive::holding_or_after(conn, master_key, next).await? {
            note(&rows.unwrap_or_default());
            next = last + 1;
        }
        Ok(ids)
    }

    fn is_invited_by(&self, row: &Stored) -> bool {
        if row.target_type.as_deref() != Some("invitation") || row.id > self.before {
            return false;
        }
        let (details, tenant) = (row.parsed_details(), row.tenant_id.clone().unwrap_or_default());
        details["user"] == self.user_id
            || (details["offer"]["email"] == self.email
                && self.tenants.as_ref().is_none_or(|tenants| tenants.contains(&tenant)))
    }
}

/// Versions without erasure deleted accounts and left their entries.
pub async fn catch_up(db: &Db, master_key: &MasterKey) -> Result<()> {
    for user_id in store::never_erased(&mut db.reader()).await? {
        let before = crate::id::new(db.reader().now());
        Erasure { user_id, email: String::new(), tenants: None, before }
            .run(db, master_key)
            .await?;
    }
    Ok(())
}

/// Whoever can write to the database can add an entry, but cannot make this.
fn proof(master_key: &MasterKey, user_id: &str, invitations: &BTreeSet<String>) -> String {
    let ids: Vec<&str> =
        [user_id].into_iter().chain(invitations.iter().map(String::as_str)).collect();
    base64url(master_key.digest("erasure", &ids))
}

/// Whose erasure the entry records.
pub(super) fn subjects(row: &Stored, master_key: &MasterKey) -> BTreeSet<String> {
    let Some(user_id) = row.target_id.as_ref().filter(|_| row.event_type == EVENT) else {
        return BTreeSet::new();
    };
    let mut details = row.parsed_details();
    let mut subjects = serde_json::from_value(details["invitations"].take()).unwrap_or_default();
    if details["proof"] != proof(master_key, user_id, &subjects) {
        return BTreeSet::new();
    }
    subjects.insert(user_id.clone());
    subjects
}

async fn erase_live(
    db: &Db,
    column: &'static str,
    id: &str,
    subjects: &BTreeSet<String>,
) -> Result<()> {
    let mut after = String::new();
    loop {
        let mut tx = db.begin().await?;
        store::lock_head(&mut tx).await?;
        let mut rows = store::naming(&mut tx, column, id, &after, BATCH).await?;
        let Some(last) = rows.last() else { return Ok(()) };
        after.clone_from(&last.id);
        for row in &mut rows {
            if erase(row, subjects) {
                store::save_erasure(&mut tx, row).await?;
            }
        }
        tx.commit().await?;
    }
}

async fn erase_archived(
    db: &Db,
    master_key: &MasterKey,
    subjects: &BTreeSet<String>,
) -> Result<()> {
    let erased = |rows: Option<Vec<Stored>>| {
        let mut rows = rows?;
        let changed = rows.iter_mut().fold(false, |changed, row| erase(row, subjects) | changed);
        changed.then_some(rows)
    };
    let mut next = 0;
    while let Some((last, rows)) =
        archive::holding_or_after(&mut db.reader(), master_key, next).await?
    {
        // Most archives do not know the person, and need no lock.
        if erased(rows).is_some() {
            let mut tx = db.begin().await?;
            let sealer = sealing::key(&mut tx, master_key).await?;
            store::lock_head(&mut tx).await?;
            let current = archive::holding_or_after(&mut tx, master_key, next).await?;
            if let Some(rows) = erased(current.and_then(|(_, rows)| rows)) {
                store::replace_archive(&mut tx, last, archive::pack(&sealer, last, &rows)?).await?;
            }
            tx.commit().await?;
        }
        next = last + 1;
    }
    Ok(())
}

/// Returns whether the row changed.
fn erase(row: &mut Stored, subjects: &BTreeSet<String>) -> bool {
    let [details, origin] = [row.details_subject(), row.origin_subject()]
        .map(|subject| subject.is_some_and(|id| subjects.contains(id)));
    let before = (details || origin).then(|| row.clone());
    if details {
        row.erase_details();
    }
    if origin {
        row.erase_origin();
    }
    before.is_some_and(|before| before != *row)
}
