//! Maintenance mode: while a restore runs, every node turns requests away and starts no job.
//!
//! It is a lock that the restoring process holds, so it ends with that process. It only spares
//! requests a wait for the restore's transaction, on which alone correctness rests.
//!
//! A node that lacks the master key in force does the same, since it could only spoil what it takes on.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::time::timeout;

use crate::crypto::MasterKey;
use crate::db::{Db, Held, Lock};
use crate::error::{Error, Result};
use crate::sealing;

/// How long a node goes on without asking again, and how long it waits for the answer.
const NOTICED_WITHIN: Duration = Duration::from_millis(250);
const ATTEMPTS: usize = 25;
const ATTEMPT_PAUSE: Duration = Duration::from_millis(20);

pub struct Maintenance {
    db: Db,
    master_key: Arc<MasterKey>,
    known: Mutex<Known>,
}

#[derive(Clone, Copy)]
enum Known {
    OffAsOf(Instant),
    /// Each request asks, so that none is refused once the restore has ended.
    On,
    LacksKey,
}

impl Maintenance {
    pub(super) fn new(db: Db, master_key: Arc<MasterKey>) -> Self {
        Self { db, master_key, known: Mutex::new(Known::OffAsOf(Instant::now())) }
    }

    pub async fn is_on(&self) -> bool {
        match &mut *self.known() {
            Known::OffAsOf(time) if time.elapsed() < NOTICED_WITHIN => return false,
            Known::OffAsOf(time) => *time = Instant::now(),
            Known::On | Known::LacksKey => {}
        }
        // Boxed, or every request's future would have room for it.
        Box::pin(self.ask()).await
    }

    async fn ask(&self) -> bool {
        // An outage is for the request itself to meet.
        let conn = &mut self.db.reader();
        let answers = tokio::join!(
            timeout(NOTICED_WITHIN, self.db.is_locked(Lock::Maintenance)),
            timeout(NOTICED_WITHIN, sealing::try_follow(conn, &self.master_key)),
        );
        let found = match answers {
            (Ok(Ok(true)), _) => Known::On,
            (_, Ok(Ok(None))) => Known::LacksKey,
            _ => Known::OffAsOf(Instant::now()),
        };
        let before = std::mem::replace(&mut *self.known(), found);
        if matches!(found, Known::LacksKey) && !matches!(before, Known::LacksKey) {
            tracing::error!("{}; it serves nothing until it has that key", sealing::LACKING);
        }
        !matches!(found, Known::OffAsOf(_))
    }

    /// Why it is on, in words for anyone.
    pub fn reason(&self) -> &'static str {
        match *self.known() {
            Known::LacksKey => "this node is waiting for its configuration",
            _ => "a backup is being restored",
        }
    }

    pub async fn enter(&self) -> Result<Held> {
        // A node that asks whether it is on holds the lock for an instant.
        for _ in 0..ATTEMPTS {
            if let Some(held) = self.db.try_lock(Lock::Maintenance).await? {
                *self.known() = Known::On;
                return Ok(held);
            }
            tokio::time::sleep(ATTEMPT_PAUSE).await;
        }
        Err(Error::conflict("", "another restore is running"))
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
