//! The master key, which seals what the database must be able to give back.
//!
//! It is never used directly: each purpose gets a key of its own, derived by HMAC-SHA-256.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use super::{Digest, base64url, from_base64url, random_bytes};
use crate::error::{Error, Result};
use crate::secret::Secret;

const KEY_BYTES: usize = 32;
const SEAL_VERSION: u8 = 1;

pub struct MasterKey {
    root: hmac::Key,
    sealing: LessSafeKey,
}

impl MasterKey {
    /// The text form of a new key.
    pub fn generate() -> Secret {
        Secret::new(STANDARD.encode(random_bytes::<KEY_BYTES>()))
    }

    /// Reads 32 bytes in base64, as `openssl rand -base64 32` prints them.
    pub fn parse(text: &Secret) -> Option<Self> {
        let text = text.expose().trim();
        let bytes = Zeroizing::new(STANDARD.decode(text).ok().or_else(|| from_base64url(text))?);
        if bytes.len() != KEY_BYTES {
            return None;
        }
        let root = hmac::Key::new(hmac::HMAC_SHA256, &bytes);
        let sealing = UnboundKey::new(&AES_256_GCM, hmac::sign(&root, b"seal").as_ref()).ok()?;
        Some(Self { root, sealing: LessSafeKey::new(sealing) })
    }

    /// Tells this key from others without giving it away.
    pub fn fingerprint(&self) -> String {
        base64url(&self.keyed_hash("fingerprint", b"")[..12])
    }

    pub fn keyed_hash(&self, purpose: &str, data: &[u8]) -> Vec<u8> {
        let derived = hmac::sign(&self.root, format!("hash:{purpose}").as_bytes());
        hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, derived.as_ref()), data).as_ref().to_vec()
    }

    /// A keyed hash of several texts, to be stored in their place.
    pub fn digest(&self, purpose: &str, parts: &[&str]) -> Digest {
        Digest::from_stored(self.keyed_hash(purpose, parts.join("\0").as_bytes()))
    }

    pub fn seal_json(&self, place: &str, value: &impl Serialize) -> Result<Vec<u8>> {
        self.seal(place, &Zeroizing::new(serde_json::to_vec(value).map_err(Error::internal)?))
    }

    pub fn unseal_json<T: DeserializeOwned>(&self, place: &str, sealed: &[u8]) -> Result<T> {
        // serde's message could quote the content, and would end up in the log.
        serde_json::from_slice(&self.unseal(place, sealed)?)
            .map_err(|_| Error::Internal(format!("{place} is unreadable")))
    }

    /// Encrypts to `version ‖ nonce ‖ AES-256-GCM`. `place` names the row, so that a sealed value
    /// cannot be moved to another.
    pub fn seal(&self, place: &str, plain: &[u8]) -> Result<Vec<u8>> {
        let nonce = random_bytes::<NONCE_LEN>();
        let mut body = plain.to_vec();
        self.sealing
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                Aad::from(place),
                &mut body,
            )
            .map_err(|_| Error::Internal(format!("cannot seal {place}")))?;
        Ok([&[SEAL_VERSION], &nonce[..], &body].concat())
    }

    pub fn unseal(&self, place: &str, sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let open = || {
            let (nonce, body) = sealed.strip_prefix(&[SEAL_VERSION])?.split_first_chunk()?;
            let mut body = Zeroizing::new(body.to_vec());
            let nonce = Nonce::assume_unique_for_key(*nonce);
            let length = self.sealing.open_in_place(nonce, Aad::from(place), &mut body).ok()?.len();
            body.truncate(length);
            Some(body)
        };
        open().ok_or_else(|| {
            Error::Internal(format!("{place} is damaged, or sealed under another master key"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::MasterKey;

    #[test]
    fn a_sealed_value_opens_only_with_its_key_in_its_place() {
        let new_key = || MasterKey::parse(&MasterKey::generate()).unwrap();
        let key = new_key();
        let mut sealed = key.seal("here", b"plain").unwrap();
        assert_eq!(*key.unseal("here", &sealed).unwrap(), b"plain");
        assert!(key.unseal("there", &sealed).is_err());
        assert!(new_key().unseal("here", &sealed).is_err());
        *sealed.last_mut().unwrap() ^= 1;
        assert!(key.unseal("here", &sealed).is_err());
    }
}
