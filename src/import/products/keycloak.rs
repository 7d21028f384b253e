//! Keycloak: the users of `kc.sh export`.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::keycloak_realm::{Held, Realm};
use super::{Additions, Entry, Export, Target, document, items, texts, unknown_entry};
use crate::error::Result;
use crate::factors::totp;
use crate::import::person::Person;
use crate::import::report::quoted;
use crate::import::{refusal, values};
use crate::users::Status;

#[derive(Default)]
pub struct Keycloak {
    realm: Realm,
    /// The roles of each client's service account.
    services: BTreeMap<String, Held>,
    has_users: bool,
}

fn held(entry: &Entry) -> Held {
    Held::new(entry.get("realmroles"), entry.get("clientroles"), entry.get("groups"))
}

impl Export for Keycloak {
    fn survey(&mut self, entry: &Entry) -> Result<()> {
        if entry.has("realm") && !entry.has("username") {
            return Err(refusal("it holds several realms; export one, with kc.sh export --realm"));
        }
        match entry.text("serviceaccountclientid") {
            Some(client) => _ = self.services.insert(client, held(entry)),
            None => self.has_users = true,
        }
        Ok(())
    }

    fn take_rest(&mut self, fields: Map<String, Value>) {
        if fields.contains_key("roles") || fields.contains_key("clients") {
            self.realm = Realm::new(fields);
        }
    }

    fn settle(&mut self, target: Target<'_>) -> Result<Additions> {
        let mut additions = self.realm.settle(target, &self.services);
        if !self.has_users {
            additions.notes.push("there are no users: the admin console's export has none, and that of kc.sh export does".into());
        }
        Ok(additions)
    }

    fn person(&self, entry: &Entry) -> Option<Result<Person>> {
        match (entry.has("username"), entry.text("serviceaccountclientid")) {
            (false, _) => unknown_entry("Keycloak"),
            (true, Some(_)) => None,
            (true, None) => Some(self.user(entry)),
        }
    }
}

impl Keycloak {
    fn user(&self, entry: &Entry) -> Result<Person> {
        let mut person = Person {
            id: entry.text("id"),
            created_at: entry.time("createdtimestamp"),
            ..Person::default()
        };
        let (profile, attributes) = (&mut person.profile, entry.get("attributes"));
        profile.username = entry.text("username");
        let as_address = profile.username.clone().filter(|name| name.contains('@'));
        profile.email_verified = entry.flag("emailverified")? && entry.text("email").is_some();
        profile.email = entry.text("email").or(as_address).unwrap_or_default();
        (profile.given_name, profile.family_name) =
            (entry.text("firstname"), entry.text("lastname"));
        profile.locale = values::text(&attributes["locale"]);
        profile.phone_number = values::text(&attributes["phoneNumber"]);
        person.take_attributes(attributes, "locale phoneNumber");
        person.status = (!entry.flag("enabled")?).then_some(Status::Deactivated);
        for action in texts(entry.get("requiredactions")) {
            match action {
                "UPDATE_PASSWORD" => person.standing.must_change_password = true,
                _ => person.lose(format_args!("the required action {}", quoted(action))),
            }
        }
        for credential in items(entry.get("credentials")) {
            let (secret, data) =
                (document(&credential["secretData"]), document(&credential["credentialData"]));
            match credential["type"].as_str().unwrap_or_default() {
                "password" => person.take_password(&password_hash(&secret, &data)),
                "otp" if data["subType"] == "totp" => person.take_totp(totp_key(&secret, &data)),
                "password-history" => {}
                kind => person.lose(format_args!(
                    "a credential of the type {}",
                    quoted(data["subType"].as_str().unwrap_or(kind))
                )),
            }
        }
        for identity in items(entry.get("federatedidentities")) {
            self.realm.link(&mut person, identity);
        }
        self.realm.place(&mut person, &held(entry));
        Ok(person)
    }
}

/// In a form that `credentials` reads, or else one that it refuses.
fn password_hash(secret: &Value, data: &Value) -> String {
    let [hash, salt] = ["value", "salt"].map(|name| secret[name].as_str().unwrap_or_default());
    let (iterations, parameters) = (&data["hashIterations"], &data["additionalParameters"]);
    let parameter = |name: &str, usual| parameters[name][0].as_str().unwrap_or(usual);
    match data["algorithm"].as_str().unwrap_or_default() {
        "argon2" => format!(
            "$argon2{}$v={}$m={},t={iterations},p={}${}${}",
            parameter("type", "id"),
            if parameter("version", "1.3") == "1.0" { 16 } else { 19 },
            parameter("memory", "7168"),
            parameter("parallelism", "1"),
            salt.trim_end_matches('='),
            hash.trim_end_matches('=')
        ),
        "bcrypt" => hash.to_owned(),
        algorithm => format!("${algorithm}$i={iterations}${salt}${hash}"),
    }
}

fn totp_key(secret: &Value, data: &Value) -> Result<totp::Key> {
    let text = secret["value"].as_str().unwrap_or_default();
    let bytes =
        if data["secretEncoding"] == "BASE32" { totp::from_base32(text)? } else { text.into() };
    let (digits, period) =
        (data["digits"].as_u64().unwrap_or(6), data["period"].as_u64().unwrap_or(30));
    totp::Key::import(
        bytes,
        data["algorithm"].as_str().unwrap_or("SHA1"),
        digits.try_into().unwrap_or(0),
        period,
    )
}
