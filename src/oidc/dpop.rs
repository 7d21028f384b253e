//! DPoP proofs (RFC 9449 §4.3). Each works once and for a minute, so there is no nonce.

use axum::extract::OriginalUri;
use axum::http::HeaderName;
use axum::http::request::Parts;
use url::Url;

use super::error::OAuthError;
use super::signed;
use crate::app::App;
use crate::crypto::foreign::{self, Jwt};
use crate::crypto::jws::Algorithm;
use crate::crypto::{self, Digest};

pub const ALGORITHMS: [Algorithm; 3] = [Algorithm::ES256, Algorithm::PS256, Algorithm::EdDSA];
const HEADER: HeaderName = HeaderName::from_static("dpop");
const MAX_BYTES: usize = 8 * 1024;
const WINDOW_SECONDS: i64 = 60;

/// One that is valid for its request, and not spent yet.
pub struct Proof {
    /// The thumbprint of its key.
    pub key: String,
    jti: String,
    issued_at: i64,
}

pub fn refused(fault: &str) -> OAuthError {
    OAuthError::new("invalid_dpop_proof", format!("the DPoP proof {fault}"))
}

/// The URL that was called, without its query. The issuer is its source, and no header.
pub fn called_url(app: &App, parts: &Parts) -> String {
    let uri = parts.extensions.get::<OriginalUri>().map_or(&parts.uri, |original| &original.0);
    [app.issuer.origin(), uri.path()].concat()
}

impl Proof {
    pub fn read(
        app: &App,
        parts: &Parts,
        access_token: Option<&str>,
    ) -> Result<Option<Self>, OAuthError> {
        let mut headers = parts.headers.get_all(HEADER).iter();
        let Some(header) = headers.next() else { return Ok(None) };
        if headers.next().is_some() || header.len() > MAX_BYTES {
            return Err(refused("must be one header of at most 8 KiB"));
        }
        let jwt = Jwt::parse(header.to_str().unwrap_or_default()).map_err(refused)?;
        let (claims, jwk) = (&jwt.claims, &jwt.header["jwk"]);
        let key =
            foreign::thumbprint(jwk).ok_or_else(|| refused("must have a public key as jwk"))?;
        let jti = signed::jti(&jwt).ok_or_else(|| refused("must have a jti"))?.to_owned();
        let now = app.clock.now().as_secs();
        let issued_at = jwt.time("iat").filter(|time| time.abs_diff(now) <= WINDOW_SECONDS as u64);
        let issued_at =
            issued_at.ok_or_else(|| refused("must have an iat within a minute of now"))?;
        let url = called_url(app, parts);
        let hash = access_token.map(|token| crypto::base64url(Digest::of(token)));

        let fault = if !jwt.has_type("dpop+jwt") {
            "must have the typ dpop+jwt"
        } else if !ALGORITHMS.contains(&jwt.algorithm) {
            "must be signed with ES256, PS256 or EdDSA"
        } else if claims["htm"] != parts.method.as_str() {
            "has another htm than the request's method"
        } else if claims["htu"].as_str().and_then(bare).is_none_or(|htu| Some(htu) != bare(&url)) {
            return Err(refused(&format!("must have the htu {url}")));
        } else if hash.is_some_and(|hash| claims["ath"] != hash) {
            "must have the access token's hash as ath"
        } else if jwt.time("exp").is_some_and(|end| end <= now - signed::LEEWAY_SECONDS) {
            "has expired"
        } else if !jwt.is_signed_by(jwk) {
            "is not signed by its jwk"
        } else {
            return Ok(Some(Self { key, jti, issued_at }));
        };
        Err(refused(fault))
    }

    /// Returns the thumbprint of its key.
    pub async fn spend(self, app: &App) -> Result<String, OAuthError> {
        match signed::spend(app, &self.key, &self.jti, self.issued_at + WINDOW_SECONDS).await? {
            true => Ok(self.key),
            false => Err(refused("has been used; make a new one for each request")),
        }
    }
}

fn bare(url: &str) -> Option<Url> {
    let mut url = Url::parse(url).ok()?;
    url.set_query(None);
    url.set_fragment(None);
    Some(url)
}
