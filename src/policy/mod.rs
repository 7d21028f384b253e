//! The instance's policy: lifetimes, password rules and limits. The defaults are the `standard` preset's.

mod store;

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::audit::Event;
use crate::change::{Change, Outcome};
use crate::clock::{Span, Timestamp};
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;

/// No policy allows a longer password, so a longer one is refused without being hashed.
pub const MAX_PASSWORD_LENGTH: usize = 1024;
/// Allows for clocks that differ between nodes and verifiers.
const CLOCK_MARGIN: Span = Span::minutes(1);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Policy {
    pub access_token_ttl: Span,
    pub id_token_ttl: Span,
    /// Of an `offline_access` refresh token, from its last use.
    pub offline_token_ttl: Span,
    /// Of a sign-in session, from its last use.
    pub session_ttl: Span,
    pub remember_me_ttl: Span,
    /// Of any session, from its last sign-in, however much it is used.
    pub session_max_ttl: Span,
    pub reset_link_ttl: Span,
    /// Of a link for someone who has no password yet.
    pub invitation_ttl: Span,
    /// How long a key signs before the next takes over.
    pub signing_key_rotation: Span,
    pub password_min_length: usize,
    pub password_max_length: usize,
    pub password_refuse_common: bool,
    pub lockout: Vec<LockoutStep>,
    pub failed_sign_ins_per_address_per_hour: u32,
    pub form_posts_per_address_per_minute: u32,
}

/// From this many failed sign-ins on, each further one locks the login for `lock`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LockoutStep {
    pub failures: i64,
    pub lock: Span,
}

impl Default for Policy {
    fn default() -> Self {
        let step = |(failures, minutes)| LockoutStep { failures, lock: Span::minutes(minutes) };
        Self {
            access_token_ttl: Span::minutes(10),
            id_token_ttl: Span::minutes(10),
            offline_token_ttl: Span::days(30),
            session_ttl: Span::hours(24),
            remember_me_ttl: Span::days(30),
            session_max_ttl: Span::days(30),
            reset_link_ttl: Span::hours(1),
            invitation_ttl: Span::days(7),
            signing_key_rotation: Span::days(90),
            password_min_length: 12,
            password_max_length: 256,
            password_refuse_common: true,
            lockout: [(10, 1), (11, 2), (12, 4), (13, 8), (14, 15)].map(step).into(),
            failed_sign_ins_per_address_per_hour: 300,
            form_posts_per_address_per_minute: 60,
        }
    }
}

impl Policy {
    pub fn lock_after(&self, failures: i64) -> Option<Span> {
        let reached = self.lockout.iter().filter(|step| step.failures <= failures);
        reached.max_by_key(|step| step.failures).map(|step| step.lock)
    }

    fn check(&self) -> Result<()> {
        let up_to = |days| Span::seconds(1)..=Span::days(days);
        check_range("access_token_ttl", self.access_token_ttl, up_to(1))?;
        check_range("id_token_ttl", self.id_token_ttl, up_to(1))?;
        check_range("offline_token_ttl", self.offline_token_ttl, up_to(730))?;
        check_range("session_ttl", self.session_ttl, up_to(365))?;
        check_range("remember_me_ttl", self.remember_me_ttl, up_to(365))?;
        check_range("session_max_ttl", self.session_max_ttl, up_to(365))?;
        check_range("reset_link_ttl", self.reset_link_ttl, up_to(30))?;
        check_range("invitation_ttl", self.invitation_ttl, up_to(90))?;
        check_range(
            "signing_key_rotation",
            self.signing_key_rotation,
            Span::days(1)..=Span::days(3650),
        )?;
        check_range("password_min_length", self.password_min_length, 8..=64)?;
        check_range("password_max_length", self.password_max_length, 64..=MAX_PASSWORD_LENGTH)?;
        check_range(
            "failed_sign_ins_per_address_per_hour",
            self.failed_sign_ins_per_address_per_hour,
            1..=1_000_000,
        )?;
        check_range(
            "form_posts_per_address_per_minute",
            self.form_posts_per_address_per_minute,
            1..=1_000_000,
        )?;
        input::check_count("lockout", self.lockout.len(), 20)?;
        for (index, step) in self.lockout.iter().enumerate() {
            check_range(&format!("lockout[{index}].failures"), step.failures, 1..=1000)?;
            check_range(&format!("lockout[{index}].lock"), step.lock, up_to(1))?;
        }
        Ok(())
    }
}

fn check_range<T: PartialOrd + Display>(
    field: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(field, format!("must be from {} to {}", range.start(), range.end())))
}

pub async fn load(conn: &mut Conn) -> Result<Policy> {
    Ok(store::load(conn).await?.0)
}

pub async fn save(change: &mut Change, new: &Policy) -> Result<Outcome> {
    change.actor().require_instance_admin()?;
    new.check()?;
    let old = load(change).await?;
    if old == *new {
        return Ok(Outcome::Unchanged);
    }
    let earlier_tokens_expire_at = last_token_expiry(change).await?;
    store::save(change, new, earlier_tokens_expire_at).await?;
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
