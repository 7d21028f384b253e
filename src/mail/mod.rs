//! Mail and SMS. A message is queued in the transaction that causes it, and a job sends it.
//!
//! The queue holds the name of a template and its values, sealed. The words are put together when
//! the message is sent.

mod compose;
mod courier;
pub mod kinds;
pub mod log;
mod smtp;
mod store;
mod twilio;
pub mod wording;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

pub use self::compose::{Letterhead, Mail};
pub use self::courier::Courier;
use self::wording::Wording;
use crate::clock::{Span, Timestamp};
use crate::config::{Settings, SmtpSettings};
use crate::crypto::{MasterKey, base64url};
use crate::db::Tx;
use crate::error::Result;
use crate::jobs::{self, Lane};
use crate::secret::Secret;
use crate::templates::Language;

/// The kind of the job that sends one message.
pub const JOB: &str = "send_message";

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Channel {
    #[default]
    Mail,
    Sms,
}

#[derive(Serialize, Deserialize)]
pub struct Message {
    channel: Channel,
    /// Empty for a decoy.
    to: String,
    /// Names the messages `mail-{template}-subject`, `-body`, `-action`, `-code` and `-note`, or
    /// `sms-{template}`.
    template: String,
    language: Option<Language>,
    /// Whose branding it carries.
    pub tenant: Option<String>,
    values: Map<String, Value>,
    /// Of its link, under the issuer.
    route: Option<String>,
    code: Option<String>,
    /// After this it is of no use, and is not sent.
    expires_at: Option<Timestamp>,
    /// It carries a credential for an existing account, so no tenant may word it.
    #[serde(default)]
    pub in_instance_words: bool,
    /// For a test, in place of what is stored.
    pub draft: Option<Wording>,
    attachment: Option<Attachment>,
}

#[derive(Serialize, Deserialize)]
struct Attachment {
    name: String,
    media_type: String,
    base64url: String,
}

impl Message {
    pub fn new(channel: Channel, to: &str, template: &str) -> Self {
        Self {
            channel,
            to: to.to_owned(),
            template: template.to_owned(),
            language: None,
            tenant: None,
            values: Map::new(),
            route: None,
            code: None,
            expires_at: None,
            in_instance_words: false,
            draft: None,
            attachment: None,
        }
    }

    /// Costs a request what a real mail costs, and goes nowhere. For a login without an account.
    pub fn decoy() -> Self {
        Self::new(Channel::Mail, "", "")
    }

    /// The first language that is given wins. Without any, the instance's default does.
    pub fn or_in(self, language: Option<Language>) -> Self {
        Self { language: self.language.or(language), ..self }
    }

    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.values.insert(name.to_owned(), value.into());
        self
    }

    pub fn link(self, route: &str) -> Self {
        Self { route: Some(route.to_owned()), ..self }
    }

    pub fn code(self, code: &Secret) -> Self {
        Self { code: Some(code.expose().to_owned()), ..self }
    }

    pub fn to(self, recipient: &str) -> Self {
        Self { to: recipient.to_owned(), ..self }
    }

    /// Gives it the tenant's branding, language and wording.
    pub fn of_tenant(self, tenant: Option<&str>) -> Self {
        Self { tenant: tenant.map(str::to_owned), ..self }
    }

    pub fn attach(self, name: &str, media_type: &str, content: &[u8]) -> Self {
        let (name, media_type) = (name.to_owned(), media_type.to_owned());
        Self {
            attachment: Some(Attachment { name, media_type, base64url: base64url(content) }),
            ..self
        }
    }

    /// Says how long its link or code works.
    pub fn valid_for(self, lifetime: Span, now: Timestamp) -> Self {
        Self { expires_at: Some(now + lifetime), ..self }.with_span(lifetime)
    }

    /// Fills in the message `span`, in the largest unit that loses little.
    pub fn with_span(self, span: Span) -> Self {
        let seconds = span.as_secs();
        let units = [("days", 86_400), ("hours", 3_600)];
        let fits = |&(_, size): &(&str, i64)| seconds >= 2 * size || seconds == size;
        let (unit, size) = units.into_iter().find(fits).unwrap_or(("minutes", 60));
        self.with("unit", unit).with("count", (seconds / size).max(1))
    }
}

/// Where operations leave messages.
pub struct Outbox {
    pub master_key: Arc<MasterKey>,
    mail_is_on: bool,
    sms_is_on: bool,
}

impl Outbox {
    pub fn new(settings: &Settings, master_key: Arc<MasterKey>) -> Self {
        Self {
            master_key,
            mail_is_on: settings.smtp.is_some(),
            sms_is_on: settings.twilio.is_some(),
        }
    }

    pub fn can_send(&self, channel: Channel) -> bool {
        match channel {
            Channel::Mail => self.mail_is_on,
            Channel::Sms => self.sms_is_on,
        }
    }

    /// Sends the message if and when `tx` commits. False if its channel is off.
    pub async fn queue(&self, tx: &mut Tx, message: Message, now: Timestamp) -> Result<bool> {
        if !self.can_send(message.channel) {
            return Ok(false);
        }
        jobs::enqueue(tx, &self.master_key, (JOB, Lane::Prompt), &message, now).await.map(|()| true)
    }
}

/// Whether the mail server lets Wardkey in, and if not, why. No mail is sent.
pub async fn try_server(server: &SmtpSettings, settings: &Settings) -> Result<(), String> {
    let sender = smtp::Sender { server, outbound: &settings.outbound, issuer: &settings.issuer() };
    sender.greet().await.map_err(|(Failure::Temporary(cause) | Failure::Permanent(cause))| cause)
}

/// Why a message did not go out. The text is for the send log.
enum Failure {
    Temporary(String),
    Permanent(String),
}
