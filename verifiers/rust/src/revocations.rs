use std::collections::HashMap;

use aws_lc_rs::digest::{SHA256, digest};
use serde::Deserialize;

use crate::access::Claims;
use crate::error::BoxError;

const DIGEST_BYTES: usize = 12;

/// One document of the feed.
#[derive(Deserialize)]
pub struct Feed {
    pub iss: String,
    iat: i64,
    since: i64,
    rev: i64,
    floor: i64,
    until: i64,
    entries: HashMap<String, i64>,
}

struct Entry {
    revision: i64,
    until: i64,
}

/// All that the feed has said and that still holds.
#[derive(Default)]
pub struct Revocations {
    pub revision: i64,
    /// When the list was last known to be complete.
    pub fresh_at: Option<f64>,
    kid: String,
    iat: i64,
    floor: i64,
    newest: i64,
    entries: HashMap<u128, Entry>,
}

impl Revocations {
    /// False if the feed has another history than this list, so that a whole one is needed.
    pub fn add(&mut self, feed: Feed, kid: String, now: f64) -> Result<bool, BoxError> {
        if feed.rev < self.revision && feed.iat <= self.iat {
            return Err("the revocation feed is an old copy".into());
        }
        let read = |(hex, &revision): (&String, _)| Ok((u128::from_str_radix(hex, 16)?, revision));
        let added = feed.entries.iter().map(read).collect::<Result<Vec<_>, BoxError>>()?;
        if kid != self.kid || !(feed.since..=feed.rev).contains(&self.revision) {
            if feed.since > 0 {
                return Ok(false);
            }
            *self = Self { kid, fresh_at: self.fresh_at, ..Self::default() };
        }
        self.revision = feed.rev;
        self.iat = self.iat.max(feed.iat);
        self.floor = self.floor.max(feed.floor);
        self.fresh_at = Some(now.min((feed.iat as f64).max(self.fresh_at.unwrap_or(f64::MIN))));
        for (digest, revision) in added {
            if self.entries.get(&digest).is_none_or(|known| known.revision < revision) {
                self.entries.insert(digest, Entry { revision, until: feed.until });
            }
            self.newest = self.newest.max(revision);
        }
        // By both clocks, since no catch-up brings a dropped entry back.
        let now = now.min(feed.iat as f64);
        self.entries.retain(|_, entry| entry.revision > self.floor && entry.until as f64 > now);
        Ok(true)
    }

    pub fn revoke(&self, claims: &Claims) -> bool {
        let Claims { sub, jti, gid, client_id, rev, .. } = claims;
        if *rev < self.floor || *rev >= self.newest {
            return *rev < self.floor;
        }
        let lists = |subject: &[&str]| {
            self.entries.get(&digest_of(subject)).is_some_and(|entry| entry.revision > *rev)
        };
        let lists_in = |tenant: &str| {
            let mut roles = claims.roles.iter().chain(&claims.demo_role);
            lists(&["tenant", tenant])
                || lists(&["membership", tenant, sub])
                || roles.any(|role| lists(&["role", role]) || lists(&["override", tenant, role]))
        };
        lists(&["token", jti])
            || lists(&["grant", gid])
            || lists(&["client", client_id])
            || claims.aud.iter().any(|audience| lists(&["audience", audience]))
            || claims
                .sid
                .as_ref()
                .is_some_and(|sid| lists(&["user", sub]) || lists(&["session", sid]))
            || claims.tenant.as_deref().is_some_and(lists_in)
            || claims.derived_from.iter().any(|subject| lists(&[subject]))
    }
}

pub fn digest_of(subject: &[&str]) -> u128 {
    let hash = digest(&SHA256, subject.join(":").as_bytes());
    hash.as_ref()[..DIGEST_BYTES].iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
}
