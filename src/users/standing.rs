//! What the steps of a sign-in keep about an account.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::clock::Timestamp;
use crate::policy::Policy;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
pub struct Standing {
    /// For applications to read and set. Wardkey does nothing with it.
    pub onboarded: bool,
    /// The next sign-in asks for a new password.
    pub must_change_password: bool,
    /// The version of the terms that the user last accepted.
    pub terms_version: Option<String>,
    pub terms_accepted_at: Option<Timestamp>,
    /// When the grace period for setting up a second factor began.
    pub mfa_required_since: Option<Timestamp>,
    /// The account was opened without proof of the mailbox, so someone else may hold it.
    /// Until `email_verified` is true it gains no second tenant, and cannot be an instance admin.
    pub mailbox_doubted: bool,
    /// The tenant that it left while doubted, and the only one that it can join while it still is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doubted_in: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(ignore)]
    pub demo: Option<Demo>,
}

/// What a demo visitor chose to see.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Demo {
    pub tenant: String,
    pub role: String,
}

impl Standing {
    pub fn owes_terms(&self, policy: &Policy) -> bool {
        policy.terms_required && self.terms_version.as_ref() != Some(&policy.terms_version)
    }

    pub fn accept_terms(&mut self, version: &str, now: Timestamp) {
        (self.terms_version, self.terms_accepted_at) = (Some(version.to_owned()), Some(now));
    }
}
