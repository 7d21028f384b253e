use std::collections::{BTreeMap, HashSet};
use std::sync::{Mutex, PoisonError};

use crate::error::InvalidToken;
use crate::revocations::digest_of;

/// The proofs that were accepted and are still within their time.
pub struct SeenProofs {
    capacity: usize,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    digests: HashSet<u128>,
    /// By the last second in which they count.
    expiring: BTreeMap<i64, Vec<u128>>,
    /// A proof that ends by then may have been forgotten, which matters if the clock is put back.
    forgotten_until: i64,
}

impl SeenProofs {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, memory: Mutex::default() }
    }

    pub fn add(&self, id: &[&str], until: i64, now: f64) -> Result<(), InvalidToken> {
        let digest = digest_of(id);
        let mut memory = self.memory.lock().unwrap_or_else(PoisonError::into_inner);
        memory.sweep(now as i64);
        if until <= memory.forgotten_until || memory.digests.contains(&digest) {
            return Err(InvalidToken::ReplayedProof);
        }
        // To forget one early would let it be replayed.
        if memory.digests.len() >= self.capacity {
            return Err(InvalidToken::Busy);
        }
        memory.digests.insert(digest);
        memory.expiring.entry(until).or_default().push(digest);
        Ok(())
    }
}

impl Memory {
    fn sweep(&mut self, second: i64) {
        while let Some(oldest) = self.expiring.first_entry().filter(|oldest| *oldest.key() < second)
        {
            self.forgotten_until = *oldest.key();
            for digest in oldest.remove() {
                self.digests.remove(&digest);
            }
        }
    }
}
