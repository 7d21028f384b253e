//! The kinds of mail as an admin edits them: each with its built-in wording, and its variables.

use serde_json::{Map, Value, json};

use super::compose::{Composer, Letterhead};
use super::wording::Wording;
use super::{Channel, Message, store};
use crate::config::Issuer;
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::templates::{Language, Templates};

/// Those that a tenant may word. None carries a credential for an existing account.
const OF_TENANTS: [&str; 3] = ["invitation", "member-deactivated", "role-changed"];
/// What every mail knows.
const ALWAYS: [&str; 2] = ["name", "product"];
/// The variables that some kinds have, with what a preview shows for them.
const SAMPLES: [(&str, &str); 10] = [
    ("email", "pat@example.com"),
    ("event", "Role changed"),
    ("inviter", "Sam Example"),
    ("name", "Pat Example"),
    ("organisation", "Example Harbour"),
    ("period", "2030-01-01 – 2030-01-31"),
    ("person", "Alex Example"),
    ("provider", "Google"),
    ("roles", "Accountant"),
    ("time", "2030-01-31 18:00:00"),
];
const SAMPLE_LEFT: i64 = 7;

/// Whose wording, of which kind, in which language.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub tenant: Option<&'a str>,
    pub name: &'a str,
    pub language: Language,
}

pub struct Kind {
    pub built_in: Wording,
    pub variables: Vec<String>,
    /// The variable without which the mail would be of no use.
    pub required: Option<&'static str>,
}

pub fn names(for_tenant: bool) -> impl Iterator<Item = &'static str> {
    let names = Language::English
        .message_ids()
        .filter_map(|id| id.strip_prefix("mail-")?.strip_suffix("-subject"));
    names.filter(move |name| !for_tenant || OF_TENANTS.contains(name))
}

impl Slot<'_> {
    pub fn id(self) -> String {
        format!("{}/{}/{}", self.tenant.unwrap_or_default(), self.name, self.language.tag())
    }

    /// Read off the built-in messages, so that no list has to be kept in step with them.
    pub fn kind(self, templates: &Templates) -> Result<Kind> {
        let mut values: Map<String, Value> = self.sample().values;
        let placeholders = SAMPLES.iter().map(|(name, _)| *name).chain(["product", "register"]);
        values.extend(placeholders.map(|name| (name.to_owned(), json!(format!("{{{{{name}}}}}")))));
        let text = |id: &str| templates.text(self.language, id, &values);
        let (lifetime, factor) =
            (text("span")?.unwrap_or_default(), text("factor-kind")?.unwrap_or_default());
        let part = |part: &str| -> Result<Option<String>> {
            let words = text(&format!("mail-{}-{part}", self.name))?;
            Ok(words.map(|words| {
                let words = words.replace(&lifetime, "{{lifetime}}").replace(&factor, "{{factor}}");
                words.replace(&SAMPLE_LEFT.to_string(), "{{left}}")
            }))
        };
        let subject =
            part("subject")?.filter(|_| names(self.tenant.is_some()).any(|name| name == self.name));
        let subject = subject.ok_or_else(|| Error::not_found("mail template", self.name))?;
        let link = part("action")?.map(|action| format!("[{action}]({{{{link}}}})"));
        let code = part("code")?.map(|lead| format!("{lead}\n**{{{{code}}}}**"));
        let required = link.as_ref().map(|_| "link").or(code.as_ref().map(|_| "code"));
        let body = [part("body")?, link, code, part("note")?]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join("\n\n");

        let words = format!("{subject}{body}");
        let used = words.split("{{").skip(1).filter_map(|rest| Some(rest.split_once("}}")?.0));
        let mut variables: Vec<String> = used.chain(ALWAYS).map(str::to_owned).collect();
        variables.sort_unstable();
        variables.dedup();
        Ok(Kind { built_in: Wording { subject, body }, variables, required })
    }

    /// A message of this kind with made-up values, whose link opens nothing.
    pub fn sample(self) -> Message {
        let message =
            Message::new(Channel::Mail, "pat@example.com", self.name).or_in(Some(self.language));
        let message =
            SAMPLES.into_iter().fold(message, |message, (name, value)| message.with(name, value));
        let message = message
            .with("unit", "minutes")
            .with("count", 45)
            .with("kind", "totp")
            .with("left", SAMPLE_LEFT);
        Message {
            code: Some("ABCD-EFGH".into()),
            tenant: self.tenant.map(str::to_owned),
            ..message.link("/login")
        }
    }

    pub fn preview(
        self,
        templates: &Templates,
        issuer: &Issuer,
        letterhead: &Letterhead,
        wording: &Wording,
    ) -> Result<super::Mail> {
        Composer::new(templates, issuer, &self.sample(), letterhead).mail(Some(wording))
    }

    pub async fn load(self, conn: &mut Conn) -> Result<Option<Wording>> {
        store::wording(conn, &self.id()).await
    }

    /// The tenant's own wording, or else the instance's.
    pub async fn in_force(self, conn: &mut Conn) -> Result<Option<Wording>> {
        match self.load(conn).await? {
            None if self.tenant.is_some() => Self { tenant: None, ..self }.load(conn).await,
            own => Ok(own),
        }
    }

    /// None goes back to what holds without it.
    pub async fn store(self, tx: &mut Tx, wording: Option<&Wording>) -> Result<()> {
        store::save_wording(tx, &self.id(), self.tenant, wording).await
    }
}
