//! One value of the master key.
//!
//! It is never used directly: each purpose gets a key of its own, derived by HMAC-SHA-256.

use std::sync::Arc;

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;
use zeroize::Zeroizing;

use super::{base64url, from_base64url, random_bytes};
use crate::error::{Error, Result};
use crate::secret::Secret;

const KEY_BYTES: usize = 32;
const SEAL_VERSION: u8 = 1;

#[derive(Clone)]
pub struct Key(Arc<Material>);

struct Material {
    bytes: Zeroizing<Vec<u8>>,
    root: hmac::Key,
    sealing: LessSafeKey,
    fingerprint: String,
}

impl Key {
    pub fn generate() -> Self {
        let bytes = Zeroizing::new(random_bytes::<KEY_BYTES>().to_vec());
        Self::from_bytes(bytes).expect("it has the length of a key")
    }

    /// Reads 32 bytes in base64, as `openssl rand -base64 32` prints them.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let bytes = STANDARD.decode(text).ok().or_else(|| from_base64url(text))?;
        Self::from_bytes(Zeroizing::new(bytes))
    }

    fn from_bytes(bytes: Zeroizing<Vec<u8>>) -> Option<Self> {
        if bytes.len() != KEY_BYTES {
            return None;
        }
        let root = hmac::Key::new(hmac::HMAC_SHA256, &bytes);
        let sealing = UnboundKey::new(&AES_256_GCM, hmac::sign(&root, b"seal").as_ref()).ok()?;
        let fingerprint = base64url(&keyed_hash(&root, "fingerprint", b"")[..12]);
        let sealing = LessSafeKey::new(sealing);
        Some(Self(Arc::new(Material { bytes, root, sealing, fingerprint })))
    }

    pub fn text(&self) -> Secret {
        Secret::new(STANDARD.encode(self.0.bytes.as_slice()))
    }

    /// Tells this key from others without giving it away.
    pub fn fingerprint(&self) -> &str {
        &self.0.fingerprint
    }

    pub(super) fn keyed_hash(&self, purpose: &str, data: &[u8]) -> Vec<u8> {
        keyed_hash(&self.0.root, purpose, data)
    }

    pub fn seal_json(&self, place: &str, value: &impl Serialize) -> Result<Vec<u8>> {
        self.seal(place, &Zeroizing::new(serde_json::to_vec(value).map_err(Error::internal)?))
    }

    /// Encrypts to `version ‖ nonce ‖ AES-256-GCM`. `place` names the row, so that a sealed value
    /// cannot be moved to another.
    pub fn seal(&self, place: &str, plain: &[u8]) -> Result<Vec<u8>> {
        let (key, nonce) = (&self.0.sealing, random_bytes::<NONCE_LEN>());
        let mut body = plain.to_vec();
        key.seal_in_place_append_tag(
            Nonce::assume_unique_for_key(nonce),
            Aad::from(place),
            &mut body,
        )
        .map_err(|_| Error::Internal(format!("cannot seal {place}")))?;
        Ok([&[SEAL_VERSION], &nonce[..], &body].concat())
    }

    /// None if it is damaged, or of another key or place.
    pub fn unseal(&self, place: &str, sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, body) = sealed.strip_prefix(&[SEAL_VERSION])?.split_first_chunk()?;
        let mut body = Zeroizing::new(body.to_vec());
        let nonce = Nonce::assume_unique_for_key(*nonce);
        let length = self.0.sealing.open_in_place(nonce, Aad::from(place), &mut body).ok()?.len();
        body.truncate(length);
        Some(body)
    }

    /// Seals another key.
    pub fn wrap(&self, other: &Self) -> Result<Vec<u8>> {
        self.seal(&place_of_key(other.fingerprint()), &other.0.bytes)
    }

    pub fn unwrap(&self, fingerprint: &str, sealed: &[u8]) -> Option<Self> {
        Self::from_bytes(self.unseal(&place_of_key(fingerprint), sealed)?)
            .filter(|key| key.fingerprint() == fingerprint)
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint() == other.fingerprint()
    }
}

fn keyed_hash(root: &hmac::Key, purpose: &str, data: &[u8]) -> Vec<u8> {
    let derived = hmac::sign(root, format!("hash:{purpose}").as_bytes());
    hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, derived.as_ref()), data).as_ref().to_vec()
}

fn place_of_key(fingerprint: &str) -> String {
    format!("retired master key {fingerprint}")
}

#[cfg(test)]
mod tests {
    use super::Key;

    #[test]
    fn a_sealed_value_opens_only_with_its_key_in_its_place() {
        let key = Key::generate();
        let mut sealed = key.seal("here", b"plain").unwrap();
        assert_eq!(*key.unseal("here", &sealed).unwrap(), b"plain");
        assert!(key.unseal("there", &sealed).is_none());
        assert!(Key::generate().unseal("here", &sealed).is_none());
        *sealed.last_mut().unwrap() ^= 1;
        assert!(key.unseal("here", &sealed).is_none());
    }
}
