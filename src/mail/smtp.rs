//! Mail over SMTP.

use std::fmt::Display;

use lettre::Address;
use lettre::message::header::{ContentTransferEncoding, HeaderName, HeaderValue};
use lettre::message::{Attachment, Body, Mailbox, MultiPart};
use lettre::transport::smtp::Error as SmtpError;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::extension::ClientId;

use super::compose::Mail;
use super::{Failure, Message};
use crate::clock::Timestamp;
use crate::config::{Issuer, OutboundSettings, SmtpSecurity, SmtpSettings};
use crate::crypto::from_base64url;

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
        queued: &Message,
        mail: Mail,
        now: Timestamp,
    ) -> Result<String, Failure> {
        let message = self.message(id, sender_name, queued, mail, now)?;
        let (timeout, mut connection) = (self.outbound.timeout, None);
        let patience = timeout * TIMEOUTS_PER_MAIL;
        let conversation = async {
            let open = connection.insert(self.connect().await?);
            open.send(message.envelope(), &message.formatted()).await
        };
        let outcome = tokio::time::timeout(patience, conversation).await;
        match (outcome, connection) {
            (Ok(Ok(receipt)), Some(mut connection)) => {
                // The mail is accepted, whatever becomes of the farewell.
                let _ = tokio::time::timeout(timeout, connection.quit()).await;
                Ok(receipt.message().collect::<Vec<_>>().join(" "))
            }
            (Ok(Err(cause)), connection) => Err(self.refusal(&cause, connection.is_some())),
            _ => Err(self.failure(format_args!("timed out after {patience:?}"))),
        }
    }

    /// Connects and signs in, and sends nothing.
    pub async fn greet(&self) -> Result<(), Failure> {
        let timeout = self.outbound.timeout;
        match tokio::time::timeout(timeout, self.connect()).await {
            Ok(Ok(mut connection)) => {
                let _ = tokio::time::timeout(timeout, connection.quit()).await;
                Ok(())
            }
            Ok(Err(cause)) => Err(self.refusal(&cause, false)),
            Err(_) => Err(self.failure(format_args!("timed out after {timeout:?}"))),
        }
    }

    fn refusal(&self, cause: &SmtpError, was_connected: bool) -> Failure {
        // A refused sign-in (53x) is the operator's to mend, and the mail can wait for that.
        let is_of_sign_in = cause.status().is_some_and(|code| code.to_string().starts_with("53"));
        // The server lacks an extension that this recipient needs.
        let is_unsendable = was_connected && cause.is_client();
        if (cause.is_permanent() && !is_of_sign_in) || is_unsendable {
            Failure::Permanent(cause.to_string())
        } else if cause.status().is_some() || was_connected {
            Failure::Temporary(cause.to_string())
        } else {
            self.failure(cause)
        }
    }

    fn message(
        &self,
        id: &str,
        sender_name: &str,
        Message { to, attachment, .. }: &Message,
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
        let mut body = MultiPart::alternative_plain_html(text, html);
        if let Some(file) = attachment {
            let media_type = file.media_type.parse().map_err(|e| malformed(&e))?;
            let content = from_base64url(&file.base64url).unwrap_or_default();
            // As base64, since the other encodings would rewrite its line ends.
            let content = Body::new_with_encoding(content, ContentTransferEncoding::Base64);
            let content = content.map_err(|_| malformed(&"the attachment cannot be encoded"))?;
            body = MultiPart::mixed()
                .multipart(body)
                .singlepart(Attachment::new(file.name.clone()).body(content, media_type));
        }
        builder.multipart(body).map_err(|e| malformed(&e))
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, SmtpError> {
        let SmtpSettings { host, port, security, credentials, .. } = self.server;
        let tls = || {
            let mut builder = TlsParameters::builder(host.clone());
            for root in &self.outbound.roots {
                builder = builder.add_root_certificate(Certificate::from_der(root.to_vec())?);
            }
            builder.build()
        };
        let hello = match url::Host::parse(self.issuer.host()) {
            Ok(url::Host::Domain(name)) => ClientId::Domain(name),
            _ => ClientId::default(),
        };
        let at_once = matches!(security, SmtpSecurity::ImplicitTls).then(tls).transpose()?;
        let (server, timeout) = ((host.clone(), *port), Some(self.outbound.timeout));
        let mut connection =
            AsyncSmtpConnection::connect_tokio1(server, timeout, &hello, at_once, None).await?;
        if matches!(security, SmtpSecurity::StartTls) {
            connection.starttls(tls()?, &hello).await?;
        }
        if let Some((user, password)) = credentials {
            let credentials = Credentials::new(user.clone(), password.expose().into());
            connection.auth(DEFAULT_MECHANISMS, &credentials).await?;
        }
        Ok(connection)
    }

    /// The usual cause of a conversation that never gets going is the wrong mode for the port.
    fn failure(&self, cause: impl Display) -> Failure {
        let SmtpSettings { host, port, security, .. } = self.server;
        let (mode, other) = match security {
            SmtpSecurity::ImplicitTls => ("implicit TLS", "STARTTLS, use smtp://…?tls=required"),
            SmtpSecurity::StartTls => ("STARTTLS", "TLS from the first byte, use smtps://"),
            SmtpSecurity::Plain => ("no TLS", "TLS, use smtps:// or smtp://…?tls=required"),
        };
        let advice = match cause.to_string().contains("peer certificate") {
            true => "if your own authority signed its certificate, set WARDKEY_OUTBOUND_CA".into(),
            false => format!("if the server expects {other}"),
        };
        Failure::Temporary(format!("SMTP to {host}:{port} with {mode}: {cause}; {advice}"))
    }
}
