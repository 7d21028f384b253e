//! Better Auth: the tables `user` and `account`.

use std::collections::HashMap;

use serde_json::Value;

use super::{Entry, Export, Joined, NO_OBJECT_ID, unknown_entry};
use crate::crypto::from_base64url;
use crate::error::Result;
use crate::import::person::{Link, Person};
use crate::users::Status;

#[derive(Default)]
pub struct BetterAuth {
    joined: HashMap<String, Joined>,
}

impl Export for BetterAuth {
    fn survey(&mut self, entry: &Entry) -> Result<()> {
        let Some(user_id) = entry.text("userid") else { return Ok(()) };
        let joined = self.joined.entry(user_id).or_default();
        match (entry.text("providerid").as_deref(), entry.text("accountid")) {
            (Some("credential"), _) => joined.password = entry.text("password"),
            (Some("microsoft"), _) => match microsoft_link(entry) {
                Some(link) => joined.links.push(link),
                None => joined.lost.push(NO_OBJECT_ID.into()),
            },
            (Some(provider), Some(subject)) => joined.links.push(Link::at(provider, subject)),
            _ if entry.has("publickey") => joined.lost.push("a passkey".into()),
            _ => {}
        }
        Ok(())
    }

    fn person(&self, entry: &Entry) -> Option<Result<Person>> {
        match (entry.has("userid"), entry.text("id")) {
            (true, _) => None,
            (_, Some(id)) if entry.has("email") => Some(self.user(entry, id)),
            _ => unknown_entry("Better Auth"),
        }
    }
}

/// From the ID token that the row has kept.
fn microsoft_link(entry: &Entry) -> Option<Link> {
    let claims = from_base64url(entry.text("idtoken")?.split('.').nth(1)?)?;
    let claims: Value = serde_json::from_slice(&claims).ok()?;
    Link::at_microsoft(claims["tid"].as_str(), claims["oid"].as_str())
}

impl BetterAuth {
    fn user(&self, entry: &Entry, id: String) -> Result<Person> {
        if entry.flag("isanonymous")? {
            return Ok(Person::passed_over("an anonymous user"));
        }
        let mut person = Person { created_at: entry.time("createdat"), ..Person::default() };
        let profile = &mut person.profile;
        profile.email = entry.text("email").unwrap_or_default();
        profile.email_verified = entry.flag("emailverified")?;
        profile.username = entry.text("username");
        profile.name = entry.text("name");
        profile.picture = entry.text("image");
        profile.phone_number = entry.text("phonenumber");
        profile.phone_number_verified = entry.flag("phonenumberverified")?;
        // Its "admin" must not become Wardkey's by sharing the name.
        profile.attributes.extend(entry.text("role").map(|role| ("role".to_owned(), role)));
        person.status = entry.flag("banned")?.then_some(Status::Deactivated);
        if entry.flag("twofactorenabled")? {
            person.lose("a second factor, which is encrypted with the application's secret");
        }
        match self.joined.get(&id) {
            Some(joined) => joined.add_to(&mut person),
            None => person.notes.push(
                "no password or provider, since the table account has no row for the user".into(),
            ),
        }
        Ok(Person { id: Some(id), ..person })
    }
}
