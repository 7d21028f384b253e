//! Which rows are to be stored, and which of them first.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use super::Report;
use super::person::{Person, Row};
use super::report::{Place, quoted};
use crate::error::{Error, Result};

/// What the check leaves for the run.
#[derive(Default)]
pub struct Plan {
    /// By the number of each entry, whether it is to be stored.
    wanted: Vec<bool>,
    /// The logins that rows name as their manager, each with the first such row.
    pub managers: HashMap<String, Place>,
    /// The row of each login and id, by its hash, which takes a fraction of the memory.
    seen: HashMap<u64, u32>,
    /// The hashes of the logins of bad rows.
    bad: HashSet<u64>,
    hasher: RandomState,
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
    pub fn new(entries: u64) -> Self {
        Self { wanted: vec![false; entries as usize + 1], ..Self::default() }
    }

    pub fn forget_seen(&mut self) {
        self.seen = HashMap::new();
    }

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

    pub fn add(&mut self, number: u64, person: &Person, place: Place, report: &mut Report) {
        if let Some(wanted) = self.wanted.get_mut(number as usize) {
            *wanted = true;
        }
        match other_manager(person) {
            Some(name) => _ = self.managers.entry(name.clone()).or_insert(place),
            None if person.membership.manager.is_some() => {
                report.note("not carried over: a member as their own manager", Some(&place))
            }
            None => {}
        }
    }

    pub fn wants(&self, row: &Row) -> bool {
        self.wanted.get(row.number as usize) == Some(&true)
    }

    /// Whether the row is a manager's. If so, it is wanted no more.
    pub fn take_manager(&mut self, row: &Row) -> bool {
        let is_manager =
            self.wants(row) && logins_in(row).iter().any(|login| self.managers.contains_key(login));
        if is_manager {
            self.wanted[row.number as usize] = false;
        }
        is_manager
    }
}
