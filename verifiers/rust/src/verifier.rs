use std::sync::Arc;
use std::time::{Duration, SystemTime};

use url::Url;

use crate::access::{Access, Claims};
use crate::environment::{self, Clock, Environment, Fetch};
use crate::error::{BoxError, InvalidSetting, InvalidToken};
use crate::issuer::Issuer;
use crate::keys::Jwt;
use crate::proof::{self, Dpop};
use crate::seen_proofs::SeenProofs;
use crate::updater::Updater;
use crate::urls;

const MAX_TOKEN_LENGTH: usize = 8192;
/// How many seconds the issuer's clock may be ahead.
const CLOCK_MARGIN: f64 = 60.0;

/// Make one, and clone it. It needs Tokio, and asks Wardkey for nothing until its first use.
#[derive(Clone)]
pub struct Verifier(Arc<Shared>);

struct Shared {
    updater: Arc<Updater>,
    audience: String,
    allow_demo: bool,
    fail_open: bool,
    leeway: f64,
    base_url: Option<String>,
    seen_proofs: SeenProofs,
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.updater.stop();
    }
}

impl Verifier {
    /// `issuer` is Wardkey's, byte for byte. `audience` is this module's.
    pub fn new(issuer: &str, audience: &str) -> Result<Self, InvalidSetting> {
        Self::builder(issuer, audience).build()
    }

    pub fn builder(issuer: &str, audience: &str) -> Builder {
        Builder {
            issuer: issuer.to_owned(),
            audience: audience.to_owned(),
            allow_demo: false,
            max_staleness: Duration::from_secs(300),
            fail_open: false,
            leeway: Duration::ZERO,
            follow: true,
            public_url: None,
            max_proofs: 250_000,
            #[allow(clippy::disallowed_methods, reason = "the default of the injected clock")]
            clock: Box::new(SystemTime::now),
            fetch: None,
        }
    }

    /// For a bearer token.
    pub async fn verify(&self, token: &str) -> Result<Access, InvalidToken> {
        self.access_of(token, false).await
    }

    /// For a token that is bound to a key (RFC 9449).
    pub async fn verify_dpop(&self, token: &str, dpop: Dpop<'_>) -> Result<Access, InvalidToken> {
        let access = self.access_of(token, true).await?;
        let jkt = access.claims().other.get("cnf").and_then(|binding| binding["jkt"].as_str());
        let jkt = jkt.ok_or(InvalidToken::NotBound)?;
        let url = if dpop.url.starts_with('/') {
            &[self.0.base_url.as_deref().ok_or(InvalidToken::NoPublicUrl)?, dpop.url].concat()
        } else {
            dpop.url
        };
        let now = self.0.updater.now();
        let (jti, until) = proof::check(Dpop { url, ..dpop }, token, jkt, now)?;
        self.0.seen_proofs.add(&[jkt, &jti], until, now)?;
        Ok(access)
    }

    /// The age of the revocation list, for a health check. None before the first.
    pub fn staleness(&self) -> Option<Duration> {
        self.0.updater.staleness().map(|age| Duration::try_from_secs_f64(age).unwrap_or_default())
    }

    async fn access_of(&self, token: &str, has_proof: bool) -> Result<Access, InvalidToken> {
        if token.len() > MAX_TOKEN_LENGTH {
            return Err(InvalidToken::Malformed);
        }
        let (jwt, updater) = (Jwt::read(token, "at+jwt")?, &self.0.updater);
        updater.update_if_due().await;
        let mut keys = updater.issuer.keys();
        if keys.is_empty() {
            return Err(updater.unavailable());
        } else if !keys.has(&jwt.kid) {
            Box::pin(updater.issuer.refetch_keys()).await;
            keys = updater.issuer.keys();
        }
        let claims = keys.verified_claims(&jwt)?;
        self.check(&claims, has_proof)?;
        if updater.issuer.revocations().revoke(&claims) {
            return Err(InvalidToken::Revoked);
        }
        if !self.0.fail_open && updater.is_stale() {
            return Err(updater.unavailable());
        }
        Ok(Access(Arc::new(claims)))
    }

