//! Mail over SMTP.

use std::fmt::Display;

use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::{Address, AsyncSmtpTransport, AsyncTransport, Tokio1Executor};

use super::Failure;
use super::compose::Mail;
use crate::clock::Timestamp;
use crate::config::{Issuer, OutboundSettings, SmtpSecurity, SmtpSettings};

/// SendGrid would otherwise route every link through its own servers, token and all.
const NO_CLICK_TRACKING: &str = r#"{"filters":{"clicktrack":{"settings":{"enable":0}}}}"#;
/// A conversation has several round trips, and some servers delay their greeting on purpose.
const TIMEOUTS_PER_MAIL: u32 = 3;

pub struct Sender<'a> {
    pub server: &'a SmtpSettings,
    pub outbound: &'a OutboundSettings,
    pub issuer: &'a Issuer,
}

impl Sender<'_> {
    /// Returns the server's receipt. `id` makes the `Message-ID`, so a retry repeats it.
    pub async fn send(
        &self,
        id: &str,
        sender_name: &str,
        to: &str,
        mail: Mail,
        now: Timestamp,
    ) -> Result<String, Failure> {
        let message = self.message(id, sender_name, to, mail, now)?;
        let transport = self.transport().map_err(|cause| self.failure(cause))?;
        let patience = self.outbound.timeout * TIMEOUTS_PER_MAIL;
        match tokio::time::timeout(patience, transport.send(message)).await {
            Ok(Ok(receipt)) => Ok(receipt.message().collect::<Vec<_>>().join(" ")),
            // A refused sign-in (53x) is the operator's to mend, and the mail can wait for that.
            Ok(Err(cause))
                if cause.is_permanent()
                    && !cause.status().is_some_and(|code| code.to_string().starts_with("53")) =>
            {
                Err(Failure::Permanent(cause.to_string()))
            }
            Ok(Err(cause)) if cause.status().is_some() => {
                Err(Failure::Temporary(cause.to_string()))
            }
            Ok(Err(cause)) => Err(self.failure(cause)),
            Err(_) => Err(self.failure(format_args!("timed out after {patience:?}"))),
        }
    }

    fn message(
        &self,
        id: &str,
        sender_name: &str,
        to: &str,
        Mail { subject, text, html }: Mail,
        now: Timestamp,
    ) -> Result<lettre::Message, Failure> {
        let malformed = |cause: &dyn Display| Failure::Permanent(cause.to_string());
        let from = match &self.server.from {
            Some(from) => from.clone(),
            None => Address::new("no-reply", self.issuer.host()).map_err(|e| malformed(&e))?.into(),
        };
        let header = |name, value: &str| {
            HeaderValue::new(HeaderName::new_from_ascii_str(name), value.to_owned())
        };
        let mut builder = lettre::Message::builder()
            .message_id(Some(format!("<{id}@{}>", from.email.domain())))
            .date(now.to_system())
            .from(Mailbox::new(from.name.or(Some(sender_name.to_owned())), from.email))
            .to(to.parse::<Address>().map_err(|e| malformed(&e))?.into())
            .subject(subject)
            // Keeps out-of-office replies away (RFC 3834).
            .raw_header(header("Auto-Submitted", "auto-generated"));
        if self.server.credentials.as_ref().is_some_and(|(user, _)| user == "apikey") {
            builder = builder.raw_header(header("X-SMTPAPI", NO_CLICK_TRACKING));
        }
        builder.multipart(MultiPart::alternative_plain_html(text, html)).map_err(|e| malformed(&e))
    }

    fn transport(
        &self,
    ) -> Result<AsyncSmtpTransport<Tokio1Executor>, lettre::transport::smtp::Error> {
        let SmtpSettings { host, port, security, credentials, .. } = self.server;
        let tls = || {
            let mut builder = TlsParameters::builder(host.clone());
            for root in &self.outbound.roots {
                builder = builder.add_root_certificate(Certificate::from_der(root.to_vec())?);
            }
            builder.build()
        };
        let mut builder = AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(host)
            .port(*port)
            .tls(match security {
                SmtpSecurity::ImplicitTls => Tls::Wrapper(tls()?),
                SmtpSecurity::StartTls => Tls::Required(tls()?),
                SmtpSecurity::Plain => Tls::None,
            });
        if let Ok(url::Host::Domain(name)) = url::Host::parse(self.issuer.host()) {
            builder = builder.hello_name(ClientId::Domain(name));
        }
        if let Some((user, password)) = credentials {
            builder = builder.credentials(Credentials::new(user.clone(), password.expose().into()));
        }
        Ok(builder.build())
    }

    /// The usual cause of a conversation that never gets going is the wrong mode for the port.
    fn failure(&self, cause: impl Display) -> Failure {
        let SmtpSettings { host, port, security, .. } = self.server;
        let (mode, other) = match security {
            SmtpSecurity::ImplicitTls => ("implicit TLS", "STARTTLS, use smtp://…?tls=required"),
            SmtpSecurity::StartTls => ("STARTTLS", "TLS from the first byte, use smtps://"),
            SmtpSecurity::Plain => ("no TLS", "TLS, use smtps:// or smtp://…?tls=required"),
        };
        Failure::Temporary(format!(
            "SMTP to {host}:{port} with {mode}: {cause}; if the server expects {other}"
        ))
    }
}
