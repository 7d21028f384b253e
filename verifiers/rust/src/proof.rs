use std::collections::BTreeMap;

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::error::InvalidToken;
use crate::keys::{decode, has_type, parse, verifies};
use crate::urls;

pub const ALGORITHMS: &str = "ES256 PS256 EdDSA Ed25519";
const MAX_LENGTH: usize = 8192;
const MAX_JTI_LENGTH: usize = 256;
/// How many seconds `iat` may be off, either way.
const WINDOW: f64 = 60.0;
const MIN_RSA_BITS: usize = 2048;
const PRIVATE_MEMBERS: [&str; 8] = ["d", "p", "q", "dp", "dq", "qi", "oth", "k"];

/// A proof, and the request that it came with.
#[derive(Clone, Copy, Debug)]
pub struct Dpop<'a> {
    /// The `DPoP` header. Leave it empty unless there is exactly one.
    pub proof: &'a str,
    pub method: &'a str,
    /// The request's path, still percent-encoded, or its whole public URL.
    pub url: &'a str,
}

#[derive(Deserialize)]
struct Claims {
    jti: String,
    htm: String,
    htu: String,
    ath: String,
    iat: f64,
}

/// All of RFC 9449 §4.3 but replay. Returns `jti`, and the last second in which it counts.
pub fn check(
    dpop: Dpop<'_>,
    token: &str,
    jkt: &str,
    now: f64,
) -> Result<(String, i64), InvalidToken> {
    let proof = Proof::read(dpop.proof).ok_or(InvalidToken::BadProof)?;
    // First, so that no work is done with a stranger's key.
    if proof.key.thumbprint != jkt {
        return Err(InvalidToken::WrongKey);
    }
    let Claims { jti, htm, htu, ath, iat } = proof.signed_claims().ok_or(InvalidToken::BadProof)?;
    if !(1..=MAX_JTI_LENGTH).contains(&jti.chars().count()) {
        Err(InvalidToken::BadProof)
    } else if htm != dpop.method || !urls::are_same(&htu, dpop.url) || ath != hash(token) {
        Err(InvalidToken::WrongRequest)
    } else if (iat - now).abs() > WINDOW {
        Err(InvalidToken::StaleProof)
    } else {
        Ok((jti, (iat + WINDOW).ceil() as i64))
    }
}

struct Proof<'a> {
    key: PublicKey,
    signed: &'a str,
    payload: &'a str,
    signature: Vec<u8>,
}

impl<'a> Proof<'a> {
    fn read(text: &'a str) -> Option<Self> {
        let (signed, signature) = text.rsplit_once('.').filter(|_| text.len() <= MAX_LENGTH)?;
        let (header, payload) = signed.split_once('.')?;
        let header: Map<String, Value> = parse(header).ok()?;
        if !has_type(&header, "dpop+jwt") || header.contains_key("crit") {
            return None;
        }
        let key = PublicKey::read(header.get("alg")?.as_str()?, header.get("jwk")?.as_object()?)?;
        Some(Self { key, signed, payload, signature: decode(signature).ok()? })
    }

    fn signed_claims(self) -> Option<Claims> {
        let is_signed = verifies(&self.key.algorithm, &self.key.key, self.signed, self.signature);
        // By way of a map, since serde would also read a struct from a list.
        let claims: Map<String, Value> = is_signed.then(|| parse(self.payload))?.ok()?;
        serde_json::from_value(claims.into()).ok()
    }
}

struct PublicKey {
    algorithm: Algorithm,
    key: DecodingKey,
    thumbprint: String,
}

impl PublicKey {
    fn read(algorithm: &str, jwk: &Map<String, Value>) -> Option<Self> {
        if PRIVATE_MEMBERS.iter().any(|name| jwk.contains_key(*name)) {
            return None;
        }
        let text = |name: &str| jwk.get(name)?.as_str();
        let (algorithm, key, members): (_, _, &[&str]) =
            match (algorithm, text("kty")?, text("crv")) {
                ("ES256", "EC", Some("P-256")) => {
                    let key = DecodingKey::from_ec_components(text("x")?, text("y")?);
                    (Algorithm::ES256, key, &["crv", "kty", "x", "y"])
                }
                ("PS256", "RSA", _) if bit_length(&decode(text("n")?).ok()?) >= MIN_RSA_BITS => {
                    let key = DecodingKey::from_rsa_components(text("n")?, text("e")?);
                    (Algorithm::PS256, key, &["e", "kty", "n"])
                }
                ("EdDSA" | "Ed25519", "OKP", Some("Ed25519")) => (
                    Algorithm::EdDSA,
                    DecodingKey::from_ed_components(text("x")?),
                    &["crv", "kty", "x"],
                ),
                _ => return None,
            };
        // RFC 7638: these members alone, in order.
        let members: BTreeMap<_, _> = members.iter().map(|name| (name, text(name))).collect();
        Some(Self { algorithm, key: key.ok()?, thumbprint: hash(&json!(members).to_string()) })
    }
}

fn bit_length(number: &[u8]) -> usize {
    let first = number.iter().position(|&byte| byte != 0);
    first.map_or(0, |first| 8 * (number.len() - first) - number[first].leading_zeros() as usize)
}

fn hash(text: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, text.as_bytes()))
}
