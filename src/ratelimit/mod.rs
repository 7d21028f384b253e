//! Rate limits, counted in fixed windows. Losing the counts is harmless.
//!
//! Every event is counted in this process first. With Redis, what passes here is also counted for
//! all nodes, and the process remembers the answer. So a flood past a limit never reaches Redis,
//! and an outage of Redis frees nobody.

mod link;
mod local;
mod server;
mod shared;

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use self::link::Link;
use self::local::Counters;
use self::server::Server;
use self::shared::{Names, Question};
use crate::clock::{Span, Timestamp};
use crate::config::Settings;
use crate::crypto::MasterKey;

#[derive(Clone, Copy)]
pub struct Limit {
    pub name: &'static str,
    pub most: u32,
    pub per: Span,
}

/// A limit was reached.
#[derive(Debug)]
pub struct Exceeded {
    pub retry_after: Span,
}

/// Whose events are counted together. An address converts into one; no address means everyone's.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Source {
    address: Option<IpAddr>,
    subject: String,
}

impl Source {
    /// Only those events from `address` that concern `subject`.
    pub fn about(address: Option<IpAddr>, subject: &str) -> Self {
        Self { address: address.map(subscriber), subject: subject.to_owned() }
    }
}

impl From<Option<IpAddr>> for Source {
    fn from(address: Option<IpAddr>) -> Self {
        Self::about(address, "")
    }
}

/// One use of a limit.
pub struct Tally {
    limit: Limit,
    key: (&'static str, Source),
    events: u32,
}

impl Tally {
    pub fn count(limit: Limit, source: impl Into<Source>) -> Self {
        Self { limit, key: (limit.name, source.into()), events: 1 }
    }

    /// Whether one more event would fit, without counting it.
    pub fn check(limit: Limit, source: impl Into<Source>) -> Self {
        Self { events: 0, ..Self::count(limit, source) }
    }
}

#[derive(Clone, Copy)]
struct Window {
    count: u32,
    ends_at: Timestamp,
}

impl Window {
    fn admit(&mut self, tally: &Tally, now: Timestamp) -> Result<(), Exceeded> {
        if self.count >= tally.limit.most {
            return Err(Exceeded { retry_after: self.ends_at - now });
        }
        self.count += tally.events;
        Ok(())
    }
}

pub struct RateLimiter {
    enabled: bool,
    local: Counters,
    shared: Option<(Link, Names)>,
}

impl RateLimiter {
    /// Checks the settings. It makes no connection, so a command needs no Redis.
    pub fn open(settings: &Settings, master_key: &Arc<MasterKey>) -> anyhow::Result<Self> {
        let server = Server::of(settings)?.filter(|_| settings.rate_limits);
        let names = || Names::new(master_key, &settings.issuer());
        Ok(Self {
            enabled: settings.rate_limits,
            local: Counters::default(),
            shared: server.map(|server| (Link::to(server), names())),
        })
    }

    /// Begins to count in Redis, and keeps at it through any outage. It waits only a moment for it.
    pub async fn connect(&self) {
        if let Some((link, _)) = &self.shared {
            link.keep_up().await;
        }
    }

    /// Whether Redis is in use at this moment. None if there is none to use.
    pub fn is_shared(&self) -> Option<bool> {
        self.shared.as_ref().map(|(link, _)| link.is_up())
    }

    pub async fn count(
        &self,
        limit: Limit,
        source: impl Into<Source>,
        now: Timestamp,
    ) -> Result<(), Exceeded> {
        self.tally(&[Tally::count(limit, source)], now).await
    }

    /// Whether one more event would fit, without counting it.
    pub async fn check(
        &self,
        limit: Limit,
        source: impl Into<Source>,
        now: Timestamp,
    ) -> Result<(), Exceeded> {
        self.tally(&[Tally::check(limit, source)], now).await
    }

    /// Counts on this node alone, for a caller that holds a transaction and must not wait.
    pub fn count_here(
        &self,
        limit: Limit,
        source: impl Into<Source>,
        now: Timestamp,
    ) -> Result<(), Exceeded> {
        if self.enabled { self.local.admit(&Tally::count(limit, source), now) } else { Ok(()) }
    }

    /// Several limits, for one round trip to Redis. The first that is reached gives the error.
    pub async fn tally(&self, tallies: &[Tally], now: Timestamp) -> Result<(), Exceeded> {
        if !self.enabled {
            return Ok(());
        }
        tallies.iter().try_for_each(|tally| self.local.admit(tally, now))?;
        let Some((link, names)) = self.shared.as_ref().filter(|(link, _)| link.is_up()) else {
            return Ok(());
        };
        let question = Question::new(tallies.iter().map(|tally| (names.of(tally), tally)), now);
        // Boxed, or every handler's future would have room for it, also without Redis.
        let windows = Box::pin(link.ask(&question)).await.unwrap_or_default();
        let mut verdict = Ok(());
        for (tally, mut window) in tallies.iter().zip(windows) {
            // Another node's clock may be ahead.
            window.ends_at = window.ends_at.min(now + tally.limit.per);
            verdict = verdict.and(window.admit(tally, now));
            self.local.adopt(tally, window, now);
        }
        verdict
    }
}

/// Connects to Redis anew and counts there once, or says why that fails. Passes if none is set.
pub async fn probe(settings: &Settings) -> Result<(), String> {
    let Some(server) = Server::of(settings).map_err(|cause| cause.to_string())? else {
        return Ok(());
    };
    let connected = link::connect(&server).await;
    connected.map(drop).map_err(|cause| format!("cannot use {}: {cause}", server.location()))
}

/// One IPv6 subscriber holds a whole /64.
pub fn subscriber(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}
