//! The settings of the policy, with their defaults and limits. A duration of zero means "none".

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clock::Span;
use crate::crypto::jws::Algorithm;
use crate::error::{Error, Result};
use crate::input::{self, check_range};
use crate::templates::Language;

/// No policy allows a longer password, so a longer one is refused without being hashed.
pub const MAX_PASSWORD_LENGTH: usize = 1024;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Policy {
    pub access_token_ttl: Span,
    pub id_token_ttl: Span,
    /// Of an `offline_access` refresh token, from its last use.
    pub offline_token_ttl: Span,
    /// How long a key signs before the next takes over.
    pub signing_key_rotation: Span,
    /// Off, the key set has only RSA and EC keys, for software that refuses a set with any other.
    pub eddsa_keys: bool,

    pub session_ttl: Span,
    pub session_renewal: Renewal,
    pub remember_me_ttl: Span,
    /// Of any session, from its last sign-in, however much it is used.
    pub session_max_ttl: Span,
    pub session_idle_timeout: Span,
    pub session_idle_warning: Span,
    /// How recent a sign-in must be for a sensitive change.
    pub fresh_sign_in_ttl: Span,

    pub sign_in_methods: BTreeSet<Method>,
    pub login_label: LoginLabel,
    pub default_language: Language,

    pub password_min_length: usize,
    pub password_max_length: usize,
    /// Each of these must occur.
    pub password_classes: BTreeSet<CharacterClass>,
    pub password_min_classes: usize,
    pub password_refuse_common: bool,
    /// How many passwords, the present one included, cannot be chosen again.
    pub password_history: usize,
    pub password_max_age: Span,

    pub lockout: Vec<LockoutStep>,
    /// Failures count only within this time of the first.
    pub lockout_window: Span,
    pub show_attempts_left: bool,
    pub captcha: CaptchaRule,
    pub captcha_failures: i64,

    /// The kinds that can be set up. One that is set up goes on working.
    pub second_factors: BTreeSet<FactorKind>,
    /// Holders of a role of these levels need a second factor. 0 stands for instance admins.
    pub mfa_required_levels: BTreeSet<u8>,
    pub mfa_grace: Span,
    pub trusted_device_ttl: Span,
    pub recovery_codes: usize,
    /// Wrong guesses that end a mailed code, or lock the codes of a second factor.
    pub code_attempts: i64,
    /// The first such lock. Each further wrong code doubles it, up to a day.
    pub code_lock: Span,

    pub reset_link_ttl: Span,
    /// Also of a set-password link for someone who has no password yet.
    pub invitation_ttl: Span,
    pub magic_link_ttl: Span,
    pub verification_ttl: Span,
    pub sms_code_ttl: Span,

    pub sign_up: bool,
    pub sign_up_domains: Vec<String>,
    pub sign_up_approval: bool,
    pub sign_up_tenant: Option<String>,
    pub sign_up_roles: BTreeSet<String>,
    /// New users of an upstream provider wait for an admin.
    pub upstream_approval: bool,
    pub terms_required: bool,
    pub terms_url: Option<String>,
    /// A new value asks everyone again.
    pub terms_version: String,

    /// Whether an application can register itself (RFC 7591).
    pub client_registration: Registration,
    /// Whether an https URL that serves an application's metadata counts as a `client_id`.
    pub client_metadata_documents: bool,

    pub email_change: bool,
    pub erasure: bool,
    /// After this, audit entries move to archives.
    pub audit_retention: Span,

    pub demo_mode: bool,
    pub demo_tenant: Option<String>,
    /// What the chooser offers. Empty offers every role of the tenant.
    pub demo_roles: Vec<String>,
    pub demo_ttl: Span,

    pub failed_sign_ins_per_address_per_hour: u32,
    pub form_posts_per_address_per_minute: u32,
    pub mails_per_mailbox_per_hour: u32,
    pub sms_per_user_per_hour: u32,
    pub api_calls_per_user_per_minute: u32,
    pub api_calls_per_key_per_minute: u32,
    pub uploads_per_user_per_minute: u32,
    pub bulk_actions_per_user_per_minute: u32,
}

