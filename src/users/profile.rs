//! What is known of a person. Apart from `username` and `attributes`, the fields are OpenID's standard claims.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use utoipa::ToSchema;

use super::Login;
use crate::error::{Error, Result};
use crate::input;
use crate::mail::{Channel, Message};
use crate::templates::Language;

const MAX_ATTRIBUTES: usize = 50;
/// Two names that agree this far sort by age.
const SORTED_LENGTH: usize = 40;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Profile {
    /// Stored in lower case.
    #[schema(example = "pat@example.com")]
    pub email: String,
    #[serde(default)]
    pub email_verified: bool,
    /// A second name to sign in with, such as a staff ID. The claim `preferred_username`.
    pub username: Option<String>,
    pub name: Option<String>,
    pub given_name: Option<String>,
    pub middle_name: Option<String>,
    pub family_name: Option<String>,
    pub nickname: Option<String>,
    /// The URL of a profile page.
    pub profile: Option<String>,
    pub picture: Option<String>,
    pub website: Option<String>,
    pub gender: Option<String>,
    /// `YYYY-MM-DD` or `YYYY`.
    pub birthdate: Option<String>,
    pub zoneinfo: Option<String>,
    pub locale: Option<String>,
    pub phone_number: Option<String>,
    #[serde(default)]
    pub phone_number_verified: bool,
    pub address: Option<Address>,
    /// Whatever else the organisation keeps, as text by name. No token holds them.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub attributes: BTreeMap<String, String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Address {
    pub formatted: Option<String>,
    pub street_address: Option<String>,
    pub locality: Option<String>,
    pub region: Option<String>,
    pub postal_code: Option<String>,
    pub country: Option<String>,
}

impl Profile {
    pub fn verified_email(&self) -> Option<&str> {
        self.email_verified.then_some(&self.email)
    }

    /// What a page calls this person.
    pub fn display_name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.email)
    }

    pub fn language(&self) -> Option<Language> {
        Language::negotiate(self.locale.as_deref()?)
    }

    /// A mail to this person, in their language.
    pub fn mail(&self, template: &str) -> Message {
        Message::new(Channel::Mail, &self.email, template)
            .or_in(self.language())
            .with("name", self.display_name())
    }

    /// Every name under which this person can sign in.
    pub fn logins(&self) -> Vec<Login> {
        [Some(&self.email), self.username.as_ref()]
            .into_iter()
            .flatten()
            .map(|name| Login::new(name))
            .collect()
    }

    /// Checks each field and brings it into its stored form.
    pub fn tidy(&mut self) -> Result<()> {
        self.email = Login::email(&self.email)?.as_str().to_owned();
        for (field, text) in [
            ("username", &mut self.username),
            ("name", &mut self.name),
            ("given_name", &mut self.given_name),
            ("middle_name", &mut self.middle_name),
            ("family_name", &mut self.family_name),
            ("nickname", &mut self.nickname),
            ("gender", &mut self.gender),
            ("birthdate", &mut self.birthdate),
            ("zoneinfo", &mut self.zoneinfo),
            ("locale", &mut self.locale),
            ("phone_number", &mut self.phone_number),
        ] {
            input::tidy_text(field, text)?;
        }
        for (field, url) in [
            ("profile", &mut self.profile),
            ("picture", &mut self.picture),
            ("website", &mut self.website),
        ] {
            input::tidy_web_url(field, url)?;
        }
        self.username.as_deref().map(Login::username).transpose()?;
        if self.birthdate.as_deref().is_some_and(|date| !is_birthdate(date)) {
            return Err(Error::invalid(
                "birthdate",
                "must be a date written as YYYY-MM-DD, or a year",
            ));
        }
        input::check_count("attributes", self.attributes.len(), MAX_ATTRIBUTES)?;
        for (name, value) in &self.attributes {
            input::check_range("attributes", name.trim().chars().count(), 1..=input::MAX_ID_LENGTH)
                .map_err(|_| {
                    Error::invalid("attributes", "each name must have 1 to 64 characters")
                })?;
            input::check_text("attributes", name)?;
            if name.contains('=') {
                return Err(Error::invalid("attributes", "no name may contain ="));
            }
            input::check_text(&format!("attributes.{name}"), value)?;
        }
        self.phone_number_verified &= self.phone_number.is_some();
        self.address.as_mut().map(Address::tidy).transpose()?;
        self.address.take_if(|address| *address == Address::default());
        Ok(())
    }

    /// Without accents, so that Émile sorts among the Es on both databases.
    pub(super) fn name_key(&self) -> String {
        let letters = input::without_accents(self.display_name());
        // Never empty, which marks a row whose key is still to be made.
        letters.chars().chain([' ']).take(SORTED_LENGTH).collect()
    }

    pub(super) fn search_text(&self) -> String {
        let names =
            [&self.username, &self.name, &self.given_name, &self.family_name].into_iter().flatten();
        let parts: Vec<String> = names.chain([&self.email]).map(|part| input::fold(part)).collect();
        parts.join(" ")
    }
}

impl Address {
    fn tidy(&mut self) -> Result<()> {
        // These two may have several lines (OIDC Core §5.1.1).
        for (field, text) in [
            ("address.formatted", &mut self.formatted),
            ("address.street_address", &mut self.street_address),
        ] {
            text.take_if(|text| text.trim().is_empty());
            input::check_text(
                field,
                &text.as_deref().unwrap_or_default().replace(['\r', '\n'], " "),
            )?;
        }
        for (field, text) in [
            ("address.locality", &mut self.locality),
            ("address.region", &mut self.region),
            ("address.postal_code", &mut self.postal_code),
            ("address.country", &mut self.country),
        ] {
            input::tidy_text(field, text)?;
        }
        Ok(())
    }
}

fn is_birthdate(text: &str) -> bool {
    let is_year = text.len() == 4 && text.bytes().all(|byte| byte.is_ascii_digit());
    is_year
        || text
            .parse::<toml::value::Datetime>()
            .is_ok_and(|parsed| parsed.date.is_some() && parsed.time.is_none())
}
