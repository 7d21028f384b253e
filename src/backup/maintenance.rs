//! Maintenance mode: while a restore runs, every node turns requests away and starts no job.
//!
//! It is a lock that the restoring process holds, so it ends with that process. It only spares
//! requests a wait for the restore's transaction, on which alone correctness rests.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::db::{Db, Held, Lock};
use crate::error::{Error, Result};

/// How long a node goes on without asking again, and how long it waits for the answer.
const NOTICED_WITHIN: Duration = Duration::from_millis(250);
const ATTEMPTS: usize = 25;
const ATTEMPT_PAUSE: Duration = Duration::from_millis(20);

pub struct Maintenance {
    db: Db,
    known: Mutex<Known>,
}

#[derive(Clone, Copy)]
enum Known {
    OffAsOf(Instant),
    /// Each request asks, so that none is refused once the restore has ended.
    On,
}

impl Maintenance {
    pub(super) fn new(db: Db) -> Self {
        Self { db, known: Mutex::new(Known::OffAsOf(Instant::now())) }
    }

    pub async fn is_on(&self) -> bool {
        match &mut *self.known() {
            Known::OffAsOf(time) if time.elapsed() < NOTICED_WITHIN => return false,
            Known::OffAsOf(time) => *time = Instant::now(),
            Known::On => {}
        }
        // An outage is for the request itself to meet.
        let answer = tokio::time::timeout(NOTICED_WITHIN, self.db.is_locked(Lock::Maintenance));
        let is_on = matches!(answer.await, Ok(Ok(true)));
        *self.known() = if is_on { Known::On } else { Known::OffAsOf(Instant::now()) };
        is_on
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
