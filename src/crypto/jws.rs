//! Wardkey's own JWTs in compact form (RFC 7515), and the public keys that check them (RFC 7517).
//!
//! A key is bound to one algorithm. A token's header only selects the key, never the algorithm.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::error::Unspecified;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self, EcdsaKeyPair, Ed25519KeyPair, KeyPair, ParsedPublicKey};
use aws_lc_rs::{digest, rsa};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;
use zeroize::Zeroizing;

use super::{Digest, base64url, from_base64url};
use crate::error::{Error, Result};

const USUAL_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub enum Algorithm {
    RS256,
    PS256,
    ES256,
    EdDSA,
}

impl Algorithm {
    pub const ALL: [Self; 4] = [Self::RS256, Self::PS256, Self::ES256, Self::EdDSA];

    pub fn name(self) -> &'static str {
        match self {
            Self::RS256 => "RS256",
            Self::PS256 => "PS256",
            Self::ES256 => "ES256",
            Self::EdDSA => "EdDSA",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|algorithm| algorithm.name() == name)
    }

    /// The left half of the algorithm's hash of `value`, as in `at_hash` (OIDC Core §3.1.3.6).
    pub fn half_hash(self, value: &str) -> String {
        let hash = if self == Self::EdDSA { &digest::SHA512 } else { &digest::SHA256 };
        base64url(&digest::digest(hash, value.as_bytes()).as_ref()[..hash.output_len() / 2])
    }
}

enum Private {
    Rsa(rsa::KeyPair, &'static dyn signature::RsaEncoding),
    Ecdsa(EcdsaKeyPair),
    Ed25519(Ed25519KeyPair),
}

pub struct SigningKey {
    private: Private,
    public: ParsedPublicKey,
    algorithm: Algorithm,
    id: String,
    jwk: Value,
}

impl SigningKey {
    /// A new private key as PKCS #8. An RSA key takes tens of milliseconds or more.
    pub fn generate(algorithm: Algorithm) -> Result<Zeroizing<Vec<u8>>> {
        let generate = || -> Result<Vec<u8>, Unspecified> {
            Ok(match algorithm {
                Algorithm::RS256 | Algorithm::PS256 => {
                    rsa::KeyPair::generate(rsa::KeySize::Rsa2048)?.as_der()?.as_ref().to_vec()
                }
                Algorithm::ES256 => {
                    let pair = EcdsaKeyPair::generate(&signature::ECDSA_P256_SHA256_FIXED_SIGNING)?;
                    pair.to_pkcs8v1()?.as_ref().to_vec()
                }
                Algorithm::EdDSA => Ed25519KeyPair::generate()?.to_pkcs8v1()?.as_ref().to_vec(),
            })
        };
        generate()
            .map(Zeroizing::new)
            .map_err(|_| Error::Internal(format!("cannot make an {} key", algorithm.name())))
    }

    pub fn from_pkcs8(algorithm: Algorithm, pkcs8: &[u8]) -> Result<Self> {
        Self::load(algorithm, pkcs8).map_err(|cause| {
            Error::Internal(format!("cannot read an {} key: {cause}", algorithm.name()))
        })
    }

    fn load(algorithm: Algorithm, pkcs8: &[u8]) -> Result<Self, aws_lc_rs::error::KeyRejected> {
        // Each JWK starts with just the members of its thumbprint, in their order (RFC 7638 §3.2).
        let load_rsa = |padding, check: &'static signature::RsaParameters| {
            let pair = rsa::KeyPair::from_pkcs8(pkcs8)?;
            let parts = rsa::PublicKeyComponents::<Vec<u8>>::from(pair.public_key());
            let jwk = json!({ "e": base64url(parts.e), "kty": "RSA", "n": base64url(parts.n) });
            ParsedPublicKey::new(check, pair.public_key())
                .map(|public| (Private::Rsa(pair, padding), public, jwk))
        };
        let (private, public, mut jwk) = match algorithm {
            Algorithm::RS256 => {
                load_rsa(&signature::RSA_PKCS1_SHA256, &signature::RSA_PKCS1_2048_8192_SHA256)?
            }
            Algorithm::PS256 => {
                load_rsa(&signature::RSA_PSS_SHA256, &signature::RSA_PSS_2048_8192_SHA256)?
            }
            Algorithm::ES256 => {
                let pair =
                    EcdsaKeyPair::from_pkcs8(&signature::ECDSA_P256_SHA256_FIXED_SIGNING, pkcs8)?;
                let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
                let jwk =
                    json!({ "crv": "P-256", "kty": "EC", "x": base64url(x), "y": base64url(y) });
                let public =
                    ParsedPublicKey::new(&signature::ECDSA_P256_SHA256_FIXED, pair.public_key())?;
                (Private::Ecdsa(pair), public, jwk)
            }
            Algorithm::EdDSA => {
                let pair = Ed25519KeyPair::from_pkcs8(pkcs8)?;
                let jwk =
                    json!({ "crv": "Ed25519", "kty": "OKP", "x": base64url(pair.public_key()) });
                let public = ParsedPublicKey::new(&signature::ED25519, pair.public_key())?;
                (Private::Ed25519(pair), public, jwk)
            }
        };
        let id = base64url(Digest::of(jwk.to_string()));
        jwk["kid"] = id.as_str().into();
        jwk["alg"] = algorithm.name().into();
        jwk["use"] = "sig".into();
        Ok(Self { private, public, algorithm, id, jwk })
    }

