//! Cryptography, all of it done by aws-lc. No other module draws random bytes for a secret.

pub mod codes;
pub mod foreign;
pub mod jws;
mod key;
mod master_key;
pub mod stream;

use aws_lc_rs::{constant_time, digest};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};

pub use self::key::Key;
pub use self::master_key::{Lineage, MasterKey};
use crate::secret::Secret;

pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    aws_lc_rs::rand::fill(&mut bytes).expect("the operating system supplies randomness");
    bytes
}

/// 256 random bits, in characters that need no escaping anywhere.
pub fn random_secret() -> Secret {
    Secret::new(base64url(random_bytes::<32>()))
}

pub fn base64url(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

pub fn from_base64url(text: &str) -> Option<Vec<u8>> {
    URL_SAFE_NO_PAD.decode(text).ok()
}

pub fn sha256(data: &[u8]) -> [u8; 32] {
    digest::digest(&digest::SHA256, data).as_ref().try_into().expect("SHA-256 has 32 bytes")
}

/// SHA-256 of a secret: what is stored in its place.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Digest(Vec<u8>);

impl Digest {
    pub fn of(data: impl AsRef<[u8]>) -> Self {
        Self(sha256(data.as_ref()).to_vec())
    }

    pub fn from_stored(bytes: Vec<u8>) -> Self {
        Self(bytes)
    }
}

impl AsRef<[u8]> for Digest {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl PartialEq for Digest {
    fn eq(&self, other: &Self) -> bool {
        constant_time::verify_slices_are_equal(&self.0, &other.0).is_ok()
    }
}
