//! Who runs the instance or a tenant, and how they write times.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::store;
use crate::audit::Event;
use crate::calendar::{self, Calendar, DateFormat};
use crate::change::{Change, Outcome};
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::templates::Language;

/// The first five fields stand at the foot of mail.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Organisation {
    pub legal_name: Option<String>,
    pub address: Option<String>,
    pub email: Option<String>,
    pub phone_number: Option<String>,
    pub website: Option<String>,
    /// Of the console, of PDF exports and of schedules. UTC unless set.
    #[schema(example = "Europe/Paris")]
    pub time_zone: Option<String>,
    pub date_format: Option<DateFormat>,
    /// A tenant's, in place of the policy's `default_language`.
    pub language: Option<Language>,
}

impl Organisation {
    /// `base` fills in the formats. Contact details are never mixed.
    pub fn over(&self, base: &Self) -> Self {
        let contact = if self.footer().is_empty() { base } else { self };
        Self {
            time_zone: self.time_zone.clone().or(base.time_zone.clone()),
            date_format: self.date_format.or(base.date_format),
            language: self.language,
            ..contact.clone()
        }
    }

    pub fn calendar(&self) -> Calendar {
        Calendar::new(self.time_zone.as_deref(), self.date_format)
    }

    pub fn footer(&self) -> String {
        let parts =
            [&self.legal_name, &self.address, &self.email, &self.phone_number, &self.website];
        parts.into_iter().flatten().map(String::as_str).collect::<Vec<_>>().join(" · ")
    }

    pub fn tidy(&mut self) -> Result<()> {
        for (field, text) in [
            ("legal_name", &mut self.legal_name),
            ("address", &mut self.address),
            ("email", &mut self.email),
            ("phone_number", &mut self.phone_number),
            ("time_zone", &mut self.time_zone),
        ] {
            input::tidy_text(field, text)?;
        }
        if self.email.as_ref().is_some_and(|email| !email.contains('@')) {
            return Err(Error::invalid("email", "must be an email address"));
        }
        self.time_zone = self
            .time_zone
            .as_deref()
            .map(|name| calendar::parse_zone("time_zone", name))
            .transpose()?;
        input::tidy_web_url("website", &mut self.website)
    }
}

pub async fn load(conn: &mut Conn) -> Result<Organisation> {
    store::organisation(conn).await
}

/// Saves the instance's.
pub async fn save(change: &mut Change, mut new: Organisation) -> Result<Outcome> {
    change.actor().require_instance_admin()?;
    new.tidy()?;
    if new.language.is_some() {
        return Err(Error::invalid(
            "language",
            "is for a tenant; set the policy's default_language",
        ));
    }
    let old = load(change).await?;
    if old == new {
        return Ok(Outcome::Unchanged);
    }
    store::save_organisation(change, &new).await?;
    change.touch_catalog();
    change.record(Event::new("organisation_updated").old_and_new(old, new)).await?;
    Ok(Outcome::Updated)
}
