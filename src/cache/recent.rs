//! A map that forgets what has not been stored for a while, and so stays small.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Fills a table of 32,768 places without making it grow.
const GENERATION: usize = 28_000;

/// The newer generation, and the older.
pub struct Recent<K, V>(Mutex<[HashMap<K, V>; 2]>);

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Copy> Recent<K, V> {
    pub fn get(&self, key: &K) -> Option<V> {
        self.generations().iter().find_map(|generation| generation.get(key)).copied()
    }

    pub fn put(&self, key: K, value: V) {
        let [newer, older] = &mut *self.generations();
        if newer.len() >= GENERATION {
            std::mem::swap(newer, older);
            newer.clear();
        }
        newer.insert(key, value);
    }

    pub fn clear(&self) {
        *self.generations() = Default::default();
    }

    fn generations(&self) -> MutexGuard<'_, [HashMap<K, V>; 2]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::{GENERATION, Recent};

    #[test]
    fn it_keeps_the_newest_value_and_two_generations() {
        let recent = Recent::default();
        (0..=2 * GENERATION).for_each(|key| recent.put(key, "first"));
        recent.put(GENERATION, "second");
        let kept = [GENERATION - 1, GENERATION, GENERATION + 1].map(|key| recent.get(&key));
        assert_eq!(kept, [None, Some("second"), Some("first")]);
    }
}
