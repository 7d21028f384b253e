//! Keeps a URL that came through the API away from private networks.
//!
//! It is the resolver of the connection itself, so a name cannot change between check and use.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::{Arc, LazyLock};

use ipnet::IpNet;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use url::{Host, Url};

use crate::error::{Error, Result};

/// What IANA's special-purpose registries mark as not globally reachable, with multicast and the
/// tunnels that embed an IPv4 address.
static SPECIAL: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    let networks = "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 \
                    192.0.0.0/24 192.0.2.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 \
                    203.0.113.0/24 224.0.0.0/3 \
                    ::/3 4000::/2 8000::/1 2001::/23 2001:db8::/32 2002::/16 3fff::/20";
    networks.split(' ').map(|network| network.parse().expect("a network")).collect()
});

#[derive(Clone)]
pub struct Guard(Arc<[IpNet]>);

impl Guard {
    pub fn allowing(networks: &[IpNet]) -> Self {
        Self(networks.into())
    }

    /// A host that is an address never reaches the resolver.
    pub fn check_literal(&self, url: &Url) -> Result<()> {
        let address: IpAddr = match url.host() {
            Some(Host::Ipv4(address)) => address.into(),
            Some(Host::Ipv6(address)) => address.into(),
            _ => return Ok(()),
        };
        if self.permits(address) { Ok(()) } else { Err(refusal(&address.to_string())) }
    }

    fn permits(&self, address: IpAddr) -> bool {
        let address = match address.to_canonical() {
            // NAT64 leads to the IPv4 address in the last four bytes.
            IpAddr::V6(address) if address.segments()[..6] == [0x64, 0xff9b, 0, 0, 0, 0] => {
                Ipv4Addr::from_bits(address.to_bits() as u32).into()
            }
            address => address,
        };
        let is_in = |networks: &[IpNet]| networks.iter().any(|network| network.contains(&address));
        is_in(&self.0) || !is_in(&SPECIAL)
    }
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.clone();
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let permitted: Vec<SocketAddr> =
                found.filter(|address| guard.permits(address.ip())).collect();
            if permitted.is_empty() {
                return Err(refusal(name.as_str()).into());
            }
            Ok(Box::new(permitted.into_iter()) as Addrs)
        })
    }
}

fn refusal(host: &str) -> Error {
    Error::Unavailable(format!("{host} is a private address; WARDKEY_OUTBOUND_ALLOW can allow it"))
}

#[cfg(test)]
mod tests {
    use super::Guard;

    #[test]
    fn only_public_and_allowed_addresses_pass() {
        let guard = Guard::allowing(&["10.1.0.0/16".parse().unwrap()]);
        for (expected, addresses) in [
            (true, "10.1.2.3 ::ffff:10.1.2.3 11.0.0.1 2600::1 64:ff9b::11.0.0.1"),
            (false, "10.2.0.1 127.0.0.1 169.254.0.1 0.0.0.0 100.64.0.1 255.255.255.255"),
            (false, "::1 :: fd00::1 fe80::1 ::ffff:127.0.0.1 64:ff9b::10.2.0.1 2002:a00:1::"),
        ] {
            for address in addresses.split(' ') {
                assert_eq!(guard.permits(address.parse().unwrap()), expected, "{address}");
            }
        }
    }
}
