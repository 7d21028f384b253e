//! A change to who may do what: one transaction, one revision, its audit events and its mail.
//!
//! A change begins by taking the next value of the revision counter, which locks the counter's row.
//! So changes run one at a time on both engines and commit in the order of their revisions. What
//! one reads stays true until it commits, and no two wait for each other's rows.

mod store;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use crate::audit::{self, Actor, Caller, Event};
use crate::clock::{Clock, Span, Timestamp};
use crate::crypto::MasterKey;
use crate::db::{Conn, Db, Turn, Tx, row};
use crate::error::Result;
use crate::mail::{Channel, Message, Outbox};

pub struct Change {
    tx: Tx,
    _turn: Turn,
    outbox: Arc<Outbox>,
    caller: Caller,
    now: Timestamp,
    revision: i64,
    recorded: bool,
    touches_catalog: bool,
    revokes: bool,
    reverts: Option<String>,
}

/// What saving something came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Created,
    Updated,
    Deleted,
    Unchanged,
}

impl Outcome {
    pub fn of<T: PartialEq>(old: Option<&T>, new: &T) -> Self {
        match old {
            None => Self::Created,
            Some(old) if old == new => Self::Unchanged,
            Some(_) => Self::Updated,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Updated => "updated",
            Self::Deleted => "deleted",
            Self::Unchanged => "unchanged",
        }
    }
}

row! {
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Revisions {
        pub revision: i64,
        /// The last revision that touched what nodes cache.
        pub catalog_revision: i64,
    }
}

pub async fn revisions(conn: &mut Conn) -> Result<Revisions> {
    store::revisions(conn).await
}

impl Change {
    pub async fn begin(
        db: &Db,
        clock: &Clock,
        outbox: &Arc<Outbox>,
        caller: &Caller,
    ) -> Result<Self> {
        let turn = db.wait_for_turn().await?;
        let mut tx = db.begin().await?;
        let revision = store::next_revision(&mut tx).await?;
        // Read under the lock, so that later revisions do not get earlier times.
        let now = clock.now();
        Ok(Self {
            tx,
            _turn: turn,
            outbox: Arc::clone(outbox),
            caller: caller.clone(),
            now,
            revision,
            recorded: false,
            touches_catalog: false,
            revokes: false,
            reverts: None,
        })
    }

    pub fn actor(&self) -> &Actor {
        &self.caller.actor
    }

    /// For a stranger who turns out, in the course of the change, to be this user.
    pub fn act_as(&mut self, actor: Actor) {
        self.caller.actor = actor;
    }

    pub fn master_key(&self) -> Arc<MasterKey> {
        Arc::clone(&self.outbox.master_key)
    }

    pub fn can_mail(&self) -> bool {
        self.outbox.can_send(Channel::Mail)
    }

    /// Sends the message once the change commits. False if its channel is off.
    pub async fn send(&mut self, message: Message) -> Result<bool> {
        self.outbox.queue(&mut self.tx, message, self.now).await
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn time_taken(&self) -> Span {
        self.tx.now() - self.now
    }

    pub fn revision(&self) -> i64 {
        self.revision
    }

    pub async fn record(&mut self, event: Event) -> Result<()> {
        self.append(event).await.map(drop)
    }

    /// As [`Change::record`], and returns the entry's id.
    pub async fn append(&mut self, mut event: Event) -> Result<String> {
        self.recorded = true;
        if let Some(id) = &self.reverts {
            event = event.detail("reverts", id);
        }
        audit::append(&mut self.tx, &self.caller, event, self.now).await
    }

    /// Makes the events that follow name the entry that they undo.
    pub fn mark_as_reverting(&mut self, entry_id: &str) {
        self.reverts = Some(entry_id.to_owned());
    }

    /// Anyone can be a demo visitor, and must not be able to grow the log by that.
    pub async fn record_unless_demo(&mut self, is_demo: bool, event: Event) -> Result<()> {
        self.recorded = true;
        if is_demo { Ok(()) } else { self.record(event).await }
    }

    /// For an event that was recorded through the transaction alone.
    pub fn note_recorded(&mut self) {
        self.recorded = true;
    }

    /// Makes every node reload its catalog and keys.
    pub fn touch_catalog(&mut self) {
        self.touches_catalog = true;
    }

    pub fn touches_catalog(&self) -> bool {
        self.touches_catalog
    }

    pub fn note_revocation(&mut self) {
        self.revokes = true;
    }

    pub fn revokes(&self) -> bool {
        self.revokes
    }

    /// A change that recorded no event is rolled back: nothing may change off the record.
    pub async fn commit_unchecked(mut self) -> Result<()> {
        if !self.recorded {
            return Ok(());
        }
        if self.touches_catalog {
            store::mark_catalog(&mut self.tx).await?;
        }
        self.tx.commit().await
    }
}

impl Deref for Change {
    type Target = Tx;

    fn deref(&self) -> &Tx {
        &self.tx
    }
}

impl DerefMut for Change {
    fn deref_mut(&mut self) -> &mut Tx {
        &mut self.tx
    }
}
