//! Puts a message into words.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Message;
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
    #[serde(skip)]
    pub default_language: Language,
}

pub(super) struct Mail {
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

    pub fn mail(&self) -> Result<Mail> {
        let id = |part: &str| format!("mail-{}-{part}", self.message.template);
        let optional = |part| self.templates.text(self.language, &id(part), &self.values);
        let subject = self.required(&id("subject"))?;
        let context = json!({
            "letterhead": self.letterhead,
            "subject": subject,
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

    fn required(&self, id: &str) -> Result<String> {
        let text = self.templates.text(self.language, id, &self.values)?;
        text.ok_or_else(|| Error::Internal(format!("message {id} is missing")))
    }
}
