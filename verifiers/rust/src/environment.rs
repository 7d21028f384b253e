//! The clock and the network, which tests replace.

use std::pin::Pin;
use std::time::{Duration, SystemTime};

use reqwest::{Client, StatusCode};
use url::{Host, Url};

use crate::error::{BoxError, InvalidSetting};

const MAX_BYTES: usize = 2 * 1024 * 1024;

pub type Clock = Box<dyn Fn() -> SystemTime + Send + Sync>;
pub type Answer = Pin<Box<dyn Future<Output = Result<String, BoxError>> + Send>>;
pub type Fetch = Box<dyn Fn(Url) -> Answer + Send + Sync>;

pub struct Environment {
    pub clock: Clock,
    pub fetch: Fetch,
}

impl Environment {
    /// Seconds since the epoch.
    pub fn now(&self) -> f64 {
        (self.clock)().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64()
    }

    pub async fn get(&self, url: &Url, patience: Duration) -> Result<String, BoxError> {
        let answer = tokio::time::timeout(patience, (self.fetch)(url.clone())).await;
        answer.map_err(|_| format!("{url} did not answer in time"))?
    }
}

pub fn fetch_by(client: Client) -> Fetch {
    Box::new(move |url| Box::pin(get(client.clone(), url)))
}

async fn get(client: Client, url: Url) -> Result<String, BoxError> {
    let mut response = client.get(url.clone()).send().await?;
    if response.status() != StatusCode::OK {
        return Err(format!("{url} answers {}", response.status()).into());
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend_from_slice(&chunk);
        if body.len() > MAX_BYTES {
            return Err(format!("{url} answers with more than 2 MiB").into());
        }
    }
    Ok(String::from_utf8(body)?)
}

pub fn secure_url(text: &str) -> Result<Url, InvalidSetting> {
    let is_loopback = |url: &Url| match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    let is_secure =
        |url: &Url| url.scheme() == "https" || url.scheme() == "http" && is_loopback(url);
    Url::parse(text).ok().filter(is_secure).ok_or_else(|| {
        InvalidSetting(format!("{text:?} must be an https URL, or an http one on loopback"))
    })
}
