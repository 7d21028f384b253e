//! When and how a user proved who they are: the source of `auth_time`, `acr` and `amr`.

use serde::{Deserialize, Serialize};

use crate::clock::Timestamp;
use crate::policy::Method;

/// How strong a sign-in is. Each meets a demand for those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Acr {
    /// A demo visitor, who proved nothing (OIDC Core §2).
    #[serde(rename = "0")]
    None,
    /// One factor, which `amr` names.
    Pwd,
    Mfa,
    Passkey,
}

impl Acr {
    /// Those that an application can ask for.
    pub const OFFERED: [Self; 3] = [Self::Pwd, Self::Mfa, Self::Passkey];

    pub fn from_name(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok().filter(|acr| Self::OFFERED.contains(acr))
    }
}

/// What can follow a first factor.
#[derive(Clone, Copy)]
pub enum Proof {
    Totp,
    Sms,
    RecoveryCode,
    Passkey {
        is_synced: bool,
    },
    /// An upstream that is trusted to say so has checked several factors.
    UpstreamMfa,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Authentication {
    pub time: Timestamp,
    pub acr: Acr,
    pub amr: Vec<String>,
    /// How it began. None for a demo visitor.
    #[serde(default = "by_password")]
    pub method: Option<Method>,
    /// Whether the browser stood in for the second factor. That does not raise `acr`.
    #[serde(default)]
    pub trusted_device: bool,
    /// The tenant whose own upstream it came through, and which alone it opens.
    #[serde(default)]
    pub only_tenant: Option<String>,
    /// The upstream that it came through. It counts only while that is enabled.
    #[serde(default)]
    pub upstream: Option<String>,
}

/// What was stored without a method was a password.
fn by_password() -> Option<Method> {
    Some(Method::Password)
}

impl Authentication {
    /// A passkey is named by the proof that follows.
    pub fn by(method: Method, time: Timestamp) -> Self {
        let amr = match method {
            Method::Password => Some("pwd"),
            Method::MagicLink => Some("email"),
            Method::Upstream => Some("fed"),
            Method::Passkey => None,
        };
        let amr = amr.map(str::to_owned).into_iter().collect();
        Self { acr: Acr::Pwd, amr, method: Some(method), ..Self::of_visitor(time) }
    }

    /// By an invitation or an admin's link, which need not have come by mail.
    pub fn by_link(was_mailed: bool, time: Timestamp) -> Self {
        let mailed = Self::by(Method::MagicLink, time);
        if was_mailed { mailed } else { Self { amr: vec!["link".to_owned()], ..mailed } }
    }

    pub fn of_visitor(time: Timestamp) -> Self {
        let amr = vec!["demo".to_owned()];
        Self {
            time,
            acr: Acr::None,
            amr,
            method: None,
            trusted_device: false,
            only_tenant: None,
            upstream: None,
        }
    }

    pub fn with(mut self, proof: Proof) -> Self {
        let (acr, amr) = match proof {
            Proof::Totp => (Acr::Mfa, &["otp"][..]),
            Proof::Sms => (Acr::Mfa, &["sms"][..]),
            Proof::RecoveryCode => (Acr::Mfa, &["recovery"][..]),
            Proof::UpstreamMfa => (Acr::Mfa, &["mfa"][..]),
            Proof::Passkey { is_synced: true } => (Acr::Passkey, &["swk", "user"][..]),
            Proof::Passkey { is_synced: false } => (Acr::Passkey, &["hwk", "user"][..]),
        };
        self.acr = self.acr.max(acr);
        for &name in amr {
            if !self.amr.iter().any(|known| known == name) {
                self.amr.push(name.to_owned());
            }
        }
        self
    }

    pub fn is_demo(&self) -> bool {
        self.method.is_none()
    }

    /// Whether it satisfies a rule that requires a second factor.
    pub fn passed_second_factor(&self) -> bool {
        self.acr >= Acr::Mfa || self.trusted_device
    }

    /// Whether it may open a tenant that allows `method`. A passkey counts wherever it came.
    pub fn used(&self, method: Method) -> bool {
        self.method == Some(method) || (method == Method::Passkey && self.acr == Acr::Passkey)
    }
}
