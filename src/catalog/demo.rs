//! What demo visitors may choose, and see.

use super::Catalog;
use crate::access::Role;
pub use crate::revocation::DEMO_ROLE as ROLE;
use crate::users::Demo;

impl Catalog {
    /// What the chooser offers, highest rank first. Nothing while demo mode is off.
    pub fn demo_roles(&self) -> Vec<&Role> {
        let offered = &self.policy.demo_roles;
        let of_tenant =
            self.policy.demo().into_iter().flat_map(|tenant| self.access.roles_in(tenant));
        let mut roles: Vec<&Role> =
            of_tenant.filter(|role| offered.is_empty() || offered.contains(&role.id)).collect();
        roles.sort_by_key(|role| role.level);
        roles
    }

    pub fn offers_demo(&self, demo: &Demo) -> bool {
        self.policy.demo() == Some(&demo.tenant)
            && self.demo_roles().iter().any(|role| role.id == demo.role)
    }
}

/// Whether a permission, with any reach, has the action `view` or `view_…`.
pub fn only_views(permission: &str) -> bool {
    let name = permission.split(':').next().unwrap_or_default();
    let action = name.rsplit('.').next().unwrap_or_default();
    action == "view" || action.starts_with("view_")
}
