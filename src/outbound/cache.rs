//! JSON documents of outside parties, kept for as long as they say.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::Value;
use url::Url;

use super::Origin;
use crate::clock::{Span, Timestamp};

const DEFAULT_LIFETIME: Span = Span::hours(1);
/// Between two fetches for the sake of an unknown key, which any token can name.
const REFETCH_INTERVAL: Span = Span::seconds(30);
const MAX_ENTRIES: usize = 1000;

#[derive(Default)]
pub struct Cache(Mutex<HashMap<(Url, Origin), Entry>>);

struct Entry {
    /// As text, since a parsed document can take a hundred times the room.
    document: Box<str>,
    expires_at: Timestamp,
    may_refetch_at: Timestamp,
}

impl Cache {
    /// `again` fetches a document that has not expired, unless that was done a moment ago.
    /// `fetch` gives the document with its `Cache-Control`. A failure is not kept.
    pub async fn get<E>(
        &self,
        key: (Url, Origin),
        again: bool,
        now: Timestamp,
        fetch: impl Future<Output = Result<(Value, String), E>>,
    ) -> Result<Value, E> {
        let mut may_refetch_at = now;
        if let Some(entry) = self.entries().get_mut(&key).filter(|entry| now < entry.expires_at) {
            if !again || now < entry.may_refetch_at {
                return Ok(serde_json::from_str(&entry.document).unwrap_or_default());
            }
            may_refetch_at = now + REFETCH_INTERVAL;
            entry.may_refetch_at = may_refetch_at;
        }
        let (document, caching) = fetch.await?;
        let (text, expires_at) = (document.to_string().into(), now + lifetime(&caching));
        let mut entries = self.entries();
        entries.retain(|_, entry| now < entry.expires_at);
        if entries.len() >= MAX_ENTRIES {
            let first_end = entries.values().map(|entry| entry.expires_at).min();
            entries.retain(|_, entry| Some(entry.expires_at) > first_end);
        }
        entries.insert(key, Entry { document: text, expires_at, may_refetch_at });
        Ok(document)
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<(Url, Origin), Entry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn lifetime(caching: &str) -> Span {
    let seconds = caching.split(',').find_map(|part| match part.trim() {
        "no-store" | "no-cache" => Some(0),
        part => part.strip_prefix("max-age=")?.parse::<u32>().ok(),
    });
    let asked = seconds.map_or(DEFAULT_LIFETIME, |seconds| Span::seconds(seconds.into()));
    asked.clamp(Span::minutes(1), Span::days(1))
}
