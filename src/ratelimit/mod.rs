//! Rate limits, counted in fixed windows in this process. Losing the counts at a restart is harmless.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::clock::{Span, Timestamp};

/// Bounds the memory that many addresses can claim.
const MAX_COUNTERS: usize = 100_000;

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

struct Window {
    count: u32,
    ends_at: Timestamp,
}

/// Whose events are counted together. An address converts into one; no address means everyone's.
#[derive(PartialEq, Eq, Hash)]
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

type Counters = HashMap<(&'static str, Source), Window>;

pub struct RateLimiter {
    enabled: bool,
    counters: Mutex<Counters>,
}

impl RateLimiter {
    pub async fn open(settings: &crate::config::Settings) -> anyhow::Result<Self> {
        Ok(Self::new(settings.rate_limits))
    }

    pub fn new(enabled: bool) -> Self {
        Self { enabled, counters: Mutex::default() }
    }

    pub fn count(
        &self,
        limit: Limit,
        source: impl Into<Source>,
        now: Timestamp,
    ) -> Result<(), Exceeded> {
        self.with_window(limit, source.into(), now, 1)
    }

    /// Whether one more event would fit, without counting it.
    pub fn check(
        &self,
        limit: Limit,
        source: impl Into<Source>,
        now: Timestamp,
    ) -> Result<(), Exceeded> {
        self.with_window(limit, source.into(), now, 0)
    }

    fn with_window(
        &self,
        limit: Limit,
        source: Source,
        now: Timestamp,
        events: u32,
    ) -> Result<(), Exceeded> {
        if !self.enabled {
            return Ok(());
        }
        let mut counters = self.counters_with_room(now);
        let fresh = || Window { count: 0, ends_at: now + limit.per };
        let window = counters.entry((limit.name, source)).or_insert_with(fresh);
        if window.ends_at <= now {
            *window = fresh();
        }
        if window.count >= limit.most {
            return Err(Exceeded { retry_after: window.ends_at - now });
        }
        window.count += events;
        Ok(())
    }

    fn counters_with_room(&self, now: Timestamp) -> MutexGuard<'_, Counters> {
        let mut counters = self.counters.lock().unwrap_or_else(PoisonError::into_inner);
        // The lowest counts go first, so that a spray of addresses does not free the heavy users.
        let mut least = 0;
        if counters.len() >= MAX_COUNTERS {
            while counters.len() > MAX_COUNTERS / 2 {
                counters
                    .retain(|_, window| window.ends_at > now && u64::from(window.count) > least);
                least = least * 2 + 1;
            }
        }
        counters
    }
}

/// One IPv6 subscriber holds a whole /64.
fn subscriber(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWICE: Limit = Limit { name: "test", most: 2, per: Span::minutes(1) };

    #[test]
    fn an_ipv6_network_shares_one_window() {
        let (limiter, now) = (RateLimiter::new(true), Timestamp::default());
        let count = |address: &str, now| limiter.count(TWICE, address.parse::<IpAddr>().ok(), now);
        assert!(count("2001:db8::1", now).is_ok() && count("2001:db8::2", now).is_ok());
        assert_eq!(
            count("2001:db8::3", now + Span::seconds(20)).unwrap_err().retry_after,
            Span::seconds(40)
        );
        assert!(count("2001:db8:0:1::1", now).is_ok());
        assert!(count("2001:db8::3", now + Span::minutes(1)).is_ok());
    }

    #[test]
    fn a_spray_of_addresses_is_bounded_and_frees_no_heavy_user() {
        let (limiter, now) = (RateLimiter::new(true), Timestamp::default());
        let count = |address: u32| limiter.count(TWICE, Some(IpAddr::V4(address.into())), now);
        assert!(count(0).is_ok() && count(0).is_ok());
        (1..=MAX_COUNTERS as u32).for_each(|address| count(address).unwrap());
        assert!(limiter.counters.lock().unwrap().len() < MAX_COUNTERS);
        assert!(count(0).is_err());
    }
}