/// When a use of a session gives it its whole lifetime again.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Renewal {
    Always,
    LastQuarter,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Registration {
    Closed,
    /// With an initial access token.
    Token,
    Open,
}

/// A way to begin a sign-in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    Password,
    Passkey,
    MagicLink,
    Upstream,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FactorKind {
    Passkey,
    Totp,
    Sms,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CharacterClass {
    Upper,
    Lower,
    Digit,
    Symbol,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum LoginLabel {
    EmailOrUsername,
    StaffId,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CaptchaRule {
    Never,
    AfterFailures,
    Always,
}

/// From this many failed sign-ins on, each further one locks the login.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct LockoutStep {
    pub failures: i64,
    #[serde(default, skip_serializing_if = "Span::is_zero")]
    pub lock: Span,
    /// Locks until an instance admin lifts it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub suspend: bool,
}

impl Default for Policy {
    fn default() -> Self {
        let step = |(failures, minutes)| LockoutStep {
            failures,
            lock: Span::minutes(minutes),
            suspend: false,
        };
        Self {
            access_token_ttl: Span::minutes(10),
            id_token_ttl: Span::minutes(10),
            offline_token_ttl: Span::days(30),
            signing_key_rotation: Span::days(90),
            eddsa_keys: true,
            session_ttl: Span::hours(24),
            session_renewal: Renewal::Always,
            remember_me_ttl: Span::days(30),
            session_max_ttl: Span::days(30),
            session_idle_timeout: Span::ZERO,
            session_idle_warning: Span::minutes(1),
            fresh_sign_in_ttl: Span::minutes(10),
            sign_in_methods: [
                Method::Password,
                Method::Passkey,
                Method::MagicLink,
                Method::Upstream,
            ]
            .into(),
            login_label: LoginLabel::EmailOrUsername,
            default_language: Language::English,
            password_min_length: 12,
            password_max_length: 256,
            password_classes: BTreeSet::new(),
            password_min_classes: 0,
            password_refuse_common: true,
            password_history: 0,
            password_max_age: Span::ZERO,
            lockout: [(10, 1), (11, 2), (12, 4), (13, 8), (14, 15)].map(step).into(),
            lockout_window: Span::ZERO,
            show_attempts_left: false,
            captcha: CaptchaRule::Never,
            captcha_failures: 5,
            second_factors: [FactorKind::Passkey, FactorKind::Totp, FactorKind::Sms].into(),
            mfa_required_levels: [0, 1, 2].into(),
            mfa_grace: Span::days(14),
            trusted_device_ttl: Span::days(30),
            recovery_codes: 10,
            code_attempts: 5,
            code_lock: Span::minutes(5),
            reset_link_ttl: Span::hours(1),
            invitation_ttl: Span::days(7),
            magic_link_ttl: Span::minutes(15),
            verification_ttl: Span::hours(24),
            sms_code_ttl: Span::minutes(10),
            sign_up: false,
            sign_up_domains: Vec::new(),
            sign_up_approval: false,
            sign_up_tenant: None,
            sign_up_roles: BTreeSet::new(),
            upstream_approval: false,
            terms_required: false,
            terms_url: None,
            terms_version: "1".to_owned(),
            client_registration: Registration::Closed,
            client_metadata_documents: false,
            email_change: true,
            erasure: true,
            audit_retention: Span::days(365),
            demo_mode: false,
            demo_tenant: None,
            demo_roles: Vec::new(),
            demo_ttl: Span::minutes(60),
            failed_sign_ins_per_address_per_hour: 300,
            form_posts_per_address_per_minute: 60,
            mails_per_mailbox_per_hour: 3,
            sms_per_user_per_hour: 5,
            api_calls_per_user_per_minute: 300,
            api_calls_per_key_per_minute: 6000,
            uploads_per_user_per_minute: 10,
            bulk_actions_per_user_per_minute: 5,
        }
    }
}

impl Policy {
    /// The demo tenant, while demo mode is on.
    pub fn demo(&self) -> Option<&str> {
        self.demo_tenant.as_deref().filter(|_| self.demo_mode)
    }

    pub fn signs_with(&self, algorithm: Algorithm) -> bool {
        self.eddsa_keys || algorithm != Algorithm::EdDSA
    }

    pub(super) fn tidy(&mut self) -> Result<()> {
        self.check_numbers()?;
        self.check_lockout()?;
        input::tidy_domains("sign_up_domains", &mut self.sign_up_domains)?;
        input::tidy_web_url("terms_url", &mut self.terms_url)?;
        input::check_text("terms_version", &self.terms_version)?;
        input::check_count("demo_roles", self.demo_roles.len(), 100)?;
        let (field, fault) = if self.sign_in_methods.is_empty() {
            ("sign_in_methods", "must leave a way to sign in")
        } else if self.second_factors.is_empty() {
            ("second_factors", "must leave a second factor, since an application can ask for one")
        } else if self.mfa_required_levels.iter().any(|&level| level > 10) {
            ("mfa_required_levels", "must be levels from 0 to 10")
        } else if self.demo_mode && self.demo_tenant.is_none() {
            ("demo_tenant", "is required in demo mode")
        } else if self.sign_up_tenant.is_none() && !self.sign_up_roles.is_empty() {
            ("sign_up_tenant", "is required with sign_up_roles")
        } else {
            return Ok(());
        };
        Err(Error::invalid(field, fault))
    }

    pub(super) fn check_numbers(&self) -> Result<()> {
        macro_rules! ranges {
            ($($($field:ident),+ => $range:expr;)*) => {
                $($(check_range(stringify!($field), self.$field, $range)?;)+)*
            };
        }
        let up_to = |days| Span::seconds(1)..=Span::days(days);
        let none_or_up_to = |days| Span::ZERO..=Span::days(days);
        ranges! {
            access_token_ttl, id_token_ttl, magic_link_ttl, sms_code_ttl, code_lock, demo_ttl,
                session_idle_warning => up_to(1);
            fresh_sign_in_ttl => Span::minutes(1)..=Span::days(1);
            reset_link_ttl, verification_ttl => up_to(30);
            invitation_ttl => up_to(90);
            session_ttl, session_max_ttl => up_to(365);
            offline_token_ttl => up_to(730);
            lockout_window => none_or_up_to(1);
            remember_me_ttl, session_idle_timeout, mfa_grace, trusted_device_ttl => none_or_up_to(365);
            password_max_age => none_or_up_to(3650);
            signing_key_rotation => Span::days(1)..=Span::days(3650);
            audit_retention => Span::days(1)..=Span::days(36_500);
            password_min_length => 8..=64;
            password_max_length => 64..=MAX_PASSWORD_LENGTH;
            password_min_classes => 0..=4;
            password_history => 0..=24;
            recovery_codes => 1..=20;
            code_attempts => 1..=20;
            captcha_failures => 1..=1000;
            failed_sign_ins_per_address_per_hour, form_posts_per_address_per_minute,
                mails_per_mailbox_per_hour, sms_per_user_per_hour, api_calls_per_user_per_minute,
                api_calls_per_key_per_minute, uploads_per_user_per_minute,
                bulk_actions_per_user_per_minute => 1..=1_000_000;
        }
        Ok(())
    }

    fn check_lockout(&self) -> Result<()> {
        input::check_count("lockout", self.lockout.len(), 20)?;
        for (index, step) in self.lockout.iter().enumerate() {
            check_range(&format!("lockout[{index}].failures"), step.failures, 1..=1000)?;
            let lock = format!("lockout[{index}].lock");
            match (step.suspend, step.lock.is_zero()) {
                (true, true) => {}
                (true, false) => return Err(Error::invalid(lock, "cannot be given with suspend")),
                (false, _) => check_range(&lock, step.lock, Span::seconds(1)..=Span::days(1))?,
            }
        }
        Ok(())
    }
}
