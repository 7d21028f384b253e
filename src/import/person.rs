//! One user, as a file describes them.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::report::Place;
use super::{Options, Product};
use crate::access::Membership;
use crate::clock::Timestamp;
use crate::credentials::PasswordHash;
use crate::error::{Error, Result};
use crate::factors::totp;
use crate::input;
use crate::users::{Profile, Standing, Status};

const MAX_ID_LENGTH: usize = 128;
const MAX_NOTES: usize = 30;
const MAX_LINKS: usize = 20;

#[derive(Default, Serialize, Deserialize)]
pub struct Person {
    pub id: Option<String>,
    pub profile: Profile,
    /// None for an active account.
    pub status: Option<Status>,
    pub standing: Standing,
    pub created_at: Option<Timestamp>,
    /// Its roles may be names, and its manager is a login.
    pub membership: Membership,
    pub password: Option<PasswordHash>,
    pub totp: Option<totp::Key>,
    pub links: Vec<Link>,
    /// What is not carried over.
    #[serde(skip)]
    pub notes: Vec<String>,
    /// The row is no user of this tenant's, for the reason in `notes`.
    pub is_passed_over: bool,
}

/// An account at an upstream provider.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[schema(as = ImportedProvider)]
pub struct Link {
    pub provider: String,
    /// Empty until it is known.
    pub issuer: String,
    pub subject: String,
}

pub struct Row {
    pub place: Place,
    pub person: Result<Person>,
}

/// A user as they were understood, without their secrets.
#[derive(Serialize, Deserialize, ToSchema)]
#[schema(as = ImportedUser)]
pub struct Understood {
    /// Null for one that Wardkey makes.
    pub id: Option<String>,
    #[serde(flatten)]
    pub profile: Profile,
    pub status: Status,
    pub must_change_password: bool,
    pub created_at: Option<Timestamp>,
    #[serde(flatten)]
    pub membership: Membership,
    pub has_password: bool,
    pub has_totp: bool,
    pub providers: Vec<Link>,
}

impl Person {
    pub fn passed_over(reason: &str) -> Self {
        Self {
            notes: vec![format!("passed over: {reason}")],
            is_passed_over: true,
            ..Self::default()
        }
    }

    pub fn lose(&mut self, what: impl std::fmt::Display) {
        self.notes.push(format!("not carried over: {what}"));
    }

    /// Checks what needs no database.
    pub fn tidy(&mut self, options: &Options) -> Result<()> {
        let profile = &mut self.profile;
        if profile.email.is_empty() {
            let (Some(name), Some(domain)) = (&profile.username, &options.email_domain) else {
                let hint = profile
                    .username
                    .as_ref()
                    .map(|_| "; the option email_domain makes one from the username");
                return Err(Error::invalid(
                    "email",
                    format!("is missing{}", hint.unwrap_or_default()),
                ));
            };
            (profile.email, profile.email_verified) = (format!("{name}@{domain}"), false);
        }
        profile.username.take_if(|name| input::fold(name) == input::fold(&profile.email));
        if profile.name.is_none() {
            let parts = [&profile.given_name, &profile.family_name].into_iter().flatten();
            profile.name = Some(parts.map(String::as_str).collect::<Vec<_>>().join(" "));
        }
        while let Err(error) = self.profile.tidy() {
            // Nobody can correct another product's export, so a bad detail must not cost the user.
            let field = error.field().unwrap_or_default().split('.').next().unwrap_or_default();
            let mut fields = serde_json::json!(self.profile);
            let dropped = fields.as_object_mut().and_then(|fields| fields.remove(field));
            if options.from.is_none()
                || field == "email"
                || dropped.is_none_or(|value| value.is_null())
            {
                return Err(error);
            }
            self.profile = input::parse(&fields)?;
            self.lose(error);
        }
        // Anyone can sign up elsewhere under an address that is not theirs.
        let has_credential = self.password.is_some() || !self.links.is_empty();
        if has_credential
            && !self.profile.email_verified
            && options.from.is_some_and(|from| from != Product::Wardkey)
        {
            self.standing.mailbox_doubted = true;
            self.notes.push(
                "the address is not verified, so the account gains no second tenant until it is"
                    .into(),
            );
        }
        // Here, so that a batch holds nothing long.
        self.membership.tidy()?;
        self.notes.truncate(MAX_NOTES);
        input::check_count("providers", self.links.len(), MAX_LINKS)?;
        for Link { provider, issuer, subject } in &self.links {
            [provider, issuer, subject]
                .iter()
                .try_for_each(|text| input::check_text("providers", text))?;
        }
        self.id.as_deref().map_or(Ok(()), check_id)
    }

    pub fn understood(&self) -> Understood {
        Understood {
            id: self.id.clone(),
            profile: self.profile.clone(),
            status: self.status.unwrap_or(Status::Active),
            must_change_password: self.standing.must_change_password,
            created_at: self.created_at,
            membership: self.membership.clone(),
            has_password: self.password.is_some(),
            has_totp: self.totp.is_some(),
            providers: self.links.clone(),
        }
    }
}

/// An id stands in URLs, where a few words are routes, and must not pass for an address.
fn check_id(id: &str) -> Result<()> {
    let is_sound = id.len() <= MAX_ID_LENGTH
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(|c| c.is_ascii_alphanumeric() || "._-|:".contains(c))
        && !["bulk", "preview"].contains(&id);
    let fault = || format!("must be 1 to {MAX_ID_LENGTH} letters, digits or . _ - | :");
    is_sound.then_some(()).ok_or_else(|| Error::invalid("id", fault()))
}
