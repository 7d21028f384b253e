//! Reads by key that are asked for at the same moment share one query.
//!
//! Nothing is kept, and nobody waits for company: the query begins after each who shares it has
//! asked, so it sees what a query of their own would have seen.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::sync::oneshot;

use super::{Conn, Db, Pending};
use crate::error::{Error, Result};

/// With more, PostgreSQL may scan a small table rather than use its index.
const MAX_KEYS: usize = 16;

/// Gives those of the keys that exist, each with its value. A key may be named twice.
type Read<K, V> = for<'a> fn(&'a mut Conn, &'a [K]) -> Pending<'a, Vec<(K, V)>>;
type Reply<V> = oneshot::Sender<Result<Option<V>>>;

pub struct Lookup<K, V>(Arc<Shared<K, V>>);

struct Shared<K, V> {
    db: Db,
    read: Read<K, V>,
    waiting: Mutex<Vec<(K, Reply<V>)>>,
}

impl<K, V> Lookup<K, V>
where
    K: Clone + PartialEq + Send + Sync + 'static,
    V: Clone + Send + 'static,
{
    pub fn new(db: &Db, read: Read<K, V>) -> Self {
        Self(Arc::new(Shared { db: db.clone(), read, waiting: Mutex::default() }))
    }

    pub async fn find(&self, key: K) -> Result<Option<V>> {
        let (reply, replied) = oneshot::channel();
        let opens_a_group = {
            let mut waiting = self.0.waiting();
            waiting.push((key, reply));
            waiting.len() % MAX_KEYS == 1
        };
        if opens_a_group {
            // A task of its own, so that a caller who hangs up takes nobody else's read along.
            tokio::spawn(Self(Arc::clone(&self.0)).serve_group());
        }
        replied.await.map_err(|_| Error::Unavailable("a group of reads was abandoned".into()))?
    }

    async fn serve_group(self) {
        // Lets the requests that are ready to run reach the queue.
        tokio::task::yield_now().await;
        let (keys, replies): (Vec<K>, Vec<Reply<V>>) = {
            let mut waiting = self.0.waiting();
            let count = waiting.len().min(MAX_KEYS);
            waiting.drain(..count).filter(|(_, reply)| !reply.is_closed()).unzip()
        };
        if keys.is_empty() {
            return;
        }
        let shared = self.read(&keys).await;
        for (key, reply) in keys.iter().zip(replies) {
            let found = match &shared {
                Ok(found) => Ok(value_of(key, found)),
                Err(outage @ Error::Unavailable(_)) => Err(outage.clone()),
                // One damaged row or bad key must fail only the request that asks for it.
                Err(_) => self.read(std::slice::from_ref(key)).await.map(|own| value_of(key, &own)),
            };
            let _ = reply.send(found);
        }
    }

    async fn read(&self, keys: &[K]) -> Result<Vec<(K, V)>> {
        // Each length of a list is a statement of its own, to be prepared on each connection.
        let padded: Vec<K> =
            keys.iter().cycle().take(keys.len().next_power_of_two()).cloned().collect();
        (self.0.read)(&mut self.0.db.reader(), &padded).await
    }
}

impl<K, V> Shared<K, V> {
    fn waiting(&self) -> MutexGuard<'_, Vec<(K, Reply<V>)>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn value_of<K: PartialEq, V: Clone>(key: &K, found: &[(K, V)]) -> Option<V> {
    found.iter().find(|(own, _)| own == key).map(|(_, value)| value.clone())
}
