//! The exports of other products, and Wardkey's own.
//!
//! An export may be several files: users, and tables that are joined to them in memory.

mod auth0;
mod better_auth;
mod firebase;
mod keycloak;
mod keycloak_realm;
mod supabase;
mod wardkey;

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::person::{Link, Person};
use super::read::Fields;
use super::report::quoted;
use super::{Product, values};
use crate::catalog::Catalog;
use crate::clock::Timestamp;
use crate::credentials::PasswordHash;
use crate::error::Result;
use crate::factors::totp;
use crate::secret::Secret;

pub trait Export: Send + Sync {
    /// Takes a file of settings that came with the export. False for any other.
    fn take_settings(&mut self, _text: &str) -> Result<bool> {
        Ok(false)
    }

    /// Sees each entry of each file once, before any user is read.
    fn survey(&mut self, _entry: &Entry) -> Result<()> {
        Ok(())
    }

    /// Sees what a JSON file has beside its list.
    fn take_rest(&mut self, _fields: Map<String, Value>) {}

    fn settle(&mut self, _target: Target<'_>) -> Result<Additions> {
        Ok(Additions::default())
    }

    /// None for an entry of a joined table.
    fn person(&self, entry: &Entry) -> Option<Result<Person>>;
}

/// What an export is read for.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub catalog: &'a Catalog,
    pub tenant: &'a str,
    pub now: Timestamp,
    /// Whether the admin may add roles and clients.
    pub may_define: bool,
}

/// What an export brings besides users, as the API takes it.
#[derive(Default)]
pub struct Additions {
    pub roles: Vec<Value>,
    pub clients: Vec<Value>,
    pub notes: Vec<String>,
}

pub fn reader_of(product: Product) -> Box<dyn Export> {
    match product {
        Product::Supabase => Box::<supabase::Supabase>::default(),
        Product::Keycloak => Box::<keycloak::Keycloak>::default(),
        Product::Auth0 => Box::<auth0::Auth0>::default(),
        Product::Firebase => Box::<firebase::Firebase>::default(),
        Product::BetterAuth => Box::<better_auth::BetterAuth>::default(),
        Product::Wardkey => Box::<wardkey::Wardkey>::default(),
    }
}

/// Fields by their names in lower case and without punctuation, since exports differ in both.
pub struct Entry(HashMap<String, Value>);

impl Entry {
    pub fn new(fields: Fields) -> Self {
        let key = |name: String| name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        Self(fields.into_iter().map(|(name, value)| (key(name), value)).collect())
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn get(&self, name: &str) -> &Value {
        self.0.get(name).unwrap_or(&Value::Null)
    }

    fn text(&self, name: &str) -> Option<String> {
        values::text(self.get(name))
    }

    fn flag(&self, name: &str) -> Result<bool> {
        self.text(name)
            .map_or(Ok(false), |text| values::flag(&text).map_err(|error| error.within(name)))
    }

    /// A time without an offset is in UTC.
    fn time(&self, name: &str) -> Option<Timestamp> {
        let text = self.text(name)?;
        values::instant(&text).or_else(|| values::instant(&format!("{text}Z")))
    }

    fn document(&self, name: &str) -> Value {
        document(self.get(name))
    }
}

/// JSON, which a table's export has as text.
fn document(value: &Value) -> Value {
    value
        .as_str()
        .map_or_else(|| value.clone(), |text| serde_json::from_str(text).unwrap_or_default())
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn texts(value: &Value) -> impl Iterator<Item = &str> {
    items(value).filter_map(Value::as_str)
}

/// What a joined table says of one user.
#[derive(Default)]
struct Joined {
    password: Option<String>,
    totp: Option<Result<totp::Key>>,
    links: Vec<Link>,
    lost: Vec<String>,
}

impl Joined {
    fn add_to(&self, person: &mut Person) {
        self.password.iter().for_each(|hash| person.take_password(hash));
        self.totp.iter().for_each(|key| person.take_totp(key.clone()));
        person.links.extend(self.links.iter().cloned());
        self.lost.iter().for_each(|what| person.lose(what));
    }
}

impl Link {
    fn at(provider: &str, subject: String) -> Self {
        Self { provider: provider.to_owned(), issuer: String::new(), subject }
    }

    /// Wardkey knows a Microsoft account by its directory and object id.
    fn at_microsoft(directory: Option<&str>, object: Option<&str>) -> Option<Self> {
        let directory = directory.filter(|id| uuid::Uuid::try_parse(id).is_ok())?.to_lowercase();
        let issuer = format!("https://login.microsoftonline.com/{directory}/v2.0");
        Some(Self { issuer, ..Self::at("microsoft", object?.to_owned()) })
    }
}

const NO_OBJECT_ID: &str =
    "a link to Microsoft, for which the export lacks the directory or the object id";

impl Person {
    fn take_password(&mut self, hash: &str) {
        match PasswordHash::import(Secret::new(hash)) {
            Ok(hash) => self.password = Some(hash),
            Err(error) => self.lose(format_args!("a password, whose hash {error}")),
        }
    }

    fn take_totp(&mut self, key: Result<totp::Key>) {
        match key {
            Ok(_) if self.totp.is_some() => self.lose("a second authenticator app"),
            Ok(key) => self.totp = Some(key),
            Err(error) => self.lose(format_args!("an authenticator app: {error}")),
        }
    }

    /// Keeps the fields of `metadata` as attributes, apart from those that were read as something else.
    fn take_attributes(&mut self, metadata: &Value, read: &str) {
        let fields = metadata.as_object().into_iter().flatten();
        for (name, value) in fields.filter(|(name, _)| !values::is_among(name, read)) {
            let is_nested = value.is_object() || items(value).any(Value::is_object);
            let Some(text) =
                (if is_nested { Some(value.to_string()) } else { values::text(value) })
            else {
                continue;
            };
            match crate::input::check_text("", &text) {
                Ok(()) => _ = self.profile.attributes.insert(name.clone(), text),
                Err(error) => {
                    self.lose(format_args!("the attribute {}, which {error}", quoted(name)))
                }
            }
        }
    }
}

fn unknown_entry(product: &str) -> Option<Result<Person>> {
    Some(Err(super::refusal(format!("it is not an entry of an export from {product}"))))
}
