//! What is known of Wardkey, and the requests that bring it up to date.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::time::Duration;

use serde::Deserialize;
use tokio::sync::{Mutex, OnceCell};
use url::Url;

use crate::environment::{Environment, secure_url};
use crate::error::BoxError;
use crate::keys::{Jwt, KeySet};
use crate::revocations::{Feed, Revocations};

pub const TIMEOUT: Duration = Duration::from_secs(3);
/// Seconds.
const KEYS_LIFETIME: f64 = 600.0;
const KEYS_COOLDOWN: f64 = 10.0;

pub struct Issuer {
    pub url: String,
    pub environment: Environment,
    uris: OnceCell<Uris>,
    keys: RwLock<Arc<KeySet>>,
    /// Held while the keys are fetched.
    key_times: Mutex<KeyTimes>,
    revocations: RwLock<Revocations>,
}

struct Uris {
    keys: Url,
    feed: Url,
}

#[derive(Default)]
struct KeyTimes {
    asked_at: f64,
    fetched_at: f64,
}

impl Issuer {
    pub fn new(url: String, environment: Environment) -> Self {
        let (uris, keys, key_times, revocations) = Default::default();
        Self { url, environment, uris, keys, key_times, revocations }
    }

    pub fn keys(&self) -> Arc<KeySet> {
        self.keys.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn revocations(&self) -> RwLockReadGuard<'_, Revocations> {
        self.revocations.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// With `wait`, Wardkey holds its answer for that many seconds unless there is news.
    pub async fn update(&self, wait: u64) -> Result<(), BoxError> {
        let uris = self.uris.get_or_try_init(|| self.discover()).await?;
        if self.keys().is_empty() {
            self.fetch_keys(uris, &mut *self.key_times.lock().await).await?;
        } else if self.key_times.lock().await.fetched_at + KEYS_LIFETIME <= self.environment.now() {
            self.refetch_keys().await;
        }
        let revision = self.revocations().revision;
        for since in [revision, 0] {
            let (feed, kid) = self.read_feed(uris, since, wait).await?;
            let mut revocations = self.revocations.write().unwrap_or_else(PoisonError::into_inner);
            if revocations.add(feed, kid, self.environment.now())? {
                return Ok(());
            }
        }
        Err("the revocation feed leaves out entries".into())
    }

    /// At a limited rate. The known keys stay if it fails.
    pub async fn refetch_keys(&self) {
        let mut times = self.key_times.lock().await;
        if let Some(uris) = self.uris.get()
            && times.asked_at + KEYS_COOLDOWN <= self.environment.now()
            && let Err(error) = self.fetch_keys(uris, &mut times).await
        {
            tracing::warn!(error, issuer = self.url, "cannot update the keys");
        }
    }

    async fn fetch_keys(&self, uris: &Uris, times: &mut KeyTimes) -> Result<(), BoxError> {
        times.asked_at = self.environment.now();
        let keys = KeySet::read(&self.environment.get(&uris.keys, TIMEOUT).await?)?;
        *self.keys.write().unwrap_or_else(PoisonError::into_inner) = Arc::new(keys);
        times.fetched_at = times.asked_at;
        Ok(())
    }

    /// Also returns the id of the key that signed it.
    async fn read_feed(
        &self,
        uris: &Uris,
        since: i64,
        wait: u64,
    ) -> Result<(Feed, String), BoxError> {
        let mut url = uris.feed.clone();
        if since > 0 {
            url.query_pairs_mut().append_pair("since", &since.to_string());
        }
        if since > 0 && wait > 0 {
            url.query_pairs_mut().append_pair("wait", &wait.to_string());
        }
        let text = self.environment.get(&url, Duration::from_secs(wait) + TIMEOUT).await?;
        let unusable = |error| format!("the revocation feed is unusable: {error}");
        let jwt = Jwt::read(text.trim(), "revocations+jwt").map_err(unusable)?;
        // Past the cooldown, which strangers' tokens can keep running.
        if !self.keys().has(&jwt.kid) {
            self.fetch_keys(uris, &mut *self.key_times.lock().await).await?;
        }
        let feed: Feed = self.keys().verified_claims(&jwt).map_err(unusable)?;
        if feed.iss != self.url {
            return Err("the revocation feed is from another issuer".into());
        }
        Ok((feed, jwt.kid))
    }

    async fn discover(&self) -> Result<Uris, BoxError> {
        #[derive(Deserialize)]
        struct Metadata {
            issuer: String,
            jwks_uri: String,
            revocation_feed_uri: String,
        }
        let url = format!("{}/.well-known/openid-configuration", self.url.trim_end_matches('/'));
        let text = self.environment.get(&url.parse()?, TIMEOUT).await?;
        let Metadata { issuer, jwks_uri, revocation_feed_uri } = serde_json::from_str(&text)?;
        if issuer != self.url {
            return Err(format!("the issuer calls itself {issuer}, not {}", self.url).into());
        }
        Ok(Uris { keys: secure_url(&jwks_uri)?, feed: secure_url(&revocation_feed_uri)? })
    }
}
