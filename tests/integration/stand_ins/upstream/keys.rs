//! The provider's keys, and ID tokens that are signed well or badly.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{KeyPair, RSA_PKCS1_SHA256};
use aws_lc_rs::{hmac, rsa};
use serde_json::{Value, json};
use wardkey::crypto::{Digest, base64url};

use super::{Answer, CLIENT_SECRET, CONSUMERS, Fault, Flavour, Provider};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    /// The one in use after this many rotations.
    Regular(usize),
    Consumers,
    Unpublished,
}

impl Key {
    /// Made once per process, because that is slow.
    fn pair(self) -> Arc<rsa::KeyPair> {
        static PAIRS: Mutex<BTreeMap<Key, Arc<rsa::KeyPair>>> = Mutex::new(BTreeMap::new());
        let generate = || Arc::new(rsa::KeyPair::generate(rsa::KeySize::Rsa2048).unwrap());
        PAIRS.lock().unwrap().entry(self).or_insert_with(generate).clone()
    }

    fn id(self) -> String {
        base64url(Digest::of(self.pair().public_key()))
    }

    fn sign(self, input: &str) -> String {
        let pair = self.pair();
        let mut signature = vec![0; pair.public_modulus_len()];
        pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), input.as_bytes(), &mut signature)
            .unwrap();
        base64url(signature)
    }
}

impl Provider {
    pub(super) fn keys(&mut self) -> Answer {
        self.key_fetches += 1;
        // The current key is last, so that a client that takes the first one fails.
        let consumers = self.flavour.is_microsoft().then_some(Key::Consumers);
        let regular = (self.rotations.saturating_sub(1)..=self.rotations).map(Key::Regular);
        let keys: Vec<_> = consumers.into_iter().chain(regular).map(|key| self.jwk(key)).collect();
        let answer = Answer::json(200, json!({ "keys": keys }));
        match self.flavour {
            Flavour::Google => answer.with_header(
                "cache-control",
                "public, max-age=21600, must-revalidate, no-transform",
            ),
            _ => answer,
        }
    }

    fn jwk(&self, key: Key) -> Value {
        let parts = rsa::PublicKeyComponents::<Vec<u8>>::from(key.pair().public_key());
        let (n, e) = (base64url(parts.n), base64url(parts.e));
        let mut jwk = json!({ "kty": "RSA", "use": "sig", "kid": key.id(), "n": n, "e": e });
        if self.flavour.is_microsoft() {
            jwk["issuer"] = self.tenant_issuer((key == Key::Consumers).then_some(CONSUMERS)).into();
        } else {
            jwk["alg"] = "RS256".into();
        }
        jwk
    }

    pub(super) fn id_token(&self, claims: &Value, fault: Option<Fault>) -> String {
        let key = match fault {
            Some(Fault::UnpublishedKey) => Key::Unpublished,
            Some(Fault::ConsumersKey) => Key::Consumers,
            _ if self.flavour.is_microsoft() && claims["tid"] == CONSUMERS => Key::Consumers,
            _ => Key::Regular(self.rotations),
        };
        let algorithm = match fault {
            Some(Fault::AlgNone) => "none",
            Some(Fault::Hs256) => "HS256",
            _ => "RS256",
        };
        let header = json!({ "alg": algorithm, "kid": key.id(), "typ": "JWT" });
        let input = format!("{}.{}", base64url(header.to_string()), base64url(claims.to_string()));
        let signature = match fault {
            Some(Fault::AlgNone) => String::new(),
            Some(Fault::Hs256) => {
                let secret = hmac::Key::new(hmac::HMAC_SHA256, CLIENT_SECRET.as_bytes());
                base64url(hmac::sign(&secret, input.as_bytes()))
            }
            Some(Fault::WrongSignature) => Key::Unpublished.sign(&input),
            _ => key.sign(&input),
        };
        format!("{input}.{signature}")
    }
}
