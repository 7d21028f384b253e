//! Tells an outage from a fault, and notices a server that has gone silent.
//!
//! A statement that takes long may only be waiting for a lock. So a new connection asks the server
//! whether it is there. If that gets no answer, all who wait are let go, and nobody waits until it does.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use sqlx::postgres::PgDatabaseError;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::link::{Address, Link, Statement};
use crate::error::{Error, Result};

const SUSPECT_AFTER: Duration = Duration::from_secs(1);
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);
const PROBE_PAUSE: Duration = Duration::from_millis(250);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
/// For a connection to a server that has vanished while another has taken its name.
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(300);

pub(super) struct Watchdog(Arc<Watched>);

struct Watched {
    address: Arc<Address>,
    is_silent: watch::Sender<bool>,
    is_probing: AtomicBool,
}

impl Watchdog {
    pub fn new(address: Arc<Address>) -> Self {
        let (is_silent, is_probing) = (watch::Sender::new(false), AtomicBool::new(false));
        Self(Arc::new(Watched { address, is_silent, is_probing }))
    }

    pub fn check(&self) -> Result<()> {
        if *self.0.is_silent.borrow() { Err(silence().into()) } else { Ok(()) }
    }

    pub async fn connect(&self) -> sqlx::Result<Link> {
        let link = timeout(CONNECT_TIMEOUT, self.guard(self.0.address.connect())).await;
        link.unwrap_or_else(|_| Err(silence()))
    }

    pub async fn guard<T>(&self, work: impl Future<Output = sqlx::Result<T>>) -> sqlx::Result<T> {
        let outage = async {
            sleep(SUSPECT_AFTER).await;
            let mut is_silent = self.0.is_silent.subscribe();
            let watching = async {
                self.probe();
                while timeout(SUSPECT_AFTER, is_silent.wait_for(|&is| is)).await.is_err() {
                    self.probe();
                }
            };
            let _ = timeout(STATEMENT_TIMEOUT, watching).await;
        };
        tokio::select! {
            biased;
            answer = work => answer,
            () = outage => Err(silence()),
        }
    }

    /// Asks until the server answers, or the pool is gone.
    fn probe(&self) {
        if self.0.is_probing.swap(true, Ordering::SeqCst) {
            return;
        }
        let watched = Arc::downgrade(&self.0);
        tokio::spawn(async move {
            while let Some(watched) = watched.upgrade() {
                let answers = timeout(PROBE_TIMEOUT, answers(&watched.address)).await == Ok(true);
                watched.is_silent.send_replace(!answers);
                if answers {
                    sleep(SUSPECT_AFTER).await;
                    return watched.is_probing.store(false, Ordering::SeqCst);
                }
                sleep(PROBE_PAUSE).await;
            }
        });
    }
}

async fn answers(address: &Address) -> bool {
    let mut link = match address.connect().await {
        Ok(link) => link,
        // Any other, such as a lack of file descriptors, says nothing about the server.
        Err(sqlx::Error::Io(error)) => {
            use ErrorKind as E;
            let gone =
                [E::ConnectionRefused, E::HostUnreachable, E::NetworkUnreachable, E::TimedOut];
            return !gone.contains(&error.kind());
        }
        // "Too many clients" is an answer. A pooler's word that it cannot reach the server is none.
        Err(error) => return !breaks_connection(&error),
    };
    // A pooler takes a connection without asking the server.
    let answered = link.run(Statement::Script("SELECT 1")).await.is_ok();
    link.close().await;
    answered
}

fn silence() -> sqlx::Error {
    io::Error::new(ErrorKind::TimedOut, "it does not answer").into()
}

/// Also after a failover, when the connection leads to a server that now only reads.
pub(super) fn breaks_connection(error: &sqlx::Error) -> bool {
    let sqlx::Error::Database(refusal) = error else { return is_outage(error) };
    let code = refusal.try_downcast_ref::<PgDatabaseError>().map_or("", PgDatabaseError::code);
    ["08", "25006", "25P03", "57P"].iter().any(|class| code.starts_with(class))
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let message = format!("database: {}", cause_of(&error));
        if is_outage(&error) { Self::Unavailable(message) } else { Self::Internal(message) }
    }
}

/// The engine's own words, without the driver's around them.
pub(super) fn cause_of(error: &sqlx::Error) -> String {
    match error {
        sqlx::Error::Database(error) => error.message().to_owned(),
        sqlx::Error::Io(error) => error.to_string(),
        error => error.to_string(),
    }
}

pub(super) fn is_outage(error: &sqlx::Error) -> bool {
    use sqlx::Error as E;
    let E::Database(error) = error else {
        return matches!(error, E::Io(_) | E::Tls(_) | E::Protocol(_) | E::WorkerCrashed);
    };
    let code = error.code().unwrap_or_default();
    if error.try_downcast_ref::<PgDatabaseError>().is_some() {
        // Connection lost, read-only standby, idle too long, login refused, database gone, deadlock,
        // out of resources, lock or state, shutdown, I/O.
        return ["08", "25006", "25P03", "28", "3D", "40", "53", "55", "57", "58"]
            .iter()
            .any(|class| code.starts_with(class));
    }
    // SQLite's BUSY, LOCKED, NOMEM, IOERR, FULL and CANTOPEN, in the low byte of an extended code.
    code.parse::<u32>().is_ok_and(|code| matches!(code & 0xFF, 5 | 6 | 7 | 10 | 13 | 14))
}
