//! The counts of this process, in bounded memory.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Exceeded, Source, Tally, Window};
use crate::clock::Timestamp;

/// Bounds the memory that many addresses can claim.
const MAX_COUNTERS: usize = 100_000;

type Windows = HashMap<(&'static str, Source), Window>;

#[derive(Default)]
pub struct Counters(Mutex<Windows>);

impl Counters {
    pub fn admit(&self, tally: &Tally, now: Timestamp) -> Result<(), Exceeded> {
        let mut windows = self.with_room(now);
        if let Some(window) = windows.get_mut(&tally.key).filter(|window| now < window.ends_at) {
            return window.admit(tally, now);
        }
        let mut window = Window { count: 0, ends_at: now + tally.limit.per };
        window.admit(tally, now)?;
        if window.count > 0 {
            windows.insert(tally.key.clone(), window);
        }
        Ok(())
    }

    /// Takes over the window of all nodes, unless Redis has lost or missed what was counted here.
    pub fn adopt(&self, tally: &Tally, shared: Window, now: Timestamp) {
        if shared.count == 0 {
            return;
        }
        let mut windows = self.with_room(now);
        match windows.get_mut(&tally.key) {
            Some(own) if now < own.ends_at && own.count > shared.count => {}
            Some(own) => *own = shared,
            None => windows.extend([(tally.key.clone(), shared)]),
        }
    }

    fn with_room(&self, now: Timestamp) -> MutexGuard<'_, Windows> {
        let mut windows = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // The lowest counts go first, so that a spray of addresses does not free the heavy users.
        let mut least = 0;
        if windows.len() >= MAX_COUNTERS {
            while windows.len() > MAX_COUNTERS / 2 {
                windows.retain(|_, window| window.ends_at > now && u64::from(window.count) > least);
                least = least * 2 + 1;
            }
        }
        windows
    }
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;

    use super::*;
    use crate::clock::Span;
    use crate::ratelimit::Limit;

    const TWICE: Limit = Limit { name: "test", most: 2, per: Span::minutes(1) };

    #[test]
    fn an_ipv6_network_shares_one_window() {
        let (counters, now) = (Counters::default(), Timestamp::default());
        let count = |address: &str, now| {
            counters.admit(&Tally::count(TWICE, address.parse::<IpAddr>().ok()), now)
        };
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
        let (counters, now) = (Counters::default(), Timestamp::default());
        let count = |address: u32| {
            counters.admit(&Tally::count(TWICE, Some(IpAddr::V4(address.into()))), now)
        };
        assert!(count(0).is_ok() && count(0).is_ok());
        (1..=MAX_COUNTERS as u32).for_each(|address| count(address).unwrap());
        assert!(counters.0.lock().unwrap().len() < MAX_COUNTERS);
        assert!(count(0).is_err());
    }
}
