//! Passkeys (WebAuthn). The authenticator must verify its user, so a passkey is two factors by itself.

use serde_json::{Value, json};
use webauthn_rs::prelude::{
    Credential, DiscoverableKey, Passkey, PublicKeyCredential, RegisterPublicKeyCredential, Url,
    Uuid,
};
pub use webauthn_rs::prelude::{
    DiscoverableAuthentication as Asked, PasskeyRegistration as Offered,
};
use webauthn_rs::{Webauthn, WebauthnBuilder};

use super::{Factor, NewFactor, store};
use crate::clock::Timestamp;
use crate::config::Issuer;
use crate::crypto::{Digest, MasterKey, base64url};
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::policy::FactorKind;
use crate::users::User;

/// In authenticator data, after the hash of the relying party's id (WebAuthn §6.1).
const FLAGS_OFFSET: usize = 32;
const BACKUP_ELIGIBLE: u8 = 1 << 3;

pub struct RelyingParty(Webauthn);

/// A passkey that has answered a challenge.
pub struct Answered {
    pub factor: Factor,
    /// Whether the key can leave its device.
    pub is_synced: bool,
    counter: i64,
}

impl RelyingParty {
    /// None if the issuer's host is an IP address, to which no passkey can be bound.
    pub fn of(issuer: &Issuer, name: &str) -> Option<Self> {
        let origin = Url::parse(issuer.origin()).ok()?;
        let builder = WebauthnBuilder::new(origin.domain()?, &origin).ok()?;
        builder.rp_name(name).build().ok().map(Self)
    }

    /// The options for `navigator.credentials.create`, and what checks the result.
    pub fn offer(
        &self,
        master_key: &MasterKey,
        user: &User,
        held: &[Factor],
    ) -> Result<(Value, Offered)> {
        let id = handle_of(&user.id);
        let (email, name) = (&user.profile.email, user.profile.display_name());
        let known = credentials(master_key, held)?.into_iter().map(|key| key.cred_id).collect();
        let (options, state) = self
            .0
            .start_passkey_registration(id, email, name, Some(known))
            .map_err(Error::internal)?;
        let mut options = json!(options.public_key);
        // Only a key that the authenticator stores can sign in without a login being typed.
        options["authenticatorSelection"]["residentKey"] = "preferred".into();
        Ok((options, state))
    }

    /// The factor, if `response` is a new passkey for what was offered.
    pub fn register(
        &self,
        offered: &Offered,
        response: &str,
        name: &str,
    ) -> Option<(NewFactor, bool)> {
        let response: RegisterPublicKeyCredential = serde_json::from_str(response).ok()?;
        let key = self.0.finish_passkey_registration(&response, offered);
        let key: Credential =
            key.inspect_err(|cause| tracing::info!(%cause, "passkey refused")).ok()?.into();
        let factor = NewFactor {
            kind: FactorKind::Passkey,
            name: name.to_owned(),
            credential: Some(Digest::of(&key.cred_id)),
            secret: json!(key),
            counter: key.counter.into(),
        };
        Some((factor, key.backup_eligible))
    }

    /// The options for `navigator.credentials.get`, and what checks the result.
    /// With no passkey among `held`, the browser offers any that it has.
    pub fn ask(&self, master_key: &MasterKey, held: &[Factor]) -> Result<(Value, Asked)> {
        let (options, state) =
            self.0.start_discoverable_authentication().map_err(Error::internal)?;
        let describe = |key: Credential| {
            let transports = key.transports.unwrap_or_default();
            json!({ "type": "public-key", "id": base64url(key.cred_id), "transports": transports })
        };
        let mut options = json!(options.public_key);
        options["allowCredentials"] =
            credentials(master_key, held)?.into_iter().map(describe).collect();
        Ok((options, state))
    }

    /// The passkey that `response` comes from, if it answers what was asked.
    pub async fn check(
        &self,
        conn: &mut Conn,
        master_key: &MasterKey,
        asked: Asked,
        response: &str,
    ) -> Result<Option<Answered>> {
        let Ok(response) = serde_json::from_str::<PublicKeyCredential>(response) else {
            return Ok(None);
        };
        let Some(factor) = store::by_credential(conn, &Digest::of(&response.raw_id)).await? else {
            return Ok(None);
        };
        let handle = response.get_user_unique_id().filter(|handle| !handle.is_empty());
        if handle.is_some_and(|handle| handle != handle_of(&factor.user_id).as_bytes()) {
            return Ok(None);
        }
        let mut key: Credential = factor.secret(master_key)?;
        key.counter = factor.counter as u32;
        // The flag should never change (WebAuthn §6.1.3), but real authenticators change it, and
        // no policy rests on it.
        let flags = response.response.authenticator_data.get(FLAGS_OFFSET);
        key.backup_eligible = flags.is_some_and(|flags| flags & BACKUP_ELIGIBLE != 0);
        let key = DiscoverableKey::from(Passkey::from(key));
        let checked = self.0.finish_discoverable_authentication_v2(&response, asked, &key);
        let result = checked.inspect_err(|cause| tracing::info!(%cause, "passkey refused")).ok();
        Ok(result.map(|result| Answered {
            factor,
            is_synced: result.backup_eligible(),
            counter: result.counter().into(),
        }))
    }
}

impl Answered {
    /// False if the passkey has been removed, or its counter has moved meanwhile.
    pub async fn note_use(&self, tx: &mut Tx, now: Timestamp) -> Result<bool> {
        store::note_use(tx, &self.factor, self.counter, now).await
    }
}

fn credentials(master_key: &MasterKey, held: &[Factor]) -> Result<Vec<Credential>> {
    let passkeys = held.iter().filter(|factor| factor.kind == FactorKind::Passkey);
    passkeys.map(|factor| factor.secret(master_key)).collect()
}

/// WebAuthn's name for the user. An imported id need not be a UUID.
fn handle_of(user_id: &str) -> Uuid {
    let derived = || Uuid::from_slice(&Digest::of(user_id).as_ref()[..16]).unwrap_or_default();
    Uuid::parse_str(user_id).unwrap_or_else(|_| derived())
}
