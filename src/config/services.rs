//! The settings of outside services. Each is off until it is set, and half a set-up stops the start.

use std::time::Duration;

use anyhow::{Context, bail};
use ipnet::IpNet;
use lettre::message::Mailbox;
use percent_encoding::percent_decode_str;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use url::Url;

use super::sources::variable_of;
use super::{Sources, networks};
use crate::input;
use crate::secret::Secret;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// Leaves a request that waits for an outside service the time to answer.
const MAX_TIMEOUT: Duration = Duration::from_secs(25);

#[derive(Clone, Debug)]
pub struct SmtpSettings {
    pub host: String,
    pub port: u16,
    pub security: SmtpSecurity,
    pub credentials: Option<(String, Secret)>,
    pub from: Option<Mailbox>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SmtpSecurity {
    ImplicitTls,
    StartTls,
    Plain,
}

#[derive(Clone, Debug)]
pub struct TwilioSettings {
    pub url: Url,
    pub account_sid: String,
    pub auth_token: Secret,
    pub from: String,
}

#[derive(Clone, Debug)]
pub struct CaptchaSettings {
    pub provider: CaptchaProvider,
    pub site_key: String,
    pub secret: Secret,
    pub verify_url: Option<Url>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CaptchaProvider {
    HCaptcha,
    Turnstile,
}

#[derive(Clone, Debug)]
pub struct OutboundSettings {
    pub allowed_networks: Vec<IpNet>,
    pub roots: Vec<CertificateDer<'static>>,
    pub timeout: Duration,
}

impl SmtpSettings {
    pub(super) fn read(sources: &Sources) -> anyhow::Result<Option<Self>> {
        let from = sources.parse("mail_from", |text| {
            text.parse().map_err(|_| "must be an address, or a name and one: Acme <id@example.com>")
        })?;
        Ok(sources.parse("smtp_url", Self::from_url)?.map(|settings| Self { from, ..settings }))
    }

    /// No message quotes the URL, which may hold a password.
    fn from_url(text: &str) -> Result<Self, &'static str> {
        const FORMS: &str = "must be smtps://host, smtp://host?tls=required or smtp://host, \
                             with any user:password@ percent-encoded";
        let url = Url::parse(text).map_err(|_| FORMS)?;
        let (security, default_port) = match (url.scheme(), url.query()) {
            ("smtps", None) => (SmtpSecurity::ImplicitTls, 465),
            ("smtp", Some("tls=required")) => (SmtpSecurity::StartTls, 587),
            ("smtp", None) => (SmtpSecurity::Plain, 25),
            _ => return Err(FORMS),
        };
        let host = url.host_str().filter(|_| url.path().len() <= 1 && url.fragment().is_none());
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        Ok(Self {
            host: host.ok_or(FORMS)?.trim_matches(['[', ']']).to_owned(),
            port: url.port().unwrap_or(default_port),
            security,
            credentials: (!url.username().is_empty()).then(|| {
                (decode(url.username()), Secret::new(decode(url.password().unwrap_or_default())))
            }),
            from: None,
        })
    }
}

impl TwilioSettings {
    pub(super) fn read(sources: &Sources) -> anyhow::Result<Option<Self>> {
        let names = ["twilio_account_sid", "twilio_auth_token", "twilio_from"];
        let Some([account_sid, auth_token, from]) = together(sources, names)? else {
            return Ok(None);
        };
        input::check_id(&variable_of(names[0]), account_sid.expose())?;
        let url = sources.parse("twilio_url", service_url)?;
        Ok(Some(Self {
            url: url.map_or_else(|| Url::parse("https://api.twilio.com"), Ok)?,
            account_sid: account_sid.expose().to_owned(),
            auth_token,
            from: from.expose().to_owned(),
        }))
    }
}

impl CaptchaSettings {
    pub(super) fn read(sources: &Sources) -> anyhow::Result<Option<Self>> {
        let names = ["captcha_provider", "captcha_site_key", "captcha_secret"];
        let provider = sources.parse(names[0], |name| match name.to_lowercase().as_str() {
            "hcaptcha" => Ok(CaptchaProvider::HCaptcha),
            "turnstile" => Ok(CaptchaProvider::Turnstile),
            _ => Err("must be hcaptcha or turnstile"),
        })?;
        let Some((provider, [_, site_key, secret])) = provider.zip(together(sources, names)?)
        else {
            return Ok(None);
        };
        let verify_url = sources.parse("captcha_verify_url", service_url)?;
        Ok(Some(Self { provider, site_key: site_key.expose().to_owned(), secret, verify_url }))
    }
}

impl OutboundSettings {
    pub(super) fn read(sources: &Sources) -> anyhow::Result<Self> {
        let timeout = sources.parse("outbound_timeout", |text| {
            humantime::parse_duration(text)
                .ok()
                .filter(|timeout| !timeout.is_zero() && *timeout <= MAX_TIMEOUT)
                .ok_or("must be a duration of at most 25s, such as 10s")
        })?;
        let roots = sources.parse("outbound_ca", |path| {
            certificates(path).map_err(|cause| format!("{cause:#}"))
        })?;
        Ok(Self {
            allowed_networks: sources.parse("outbound_allow", networks)?.unwrap_or_default(),
            roots: roots.unwrap_or_default(),
            timeout: timeout.unwrap_or(DEFAULT_TIMEOUT),
        })
    }
}

fn certificates(path: &str) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let text = input::read_text_file(path.as_ref())?;
    let found = CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<Vec<_>, _>>();
    found
        .ok()
        .filter(|found| !found.is_empty())
        .with_context(|| format!("{path} holds no certificate in PEM form, or a damaged one"))
}

fn service_url(text: &str) -> crate::error::Result<Url> {
    input::parse_secure_url("", text)
}

/// The values of settings that work only together.
fn together(sources: &Sources, names: [&str; 3]) -> anyhow::Result<Option<[Secret; 3]>> {
    match names.map(|name| sources.secret(name)) {
        [Some(first), Some(second), Some(third)] => Ok(Some([first, second, third])),
        [None, None, None] => Ok(None),
        _ => bail!("{} must be set together", names.map(variable_of).join(", ")),
    }
}
