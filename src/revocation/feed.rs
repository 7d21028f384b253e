//! The entries as a signed document for verifiers, and the wait for new ones.
//!
//! `docs/revocation-feed.md` specifies the format. However many verifiers ask, a process signs one
//! copy for all who ask the same, and one of those who wait watches the database for the rest.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use tokio::sync::{Mutex, watch};
use tokio_util::sync::CancellationToken;

use super::places::Places;
use super::{Entry, Subject, store};
use crate::cache::Fresh;
use crate::clock::Timestamp;
use crate::crypto::jws::SigningKey;
use crate::db::Db;
use crate::error::{Error, Result};

const TYPE: &str = "revocations+jwt";
const DIGEST_BYTES: usize = 12;
/// Whoever is further behind gets the whole list, which is signed once for all of them.
const MAX_CATCH_UP: usize = 200;
/// How soon a change by another node or a command is noticed.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);

pub struct Feed {
    db: Db,
    newest: Fresh<i64>,
    news: watch::Sender<i64>,
    watcher: Mutex<()>,
    waiting: Places,
    closed: CancellationToken,
    last_whole: Mutex<Option<Signed>>,
    last_catch_up: Mutex<Option<Signed>>,
}

/// What a document vouches for: it lacks no entry up to `revision`, which was current at `time`.
pub struct Statement<'a> {
    pub issuer: &'a str,
    pub key: &'a SigningKey,
    pub time: Timestamp,
    pub revision: i64,
}

struct Signed {
    /// `iat`, `since` and `rev`.
    terms: [i64; 3],
    document: Arc<str>,
}

#[derive(Serialize)]
struct Claims<'a> {
    iss: &'a str,
    iat: i64,
    since: i64,
    rev: i64,
    floor: i64,
    until: i64,
    entries: BTreeMap<String, i64>,
}

impl Feed {
    pub fn new(db: Db) -> Self {
        Self {
            db,
            newest: Fresh::new(0),
            news: watch::Sender::new(0),
            watcher: Mutex::default(),
            waiting: Places::default(),
            closed: CancellationToken::new(),
            last_whole: Mutex::default(),
            last_catch_up: Mutex::default(),
        }
    }

    /// Answers all who wait, now and from now on, so that they do not hold up a shutdown.
    pub fn close(&self) {
        self.closed.cancel();
    }

    pub fn waiting(&self) -> usize {
        self.waiting.taken()
    }

    /// Returns once there is an entry after `since`, or after `patience`. A verifier for which
    /// there is no place is answered at once, and so polls.
    pub async fn wait(
        &self,
        address: Option<IpAddr>,
        since: i64,
        patience: Duration,
    ) -> Result<()> {
        let Some(_place) = self.waiting.take(address) else { return Ok(()) };
        let mut news = self.news.subscribe();
        let arrival = async {
            // Corrects a value from before the database was put back to an earlier state.
            self.look().await?;
            tokio::select! {
                _ = news.wait_for(|&newest| newest > since) => Ok(()),
                failed = self.watch() => failed,
            }
        };
        let arrival = self.closed.run_until_cancelled(tokio::time::timeout(patience, arrival));
        arrival.await.and_then(Result::ok).unwrap_or(Ok(()))
    }

    /// Ends only with an error. When its request ends, another that waits takes over.
    async fn watch(&self) -> Result<()> {
        let _turn = self.watcher.lock().await;
        loop {
            let changed_here = self.db.next_change();
            self.look().await?;
            let _ = tokio::time::timeout(WATCH_INTERVAL, changed_here).await;
        }
    }

    async fn look(&self) -> Result<()> {
        let read = async |_| {
            let newest = store::newest_revision(&mut self.db.reader()).await?;
            self.news.send_if_modified(|known| std::mem::replace(known, newest) != newest);
            Ok(newest)
        };
        self.newest.get(read).await.map(drop)
    }

    /// The entries after `since`; or all of them, if that is far back or not a revision yet.
    pub async fn document(&self, since: i64, statement: &Statement<'_>) -> Result<Arc<str>> {
        if (1..=statement.revision).contains(&since)
            && let Some(catch_up) =
                self.sign(&self.last_catch_up, since, MAX_CATCH_UP, statement).await?
        {
            return Ok(catch_up);
        }
        let whole = self.sign(&self.last_whole, 0, i32::MAX as usize, statement).await?;
        whole.ok_or_else(|| Error::internal("too many revocations"))
    }

    /// None if there are more than `most` entries.
    async fn sign(
        &self,
        last: &Mutex<Option<Signed>>,
        since: i64,
        most: usize,
        statement: &Statement<'_>,
    ) -> Result<Option<Arc<str>>> {
        let (iat, rev) = (statement.time.as_secs(), statement.revision);
        let mut last = last.lock().await;
        if let Some(signed) = last.as_ref().filter(|signed| signed.terms == [iat, since, rev]) {
            return Ok(Some(Arc::clone(&signed.document)));
        }
        let everything = Subject::Everything.digest();
        let found =
            store::after(&mut self.db.reader(), since, &everything, most as i64 + 1).await?;
        if found.len() > most {
            return Ok(None);
        }
        let (iss, entries) = (statement.issuer, BTreeMap::new());
        let mut claims = Claims { iss, iat, since, rev, floor: 0, until: iat, entries };
        for Entry { digest, revision, expires_at } in found {
            claims.until = claims.until.max(expires_at.as_secs());
            if digest == everything {
                claims.floor = revision;
            } else {
                let bytes = digest.as_ref()[..DIGEST_BYTES].iter();
                claims.entries.insert(bytes.map(|byte| format!("{byte:02x}")).collect(), revision);
            }
        }
        let document: Arc<str> = statement.key.sign(TYPE, &claims)?.into();
        *last = Some(Signed { terms: [iat, since, rev], document: Arc::clone(&document) });
        Ok(Some(document))
    }
}
