use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::crypto::aws_lc::DEFAULT_PROVIDER;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::error::{BoxError, InvalidToken};

const ALGORITHMS: [Algorithm; 4] =
    [Algorithm::ES256, Algorithm::RS256, Algorithm::PS256, Algorithm::EdDSA];

/// A key has one algorithm. A token's header chooses the key, never the algorithm.
#[derive(Default)]
pub struct KeySet(HashMap<String, (Algorithm, DecodingKey)>);

impl KeySet {
    /// Leaves out the keys that it cannot use, since a later Wardkey may publish other kinds.
    pub fn read(text: &str) -> Result<Self, BoxError> {
        #[derive(Deserialize)]
        struct Published {
            keys: Vec<Value>,
        }
        let usable = |jwk: &Value| {
            let algorithm = Algorithm::deserialize(&jwk["alg"]).ok()?;
            let key = DecodingKey::from_jwk(&Deserialize::deserialize(jwk).ok()?).ok()?;
            let signs =
                ALGORITHMS.contains(&algorithm) && jwk.get("use").is_none_or(|to| to == "sig");
            signs.then_some((jwk["kid"].as_str()?.to_owned(), (algorithm, key)))
        };
        let set =
            Self(serde_json::from_str::<Published>(text)?.keys.iter().filter_map(usable).collect());
        if set.is_empty() { Err("the key set has no usable key".into()) } else { Ok(set) }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, kid: &str) -> bool {
        self.0.contains_key(kid)
    }

    pub fn verified_claims<T: DeserializeOwned>(&self, jwt: &Jwt<'_>) -> Result<T, InvalidToken> {
        let (algorithm, key) = self.0.get(&jwt.kid).ok_or(InvalidToken::UnknownKey)?;
        let signature = decode(jwt.signature)?;
        let is_signed =
            jwt.algorithm == Some(*algorithm) && verifies(algorithm, key, jwt.signed, signature);
        if is_signed { parse(jwt.payload) } else { Err(InvalidToken::BadSignature) }
    }
}

/// A JWT of which nothing is verified yet.
pub struct Jwt<'a> {
    pub kid: String,
    algorithm: Option<Algorithm>,
    signed: &'a str,
    payload: &'a str,
    signature: &'a str,
}

impl<'a> Jwt<'a> {
    pub fn read(text: &'a str, media_type: &str) -> Result<Self, InvalidToken> {
        let (signed, signature) = text.rsplit_once('.').ok_or(InvalidToken::Malformed)?;
        let parts = signed.split_once('.').filter(|(_, payload)| !payload.contains('.'));
        let (header, payload) = parts.ok_or(InvalidToken::Malformed)?;
        let header: Map<String, Value> = parse(header)?;
        let text = |name| header.get(name).and_then(Value::as_str);
        let kid = text("kid").filter(|_| !header.contains_key("crit"));
        let kid = kid.ok_or(InvalidToken::Malformed)?.to_owned();
        if !has_type(&header, media_type) {
            return Err(InvalidToken::WrongType);
        }
        let algorithm = text("alg").and_then(|name| name.parse().ok());
        Ok(Self { kid, algorithm, signed, payload, signature })
    }
}

pub fn has_type(header: &Map<String, Value>, media_type: &str) -> bool {
    let given = header.get("typ").and_then(Value::as_str).unwrap_or_default().to_ascii_lowercase();
    given.strip_prefix("application/").unwrap_or(&given) == media_type
}

pub fn verifies(
    algorithm: &Algorithm,
    key: &DecodingKey,
    signed: &str,
    signature: Vec<u8>,
) -> bool {
    // By name, since the default provider panics where another crate enables a second one.
    (DEFAULT_PROVIDER.verifier_factory)(algorithm, key)
        .is_ok_and(|verifier| verifier.verify(signed.as_bytes(), &signature).is_ok())
}

pub fn decode(part: &str) -> Result<Vec<u8>, InvalidToken> {
    BASE64_URL_SAFE_NO_PAD.decode(part).map_err(|_| InvalidToken::Malformed)
}

pub fn parse<T: DeserializeOwned>(part: &str) -> Result<T, InvalidToken> {
    serde_json::from_slice(&decode(part)?).map_err(|_| InvalidToken::Malformed)
}
