//! The connections to one database.
//!
//! sqlx's pool sends a ping with every use, retries a refused connection until its time is up, and
//! waits without limit for a server that has gone silent. This one does none of that.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::link::{Address, Answer, Link, Statement};
use super::outage::{Watchdog, breaks_connection};
use crate::error::{Error, Result};

/// Well below the time after which firewalls forget a quiet connection.
const MAX_IDLE: Duration = Duration::from_secs(60);
/// So that connections follow a database that has moved.
const MAX_AGE: Duration = Duration::from_secs(30 * 60);
/// One that has rested for longer is asked first: it may have been cut off without a word.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);
const PING_TIMEOUT: Duration = Duration::from_secs(1);
const TIDY_TIMEOUT: Duration = Duration::from_secs(5);
const CLOSE_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub(super) struct Pool(Arc<Shared>);

struct Shared {
    address: Arc<Address>,
    /// For a database on the network.
    watchdog: Option<Watchdog>,
    size: u32,
    slots: Arc<Semaphore>,
    slot_timeout: Duration,
    /// The last one is used first, so that those which are not needed grow old.
    idle: Mutex<Vec<Open>>,
}

struct Open {
    link: Link,
    opened_at: Instant,
    used_at: Instant,
}

/// A connection in use. Dropping it rolls back what it has begun, and gives it back.
pub(super) struct Lease {
    pool: Pool,
    held: Option<(Open, OwnedSemaphorePermit)>,
    is_reused: bool,
    is_running: bool,
    is_broken: bool,
    in_transaction: bool,
    /// Its statements may take any time.
    pub is_patient: bool,
}

impl Pool {
    pub fn new(address: Address, size: u32, slot_timeout: Duration, first: Option<Link>) -> Self {
        let address = Arc::new(address);
        let is_remote = matches!(*address, Address::Postgres(_));
        Self(Arc::new(Shared {
            watchdog: is_remote.then(|| Watchdog::new(Arc::clone(&address))),
            address,
            size,
            slots: Arc::new(Semaphore::new(size as usize)),
            slot_timeout,
            idle: Mutex::new(first.into_iter().map(Open::new).collect()),
        }))
    }

    pub fn address(&self) -> &Address {
        &self.0.address
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.address(), Address::Postgres(_))
    }

    /// How many connections are in use, and how many may be.
    pub fn usage(&self) -> (u32, u32) {
        (self.0.size - self.0.slots.available_permits() as u32, self.0.size)
    }

    /// Runs a read or a `BEGIN`. Neither changes anything, so it is tried again if the connection
    /// turns out to have ended while it was idle.
    pub async fn start(&self, statement: Statement<'_>) -> Result<(Lease, Answer)> {
        let mut lease = self.lease().await?;
        let answer = match lease.run(statement).await {
            Err(_) if lease.is_broken && lease.is_reused => {
                drop(lease);
                lease = self.lease().await?;
                lease.run(statement).await
            }
            answer => answer,
        };
        Ok((lease, answer?))
    }

    pub async fn lease(&self) -> Result<Lease> {
        let Shared { address, watchdog, slots, slot_timeout, .. } = &*self.0;
        let slot = timeout(*slot_timeout, Arc::clone(slots).acquire_owned()).await;
        let Ok(Ok(slot)) = slot else {
            let cause = "database: no connection in time: it is down or overloaded";
            return Err(Error::Unavailable(cause.into()));
        };
        if let Some(Err(silence)) = watchdog.as_ref().map(Watchdog::check) {
            // At a pooler, they could be what leaves no room for the watchdog's question.
            self.idle().clear();
            return Err(silence);
        }
        let (open, is_reused) = match (self.proven().await, watchdog) {
            (Some(open), _) => (open, true),
            (None, Some(watchdog)) => (Open::new(Box::pin(watchdog.connect()).await?), false),
            (None, None) => (Open::new(Box::pin(address.connect()).await?), false),
        };
        Ok(Lease {
            pool: self.clone(),
            held: Some((open, slot)),
            is_reused,
            is_running: false,
            is_broken: false,
            in_transaction: false,
            is_patient: false,
        })
    }

    async fn proven(&self) -> Option<Open> {
        let mut open = self.reusable()?;
        if self.is_postgres()
            && open.used_at.elapsed() > TRUSTED_IDLE
            && timeout(PING_TIMEOUT, Box::pin(open.link.tidy(false))).await != Ok(true)
        {
            self.idle().clear();
            return None;
        }
        Some(open)
    }

    fn reusable(&self) -> Option<Open> {
        let (mut idle, now) = (self.idle(), Instant::now());
        // SQLite keeps one for good: a scratch database lives only as long as its connection.
        let kept = usize::from(!self.is_postgres());
        while idle.len() > kept && now - idle[0].used_at > MAX_IDLE {
            tokio::spawn(idle.remove(0).link.close());
        }
        let open = idle.pop()?;
        if kept == 0 && now - open.opened_at > MAX_AGE {
            tokio::spawn(open.link.close());
            return None;
        }
        Some(open)
    }

    fn put_back(&self, open: Open) {
        self.idle().push(Open { used_at: Instant::now(), ..open });
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Open>> {
        self.0.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits a little for the connections that are in use.
    pub async fn close(&self) {
        let _all = timeout(CLOSE_TIMEOUT, self.0.slots.acquire_many(self.0.size)).await;
        self.0.slots.close();
        let idle = std::mem::take(&mut *self.idle());
        for open in idle {
            open.link.close().await;
        }
    }
}

impl Open {
    fn new(link: Link) -> Self {
        Self { link, opened_at: Instant::now(), used_at: Instant::now() }
    }
}

impl Lease {
    pub fn is_postgres(&self) -> bool {
        self.pool.is_postgres()
    }

    /// For streaming rows.
    pub fn link(&mut self) -> &mut Link {
        self.is_running = true;
        &mut self.held.as_mut().expect("held until dropped").0.link
    }

    pub async fn run(&mut self, statement: Statement<'_>) -> Result<Answer> {
        let (open, _) = self.held.as_mut().expect("held until dropped");
        self.is_running = true;
        self.in_transaction |= matches!(statement, Statement::Begin(_));
        let answer = match self.pool.0.watchdog.as_ref().filter(|_| !self.is_patient) {
            Some(watchdog) => watchdog.guard(open.link.run(statement)).await,
            None => open.link.run(statement).await,
        };
        self.is_running = false;
        self.in_transaction &= !(matches!(statement, Statement::Commit) && answer.is_ok());
        self.is_broken |= answer.as_ref().is_err_and(breaks_connection);
        Ok(answer?)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some((mut open, slot)) = self.held.take() else { return };
        if self.is_broken {
            // Whatever ended this one has most likely ended the others.
            return self.pool.idle().clear();
        }
        if !self.is_running && !self.in_transaction {
            return self.pool.put_back(open);
        }
        let (Ok(runtime), pool) = (Handle::try_current(), self.pool.clone()) else { return };
        let in_transaction = self.in_transaction;
        runtime.spawn(async move {
            let tidying = open.link.tidy(in_transaction);
            let is_sound = match pool.is_postgres() {
                true => timeout(TIDY_TIMEOUT, tidying).await == Ok(true),
                false => tidying.await,
            };
            if is_sound {
                pool.put_back(open);
            } else {
                pool.idle().clear();
            }
            drop(slot);
        });
    }
}