    fn check(&self, claims: &Claims, has_proof: bool) -> Result<(), InvalidToken> {
        let Shared { updater, audience, allow_demo, leeway, .. } = &*self.0;
        let now = updater.now();
        // A token that is bound to a key is worth nothing without a proof of that key.
        if !has_proof && claims.other.contains_key("cnf") {
            Err(InvalidToken::WrongType)
        } else if claims.iss != updater.issuer.url {
            Err(InvalidToken::WrongIssuer)
        } else if !claims.aud.contains(audience) {
            Err(InvalidToken::WrongAudience)
        } else if now >= claims.exp as f64 + leeway {
            Err(InvalidToken::Expired)
        } else if claims.iat.max(claims.nbf.unwrap_or(0)) as f64 > now + CLOCK_MARGIN {
            Err(InvalidToken::NotYetValid)
        } else if claims.demo && !allow_demo {
            Err(InvalidToken::Demo)
        } else {
            Ok(())
        }
    }
}

#[must_use]
pub struct Builder {
    issuer: String,
    audience: String,
    allow_demo: bool,
    max_staleness: Duration,
    fail_open: bool,
    leeway: Duration,
    follow: bool,
    public_url: Option<String>,
    max_proofs: usize,
    clock: Clock,
    fetch: Option<Fetch>,
}

impl Builder {
    /// Accept the tokens of demo visitors.
    pub fn allow_demo(self, allow_demo: bool) -> Self {
        Self { allow_demo, ..self }
    }

    /// How old the revocation list may get: 300 seconds unless set, and at least 3.
    pub fn max_staleness(self, max_staleness: Duration) -> Self {
        Self { max_staleness, ..self }
    }

    /// Past that age, go on accepting tokens, and do not return [`InvalidToken::Unavailable`].
    pub fn fail_open(self, fail_open: bool) -> Self {
        Self { fail_open, ..self }
    }

    /// How long a token is accepted after it has expired: 0 seconds unless set, and at most 30.
    pub fn leeway(self, leeway: Duration) -> Self {
        Self { leeway, ..self }
    }

    /// Long-poll in a task, until the last clone is dropped. If false, `verify` asks at most once
    /// a second.
    pub fn follow(self, follow: bool) -> Self {
        Self { follow, ..self }
    }

    /// What clients put before a request's path, for DPoP. The audience's origin unless set.
    pub fn public_url(self, public_url: &str) -> Self {
        Self { public_url: Some(public_url.to_owned()), ..self }
    }

    /// How many DPoP proofs are remembered, each for about a minute: 250,000 unless set.
    pub fn max_proofs(self, max_proofs: usize) -> Self {
        Self { max_proofs, ..self }
    }

    /// For a private CA or a proxy. It should follow no redirect, and allow 28 seconds a request.
    pub fn http_client(self, client: reqwest::Client) -> Self {
        Self { fetch: Some(environment::fetch_by(client)), ..self }
    }

    /// Replaces HTTP: `fetch` returns the body of a 200.
    pub fn fetch<F>(self, fetch: impl Fn(Url) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String, BoxError>> + Send + 'static,
    {
        Self { fetch: Some(Box::new(move |url| Box::pin(fetch(url)))), ..self }
    }

    pub fn clock(self, clock: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { clock: Box::new(clock), ..self }
    }

    pub fn build(self) -> Result<Verifier, InvalidSetting> {
        let Self { issuer, audience, allow_demo, max_staleness, fail_open, leeway, clock, .. } =
            self;
        environment::secure_url(&issuer)?;
        let faults = [
            (audience.is_empty(), "audience is required"),
            (max_staleness < Duration::from_secs(3), "max_staleness must be at least 3 seconds"),
            (leeway > Duration::from_secs(30), "leeway must be from 0 to 30 seconds"),
            (self.max_proofs == 0, "max_proofs must be at least 1"),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(is_so, _)| *is_so) {
            return Err(InvalidSetting(fault.to_owned()));
        }
        let base_url = urls::base(&audience, self.public_url.as_deref())?;
        let seen_proofs = SeenProofs::new(self.max_proofs);
        let fetch = self.fetch.map_or_else(default_fetch, Ok)?;
        let issuer = Issuer::new(issuer, Environment { clock, fetch });
        let updater = Arc::new(Updater::new(issuer, max_staleness, self.follow));
        let leeway = leeway.as_secs_f64();
        Ok(Verifier(Arc::new(Shared {
            updater,
            audience,
            allow_demo,
            fail_open,
            leeway,
            base_url,
            seen_proofs,
        })))
    }
}

fn default_fetch() -> Result<Fetch, InvalidSetting> {
    let client = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).build();
    let fault = |error| InvalidSetting(format!("cannot make an HTTP client: {error:?}"));
    client.map(environment::fetch_by).map_err(fault)
}
