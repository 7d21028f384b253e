//! Authenticator apps (RFC 6238): six digits, 30 seconds, and one step of drift either way.

use serde::{Deserialize, Serialize};
use totp_rs::{Builder, Totp};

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

#[derive(Serialize, Deserialize)]
pub struct Key(Vec<u8>);

/// The one key in the forms in which an app can be given it.
#[derive(Serialize)]
pub struct Setup {
    pub uri: String,
    pub base32: String,
    pub qr_code: String,
}

impl Key {
    pub fn generate() -> Self {
        Self(crypto::random_bytes::<20>().into())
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
        Ok(self.step_of(code, now)?.map(|step| NewFactor {
            kind: FactorKind::Totp,
            name: String::new(),
            credential: None,
            secret: self.0.clone().into(),
            counter: step,
        }))
    }

    fn step_of(&self, code: &Secret, now: Timestamp) -> Result<Option<i64>> {
        let totp: Totp = self.builder().build().map_err(Error::internal)?;
        let step = totp.check(codes::normalise(code).expose(), now.as_secs() as u64);
        Ok(step.map(|step| step as i64))
    }

    fn builder(&self) -> Builder {
        Builder::new().with_secret(self.0.clone()).with_skew(1)
    }
}

/// Spends the code's time step, and every earlier one (RFC 6238 §5.2).
pub async fn spend(
    tx: &mut Tx,
    master_key: &MasterKey,
    factor: &Factor,
    code: &Secret,
    now: Timestamp,
) -> Result<bool> {
    match factor.secret::<Key>(master_key)?.step_of(code, now)? {
        Some(step) if step > factor.counter => store::note_use(tx, factor, step, now).await,
        _ => Ok(false),
    }
}
