//! Group commit: short writes that wait for SQLite's one writer share a transaction, and so one sync.
//!
//! Nobody gets a result before that has committed, not even one that only says "already spent",
//! which may rest on a write of the same group. PostgreSQL groups its syncs by itself.

use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

use super::{Db, Pending, Tx};
use crate::error::{Error, Result};

/// Hands a write's result to its caller, once the fate of the transaction is known.
type Reply = Box<dyn FnOnce(Result<()>) + Send>;
type Write = Box<dyn for<'a> FnOnce(Result<&'a mut Tx>) -> Pending<'a, Reply> + Send>;

#[derive(Default)]
pub(super) struct Queue(Mutex<Vec<Write>>);

impl Queue {
    fn writes(&self) -> MutexGuard<'_, Vec<Write>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Db {
    /// Runs a few statements, and commits them unless they fail. For the writes that come by the
    /// thousand. `work` must fail only if the database does, since its whole group fails with it.
    pub async fn write_briefly<T: Send + 'static>(
        &self,
        work: impl for<'a> FnOnce(&'a mut Tx) -> Pending<'a, T> + Send + 'static,
    ) -> Result<T> {
        if self.writer.is_postgres() {
            let mut tx = self.begin().await?;
            let result = work(&mut tx).await?;
            return tx.commit().await.map(|()| result);
        }
        let (answer, answered) = oneshot::channel();
        self.enqueue(Box::new(|tx| {
            Box::pin(async move {
                // A token must not be spent for a caller who has hung up while the writer was busy.
                if answer.is_closed() {
                    return Ok(Box::new(drop) as Reply);
                }
                let result = match tx {
                    Ok(tx) => work(tx).await,
                    Err(cause) => Err(cause),
                };
                match result {
                    Ok(value) => Ok(Box::new(|committed: Result<()>| {
                        let _ = answer.send(committed.map(|()| value));
                    }) as Reply),
                    Err(cause) => {
                        let shared = Error::Unavailable(cause.to_string());
                        let _ = answer.send(Err(cause));
                        Err(shared)
                    }
                }
            })
        }));
        answered.await.map_err(|_| Error::Unavailable("a group of writes was abandoned".into()))?
    }

    fn enqueue(&self, write: Write) {
        let mut writes = self.brief_writes.writes();
        writes.push(write);
        if writes.len() == 1 {
            // A task of its own, so that a caller who hangs up takes nobody else's write along.
            tokio::spawn(self.clone().commit_group());
        }
    }

    async fn commit_group(self) {
        let mut tx = self.begin().await;
        let writes = std::mem::take(&mut *self.brief_writes.writes());
        let mut replies = Vec::with_capacity(writes.len());
        for write in writes {
            match write(tx.as_mut().map_err(|cause| cause.clone())).await {
                Ok(reply) => replies.push(reply),
                Err(cause) => tx = Err(cause),
            }
        }
        let committed = async { tx?.commit().await }.await;
        replies.into_iter().for_each(|reply| reply(committed.clone()));
    }
}
