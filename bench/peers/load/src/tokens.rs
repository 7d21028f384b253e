//! Checks of JWTs. Headers and claims are checked at once. Signatures wait until the clock has
//! stopped, since an ES256 signature takes longer to check than a server takes to answer.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, anyhow, ensure};
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED, RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents, UnparsedPublicKey,
};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::claims::Claims;

/// Of more tokens than this in one run, an evenly spaced sample has its signatures checked.
const MAX_SIGNATURES: usize = 2000;
const RSA_BYTES: usize = 2048 / 8;

#[derive(Deserialize)]
struct Header {
    alg: String,
    kid: String,
}

/// The tokens that a run has been given.
pub struct Tokens {
    keys: HashMap<String, Value>,
    received: RefCell<Vec<String>>,
}

impl Tokens {
    pub fn new(key_set: &Value) -> Result<Self> {
        let keys = (key_set["keys"].as_array().context("the key set has no keys")?.iter())
            .filter_map(|key| Some((key["kid"].as_str()?.to_owned(), key.clone())));
        Ok(Self { keys: keys.collect(), received: RefCell::default() })
    }

    pub fn read(&self, token: &str, algorithm: &str) -> Result<Claims> {
        let header: Header = part(token, 0)?;
        ensure!(header.alg == algorithm, "the algorithm is {}, not {algorithm}", header.alg);
        ensure!(self.keys.contains_key(&header.kid), "the key {} is not published", header.kid);
        let claims = part(token, 1)?;
        self.received.borrow_mut().push(token.to_owned());
        Ok(claims)
    }

    /// Returns how many signatures it checked.
    pub fn verify(&self) -> Result<usize> {
        let received = self.received.borrow();
        let mut seen = HashSet::new();
        for token in received.iter() {
            // An ID token need not have a `jti`, so one for the same grant and second may repeat.
            let signature = token.rsplit('.').next();
            let is_fresh = seen.insert(signature) || part::<Claims>(token, 1)?.jti.is_none();
            ensure!(is_fresh, "a token was handed out twice");
        }
        // Odd, since access tokens and ID tokens alternate.
        let step = received.len().div_ceil(MAX_SIGNATURES) | 1;
        received.iter().step_by(step).try_for_each(|token| self.verify_one(token))?;
        Ok(received.len().div_ceil(step))
    }

    fn verify_one(&self, token: &str) -> Result<()> {
        let header: Header = part(token, 0)?;
        let key = &self.keys[&header.kid];
        let member = |name: &str| URL_SAFE_NO_PAD.decode(key[name].as_str().unwrap_or_default());
        let (signed, signature) = token.rsplit_once('.').context("a token has no signature")?;
        let (signed, signature) = (signed.as_bytes(), URL_SAFE_NO_PAD.decode(signature)?);
        let verdict = if header.alg == "ES256" {
            let point = [vec![4], member("x")?, member("y")?].concat();
            UnparsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, point).verify(signed, &signature)
        } else {
            ensure!(signature.len() == RSA_BYTES, "the RSA key does not have 2048 bits");
            let key = RsaPublicKeyComponents { n: member("n")?, e: member("e")? };
            key.verify(&RSA_PKCS1_2048_8192_SHA256, signed, &signature)
        };
        verdict.map_err(|_| anyhow!("an {} signature is wrong", header.alg))
    }
}

fn part<T: DeserializeOwned>(token: &str, index: usize) -> Result<T> {
    let part = token.split('.').nth(index).context("a token is not a JWT")?;
    Ok(serde_json::from_str(str::from_utf8(&URL_SAFE_NO_PAD.decode(part)?)?)?)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::limit::{Key, base64url};

    #[test]
    fn a_wrong_algorithm_key_or_signature_and_a_repeated_token_are_found() {
        for (algorithm, other) in [("ES256", "RS256"), ("RS256", "ES256")] {
            let key = Key::generate(algorithm).unwrap();
            let fresh = || Tokens::new(&json!({"keys": [key.public()]})).unwrap();
            let sign = |signer: &Key, kid: &Value| {
                let header = base64url(json!({"alg": algorithm, "kid": kid}).to_string());
                let signed = format!("{header}.{}", base64url(r#"{"jti":"1"}"#));
                format!("{signed}.{}", signer.sign(&signed).unwrap())
            };
            let kid = &key.public()["kid"];
            let (tokens, good) = (fresh(), sign(&key, kid));
            tokens.read(&good, algorithm).unwrap();
            assert_eq!(tokens.verify().unwrap(), 1);
            assert!(tokens.read(&good, other).is_err());
            assert!(tokens.read(&sign(&key, &json!("unknown")), algorithm).is_err());
            tokens.read(&good, algorithm).unwrap();
            assert!(tokens.verify().unwrap_err().to_string().contains("twice"));

            let tokens = fresh();
            tokens.read(&sign(&Key::generate(algorithm).unwrap(), kid), algorithm).unwrap();
            assert!(tokens.verify().unwrap_err().to_string().contains("signature is wrong"));
        }
    }
}
