//! A cached value that is never stale, at the price of one cheap check shared by many readers.
//!
//! A reader is only served by a refresh that began after the reader arrived. So whatever was
//! committed before a request, by any node or command, is visible to that request. Readers that
//! arrive during one refresh all share the next.

mod recent;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{PoisonError, RwLock};

use tokio::sync::Mutex;

pub use self::recent::Recent;
use crate::error::{Error, Result};

pub struct Fresh<T> {
    value: RwLock<T>,
    refreshes_begun: AtomicU64,
    last_refresh: Mutex<Refresh>,
}

#[derive(Default)]
struct Refresh {
    number: u64,
    /// Shared too, so that readers do not queue up for one time-out each during an outage.
    failure: Option<Error>,
}

impl<T: Clone> Fresh<T> {
    pub fn new(value: T) -> Self {
        Self {
            value: RwLock::new(value),
            refreshes_begun: AtomicU64::new(0),
            last_refresh: Mutex::default(),
        }
    }

    /// The value as of now. `refresh` gets the last value and returns the current one.
    pub async fn get<F: Future<Output = Result<T>>>(
        &self,
        refresh: impl FnOnce(T) -> F,
    ) -> Result<T> {
        let begun_before_arrival = self.refreshes_begun.load(Ordering::SeqCst);
        let mut last = self.last_refresh.lock().await;
        if last.number <= begun_before_arrival {
            // Lets the requests that have come in with this one reach the queue, and share its refresh.
            tokio::task::yield_now().await;
            let number = self.refreshes_begun.fetch_add(1, Ordering::SeqCst) + 1;
            let refreshed = refresh(self.last_known()).await;
            let stored = refreshed
                .map(|value| *self.value.write().unwrap_or_else(PoisonError::into_inner) = value);
            *last = Refresh { number, failure: stored.err() };
        }
        last.failure.clone().map_or_else(|| Ok(self.last_known()), Err)
    }

    /// The value as of the last refresh that succeeded.
    pub fn last_known(&self) -> T {
        self.value.read().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::Notify;

    use super::Fresh;

    #[tokio::test]
    async fn readers_share_a_refresh_but_none_that_began_before_they_arrived() {
        let (refreshes, begun) = (Fresh::new(0), Notify::new());
        let read = || {
            refreshes.get(async |count| {
                begun.notify_one();
                tokio::task::yield_now().await;
                Ok(count + 1)
            })
        };
        let read_later = async {
            begun.notified().await;
            tokio::try_join!(read(), read())
        };
        assert_eq!(tokio::try_join!(biased; read(), read(), read_later).unwrap(), (1, 1, (2, 2)));
    }
}
