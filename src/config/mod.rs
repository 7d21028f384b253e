//! Deployment settings: how this process runs. What it allows is policy, and lives in the database.

mod backups;
mod issuer;
mod services;
mod sources;
mod telemetry;

use std::io::IsTerminal;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use anyhow::bail;
use ipnet::IpNet;

pub use self::backups::{BackupSettings, Destination, S3Settings};
pub use self::issuer::Issuer;
pub use self::services::{
    CaptchaProvider, CaptchaSettings, OutboundSettings, SmtpSecurity, SmtpSettings, TwilioSettings,
};
pub use self::sources::{SETTINGS, Sources};
pub use self::telemetry::TelemetrySettings;
use crate::secret::Secret;

const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 8080);
const DEFAULT_DATABASE: &str = "sqlite:data/wardkey.db";
pub const DEFAULT_CONNECTIONS: u32 = 16;

#[derive(Clone, Debug)]
pub struct Settings {
    pub listen: SocketAddr,
    issuer: Option<Issuer>,
    pub database_url: Secret,
    pub database_connections: u32,
    pub redis_url: Option<Secret>,
    pub keys_dir: PathBuf,
    pub master_key: Option<Secret>,
    pub tls: Option<TlsFiles>,
    pub trusted_proxies: Vec<IpNet>,
    pub rate_limits: bool,
    pub smtp: Option<SmtpSettings>,
    pub twilio: Option<TwilioSettings>,
    pub captcha: Option<CaptchaSettings>,
    pub outbound: OutboundSettings,
    pub backups: BackupSettings,
    pub log_level: tracing::Level,
    pub log_json: bool,
    pub telemetry: TelemetrySettings,
}

#[derive(Clone, Debug)]
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Settings {
    pub fn read(sources: &Sources) -> anyhow::Result<Self> {
        let path = |name| sources.parse(name, str::parse::<PathBuf>);
        let tls = match (path("tls_cert")?, path("tls_key")?) {
            (Some(certificate), Some(key)) => Some(TlsFiles { certificate, key }),
            (None, None) => None,
            _ => bail!("WARDKEY_TLS_CERT and WARDKEY_TLS_KEY must be set together"),
        };
        let issuer = sources.parse("issuer", Issuer::parse)?;
        if tls.is_some() && issuer.as_ref().is_some_and(|issuer| !issuer.is_https()) {
            bail!("TLS is on, so the issuer must start with https://");
        }
        Ok(Self {
            listen: sources.parse("listen", listen_address)?.unwrap_or(DEFAULT_LISTEN),
            issuer,
            database_url: sources
                .secret("database_url")
                .unwrap_or_else(|| Secret::new(DEFAULT_DATABASE)),
            database_connections: sources
                .parse("database_connections", connection_count)?
                .unwrap_or(DEFAULT_CONNECTIONS),
            redis_url: sources.secret("redis_url"),
            keys_dir: path("keys_dir")?.unwrap_or_else(|| "keys".into()),
            master_key: sources.secret("master_key"),
            tls,
            trusted_proxies: sources.parse("trusted_proxies", networks)?.unwrap_or_default(),
            rate_limits: sources.parse("rate_limits", either("on", "off"))?.unwrap_or(true),
            smtp: SmtpSettings::read(sources)?,
            twilio: TwilioSettings::read(sources)?,
            captcha: CaptchaSettings::read(sources)?,
            outbound: OutboundSettings::read(sources)?,
            backups: BackupSettings::read(sources)?,
            log_level: sources.parse("log_level", str::parse)?.unwrap_or(tracing::Level::INFO),
            log_json: sources
                .parse("log_format", either("json", "text"))?
                .unwrap_or_else(|| !std::io::stderr().is_terminal()),
            telemetry: TelemetrySettings::read(sources)?,
        })
    }

    pub fn issuer(&self) -> Issuer {
        self.issuer.clone().unwrap_or_else(|| {
            let scheme = if self.tls.is_some() { "https" } else { "http" };
            Issuer::parse(&format!("{scheme}://localhost:{}", self.listen.port()))
                .expect("a valid issuer")
        })
    }
}

fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    let addresses = text.to_socket_addrs().into_iter().flatten();
    addresses
        .min_by_key(SocketAddr::is_ipv6)
        .ok_or("must be an address and a port, such as 0.0.0.0:8080")
}

/// A restore holds two connections for its locks while it works with others.
fn connection_count(text: &str) -> Result<u32, &'static str> {
    let count = text.parse().ok().filter(|count| (5..=1000).contains(count));
    count.ok_or("must be a number from 5 to 1000")
}

fn networks(list: &str) -> Result<Vec<IpNet>, String> {
    let network = |text: &str| {
        text.parse()
            .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
            .map_err(|_| format!("{text:?} is not an address or a network such as 10.0.0.0/8"))
    };
    list.split(',').map(str::trim).filter(|text| !text.is_empty()).map(network).collect()
}

fn either(yes: &'static str, no: &'static str) -> impl Fn(&str) -> Result<bool, String> {
    move |text| match text.to_lowercase() {
        text if text == yes || text == no => Ok(text == yes),
        _ => Err(format!("must be {yes} or {no}")),
    }
}
