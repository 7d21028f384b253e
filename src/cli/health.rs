//! `wardkey health`: the health check of an image that has no shell and no curl.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use anyhow::{Context, ensure};

use crate::config::Settings;

const TIMEOUT: Duration = Duration::from_secs(4);

/// Asks the server that has these settings. It opens neither the database nor the master key.
pub async fn run(settings: &Settings) -> anyhow::Result<()> {
    let address = from_this_machine(settings.listen);
    let scheme = if settings.tls.is_some() { "https" } else { "http" };
    let url = format!("{scheme}://{address}/readyz");
    // The certificate names the issuer and not this address, and nothing secret is sent.
    let client = reqwest::Client::builder().tls_danger_accept_invalid_certs(true);
    let request = client.no_proxy().timeout(TIMEOUT).build()?.get(&url);
    let status = request.send().await.with_context(|| format!("{url} does not answer"))?.status();
    ensure!(status.is_success(), "{url} answers {status}");
    println!("ready");
    Ok(())
}

/// Where a server that listens on `address` is reached.
pub fn from_this_machine(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(ip) if ip.is_unspecified() => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(ip) if ip.is_unspecified() => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}