    /// The `kid`: the key's RFC 7638 thumbprint.
    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    pub fn public_jwk(&self) -> &Value {
        &self.jwk
    }

    pub fn sign(&self, token_type: &str, claims: &impl Serialize) -> Result<String> {
        self.sign_with_header(
            &Header { alg: self.algorithm, kid: &*self.id, typ: token_type },
            claims,
        )
    }

    pub fn sign_with_header(
        &self,
        header: &impl Serialize,
        claims: &impl Serialize,
    ) -> Result<String> {
        let (mut input, mut json) =
            (String::with_capacity(USUAL_BYTES), Vec::with_capacity(USUAL_BYTES));
        serde_json::to_writer(&mut json, header).map_err(Error::internal)?;
        URL_SAFE_NO_PAD.encode_string(&json, &mut input);
        input.push('.');
        json.clear();
        serde_json::to_writer(&mut json, claims).map_err(Error::internal)?;
        URL_SAFE_NO_PAD.encode_string(&json, &mut input);
        let append = |mut input: String, signature: &[u8]| {
            input.push('.');
            URL_SAFE_NO_PAD.encode_string(signature, &mut input);
            input
        };
        let signed = match &self.private {
            Private::Rsa(pair, padding) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(*padding, &SystemRandom::new(), input.as_bytes(), &mut signature)
                    .map(|()| append(input, &signature))
            }
            Private::Ecdsa(pair) => (pair.sign(&SystemRandom::new(), input.as_bytes()))
                .map(|signature| append(input, signature.as_ref())),
            Private::Ed25519(pair) => {
                pair.try_sign(input.as_bytes()).map(|signature| append(input, signature.as_ref()))
            }
        };
        signed.map_err(|_| Error::Internal(format!("key {} cannot sign", self.id)))
    }
}

#[derive(Serialize, Deserialize)]
struct Header<Text> {
    alg: Algorithm,
    kid: Text,
    typ: Text,
}

/// The claims of `token`, if it has this type and one of `keys` signed it. Checks no claim.
pub fn verify<'a, T: DeserializeOwned>(
    token: &str,
    token_type: &str,
    keys: impl Iterator<Item = &'a SigningKey>,
) -> Option<T> {
    read(token, token_type, keys, |key, input, signature| {
        key.public.verify_sig(input.as_bytes(), &from_base64url(signature)?).ok()
    })
}

/// For a token that has passed [`verify`], byte for byte. Its key must still be one of `keys`.
pub fn read_again<'a, T: DeserializeOwned>(
    token: &str,
    token_type: &str,
    keys: impl Iterator<Item = &'a SigningKey>,
) -> Option<T> {
    read(token, token_type, keys, |_, _, _| Some(()))
}

fn read<'a, T: DeserializeOwned>(
    token: &str,
    token_type: &str,
    mut keys: impl Iterator<Item = &'a SigningKey>,
    check: fn(&SigningKey, &str, &str) -> Option<()>,
) -> Option<T> {
    let (input, signature) = token.rsplit_once('.')?;
    let (header, payload) = input.split_once('.')?;
    let header: Header<String> = serde_json::from_slice(&from_base64url(header)?).ok()?;
    if header.typ != token_type {
        return None;
    }
    let key = keys.find(|key| key.id == header.kid && key.algorithm == header.alg)?;
    check(key, input, signature)?;
    serde_json::from_slice(&from_base64url(payload)?).ok()
}
