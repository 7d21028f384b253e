//! Which rows are to be stored, and which of them first.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use super::Report;
use super::person::{Person, Row};
use super::report::{Place, quoted};
use super::spool::{Spool, Spot};
use crate::error::{Error, Result};

/// What the check leaves for the run.
#[derive(Default)]
pub struct Plan {
    pub spool: Spool,
    wanted: Vec<Wanted>,
    /// The logins that rows name as their manager, each with the first such row.
    pub managers: HashMap<String, Place>,
    /// The row of each login and id, by its hash, which takes a fraction of the memory.
    seen: HashMap<u64, u32>,
    /// The hashes of the logins of bad rows.
    bad: HashSet<u64>,
    hasher: RandomState,
}

/// A row that is to be stored.
struct Wanted {
    spot: Spot,
    /// The start of its id, if it brings one, or else of its address.
    key: [u8; 8],
    /// The hashes of its address and its username.
    logins: [u64; 2],
}

pub fn logins_in(row: &Row) -> Vec<String> {
    let logins = row.person.iter().flat_map(|person| person.profile.logins());
    logins.map(|login| login.as_str().to_owned()).collect()
}

/// Lists often make the head of a company their own manager.
pub fn other_manager(person: &Person) -> Option<&String> {
    let is_own =
        |name: &&String| person.profile.logins().iter().any(|login| login.as_str() == *name);
    person.membership.manager.as_ref().filter(|name| !is_own(name))
}

impl Plan {
    /// In a good row.
    pub fn has_seen(&self, login: &str) -> bool {
        let hash = self.hasher.hash_one((false, login));
        self.seen.contains_key(&hash) && !self.bad.contains(&hash)
    }

    pub fn note_bad(&mut self, person: &Person) {
        let logins = person.profile.logins();
        self.bad.extend(logins.iter().map(|login| self.hasher.hash_one((false, login.as_str()))));
    }

    pub fn refuse_repeat(&mut self, person: &Person, place: &Place) -> Result<()> {
        let logins = person.profile.logins();
        let names = logins.iter().map(|login| login.as_str()).zip(["email", "username"]);
        for (name, field) in names
            .chain(person.id.as_deref().map(|id| (id, "id")))
            .filter(|_| !person.is_passed_over)
        {
            match self.seen.entry(self.hasher.hash_one((field == "id", name))) {
                Entry::Vacant(free) => _ = free.insert(place.row as u32),
                Entry::Occupied(first) => {
                    return Err(Error::conflict(
                        field,
                        format!("{} is also in row {}", quoted(name), first.get()),
                    ));
                }
            }
        }
        Ok(())
    }

    pub fn add(&mut self, person: &Person, place: Place, report: &mut Report) -> Result<()> {
        let (mut key, mut logins) = ([0; 8], [0; 2]);
        let name = person.id.as_ref().unwrap_or(&person.profile.email);
        key.iter_mut().zip(name.bytes()).for_each(|(slot, byte)| *slot = byte);
        for (slot, login) in logins.iter_mut().zip(person.profile.logins()) {
            *slot = self.hasher.hash_one(login.as_str());
        }
        self.wanted.push(Wanted { spot: self.spool.push(&place, person)?, key, logins });
        match other_manager(person) {
            Some(name) => _ = self.managers.entry(name.clone()).or_insert(place),
            None if person.membership.manager.is_some() => {
                report.note("not carried over: a member as their own manager", Some(&place))
            }
            None => {}
        }
        Ok(())
    }

    /// The managers' rows and the others. They are sorted, since a batch of rows in any order would
    /// rewrite a page of each index for each row.
    pub fn take_rows(&mut self) -> (Vec<Spot>, Vec<Spot>) {
        self.seen = HashMap::new();
        let named: HashSet<u64> =
            self.managers.keys().map(|login| self.hasher.hash_one(login.as_str())).collect();
        self.wanted.sort_by_key(|row| row.key);
        let (mut managers, mut others) = (Vec::new(), Vec::new());
        for Wanted { spot, logins, .. } in std::mem::take(&mut self.wanted) {
            if logins.iter().any(|hash| named.contains(hash)) {
                &mut managers
            } else {
                &mut others
            }
            .push(spot);
        }
        (managers, others)
    }
}
