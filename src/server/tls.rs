//! Built-in TLS: 1.2 and 1.3, with rustls's forward-secret AEAD suites.

use std::sync::Arc;

use anyhow::{Context, ensure};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

use crate::config::TlsFiles;
use crate::input::read_text_file;
use crate::secret::Secret;

pub const HTTP2: &[u8] = b"h2";

pub fn acceptor(TlsFiles { certificate, key }: &TlsFiles) -> anyhow::Result<TlsAcceptor> {
    let chain: Vec<CertificateDer<'_>> =
        CertificateDer::pem_slice_iter(read_text_file(certificate)?.as_bytes())
            .collect::<Result<_, _>>()
            .with_context(|| format!("{} is not valid PEM", certificate.display()))?;
    ensure!(!chain.is_empty(), "{} holds no PEM certificate", certificate.display());
    let private_key =
        PrivateKeyDer::from_pem_slice(Secret::new(read_text_file(key)?).expose().as_bytes())
            .ok()
            .with_context(|| format!("{} holds no unencrypted PEM private key", key.display()))?;
    let mut config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, private_key)
        .with_context(|| {
            format!(
                "the key in {} does not fit the certificate in {}",
                key.display(),
                certificate.display()
            )
        })?;
    config.alpn_protocols = vec![HTTP2.to_vec(), b"http/1.1".to_vec()];
    Ok(Arc::new(config).into())
}
