//! Identifiers that Wardkey makes: UUIDv7, so that they sort by time of creation.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use uuid::{ClockSequence, NoContext, Uuid};

use crate::clock::Timestamp;

/// Starts at 40 random bits, which leaves room in the 42 that an id has for it.
static COUNTER: LazyLock<AtomicU64> = LazyLock::new(|| {
    let random = Uuid::new_v7(uuid::Timestamp::from_unix(NoContext, 0, 0));
    AtomicU64::new(random.as_u64_pair().1 & ((1 << 40) - 1))
});

/// Keeps the ids of one millisecond in order. Unlike the library's own sequence it never moves
/// their time, so that a range of ids is a range of times.
struct Sequence;

impl ClockSequence for Sequence {
    type Output = u64;

    fn generate_sequence(&self, _: u64, _: u32) -> u64 {
        COUNTER.fetch_add(1, Ordering::Relaxed)
    }

    fn usable_bits(&self) -> usize {
        42
    }
}

pub fn new(now: Timestamp) -> String {
    let millis = now.as_millis().max(0) as u64;
    let nanos = (millis % 1000) as u32 * 1_000_000;
    Uuid::new_v7(uuid::Timestamp::from_unix(Sequence, millis / 1000, nanos)).into()
}

/// Sorts before every id of that millisecond, and after all earlier ones.
pub fn floor(time: Timestamp) -> String {
    Uuid::from_u128((time.as_millis().clamp(0, (1 << 48) - 1) as u128) << 80).to_string()
}

/// When a UUIDv7 was made. None for any other id, such as an imported one.
pub fn time_of(id: &str) -> Option<Timestamp> {
    let uuid = Uuid::try_parse(id).ok().filter(|uuid| uuid.get_version_num() == 7)?;
    Some(Timestamp::from_millis((uuid.as_u128() >> 80) as i64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_sort_by_their_time_and_then_by_creation() {
        let [now, later] = [1_790_000_000_000, 1_790_000_000_001].map(Timestamp::from_millis);
        let of_later = new(later);
        let mut ids = vec![floor(now)];
        ids.extend((0..70_000).map(|_| new(now)));
        ids.extend([floor(later), of_later]);
        assert!(ids.is_sorted_by(|a, b| a < b));
    }
}
