//! How an import reads its files, and what it may do.

use std::collections::BTreeMap;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Field;
use crate::error::{Error, Result};
use crate::input;
use crate::users::Login;

const MAX_MAPPINGS: usize = 500;

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema, clap::Args)]
#[serde(default)]
#[schema(as = ImportOptions)]
pub struct Options {
    /// The product whose export this is
    #[arg(long, value_name = "FORMAT")]
    pub from: Option<Product>,
    /// The role of each row that names none, by id or name
    #[arg(long)]
    pub role: Option<String>,
    /// The field that a column holds, by the column's name
    #[arg(skip)]
    pub map: BTreeMap<String, Field>,
    /// Store the good rows of a file that has bad ones
    #[arg(long)]
    pub skip_errors: bool,
    /// Mail a set-password link to each new user who has no password
    #[arg(long)]
    pub send_mail: bool,
    /// How to read 03/04/1990
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,
    /// The code page of text that is not Unicode, such as windows-1250
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// What goes before a phone number without a +: its country code, such as +44, or + alone
    #[arg(long, value_name = "PREFIX")]
    pub phone_prefix: Option<String>,
    /// Pad usernames that are numbers with zeros to this length
    #[arg(long, value_name = "DIGITS")]
    pub username_width: Option<u8>,
    /// Give each row without an email address its username at this domain
    #[arg(long, value_name = "DOMAIN")]
    pub email_domain: Option<String>,
    /// The sheet of a workbook that has users on several
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
    /// The realm of a Keycloak export that has several
    #[arg(long, value_name = "NAME")]
    pub realm: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Product {
    Supabase,
    Keycloak,
    Auth0,
    Firebase,
    BetterAuth,
    Wardkey,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl Options {
    pub fn tidy(&mut self) -> Result<()> {
        for (field, text) in [
            ("role", &mut self.role),
            ("encoding", &mut self.encoding),
            ("phone_prefix", &mut self.phone_prefix),
            ("email_domain", &mut self.email_domain),
            ("sheet", &mut self.sheet),
            ("realm", &mut self.realm),
        ] {
            input::tidy_text(field, text)?;
        }
        input::check_count("map", self.map.len(), MAX_MAPPINGS)?;
        self.map.keys().try_for_each(|name| input::check_text("map", name))?;
        if self.from.is_some() && !self.map.is_empty() {
            return Err(Error::invalid("map", "is not for another product's export"));
        }
        if self.encoding.is_some() && self.code_page().is_none() {
            return Err(Error::invalid("encoding", "must name one, such as windows-1252"));
        }
        let is_prefix = |prefix: &String| {
            prefix.strip_prefix('+').is_some_and(|code| {
                code.len() <= 4 && code.bytes().all(|byte| byte.is_ascii_digit())
            })
        };
        if !self.phone_prefix.iter().all(is_prefix) {
            return Err(Error::invalid("phone_prefix", "must be +, or a country code such as +44"));
        }
        if self.email_domain.iter().any(|domain| Login::email(&format!("a@{domain}")).is_err()) {
            return Err(Error::invalid("email_domain", "must be a domain, such as example.com"));
        }
        let mut widths = self.username_width.iter();
        widths.try_for_each(|&width| input::check_range("username_width", width, 1..=64))
    }

    pub(super) fn code_page(&self) -> Option<&'static Encoding> {
        Encoding::for_label_no_replacement(self.encoding.as_ref()?.as_bytes())
    }
}
