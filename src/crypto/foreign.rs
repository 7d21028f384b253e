//! JWTs that a client has signed, and its public keys: assertions, request objects and DPoP proofs.

use jsonwebtoken::DecodingKey;
use jsonwebtoken::jwk::{Jwk, ThumbprintHash};
use serde::Deserialize;
use serde_json::Value;

use super::from_base64url;
use super::jws::Algorithm;

const PRIVATE_MEMBERS: [&str; 8] = ["d", "p", "q", "dp", "dq", "qi", "oth", "k"];

/// Read, and not verified.
pub struct Jwt<'a> {
    pub header: Value,
    pub claims: Value,
    pub algorithm: Algorithm,
    signed: &'a str,
    signature: &'a str,
}

impl<'a> Jwt<'a> {
    /// The error completes a sentence about the JWT.
    pub fn parse(text: &'a str) -> Result<Self, &'static str> {
        let object = |part: &str| {
            serde_json::from_slice(&from_base64url(part)?).ok().filter(Value::is_object)
        };
        let read = || {
            let (signed, signature) = text.rsplit_once('.')?;
            let (header, claims) = signed.split_once('.')?;
            Some((object(header)?, object(claims)?, signed, signature))
        };
        let (header, claims, signed, signature) = read().ok_or("is not a signed JWT")?;
        if !header["crit"].is_null() {
            return Err("has critical extensions, of which none is known");
        }
        let algorithm = match header["alg"].as_str() {
            // RFC 9864's name for it.
            Some("Ed25519") => Some(Algorithm::EdDSA),
            name => name.and_then(Algorithm::from_name),
        };
        let algorithm = algorithm.ok_or("must be signed with RS256, PS256, ES256 or EdDSA")?;
        Ok(Self { header, claims, algorithm, signed, signature })
    }

    /// Media types ignore case, and may leave out `application/` (RFC 7515 §4.1.9).
    pub fn has_type(&self, name: &str) -> bool {
        let given = self.header["typ"].as_str().unwrap_or_default().to_ascii_lowercase();
        given.strip_prefix("application/").unwrap_or(&given) == name
    }

    /// A claim that is a time, in seconds.
    pub fn time(&self, name: &str) -> Option<i64> {
        self.claims[name].as_f64().map(|seconds| seconds as i64)
    }

    pub fn has_audience(&self, audience: &str) -> bool {
        let named = &self.claims["aud"];
        named == audience
            || named.as_array().is_some_and(|all| all.iter().any(|one| one == audience))
    }

    pub fn is_signed_by(&self, jwk: &Value) -> bool {
        let (algorithm, key_type, curve) = match self.algorithm {
            Algorithm::RS256 => (jsonwebtoken::Algorithm::RS256, "RSA", None),
            Algorithm::PS256 => (jsonwebtoken::Algorithm::PS256, "RSA", None),
            Algorithm::ES256 => (jsonwebtoken::Algorithm::ES256, "EC", Some("P-256")),
            Algorithm::EdDSA => (jsonwebtoken::Algorithm::EdDSA, "OKP", Some("Ed25519")),
        };
        let is_allowed = |name: &str| {
            name == self.algorithm.name() || Some(name) == curve.filter(|_| key_type == "OKP")
        };
        let verify = || {
            let key = DecodingKey::from_jwk(&parse_key(jwk)?).ok()?;
            jsonwebtoken::crypto::verify(self.signature, self.signed.as_bytes(), &key, algorithm)
                .ok()
        };
        jwk["kty"] == key_type
            && jwk["crv"].as_str() == curve
            && jwk["use"] != "enc"
            && jwk["alg"].as_str().is_none_or(is_allowed)
            && verify() == Some(true)
    }

    /// By a key of the JWK set. Many clients have one key, and name it in only one of the two.
    pub fn is_signed_within(&self, set: &Value) -> bool {
        let named = &self.header["kid"];
        let fits = |key: &&Value| named.is_null() || key["kid"].is_null() || key["kid"] == *named;
        let keys = set["keys"].as_array().into_iter().flatten();
        keys.filter(fits).take(MAX_KEYS).any(|key| self.is_signed_by(key))
    }
}

/// Of one client. Each may cost a signature check.
pub const MAX_KEYS: usize = 10;

pub fn has_private_part(jwk: &Value) -> bool {
    PRIVATE_MEMBERS.iter().any(|member| !jwk[member].is_null())
}

/// RFC 7638, with SHA-256. None for what is no public key.
pub fn thumbprint(jwk: &Value) -> Option<String> {
    parse_key(jwk)?.thumbprint(ThumbprintHash::SHA256).ok()
}

/// The members that a check reads. Any other could be large, or one that the library stumbles on.
pub fn essentials(jwk: &Value) -> Value {
    let names = ["kty", "crv", "x", "y", "n", "e", "kid", "use", "alg"];
    names.into_iter().filter_map(|name| Some((name, jwk[name].as_str()?))).collect()
}

fn parse_key(jwk: &Value) -> Option<Jwk> {
    let mut key = (!has_private_part(jwk)).then(|| essentials(jwk))?;
    // The library lacks the name Ed25519.
    key.as_object_mut()?.remove("alg");
    Jwk::deserialize(key).ok()
}
