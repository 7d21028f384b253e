//! The places for long polls of the feed. Anyone may take one, so no address may take them all.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::ratelimit::subscriber;

/// Leaves most connections to sign-ins.
const MAX_PLACES: usize = 4096;
/// Room for the verifiers of a whole cluster behind one gateway.
const MAX_PER_ADDRESS: usize = 256;

#[derive(Default)]
pub struct Places(Mutex<Taken>);

#[derive(Default)]
struct Taken {
    in_all: usize,
    by_address: HashMap<Option<IpAddr>, usize>,
}

/// Dropping it frees the place.
pub struct Place<'a> {
    places: &'a Places,
    address: Option<IpAddr>,
}

impl Places {
    /// Without an address, only the bound on all places holds.
    pub fn take(&self, address: Option<IpAddr>) -> Option<Place<'_>> {
        let (address, mut taken) = (address.map(subscriber), self.lock());
        let own = taken.by_address.get(&address).copied().unwrap_or(0);
        if taken.in_all >= MAX_PLACES || (address.is_some() && own >= MAX_PER_ADDRESS) {
            return None;
        }
        taken.in_all += 1;
        taken.by_address.insert(address, own + 1);
        Some(Place { places: self, address })
    }

    pub fn taken(&self) -> usize {
        self.lock().in_all
    }

    fn lock(&self) -> MutexGuard<'_, Taken> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let mut taken = self.places.lock();
        taken.in_all -= 1;
        if let Some(own @ 2..) = taken.by_address.remove(&self.address) {
            taken.by_address.insert(self.address, own - 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_bounded_for_a_network_and_in_all_and_leave_nothing_behind() {
        let places = Places::default();
        let of_network = |host: usize| places.take(format!("2001:db8::{host:x}").parse().ok());
        let first: Vec<_> = (0..1000).filter_map(of_network).collect();
        let rest: Vec<_> = (0..MAX_PLACES).filter_map(|_| places.take(None)).collect();
        assert_eq!([first.len(), rest.len()], [MAX_PER_ADDRESS, MAX_PLACES - MAX_PER_ADDRESS]);
        drop((first, rest));
        assert!(places.taken() == 0 && places.lock().by_address.is_empty());
    }
}
