//! What `wardkey export --users` writes.

use super::{Additions, Entry, Export, Target, unknown_entry};
use crate::error::Result;
use crate::factors::totp;
use crate::import::leaving::Leaver;
use crate::import::person::Person;
use crate::input;

#[derive(Default)]
pub struct Wardkey {
    tenant: String,
}

impl Export for Wardkey {
    fn settle(&mut self, target: Target<'_>) -> Result<Additions> {
        self.tenant = target.tenant.to_owned();
        Ok(Additions::default())
    }

    fn person(&self, entry: &Entry) -> Option<Result<Person>> {
        if !entry.get("profile").is_object() {
            return unknown_entry("Wardkey");
        }
        let names = Leaver::FIELDS
            .iter()
            .map(|name| (name.to_string(), entry.get(&name.replace('_', "")).clone()));
        Some(input::parse(&names.collect()).map(|leaver| self.user(leaver)))
    }
}

impl Wardkey {
    fn user(&self, leaver: Leaver) -> Person {
        let Some(membership) =
            leaver.memberships.into_iter().find(|held| held.tenant == self.tenant)
        else {
            return Person::passed_over("not a member of a tenant with this id");
        };
        let mut person = Person {
            id: Some(leaver.id),
            profile: leaver.profile,
            status: Some(leaver.status),
            standing: leaver.standing,
            created_at: Some(leaver.created_at),
            membership,
            links: leaver.providers,
            ..Person::default()
        };
        leaver.password_hash.iter().for_each(|hash| person.take_password(hash));
        leaver.totp.iter().for_each(|uri| person.take_totp(totp::Key::parse(uri)));
        if leaver.instance_admin {
            person.lose("the rank of instance admin");
        }
        if !leaver.other_factors.is_empty() {
            person.lose("a phone or a passkey as a second factor");
        }
        person
    }
}
