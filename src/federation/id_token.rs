//! The checks of an upstream's ID token (OIDC Core §3.1.3.7).

use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;
use serde_json::Value;
use uuid::Uuid;

use super::discovery::{Metadata, TEMPLATE};
use super::{Provider, refusal};
use crate::clock::Span;
use crate::error::{Error, Result};
use crate::upstreams::Kind;

pub(super) const LEEWAY: Span = Span::minutes(2);
/// The directory of Microsoft's personal accounts.
const CONSUMERS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";

impl Provider<'_> {
    /// Returns the issuer, in the one spelling under which identities are stored, and the claims.
    pub(super) async fn verify(
        &self,
        metadata: &Metadata,
        token: &str,
        nonce: &str,
    ) -> Result<(String, Value)> {
        let (claims, key_issuer) = self.verify_signature(metadata, token).await?;
        let issuer = self.check_issuer(metadata, &claims, key_issuer.as_deref())?;
        let (now, client_id) = (self.now.as_secs() as f64, self.upstream.client_id.as_str());
        let leeway = LEEWAY.as_secs() as f64;
        let has_other_audiences = claims["aud"].as_array().is_some_and(|all| all.len() > 1);
        let is_ahead = |name: &str| claims[name].as_f64().is_some_and(|time| time > now + leeway);
        let fault = if claims["exp"].as_f64().is_none_or(|end| end + leeway <= now) {
            "has expired"
        } else if is_ahead("nbf") || is_ahead("iat") {
            "is not valid yet; check the clocks"
        } else if claims["nonce"] != nonce {
            "has another nonce than was sent"
        } else if (has_other_audiences || !claims["azp"].is_null()) && claims["azp"] != client_id {
            "was issued to another party"
        } else {
            return Ok((issuer, claims));
        };
        Err(refusal(format!("the ID token {fault}")))
    }

    /// Also checks the audience. Returns the claims, and any issuer to which the key is bound.
    async fn verify_signature(
        &self,
        metadata: &Metadata,
        token: &str,
    ) -> Result<(Value, Option<String>)> {
        let header = jsonwebtoken::decode_header(token)
            .ok()
            .filter(|header| {
                !matches!(header.alg, Algorithm::HS256 | Algorithm::HS384 | Algorithm::HS512)
            })
            .ok_or_else(|| refusal("the ID token is malformed, or not signed with a public key"))?;
        let mut validation = Validation::new(header.alg);
        validation.set_audience(&[&self.upstream.client_id]);
        validation.set_required_spec_claims(&["aud", "sub"]);
        // The library would read the system's clock.
        validation.validate_exp = false;

        let mut fault = "no published key has its id".to_owned();
        for again in [false, true] {
            let keys = self.cached(&metadata.jwks_uri, "the key set", again).await?;
            let fits = |key: &&Value| {
                key["use"] != "enc" && header.kid.as_deref().is_none_or(|id| key["kid"] == id)
            };
            for published in keys["keys"].as_array().into_iter().flatten().filter(fits) {
                let key = Jwk::deserialize(published)
                    .ok()
                    .and_then(|jwk| DecodingKey::from_jwk(&jwk).ok());
                match key.map(|key| jsonwebtoken::decode::<Value>(token, &key, &validation)) {
                    Some(Ok(token)) => {
                        return Ok((token.claims, published["issuer"].as_str().map(str::to_owned)));
                    }
                    Some(Err(cause)) => fault = cause.to_string(),
                    None => {}
                }
            }
        }
        Err(refusal(format!("the ID token does not verify: {fault}")))
    }

    fn check_issuer(
        &self,
        metadata: &Metadata,
        claims: &Value,
        key_issuer: Option<&str>,
    ) -> Result<String> {
        let named = claims["iss"].as_str().unwrap_or_default();
        let wrong = || refusal(format!("the ID token names the issuer {named:?}"));
        let Some((_, authority)) = self.upstream.microsoft_authority() else {
            // Google may leave the scheme out.
            let bare = metadata.issuer.split_once("://").map(|(_, rest)| rest);
            let is_right = named == metadata.issuer
                || (self.upstream.kind == Kind::Google && Some(named) == bare);
            return is_right.then(|| metadata.issuer.clone()).ok_or_else(wrong);
        };
        let directory =
            claims["tid"].as_str().filter(|id| id.len() == 36 && Uuid::parse_str(id).is_ok());
        let directory = directory.ok_or_else(|| refusal("the ID token names no directory"))?;
        let is_named = |issuer: &str| issuer.replace(TEMPLATE, directory) == named;
        // All directories share one key set, in which a key may be for one of them alone.
        if !is_named(&metadata.issuer)
            || !key_issuer.is_none_or(is_named)
            || !named.contains(directory)
        {
            return Err(wrong());
        }
        let allowed = &self.upstream.allowed_directories;
        if (authority == "organizations" && directory == CONSUMERS)
            || !(allowed.is_empty() || allowed.iter().any(|id| id.eq_ignore_ascii_case(directory)))
        {
            return Err(Error::Forbidden(format!("the directory {directory} is not allowed")));
        }
        Ok(named.to_owned())
    }
}
