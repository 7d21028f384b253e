//! The form of a refresh token: `family ‖ secret ‖ checksum`, in base64url.
//!
//! The family part stays the same through all rotations, so one row recognises every earlier
//! token of a grant. Only a holder of a real token knows it. The checksum keeps a token that was
//! merely damaged from counting as reuse.

use crate::crypto::{self, Digest, MasterKey};
use crate::secret::Secret;

const FAMILY_BYTES: usize = 24;
const SECRET_BYTES: usize = 32;
const CHECKSUM_BYTES: usize = 4;

#[derive(Clone)]
pub struct RefreshToken {
    family: [u8; FAMILY_BYTES],
    text: Secret,
}

impl RefreshToken {
    pub fn first() -> Self {
        Self::assemble(crypto::random_bytes(), &crypto::random_bytes::<SECRET_BYTES>())
    }

    pub fn parse(text: &str) -> Option<Self> {
        let bytes = crypto::from_base64url(text)?;
        let (family, rest) = bytes.split_first_chunk()?;
        let token = Self::assemble(*family, rest.get(..SECRET_BYTES)?);
        (token.text == Secret::new(text)).then_some(token)
    }

    /// Always the same for one token, so that a retry can be given it again although only its
    /// digest is stored.
    pub fn successor(&self, master_key: &MasterKey) -> Self {
        Self::assemble(
            self.family,
            &master_key.keyed_hash("refresh token", self.text.expose().as_bytes()),
        )
    }

    pub fn text(&self) -> &Secret {
        &self.text
    }

    pub(super) fn digest(&self) -> Digest {
        Digest::of(self.text.expose())
    }

    pub(super) fn family_digest(&self) -> Digest {
        Digest::of(self.family)
    }

    fn assemble(family: [u8; FAMILY_BYTES], secret: &[u8]) -> Self {
        let body = [&family, secret].concat();
        let bytes = [&body, &Digest::of(&body).as_ref()[..CHECKSUM_BYTES]].concat();
        Self { family, text: Secret::new(crypto::base64url(bytes)) }
    }
}
