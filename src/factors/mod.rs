//! Second factors: an authenticator app, a phone, passkeys, and what stands in for them.
//!
//! A user has at most one app and one phone. Recovery codes and trusted devices last only while
//! there is a factor.

pub mod devices;
pub mod passkeys;
pub mod recovery;
mod store;
pub mod totp;

use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use crate::audit::Event;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::crypto::{Digest, MasterKey};
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::policy::FactorKind;
use crate::sealing;
use crate::users::User;
use crate::{id, input};

pub const MAX_FACTORS: usize = 20;

#[derive(Clone, Serialize, ToSchema)]
pub struct Factor {
    pub id: String,
    #[serde(skip)]
    pub user_id: String,
    pub kind: FactorKind,
    /// What the user calls a passkey, or the last digits of a phone number.
    pub name: String,
    pub created_at: Timestamp,
    pub last_used_at: Option<Timestamp>,
    #[serde(skip)]
    sealed_secret: Vec<u8>,
    #[serde(skip)]
    counter: i64,
}

/// A factor whose holder has just shown that it works.
pub struct NewFactor {
    kind: FactorKind,
    name: String,
    credential: Option<Digest>,
    secret: serde_json::Value,
    counter: i64,
}

impl NewFactor {
    pub fn phone(number: &str) -> Self {
        Self {
            kind: FactorKind::Sms,
            name: masked(number),
            credential: None,
            secret: number.into(),
            counter: 0,
        }
    }

    pub fn replaces(&self, held: &Factor) -> bool {
        held.kind == self.kind && held.kind != FactorKind::Passkey
    }
}

/// Enough of a phone number for its owner to know it.
pub fn masked(number: &str) -> String {
    format!("••• {}", &number[number.len().saturating_sub(3)..])
}

impl Factor {
    /// Of an SMS factor. It is its own, so that no edit of a profile can redirect the codes.
    pub fn phone_number(&self, master_key: &MasterKey) -> Result<String> {
        self.secret(master_key)
    }

    pub async fn note_use(&self, tx: &mut Tx, now: Timestamp) -> Result<bool> {
        store::note_use(tx, self, self.counter, now).await
    }

    fn secret<T: DeserializeOwned>(&self, master_key: &MasterKey) -> Result<T> {
        master_key.unseal_json(&place(&self.user_id, &self.id), &self.sealed_secret)
    }
}

fn place(user_id: &str, id: &str) -> String {
    format!("factor {id} of {user_id}")
}

/// Oldest first.
pub async fn of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<Factor>> {
    store::of_user(conn, user_id).await
}

/// The factors of several users, each user's oldest first.
pub async fn of_users(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<Factor>> {
    store::of_users(conn, user_ids).await
}

/// Adds the factor, in place of an earlier app or phone, and tells the user.
/// Returns whether it is their first.
pub async fn add(change: &mut Change, user: &User, new: NewFactor) -> Result<bool> {
    if !change.actor().is_user(&user.id) {
        return Err(Error::Forbidden(
            "only its owner can add a second factor to an account".into(),
        ));
    }
    input::check_text("name", &new.name)?;
    let held = of_user(change, &user.id).await?;
    match held.iter().find(|old| new.replaces(old)) {
        Some(old) => store::delete(change, &old.id).await?,
        None => input::check_count("factors", held.len() + 1, MAX_FACTORS)?,
    }
    let factor = insert(change, &user.id, new).await?;
    tell(change, user, &factor, "2fa_enabled", "factor-added").await?;
    Ok(held.is_empty())
}

/// For an account that the change has made, whose user had the factor elsewhere.
pub async fn carry_over(change: &mut Change, user_id: &str, new: NewFactor) -> Result<()> {
    change.actor().require_admin()?;
    insert(change, user_id, new).await.map(drop)
}

async fn insert(change: &mut Change, user_id: &str, new: NewFactor) -> Result<Factor> {
    let (id, master_key) = (id::new(change.now()), change.master_key());
    let sealer = sealing::key(change, &master_key).await?;
    let factor = Factor {
        sealed_secret: sealer.seal_json(&place(user_id, &id), &new.secret)?,
        id,
        user_id: user_id.to_owned(),
        kind: new.kind,
        name: new.name,
        created_at: change.now(),
        last_used_at: None,
        counter: new.counter,
    };
    if !store::insert(change, &factor, new.credential.as_ref()).await? {
        return Err(Error::conflict("credential", "this passkey is already registered"));
    }
    Ok(factor)
}

/// Removes the factor and tells the user.
pub async fn remove(change: &mut Change, user: &User, id: &str) -> Result<()> {
    if !change.actor().is_user(&user.id) {
        change.actor().require_admin()?;
    }
    let held = of_user(change, &user.id).await?;
    let factor = held.iter().find(|factor| factor.id == id);
    let factor = factor.ok_or_else(|| Error::not_found("second factor", id))?;
    store::delete(change, id).await?;
    if held.len() == 1 {
        store::delete_recovery_codes(change, &user.id).await?;
    }
    tell(change, user, factor, "2fa_disabled", "factor-removed").await
}

async fn tell(
    change: &mut Change,
    user: &User,
    factor: &Factor,
    event_type: &str,
    template: &str,
) -> Result<()> {
    let event = Event::new(event_type).target("user", &user.id).detail("kind", factor.kind);
    change.record(event.detail("factor", &factor.id)).await?;
    let mail = user.profile.mail(template).with("kind", store::name_of(factor.kind));
    change.send(mail.link("/account/security")).await.map(drop)
}
