//! Finds each setting's text: in a flag, else a `WARDKEY_*` variable, else the settings file.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use anyhow::{Context, anyhow, bail};
use serde_json::Value;

use crate::error::Error;
use crate::input::{Document, read_text_file};
use crate::secret::Secret;

const PREFIX: &str = "WARDKEY_";

/// Every setting, with the help text of its flag. A secret has none, and no flag, because other
/// users of a machine can read a command line.
pub const SETTINGS: [(&str, &str); 39] = [
    ("listen", "Address and port to listen on [default: 127.0.0.1:8080]"),
    ("issuer", "Public URL of this server [default: http://localhost:<port>]"),
    ("database_url", "sqlite:FILE or postgres://… [default: sqlite:data/wardkey.db]"),
    ("database_connections", "Connections to PostgreSQL, at most [default: 16]"),
    (
        "redis_url",
        "redis:// or rediss://, for rate limits across nodes [default: each counts alone]",
    ),
    ("keys_dir", "Folder of the master key [default: keys]"),
    ("master_key", ""),
    ("tls_cert", "PEM file of the certificate chain, to serve https directly"),
    ("tls_key", "PEM file of the certificate's private key"),
    ("trusted_proxies", "Networks whose X-Forwarded-For is believed, comma-separated"),
    ("rate_limits", "on or off [default: on]"),
    ("smtp_url", "smtps://, smtp://…?tls=required or plain smtp:// [default: mail is off]"),
    ("mail_from", "Sender of mail, such as \"Acme <id@example.com>\""),
    ("twilio_account_sid", "Twilio account that sends SMS [default: SMS is off]"),
    ("twilio_auth_token", ""),
    ("twilio_from", "Twilio number, sender name or messaging service"),
    ("twilio_url", "Twilio's API [default: https://api.twilio.com]"),
    ("captcha_provider", "hcaptcha or turnstile [default: no CAPTCHA]"),
    ("captcha_site_key", "The CAPTCHA's public key"),
    ("captcha_secret", ""),
    ("captcha_verify_url", "Where CAPTCHA answers are checked [default: the provider's]"),
    ("outbound_allow", "Private networks that a URL from the API may lead to, comma-separated"),
    ("outbound_ca", "PEM file of further root certificates for outgoing connections"),
    ("outbound_timeout", "How long an outside service may take [default: 10s]"),
    ("backup_url", "Folder of the backups, or s3://bucket/prefix [default: data/backups]"),
    ("backup_interval", "Time between scheduled backups, or off [default: 6h]"),
    ("backup_keep", "How long a scheduled backup is kept [default: 7d]"),
    ("backup_keep_daily", "How long the first of each day is kept [default: 30d]"),
    ("backup_before_migration", "on or off [default: on]"),
    ("backup_s3_endpoint", "URL of an S3 service [default: Amazon's]"),
    ("backup_s3_region", "The bucket's region [default: us-east-1]"),
    ("backup_s3_access_key_id", "Access key for the bucket"),
    ("backup_s3_secret_access_key", ""),
    ("log_level", "error, warn, info, debug or trace [default: info]"),
    ("log_format", "text or json [default: text on a terminal, else json]"),
    ("metrics_token", ""),
    ("otlp_url", "OpenTelemetry collector, over HTTP [default: no traces]"),
    ("otlp_headers", ""),
    ("trace_ratio", "Share of requests that are traced, from 0 to 1 [default: 1]"),
];

/// The settings that were given, each with where it came from.
#[derive(Default)]
pub struct Sources(BTreeMap<String, (Secret, String)>);

impl Sources {
    /// Each source overrides those that were added before it.
    pub fn add(&mut self, name: &str, value: &str, origin: String) {
        if !value.trim().is_empty() {
            self.0.insert(name.to_owned(), (Secret::new(value.trim()), origin));
        }
    }

    pub fn add_file(&mut self, path: &Path) -> anyhow::Result<()> {
        let document = Document::read(path)?;
        let table = document.value.as_object();
        for (name, value) in
            table.with_context(|| format!("{} holds no settings", path.display()))?
        {
            let refuse = |message: &str| document.locate(Error::invalid(name, message));
            if !is_known(name) {
                return Err(refuse(&format!(
                    "is not a setting; the settings are {}",
                    names(str::to_owned)
                )));
            }
            let text = match value {
                Value::String(text) => Some(text.clone()),
                Value::Bool(on) => Some(if *on { "on" } else { "off" }.to_owned()),
                Value::Array(items) => items
                    .iter()
                    .map(Value::as_str)
                    .collect::<Option<Vec<_>>>()
                    .map(|items| items.join(",")),
                _ => None,
            };
            let text = text.ok_or_else(|| refuse("must be text in quotes"))?;
            self.add(name, &text, format!("{name} in {}", path.display()));
        }
        Ok(())
    }

    pub fn add_variables(&mut self, variables: &BTreeMap<String, String>) -> anyhow::Result<()> {
        for (variable, value) in variables {
            let Some(name) = variable.strip_prefix(PREFIX).map(str::to_lowercase) else { continue };
            if is_known(&name) {
                self.add(&name, value, variable.clone());
            } else if let Some(name) = name.strip_suffix("_file").filter(|name| is_known(name)) {
                let direct = variable_of(name);
                if value.is_empty() {
                    continue;
                } else if variables.get(&direct).is_some_and(|value| !value.is_empty()) {
                    bail!("both {direct} and {variable} are set; keep one");
                }
                let text = read_text_file(Path::new(value)).context(variable.clone())?;
                if text.trim().is_empty() {
                    bail!("{variable}: {value} is empty");
                }
                self.add(name, &text, variable.clone());
            } else if name != "config" && !is_service_link(&name, value) {
                bail!("{variable} is not a setting; the settings are {}", names(variable_of));
            }
        }
        Ok(())
    }

    pub(super) fn secret(&self, name: &str) -> Option<Secret> {
        self.0.get(name).map(|(value, _)| value.clone())
    }

    pub(super) fn parse<T, E: Display>(
        &self,
        name: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> anyhow::Result<Option<T>> {
        let Some((value, origin)) = self.0.get(name) else { return Ok(None) };
        parse(value.expose()).map(Some).map_err(|cause| anyhow!("{origin}: {cause}"))
    }
}

fn is_known(name: &str) -> bool {
    SETTINGS.iter().any(|(known, _)| *known == name)
}

/// Kubernetes and Docker set these for any service whose name starts with "wardkey".
fn is_service_link(name: &str, value: &str) -> bool {
    ["tcp://", "udp://"].iter().any(|scheme| value.starts_with(scheme))
        || ["service_host", "service_port", "_tcp_", "_udp_"].iter().any(|part| name.contains(part))
}

pub(super) fn variable_of(name: &str) -> String {
    format!("{PREFIX}{}", name.to_uppercase())
}

fn names(spell: impl Fn(&str) -> String) -> String {
    SETTINGS.map(|(name, _)| spell(name)).join(", ")
}
