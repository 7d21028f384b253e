//! Where Redis is, and how to connect to it. No message quotes the URL, which may hold a password.

use anyhow::{Context, anyhow};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use redis::aio::MultiplexedConnection;
use redis::io::tcp::TcpSettings;
use redis::{
    AsyncConnectionConfig, Client, ConnectionAddr, ConnectionInfo, IntoConnectionInfo, RedisResult,
    TlsCertificates,
};
use tokio_rustls::rustls::RootCertStore;
use tokio_rustls::rustls::pki_types::CertificateDer;
use url::Url;

use crate::config::Settings;

const FORMS: &str = "WARDKEY_REDIS_URL must be redis://host or rediss://host, with any :port, \
                     /database number, and :password@ or user:password@, percent-encoded";

pub struct Server(Client);

impl Server {
    pub fn of(settings: &Settings) -> anyhow::Result<Option<Self>> {
        let Some(url) = &settings.redis_url else { return Ok(None) };
        let (target, roots) = (parse(url.expose()).context(FORMS)?, &settings.outbound.roots);
        let client = match target.addr() {
            ConnectionAddr::TcpTls { .. } if !roots.is_empty() => {
                let root_cert = Some(with_system_roots(roots).into_bytes());
                Client::build_with_tls(target, TlsCertificates { client_tls: None, root_cert })
            }
            _ => Client::open(target),
        };
        let client = client.map_err(|cause| anyhow!("cannot set up TLS to Redis: {cause}"))?;
        Ok(Some(Self(client)))
    }

    /// The host and port.
    pub fn location(&self) -> String {
        self.0.get_connection_info().addr().to_string()
    }

    /// The caller sets the time-outs.
    pub async fn connect(&self) -> RedisResult<MultiplexedConnection> {
        let config =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        self.0.get_multiplexed_async_connection_with_config(&config).await
    }
}

/// A query or a fragment is most likely the rest of a password that was not encoded.
fn parse(text: &str) -> Option<ConnectionInfo> {
    let url = Url::parse(text).ok()?;
    let is_sound = ["redis", "rediss", "valkey", "valkeys"].contains(&url.scheme())
        && (url.username().is_empty() || url.password().is_some())
        && url.query().or(url.fragment()).is_none();
    let target = url.into_connection_info().ok().filter(|_| is_sound)?;
    Some(target.set_tcp_settings(TcpSettings::default().set_nodelay(true)))
}

/// As PEM. The client would trust the given roots in place of the system's, not beside them.
fn with_system_roots(further: &[CertificateDer<'static>]) -> String {
    let system = rustls_native_certs::load_native_certs().certs;
    let usable = system
        .iter()
        .chain(further)
        .filter(|&root| RootCertStore::empty().add(root.clone()).is_ok());
    let pem = |root: &CertificateDer| {
        let body = STANDARD.encode(root);
        format!("-----BEGIN CERTIFICATE-----\n{body}\n-----END CERTIFICATE-----\n")
    };
    usable.map(pem).collect()
}
