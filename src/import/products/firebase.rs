//! Firebase: `firebase auth:export` as JSON or CSV, and the hash parameters from its console.

use super::{Entry, Export, NO_OBJECT_ID, items, unknown_entry};
use crate::error::Result;
use crate::import::person::{Link, Person};
use crate::import::{refusal, values};
use crate::users::Status;

/// The CSV has no header. Between its name and its dates are four columns for each of four providers.
const COLUMNS: [(&str, &str); 11] = [
    ("localid", "0"),
    ("email", "1"),
    ("emailverified", "2"),
    ("passwordhash", "3"),
    ("salt", "4"),
    ("displayname", "5"),
    ("photourl", "6"),
    ("createdat", "23"),
    ("phonenumber", "25"),
    ("disabled", "26"),
    ("customattributes", "27"),
];
const PROVIDER_COLUMNS: [(&str, &str); 4] =
    [("google.com", "7"), ("facebook.com", "11"), ("twitter.com", "15"), ("github.com", "19")];

#[derive(Default)]
pub struct Firebase {
    /// The start of each hash, which holds the project's parameters.
    hash_prefix: Option<String>,
}

fn column(entry: &Entry, name: &'static str) -> &'static str {
    let numbered = COLUMNS.iter().find(|(known, _)| *known == name && entry.has("0"));
    numbered.map_or(name, |(_, number)| number)
}

impl Export for Firebase {
    fn take_settings(&mut self, text: &str) -> Result<bool> {
        if !text.contains("base64_signer_key") {
            return Ok(false);
        }
        let value = |name: &str| {
            let (_, rest) = text.split_once(name).unwrap_or_default();
            let mut words = rest.split(|c: char| c.is_whitespace() || ":,\"{}".contains(c));
            words.find(|word| !word.is_empty()).ok_or_else(|| refusal(format!("it lacks {name}")))
        };
        self.hash_prefix = Some(format!(
            "$fbscrypt$v=1,n={},r={},p=1,ss={},sk={}",
            value("mem_cost")?,
            value("rounds")?,
            value("base64_salt_separator")?,
            value("base64_signer_key")?
        ));
        Ok(true)
    }

    fn survey(&mut self, entry: &Entry) -> Result<()> {
        if self.hash_prefix.is_none() && entry.text(column(entry, "passwordhash")).is_some() {
            return Err(refusal(
                "its passwords need the project's hash parameters; copy them from the Firebase \
                 console into a file, and import that with it",
            ));
        }
        Ok(())
    }

    fn person(&self, entry: &Entry) -> Option<Result<Person>> {
        match entry.text(column(entry, "localid")) {
            Some(id) => Some(self.user(entry, id)),
            None => unknown_entry("Firebase"),
        }
    }
}

impl Firebase {
    fn user(&self, entry: &Entry, id: String) -> Result<Person> {
        let (text, flag) =
            (|name| entry.text(column(entry, name)), |name| entry.flag(column(entry, name)));
        let mut person = Person { id: Some(id), ..Person::default() };
        let profile = &mut person.profile;
        (profile.email, profile.email_verified) =
            (text("email").unwrap_or_default(), flag("emailverified")?);
        (profile.name, profile.picture) = (text("displayname"), text("photourl"));
        // A number gets onto an account by a code.
        (profile.phone_number, profile.phone_number_verified) = (text("phonenumber"), true);
        person.status = flag("disabled")?.then_some(Status::Deactivated);
        person.created_at = entry.time(column(entry, "createdat"));
        person.take_attributes(&entry.document(column(entry, "customattributes")), "");
        if let Some((prefix, hash)) = self.hash_prefix.as_ref().zip(text("passwordhash")) {
            person.take_password(&format!("{prefix}${}${hash}", text("salt").unwrap_or_default()));
        }
        if items(entry.get("mfainfo")).next().is_some() {
            person.lose("a second factor, whose secret is not in the export");
        }
        let listed = items(entry.get("provideruserinfo"))
            .filter_map(|one| one["providerId"].as_str().zip(values::text(&one["rawId"])));
        let numbered = PROVIDER_COLUMNS
            .iter()
            .filter_map(|(provider, number)| Some((*provider, entry.text(number)?)));
        for (provider, subject) in listed.chain(numbered) {
            match provider.trim_end_matches(".com").trim_start_matches("oidc.") {
                "password" | "phone" => {}
                "microsoft" => person.lose(NO_OBJECT_ID),
                provider => person.links.push(Link::at(provider, subject)),
            }
        }
        if person.profile.email.is_empty()
            && person.profile.phone_number.is_none()
            && person.links.is_empty()
        {
            return Ok(Person::passed_over("an anonymous user"));
        }
        Ok(person)
    }
}
