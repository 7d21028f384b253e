//! Auth0: the profiles of a bulk export, and the hashes that its support sends.

use std::collections::{HashMap, HashSet};

use super::{Entry, Export, NO_OBJECT_ID, items, unknown_entry};
use crate::error::Result;
use crate::import::person::{Link, Person};
use crate::import::values;
use crate::users::Status;

#[derive(Default)]
pub struct Auth0 {
    /// By the user's id, and by their address for a profile that was exported without it.
    hashes: HashMap<String, String>,
    /// The keys of `hashes` that some profile asks for.
    claimed: HashSet<String>,
}

/// The id of the user whose hash the entry is.
fn id_of_hash(entry: &Entry) -> Option<String> {
    let own = entry.get("id")["$oid"].as_str()?;
    Some(format!("auth0|{}", entry.text("altid").as_deref().unwrap_or(own)))
}

fn id_of_profile(entry: &Entry) -> Option<String> {
    entry.text("userid").or(entry.text("id"))
}

fn email(entry: &Entry) -> Option<(String, bool)> {
    let listed = items(entry.get("identifiers")).find(|identifier| identifier["type"] == "email");
    let address = entry.text("email").or_else(|| values::text(&listed?["value"]))?;
    Some((address.to_lowercase(), listed.is_some_and(|listed| listed["verified"] == true)))
}

/// Each of a profile's accounts, as its provider and its id there.
fn identities(entry: &Entry) -> Vec<(String, String)> {
    let own = id_of_profile(entry).and_then(|id| {
        id.split_once('|').map(|(provider, id)| (provider.to_owned(), id.to_owned()))
    });
    let listed = entry.document("identities");
    let listed = items(&listed)
        .filter_map(|one| values::text(&one["provider"]).zip(values::text(&one["user_id"])));
    let mut all: Vec<_> = own.into_iter().chain(listed).collect();
    all.dedup();
    all
}

fn keys_of_profile(entry: &Entry) -> Vec<String> {
    if id_of_profile(entry).is_none() {
        return email(entry).map(|(address, _)| address).into_iter().collect();
    }
    let own = identities(entry).into_iter().filter(|(provider, _)| provider == "auth0");
    own.map(|(_, id)| format!("auth0|{id}")).collect()
}

fn keys_of_hash(entry: &Entry) -> impl Iterator<Item = String> {
    id_of_hash(entry).into_iter().chain(email(entry).map(|(address, _)| address))
}

impl Export for Auth0 {
    fn survey(&mut self, entry: &Entry) -> Result<()> {
        match (id_of_hash(entry), entry.text("passwordhash")) {
            (Some(_), Some(hash)) => {
                self.hashes.extend(keys_of_hash(entry).map(|key| (key, hash.clone())))
            }
            (Some(_), None) => {}
            (None, _) => self.claimed.extend(keys_of_profile(entry)),
        }
        Ok(())
    }

    fn person(&self, entry: &Entry) -> Option<Result<Person>> {
        match id_of_hash(entry) {
            Some(_) if keys_of_hash(entry).any(|key| self.claimed.contains(&key)) => None,
            Some(id) => Some(self.user(entry, Some(id.clone()), &[id])),
            None if id_of_profile(entry).is_none() && !entry.has("email") => unknown_entry("Auth0"),
            None => Some(self.user(entry, id_of_profile(entry), &keys_of_profile(entry))),
        }
    }
}

impl Auth0 {
    fn user(&self, entry: &Entry, id: Option<String>, keys: &[String]) -> Result<Person> {
        let mut person = Person { id, created_at: entry.time("createdat"), ..Person::default() };
        let profile = &mut person.profile;
        (profile.email, profile.email_verified) = email(entry).unwrap_or_default();
        profile.email_verified |= entry.flag("emailverified")?;
        profile.username = entry.text("username");
        // Auth0 gives a user without a name their address as one.
        profile.name = entry.text("name").filter(|name| !name.eq_ignore_ascii_case(&profile.email));
        profile.given_name = entry.text("givenname");
        profile.family_name = entry.text("familyname");
        profile.nickname = entry.text("nickname");
        profile.picture = entry.text("picture");
        profile.phone_number = entry.text("phonenumber");
        profile.phone_number_verified = entry.flag("phoneverified")?;
        person.status = entry.flag("blocked")?.then_some(Status::Deactivated);
        person.take_attributes(&entry.document("usermetadata"), "");
        person.take_attributes(&entry.document("appmetadata"), "");
        match keys.iter().find_map(|key| self.hashes.get(key)) {
            Some(hash) => person.take_password(hash),
            None if keys.is_empty() => {}
            None => {
                person.lose("a password, which is not in the file of hashes from Auth0's support")
            }
        }
        if items(&entry.document("multifactor")).next().is_some() {
            person.lose("a second factor, whose secret is not in the export");
        }
        for (provider, subject) in identities(entry) {
            match provider.as_str() {
                "auth0" | "email" | "sms" => {}
                "google-oauth2" => person.links.push(Link::at("google", subject)),
                "waad" | "windowslive" => match Link::at_microsoft(
                    entry.get("tenantid").as_str(),
                    entry.get("oid").as_str(),
                ) {
                    Some(link) => person.links.push(link),
                    None => person.lose(NO_OBJECT_ID),
                },
                // An enterprise connection puts its name before the subject.
                "oidc" | "okta" => person.links.extend(
                    subject.split_once('|').map(|(name, subject)| Link::at(name, subject.into())),
                ),
                _ => person.links.push(Link::at(&provider, subject)),
            }
        }
        Ok(person)
    }
}
