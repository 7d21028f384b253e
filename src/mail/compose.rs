//! Puts a message into words.

use serde::Serialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::Message;
use super::kinds::Slot;
use super::wording::{Variables, Wording};
use crate::config::Issuer;
use crate::error::{Error, Result};
use crate::templates::{Language, Templates};

/// Who a message says that it is from.
#[derive(Serialize)]
pub struct Letterhead {
    pub name: String,
    /// An absolute URL.
    pub logo: Option<String>,
    pub accent: String,
    /// The organisation's contact details. May be empty.
    pub footer: String,
    #[serde(skip)]
    pub default_language: Language,
}

#[derive(Serialize, ToSchema)]
#[schema(as = MailPreview)]
pub struct Mail {
    pub subject: String,
    pub text: String,
    pub html: String,
}

pub(super) struct Composer<'a> {
    templates: &'a Templates,
    message: &'a Message,
    letterhead: &'a Letterhead,
    language: Language,
    values: Map<String, Value>,
}

impl<'a> Composer<'a> {
    pub fn new(
        templates: &'a Templates,
        issuer: &Issuer,
        message: &'a Message,
        letterhead: &'a Letterhead,
    ) -> Self {
        let mut values = message.values.clone();
        values.insert("product".to_owned(), json!(letterhead.name));
        values.insert("link".to_owned(), json!(message.route.as_ref().map(|to| issuer.url(to))));
        values.insert("register".to_owned(), json!(issuer.url("/register")));
        values.insert("code".to_owned(), json!(message.code));
        let language = message.language.unwrap_or(letterhead.default_language);
        Self { templates, message, letterhead, language, values }
    }

    pub fn sms(&self) -> Result<String> {
        self.required(&format!("sms-{}", self.message.template))
    }

    pub fn slot(&self) -> Slot<'a> {
        let Message { tenant, template, in_instance_words, .. } = self.message;
        Slot {
            tenant: tenant.as_deref().filter(|_| !in_instance_words),
            name: template,
            language: self.language,
        }
    }

    /// In an admin's wording, or else in the built-in one.
    pub fn mail(&self, wording: Option<&Wording>) -> Result<Mail> {
        let id = |part: &str| format!("mail-{}-{part}", self.message.template);
        let optional = |part| self.templates.text(self.language, &id(part), &self.values);
        let own = wording
            .map(|own| own.render(&self.variables()?, &self.letterhead.accent))
            .transpose()?;
        let subject = own
            .as_ref()
            .map_or_else(|| self.required(&id("subject")), |own| Ok(own.subject.clone()))?;
        let context = json!({
            "letterhead": self.letterhead,
            "subject": subject,
            "own": own.map(|own| json!({ "text": own.text, "html": own.html })),
            "body": self.required(&id("body"))?,
            "action": optional("action")?,
            "link": self.values["link"],
            "code_lead": optional("code")?,
            "code": self.values["code"],
            "note": optional("note")?,
        });
        let render = |name| self.templates.render(self.language, name, &context);
        Ok(Mail { text: render("mail.txt")?, html: render("mail.html")?, subject })
    }

    /// What the built-in messages work out for themselves is worked out here for a wording.
    fn variables(&self) -> Result<Variables> {
        let as_text = |value: &Value| match value {
            Value::Null => String::new(),
            value => value.as_str().map_or_else(|| value.to_string(), str::to_owned),
        };
        let mut variables: Variables =
            self.values.iter().map(|(name, value)| (name.clone(), as_text(value))).collect();
        variables.entry("name".to_owned()).or_insert_with(|| self.message.to.clone());
        for (name, needs, id) in [("lifetime", "unit", "span"), ("factor", "kind", "factor-kind")] {
            if self.values.contains_key(needs) {
                variables.insert(name.to_owned(), self.required(id)?);
            }
        }
        if let Some(inviter) = variables.get_mut("inviter").filter(|name| *name == "nobody") {
            inviter.clone_from(&self.letterhead.name);
        }
        Ok(variables)
    }

    fn required(&self, id: &str) -> Result<String> {
        let text = self.templates.text(self.language, id, &self.values)?;
        text.ok_or_else(|| Error::Internal(format!("message {id} is missing")))
    }
}
