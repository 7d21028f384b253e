//! Password hashing on a few threads of its own, behind a short queue.
//!
//! The threads bound the memory that hashing takes, and keep it off the threads that serve tokens.
//! A flood fills the queue, and is then refused at once.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;
use unicode_normalization::UnicodeNormalization;

use super::argon::{self, CURRENT};
use super::schemes::Scheme;
use crate::error::{Error, Result};
use crate::secret::Secret;

const MAX_THREADS: usize = 8;
const QUEUE_PER_THREAD: usize = 128;
const IDLE_AFTER: Duration = Duration::from_secs(10);

/// In one of the forms that [`Scheme`] reads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PasswordHash(#[serde(serialize_with = "Secret::for_sealing")] pub(super) Secret);

impl PasswordHash {
    /// Accepts a hash that was made elsewhere.
    pub fn import(text: Secret) -> Result<Self> {
        Scheme::parse_new(text.expose()).map_err(|fault| Error::invalid("", fault.to_string()))?;
        Ok(Self(text))
    }

    pub fn expose(&self) -> &str {
        self.0.expose()
    }

    pub fn is_current(&self) -> bool {
        self.0.expose().starts_with(CURRENT)
    }

    /// Costs what a real hash costs, and matches no password.
    fn decoy() -> Self {
        Self(Secret::new(format!("{CURRENT}{}${}", "A".repeat(22), "A".repeat(43))))
    }
}

type Task = Box<dyn FnOnce() + Send>;

pub struct Hasher {
    queue: SyncSender<Task>,
    /// Each task holds a share until it ends.
    shares: Arc<()>,
}

impl Hasher {
    pub fn start() -> std::io::Result<Self> {
        let threads = thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        let (queue, tasks) = sync_channel::<Task>(threads * QUEUE_PER_THREAD);
        let tasks = Arc::new(Mutex::new(tasks));
        for _ in 0..threads {
            let tasks = Arc::clone(&tasks);
            let next = move || next_task(&tasks.lock().unwrap_or_else(PoisonError::into_inner));
            thread::Builder::new()
                .name("hasher".into())
                .spawn(|| std::iter::from_fn(next).for_each(|task| task()))?;
        }
        Ok(Self { queue, shares: Arc::default() })
    }

    /// How many tasks are queued or running.
    pub fn waiting(&self) -> usize {
        Arc::strong_count(&self.shares) - 1
    }

    pub async fn hash(&self, password: &Secret) -> Result<PasswordHash> {
        let password = normalise(password);
        let hash = self.run(move || {
            let salt = crate::crypto::random_bytes::<16>();
            let hash = argon::hash(password.expose().as_bytes(), &salt).map_err(Error::internal)?;
            let [salt, hash] = [&salt[..], &hash[..]].map(|bytes| STANDARD_NO_PAD.encode(bytes));
            Ok(PasswordHash(Secret::new(format!("{CURRENT}{salt}${hash}"))))
        });
        hash.await?
    }

    /// Without a hash it takes as long as with one, so that timing does not show who has an account.
    pub async fn verify(&self, password: &Secret, hash: Option<&PasswordHash>) -> Result<bool> {
        let hash = hash.cloned().unwrap_or_else(PasswordHash::decoy);
        // A hash made elsewhere may be of the password as it was typed.
        let mut spellings = vec![normalise(password), password.clone()];
        spellings.dedup();
        self.run(move || {
            let scheme = Scheme::parse(hash.0.expose()).map_err(Error::internal)?;
            Ok(spellings.iter().any(|password| scheme.matches(password.expose().as_bytes())))
        })
        .await?
    }

    /// Runs other slow work on passwords under the same bounds.
    pub(super) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        let (answer, answered) = oneshot::channel();
        let share = Arc::clone(&self.shares);
        let task = move || {
            let _share = share;
            // Nobody waits any more if the connection has closed.
            if !answer.is_closed() {
                let _ = answer.send(work());
            }
        };
        self.queue
            .try_send(Box::new(task))
            .map_err(|_| Error::Unavailable("the password hashing queue is full".into()))?;
        answered.await.map_err(Error::internal)
    }
}

/// None once the hasher is gone.
fn next_task(tasks: &Receiver<Task>) -> Option<Task> {
    match tasks.recv_timeout(IDLE_AFTER) {
        Err(RecvTimeoutError::Timeout) => {
            argon::give_memory_back();
            tasks.recv().ok()
        }
        received => received.ok(),
    }
}

/// NFKC, so that `é` is one password however a keyboard composes it (NIST SP 800-63B §5.1.1.2).
pub(super) fn normalise(password: &Secret) -> Secret {
    Secret::new(password.expose().nfkc().collect::<String>())
}

#[cfg(test)]
mod tests {
    use argon2::Argon2;

    use super::*;

    #[tokio::test]
    async fn new_hashes_and_the_decoy_have_the_stated_cost() {
        let hasher = Hasher::start().unwrap();
        let hash = hasher.hash(&Secret::new("a password")).await.unwrap();
        assert!(hash.is_current());
        let parsed = argon2::password_hash::phc::PasswordHash::new(hash.expose()).unwrap();
        assert!(
            argon2::PasswordVerifier::verify_password(&Argon2::default(), b"a password", &parsed)
                .is_ok()
        );
        assert_eq!(hash.0.expose().len(), PasswordHash::decoy().0.expose().len());
        assert!(PasswordHash::import(PasswordHash::decoy().0).is_ok());
    }

    #[tokio::test]
    async fn a_full_queue_refuses_at_once() {
        let (queue, _never_served) = sync_channel::<Task>(1);
        queue.try_send(Box::new(|| ())).unwrap();
        let hasher = Hasher { queue, shares: Arc::default() };
        let refused = hasher.verify(&Secret::new("a password"), None).await;
        assert!(matches!(refused, Err(Error::Unavailable(_))));
    }
}
