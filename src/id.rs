//! Identifiers that Wardkey makes: UUIDv7, so that they sort by time of creation.

use std::sync::Mutex;

use uuid::{ContextV7, Uuid};

use crate::clock::Timestamp;

/// Keeps the ids of one millisecond in order.
static SEQUENCE: Mutex<ContextV7> = Mutex::new(ContextV7::new());

pub fn new(now: Timestamp) -> String {
    let millis = now.as_millis().max(0) as u64;
    let nanos = (millis % 1000) as u32 * 1_000_000;
    Uuid::new_v7(uuid::Timestamp::from_unix(&SEQUENCE, millis / 1000, nanos)).to_string()
}
