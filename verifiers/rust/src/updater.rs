//! Decides when Wardkey is asked: by a task that long-polls, or by a request in its turn.

use std::error::Error;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::OwnedMutexGuard;
use tokio::task::JoinHandle;

use crate::error::InvalidToken;
use crate::issuer::{Issuer, TIMEOUT};

/// Seconds, as all times here.
const POLL_INTERVAL: f64 = 1.0;
const LONGEST_WAIT: f64 = 25.0;
/// Covers the pause after an attempt that hung, and the next attempt.
const HANG_MEMORY: f64 = 5.0;

pub struct Updater {
    pub issuer: Issuer,
    max_staleness: f64,
    should_follow: bool,
    polling: Arc<tokio::sync::Mutex<()>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Outside it a request updates first. A follower keeps it ahead, unless it was frozen.
    current: Range<f64>,
    /// When an attempt last failed slowly.
    hung_at: Option<f64>,
    is_stopped: bool,
    failure: Option<Arc<dyn Error + Send + Sync>>,
    follower: Option<JoinHandle<()>>,
}

impl Updater {
    pub fn new(issuer: Issuer, max_staleness: Duration, should_follow: bool) -> Self {
        let (polling, state) = Default::default();
        Self { issuer, max_staleness: max_staleness.as_secs_f64(), should_follow, polling, state }
    }

    pub fn now(&self) -> f64 {
        self.issuer.environment.now()
    }

    pub fn staleness(&self) -> Option<f64> {
        self.issuer.revocations().fresh_at.map(|fresh_at| self.now() - fresh_at)
    }

    pub fn is_stale(&self) -> bool {
        self.staleness().is_none_or(|age| age > self.max_staleness)
    }

    pub fn unavailable(&self) -> InvalidToken {
        InvalidToken::Unavailable(self.state().failure.clone())
    }

    pub fn stop(&self) {
        let mut state = self.state();
        state.is_stopped = true;
        if let Some(follower) = &state.follower {
            follower.abort();
        }
    }

    pub async fn update_if_due(self: &Arc<Self>) {
        if !self.is_due() {
            return;
        }
        let turn = match self.polling.clone().try_lock_owned() {
            Ok(turn) => turn,
            // While Wardkey hangs, only one request at a time waits for it.
            Err(_) if self.state().hung_at.is_some_and(|at| self.now() < at + HANG_MEMORY) => {
                return;
            }
            Err(_) => self.polling.clone().lock_owned().await,
        };
        if self.is_due() {
            // In a task, so that the attempt counts even if its request is cancelled.
            let _ = tokio::spawn(Arc::clone(self).poll(turn)).await;
        }
    }

    async fn poll(self: Arc<Self>, _turn: OwnedMutexGuard<()>) {
        let started_at = self.now();
        self.update(0).await;
        let (now, mut state) = (self.now(), self.state());
        let is_slow = now - started_at >= POLL_INTERVAL;
        state.current = now..if is_slow { now } else { started_at } + POLL_INTERVAL;
        state.hung_at = (is_slow && state.failure.is_some()).then_some(now);
        // A task also ends with its runtime, which the verifier may outlive.
        if self.should_follow
            && !state.is_stopped
            && state.follower.as_ref().is_none_or(JoinHandle::is_finished)
        {
            state.follower = Some(tokio::spawn(Arc::clone(&self).follow()));
        }
    }

    async fn follow(self: Arc<Self>) {
        let wait = LONGEST_WAIT.min(self.max_staleness / 3.0).floor();
        loop {
            let (started_at, before) = (self.now(), self.issuer.revocations().revision);
            self.state().current =
                started_at..started_at + wait + TIMEOUT.as_secs_f64() + 2.0 * POLL_INTERVAL;
            // After an outage the list is old, and must not wait for news.
            self.update(if self.is_failing() { 0 } else { wait as u64 }).await;
            let is_quick = self.now() - started_at < POLL_INTERVAL;
            if is_quick && self.issuer.revocations().revision == before {
                // Spreads out the verifiers that lost Wardkey at the same moment.
                let jitter = (self.now() * 1000.0).fract() / 2.0;
                tokio::time::sleep(Duration::from_secs_f64(POLL_INTERVAL * (0.5 + jitter))).await;
            }
        }
    }

    async fn update(&self, wait: u64) {
        let stale = || "the revocation feed is an old copy, or a clock is wrong".into();
        let failure = self.issuer.update(wait).await.err().or_else(|| self.is_stale().then(stale));
        if let Some(error) = failure.as_ref().filter(|_| !self.is_failing()) {
            tracing::warn!(
                error,
                issuer = self.issuer.url,
                "cannot update the keys and revocations"
            );
        }
        self.state().failure = failure.map(Arc::from);
    }

    fn is_due(&self) -> bool {
        !self.state().current.contains(&self.now())
    }

    fn is_failing(&self) -> bool {
        self.state().failure.is_some()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
