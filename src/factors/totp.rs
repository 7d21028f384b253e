//! Authenticator apps (RFC 6238): six digits, 30 seconds, and one step of drift either way.
//! An imported key keeps the digits, period and hash that its app was given.

use serde::{Deserialize, Serialize};
use totp_rs::{Algorithm, Builder};
use url::Url;

use super::{Factor, NewFactor, store};
use crate::clock::Timestamp;
use crate::crypto::{self, MasterKey, codes};
use crate::db::Tx;
use crate::error::{Error, Result};
use crate::policy::FactorKind;
use crate::secret::Secret;
use crate::templates::qr_code;

/// Keeps the QR code small enough to scan.
const MAX_LABEL_CHARACTERS: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Key {
    Usual(Vec<u8>),
    Imported { secret: Vec<u8>, hash: Hash, digits: u8, period: u64 },
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Hash {
    Sha1,
    Sha256,
    Sha512,
}

/// The one key in the forms in which an app can be given it.
#[derive(Serialize)]
pub struct Setup {
    pub uri: String,
    pub base32: String,
    pub qr_code: String,
}

impl Key {
    pub fn generate() -> Self {
        Self::Usual(crypto::random_bytes::<20>().into())
    }

    /// `hash` is a name such as `SHA1` or `HmacSHA256`.
    pub fn import(secret: Vec<u8>, hash: &str, digits: u8, period: u64) -> Result<Self> {
        let hash = match hash.to_uppercase().trim_start_matches("HMAC") {
            "SHA1" => Hash::Sha1,
            "SHA256" => Hash::Sha256,
            "SHA512" => Hash::Sha512,
            _ => return Err(Error::invalid("", "its hash must be SHA-1, SHA-256 or SHA-512")),
        };
        // Less than the RFC's 16 bytes, since many products have given out ten.
        let is_sound = (10..=128).contains(&secret.len())
            && (6..=8).contains(&digits)
            && (10..=120).contains(&period);
        let fault =
            "must have a key of 10 to 128 bytes, 6 to 8 digits, and a period of 10 to 120 seconds";
        is_sound
            .then_some(Self::Imported { secret, hash, digits, period })
            .ok_or_else(|| Error::invalid("", fault))
    }

    /// Base32, or an `otpauth://totp/` URI.
    pub fn parse(text: &str) -> Result<Self> {
        let uri = Url::parse(text).ok().filter(|uri| uri.host_str() == Some("totp"));
        let parameter = |name: &str, usual: &str| {
            let found = uri.iter().flat_map(Url::query_pairs).find(|(key, _)| key == name);
            found.map_or(usual.to_owned(), |(_, value)| value.into_owned())
        };
        let (digits, period) =
            (parameter("digits", "6").parse(), parameter("period", "30").parse());
        let secret = from_base32(&parameter("secret", text))?;
        Self::import(
            secret,
            &parameter("algorithm", "SHA1"),
            digits.unwrap_or(0),
            period.unwrap_or(0),
        )
    }

    /// As [`Key::parse`] reads it.
    pub fn uri(&self) -> String {
        let totp = self.builder().build_noncompliant();
        let (secret, hash) = (totp.secret().to_base32(), totp.algorithm());
        format!(
            "otpauth://totp/?secret={secret}&algorithm={hash}&digits={}&period={}",
            totp.digits(),
            totp.step()
        )
    }

    pub fn of(factor: &Factor, master_key: &MasterKey) -> Result<Self> {
        factor.secret(master_key)
    }

    /// Time steps up to `counter` are spent.
    pub fn as_factor(&self, counter: i64) -> NewFactor {
        NewFactor {
            kind: FactorKind::Totp,
            name: String::new(),
            credential: None,
            secret: serde_json::json!(self),
            counter,
        }
    }

    pub fn setup(&self, issuer: &str, account: &str) -> Result<Setup> {
        // A colon parts issuer from account, and apps reject another even when it is encoded.
        let label = |text: &str| {
            let words: Vec<&str> = text.split([':', ' ']).filter(|word| !word.is_empty()).collect();
            words.join(" ").chars().take(MAX_LABEL_CHARACTERS).collect::<String>()
        };
        let issuer = Some(label(issuer)).filter(|issuer| !issuer.is_empty());
        let totp = self.builder().with_issuer(issuer).with_account_name(label(account)).build();
        let totp = totp.map_err(Error::internal)?;
        let uri = totp.to_url().map_err(Error::internal)?;
        let qr_code = qr_code(&uri)?;
        Ok(Setup { uri, base32: totp.secret().to_base32(), qr_code })
    }

    /// The factor, if `code` shows that an app has the key. That code is spent with it.
    pub fn confirm(&self, code: &Secret, now: Timestamp) -> Result<Option<NewFactor>> {
        Ok(self.step_of(code, now).map(|step| self.as_factor(step)))
    }

    fn step_of(&self, code: &Secret, now: Timestamp) -> Option<i64> {
        let totp = self.builder().build_noncompliant();
        totp.check(codes::normalise(code).expose(), now.as_secs() as u64).map(|step| step as i64)
    }

    fn builder(&self) -> Builder {
        let builder = Builder::new().with_skew(1);
        match self {
            Self::Usual(secret) => builder.with_secret(secret.clone()),
            Self::Imported { secret, hash, digits, period } => builder
                .with_secret(secret.clone())
                .with_digits(*digits)
                .with_step_duration(*period)
                .with_algorithm(match hash {
                    Hash::Sha1 => Algorithm::SHA1,
                    Hash::Sha256 => Algorithm::SHA256,
                    Hash::Sha512 => Algorithm::SHA512,
                }),
        }
    }
}

pub fn from_base32(text: &str) -> Result<Vec<u8>> {
    let secret = totp_rs::Secret::try_from_base32(text.to_uppercase().replace([' ', '='], ""));
    let secret =
        secret.map_err(|_| Error::invalid("", "must be base32, or an otpauth://totp/ URI"))?;
    Ok(secret.as_bytes().to_vec())
}

/// Spends the code's time step, and every earlier one (RFC 6238 §5.2).
pub async fn spend(
    tx: &mut Tx,
    master_key: &MasterKey,
    factor: &Factor,
    code: &Secret,
    now: Timestamp,
) -> Result<bool> {
    match Key::of(factor, master_key)?.step_of(code, now) {
        Some(step) if step > factor.counter => store::note_use(tx, factor, step, now).await,
        _ => Ok(false),
    }
}
