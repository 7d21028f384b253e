//! One attempt to send a queued message, and its line in the send log.

use super::compose::{Composer, Letterhead};
use super::log::{self, Status};
use super::{Channel, Failure, Message, smtp, twilio};
use crate::clock::Clock;
use crate::config::Settings;
use crate::db::Db;
use crate::error::{Error, Result};
use crate::jobs::Job;
use crate::outbound::Outbound;
use crate::templates::Templates;

pub struct Courier<'a> {
    pub settings: &'a Settings,
    pub templates: &'a Templates,
    pub outbound: &'a Outbound,
    pub db: &'a Db,
    pub clock: &'a Clock,
}

impl Courier<'_> {
    /// An error asks for another attempt.
    pub async fn deliver(&self, job: &Job, message: &Message, from: &Letterhead) -> Result<()> {
        if message.to.is_empty() {
            return Ok(());
        }
        let outcome = self.send(job, message, from).await;
        // After its last attempt such a job stays, for an admin to retry.
        let may_pass = matches!(outcome, Err(Failure::Temporary(_)));
        let (status, detail) = match outcome {
            Ok(receipt) => (Status::Sent, receipt),
            Err(Failure::Temporary(cause)) if !job.is_last_attempt() => (Status::Retrying, cause),
            Err(Failure::Temporary(cause) | Failure::Permanent(cause)) => (Status::Failed, cause),
        };
        let detail = redacted(detail, message);
        let logged = log::record(self.db, job, message, status, &detail, self.clock.now()).await;
        // A retry for the sake of the log would send the message twice.
        if let Err(cause) = logged {
            tracing::warn!(job = job.id, %cause, "cannot write the send log");
        }
        match status {
            _ if may_pass => return Err(Error::Unavailable(detail)),
            Status::Sent => {}
            _ => tracing::warn!(job = job.id, cause = detail, "message not sent"),
        }
        Ok(())
    }

    async fn send(
        &self,
        job: &Job,
        message: &Message,
        from: &Letterhead,
    ) -> Result<String, Failure> {
        let (settings, now) = (self.settings, self.clock.now());
        if message.expires_at.is_some_and(|end| end <= now) {
            return Err(Failure::Permanent(
                "its link or code expired before it could be sent".into(),
            ));
        }
        let issuer = settings.issuer();
        let composer = Composer::new(self.templates, &issuer, message, from);
        match (message.channel, &settings.smtp, &settings.twilio) {
            (Channel::Mail, Some(server), _) => {
                let sender = smtp::Sender { server, outbound: &settings.outbound, issuer: &issuer };
                let stored = composer.slot().in_force(&mut self.db.reader()).await?;
                let mail = composer.mail(message.draft.as_ref().or(stored.as_ref()))?;
                sender.send(&job.id, &from.name, message, mail, now).await
            }
            (Channel::Sms, _, Some(account)) => {
                let validity = message.expires_at.map(|end| end - now);
                twilio::send(self.outbound, account, &message.to, &composer.sms()?, validity).await
            }
            // Another node may have the setting.
            _ => Err(Failure::Temporary("this server has no settings for the channel".into())),
        }
    }
}

/// A filter that refuses a message may quote its link or code.
fn redacted(detail: String, message: &Message) -> String {
    let query = message.route.iter().flat_map(|route| route.split(['?', '&']).skip(1));
    let secrets =
        query.filter_map(|pair| Some(pair.split_once('=')?.1)).chain(message.code.as_deref());
    let detail = secrets.fold(detail, |detail, secret| detail.replace(secret, "[secret]"));
    detail.replace(char::is_control, " ").chars().take(500).collect()
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Temporary(error.to_string())
    }
}
