//! What no server can beat: a handler that only signs a token, and the password hash alone.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, UNIX_EPOCH};

use anyhow::{Error, Result, bail};
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256,
};
use axum::body::Bytes;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Json, Router};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::plan::Outcome;

const MEMORY_KIB: u32 = 19 * 1024;
const PASSES: u32 = 2;
const LIFETIME: u64 = 3600;
/// As long as a thumbprint, which is what Wardkey uses.
const KEY_ID: &str = "0000000000000000000000000000000000000000000";

pub enum Key {
    Es256(EcdsaKeyPair),
    Rs256(rsa::KeyPair),
}

struct Signer {
    key: Key,
    issuer: String,
    header: String,
    issued: AtomicU64,
}

/// Each algorithm is an issuer of its own, at `/es256` and `/rs256`.
pub async fn serve(port: u16) -> Result<()> {
    let routes = issuer(port, "ES256")?.merge(issuer(port, "RS256")?);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    Ok(axum::serve(listener, routes.into_make_service()).await?)
}

fn issuer(port: u16, algorithm: &str) -> Result<Router> {
    let key = Key::generate(algorithm)?;
    let path = format!("/{}", algorithm.to_lowercase());
    let issuer = format!("http://127.0.0.1:{port}{path}");
    let discovery =
        json!({"token_endpoint": format!("{issuer}/token"), "jwks_uri": format!("{issuer}/keys")});
    let key_set = json!({"keys": [key.public()]});
    let header = base64url(json!({"alg": algorithm, "typ": "at+jwt", "kid": KEY_ID}).to_string());
    Ok(Router::new()
        .route(&format!("{path}/.well-known/openid-configuration"), get(Json(discovery)))
        .route(&format!("{path}/keys"), get(Json(key_set)))
        .route(&format!("{path}/token"), post(token))
        .with_state(Arc::new(Signer { key, issuer, header, issued: AtomicU64::new(0) })))
}

/// The claims are those that Wardkey gives the benchmark's first machine client.
async fn token(
    State(signer): State<Arc<Signer>>,
    _form: Bytes,
) -> Result<impl IntoResponse, StatusCode> {
    let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let claims = format!(
        concat!(
            r#"{{"iss":"{}","sub":"es256-0","aud":["https://billing.example.com"],"#,
            r#""client_id":"es256-0","iat":{},"exp":{},"jti":"{:022}","rev":2,"tenant":"t0","#,
            r#""roles":["accountant"],"permissions":["invoices.send","invoices.view"]}}"#,
        ),
        signer.issuer,
        now,
        now + LIFETIME,
        signer.issued.fetch_add(1, Ordering::Relaxed),
    );
    let signed = format!("{}.{}", signer.header, base64url(claims));
    let signature = signer.key.sign(&signed).map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    let answer = format!(
        r#"{{"access_token":"{signed}.{signature}","token_type":"Bearer","expires_in":{LIFETIME}}}"#
    );
    Ok(([(CONTENT_TYPE, "application/json")], answer))
}

impl Key {
    pub fn generate(algorithm: &str) -> Result<Self> {
        Ok(match algorithm {
            "ES256" => Self::Es256(EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?),
            _ => Self::Rs256(rsa::KeyPair::generate(rsa::KeySize::Rsa2048)?),
        })
    }

    pub fn sign(&self, text: &str) -> Result<String> {
        match self {
            Self::Es256(pair) => Ok(base64url(pair.sign(&SystemRandom::new(), text.as_bytes())?)),
            Self::Rs256(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(
                    &RSA_PKCS1_SHA256,
                    &SystemRandom::new(),
                    text.as_bytes(),
                    &mut signature,
                )?;
                Ok(base64url(signature))
            }
        }
    }

    pub fn public(&self) -> Value {
        match self {
            Self::Es256(pair) => {
                let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
                json!({"kid": KEY_ID, "kty": "EC", "x": base64url(x), "y": base64url(y)})
            }
            Self::Rs256(pair) => {
                let key = rsa::PublicKeyComponents::<Vec<u8>>::from(pair.public_key());
                json!({"kid": KEY_ID, "kty": "RSA", "n": base64url(key.n), "e": base64url(key.e)})
            }
        }
    }
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Hashes a password with a salt, in memory that is used again.
type Hasher = Box<dyn FnMut(&[u8], &[u8]) -> Result<[u8; 32]>>;

fn hasher(library: &str) -> Result<Hasher> {
    let mut hash = [0; 32];
    match library {
        "argon2" => {
            use argon2::{Algorithm, Argon2, Block, Params, Version};
            let params = Params::new(MEMORY_KIB, PASSES, 1, None).map_err(Error::msg)?;
            let mut memory = vec![Block::new(); params.block_count()];
            let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
            Ok(Box::new(move |password, salt| {
                let hashed =
                    argon2.hash_password_into_with_memory(password, salt, &mut hash, &mut memory);
                hashed.map(|()| hash).map_err(Error::msg)
            }))
        }
        "argon2-rust" => {
            use argon2_rust::params::Memory;
            use argon2_rust::{Algorithm, Argon2, Params, Version};
            let params = Params::builder().memory(Memory::kib(MEMORY_KIB.into()));
            let params = params.passes(PASSES).lanes(1).build()?;
            let mut argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params).hasher();
            Ok(Box::new(move |password, salt| {
                Ok(argon2.hash_into(password, salt, &mut hash).map(|()| hash)?)
            }))
        }
        _ => bail!("{library} is neither argon2 nor argon2-rust"),
    }
}

pub fn hash(library: &str, seconds: f64) -> Result<Outcome> {
    let mut hash = hasher(library)?;
    let mut password = hash(b"untimed, to touch the memory", &[0; 16])?;
    let (started, mut latencies) = (Instant::now(), Vec::new());
    while started.elapsed() < Duration::from_secs_f64(seconds) {
        let begun = Instant::now();
        password = std::hint::black_box(hash(&password, &[0; 16])?);
        latencies.push(begun.elapsed());
    }
    Ok(Outcome::of(latencies, started.elapsed()))
}

/// The PHC string that every server stores, so that all pay the cost that `hash` measures.
pub fn encode(password: &str) -> Result<String> {
    let mut salt = [0; 16];
    aws_lc_rs::rand::fill(&mut salt)?;
    let hash = STANDARD_NO_PAD.encode(hasher("argon2")?(password.as_bytes(), &salt)?);
    let salt = STANDARD_NO_PAD.encode(salt);
    Ok(format!("$argon2id$v=19$m={MEMORY_KIB},t={PASSES},p=1${salt}${hash}"))
}
