//! How one tenant tightens the policy for its members. A looser value has no effect.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{CharacterClass, Method, Policy};
use crate::clock::Span;
use crate::error::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TenantPolicy {
    /// The methods with which this tenant can be entered.
    pub sign_in_methods: Option<BTreeSet<Method>>,
    /// Requires a second factor of every member.
    pub mfa_required: Option<bool>,
    pub mfa_grace: Option<Span>,
    pub trusted_device_ttl: Option<Span>,
    pub password_min_length: Option<usize>,
    pub password_classes: Option<BTreeSet<CharacterClass>>,
    pub password_min_classes: Option<usize>,
    pub password_refuse_common: Option<bool>,
    pub password_history: Option<usize>,
    pub password_max_age: Option<Span>,
    pub session_max_ttl: Option<Span>,
    pub session_idle_timeout: Option<Span>,
    pub invitation_ttl: Option<Span>,
    pub terms_required: Option<bool>,
    pub email_change: Option<bool>,
}

impl TenantPolicy {
    pub fn allows(&self, method: Method) -> bool {
        self.sign_in_methods.as_ref().is_none_or(|methods| methods.contains(&method))
    }

    pub fn check(&self) -> Result<()> {
        let mut policy = Policy::default();
        self.tighten(&mut policy);
        policy.check_numbers()
    }

    pub fn check_fits(&self, instance: &Policy) -> Result<()> {
        match instance.sign_in_methods.iter().any(|&method| self.allows(method)) {
            true => Ok(()),
            false => {
                Err(Error::invalid("sign_in_methods", "must have one of the instance's methods"))
            }
        }
    }

    pub fn tighten(&self, policy: &mut Policy) {
        macro_rules! strictest {
            ($pick:expr => $($field:ident),+) => {$(
                if let Some(own) = self.$field {
                    policy.$field = $pick(policy.$field, own);
                }
            )+};
        }
        strictest!(Ord::max => password_min_length, password_min_classes, password_history,
            password_refuse_common, terms_required);
        strictest!(Ord::min => mfa_grace, trusted_device_ttl, session_max_ttl, invitation_ttl,
            email_change);
        strictest!(Span::or_shorter => password_max_age, session_idle_timeout);
        policy.password_classes.extend(self.password_classes.iter().flatten());
    }
}
