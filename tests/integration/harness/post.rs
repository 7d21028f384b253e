//! A Wardkey that sends mail and SMS, with the mailbox and the phone at which they arrive.

use std::ops::Deref;

use super::Wardkey;
use crate::stand_ins::smtp::{Mail, Mode, Smtp};
use crate::stand_ins::twilio::{Sms, Twilio};

pub struct Posted {
    pub wardkey: Wardkey,
    pub smtp: Smtp,
    pub twilio: Twilio,
}

impl Posted {
    pub async fn start() -> Self {
        Self::start_with(&[]).await
    }

    pub async fn start_with(overrides: &[(&str, &str)]) -> Self {
        let (smtp, twilio) = (Smtp::start(Mode::Plain).await, Twilio::start().await);
        let (url, of_twilio) = (smtp.url(), twilio.settings());
        let mut settings = vec![("smtp_url", url.as_str()), ("mail_from", "id@example.com")];
        settings.extend(of_twilio);
        settings.extend(overrides);
        Self { wardkey: Wardkey::start_with(&settings).await, smtp, twilio }
    }

    /// The mail that has been sent since the last look.
    pub async fn mails(&self) -> Vec<Mail> {
        self.run_due_jobs().await;
        self.smtp.take()
    }

    pub async fn subjects(&self) -> Vec<String> {
        self.mails().await.into_iter().map(|mail| mail.subject).collect()
    }

    /// The one mail since the last look.
    pub async fn mail(&self) -> Mail {
        let mut mails = self.mails().await;
        assert_eq!(
            mails.len(),
            1,
            "{:?}",
            mails.iter().map(|mail| &mail.subject).collect::<Vec<_>>()
        );
        mails.remove(0)
    }

    pub async fn sms(&self) -> Sms {
        self.run_due_jobs().await;
        let mut messages = self.twilio.take();
        assert_eq!(messages.len(), 1);
        messages.remove(0)
    }
}

impl Deref for Posted {
    type Target = Wardkey;

    fn deref(&self) -> &Wardkey {
        &self.wardkey
    }
}
