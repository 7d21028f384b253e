//! The policy as it holds for one person: the instance's, tightened by their tenants and roles.

use std::borrow::Cow;

use super::Catalog;
use crate::access::Membership;
use crate::clock::Timestamp;
use crate::policy::{Method, Policy, TenantPolicy};
use crate::sessions::Authentication;
use crate::users::User;

impl Catalog {
    /// The strictest of the rules of these memberships' tenants.
    pub fn policy_for(&self, memberships: &[Membership]) -> Cow<'_, Policy> {
        let mut policy = Cow::Borrowed(&self.policy);
        for own in memberships.iter().filter_map(|held| self.tenant_policy(&held.tenant)) {
            own.tighten(policy.to_mut());
        }
        policy
    }

    /// Whether any role or tenant of the user requires a second factor. One account has one set of
    /// factors, so the rule holds wherever they sign in.
    pub fn requires_second_factor(&self, user: &User, memberships: &[Membership]) -> bool {
        let levels = &self.policy.mfa_required_levels;
        let tenant_requires =
            |id: &String| self.tenant_policy(id).is_some_and(|own| own.mfa_required == Some(true));
        let mut roles = memberships.iter().flat_map(|held| self.access.roles_held(held));
        let as_admin = || levels.contains(&0) || self.access.tenants.keys().any(tenant_requires);
        (user.instance_admin && as_admin())
            || memberships.iter().any(|held| tenant_requires(&held.tenant))
            || roles.any(|role| role.mfa_required || levels.contains(&role.level))
    }

    /// When the user must have a second factor, if they must. The grace period begins at the first
    /// sign-in or refresh under the rule.
    pub fn second_factor_due(
        &self,
        user: &User,
        memberships: &[Membership],
        now: Timestamp,
    ) -> Option<Timestamp> {
        let since = user.standing.mfa_required_since.unwrap_or(now);
        (self.requires_second_factor(user, memberships))
            .then(|| since + self.policy_for(memberships).mfa_grace)
    }

    /// Whether a sign-in was by a method that the instance and the tenant allow.
    pub fn allows_method(&self, authentication: &Authentication, tenant: Option<&str>) -> bool {
        authentication.upstream.as_ref().is_none_or(|id| self.enabled_upstream(id).is_some())
            && (self.policy.sign_in_methods.iter()).any(|&method| {
                authentication.used(method)
                    && tenant.is_none_or(|id| self.tenant_allows(id, method))
            })
    }

    /// Whether every method that opens one tenant opens the other too.
    pub fn opens_as_well(&self, tenant: &str, other: &str) -> bool {
        let mut methods = self.policy.sign_in_methods.iter();
        methods
            .all(|&method| !self.tenant_allows(tenant, method) || self.tenant_allows(other, method))
    }

    /// By the tenant's own policy alone.
    pub fn tenant_allows(&self, tenant: &str, method: Method) -> bool {
        self.tenant_policy(tenant).is_none_or(|own| own.allows(method))
    }

    pub fn tenant_policy(&self, tenant: &str) -> Option<&TenantPolicy> {
        self.access.tenants.get(tenant)?.policy.as_ref()
    }
}
