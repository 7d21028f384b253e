//! The instance's policy: lifetimes, password rules and limits. The defaults are the `standard` preset's.

mod settings;
mod store;
mod tenant;

pub use self::settings::{
    CaptchaRule, CharacterClass, FactorKind, LockoutStep, LoginLabel, MAX_PASSWORD_LENGTH, Method,
    Policy, Registration, Renewal,
};
pub use self::tenant::TenantPolicy;
use crate::audit::Event;
use crate::change::{Change, Outcome};
use crate::clock::{Span, Timestamp};
use crate::db::Conn;
use crate::error::Result;

/// Allows for clocks that differ between nodes and verifiers.
const CLOCK_MARGIN: Span = Span::minutes(1);

pub async fn load(conn: &mut Conn) -> Result<Policy> {
    Ok(store::load(conn).await?.0)
}

pub async fn save(change: &mut Change, mut new: Policy) -> Result<Outcome> {
    change.actor().require_instance_admin()?;
    new.tidy()?;
    let old = load(change).await?;
    if old == new {
        return Ok(Outcome::Unchanged);
    }
    let earlier_tokens_expire_at = last_token_expiry(change).await?;
    store::save(change, &new, earlier_tokens_expire_at).await?;
    change.touch_catalog();
    change.record(Event::new("policy_updated").old_and_new(old, new)).await?;
    Ok(Outcome::Updated)
}

/// When every JWT issued so far will have expired, also if lifetimes were longer a while ago.
pub async fn last_token_expiry(change: &mut Change) -> Result<Timestamp> {
    let (policy, earlier_tokens_expire_at) = store::load(change).await?;
    let lifetime = policy.access_token_ttl.max(policy.id_token_ttl);
    Ok(earlier_tokens_expire_at.max(change.now() + lifetime + CLOCK_MARGIN))
}

/// The name of the preset that the instance started from.
pub async fn preset(conn: &mut Conn) -> Result<Option<String>> {
    store::preset(conn).await
}

pub async fn set_preset(change: &mut Change, name: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    let old = store::preset(change).await?;
    store::set_preset(change, name).await?;
    change.record(Event::new("preset_adopted").old_and_new(old, name)).await
}
