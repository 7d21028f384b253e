//! Keeps access tokens small enough for the header limits of common proxies and servers.

use std::collections::BTreeSet;

use super::Catalog;
use crate::access::{AccessModel, Holder, Membership, Module, Role, Tenant};
use crate::error::{Error, Result};

/// With `Authorization: Bearer ` it fits the usual 8 KiB for one header line.
pub const MAX_TOKEN_BYTES: usize = 8000;
/// The JSON that the access model may put into a token: what base64, an RSA signature and the
/// other claims leave of the whole.
const MAX_ACCESS_BYTES: usize = 4700;

pub struct Budget<'a> {
    access: &'a AccessModel,
    /// The modules that can share a token: each by itself, and those of each client.
    module_sets: Vec<Vec<&'a Module>>,
}

impl<'a> Budget<'a> {
    pub fn of(catalog: &'a Catalog) -> Self {
        let mut module_sets: Vec<Vec<&Module>> =
            catalog.access.modules.values().map(|module| vec![module]).collect();
        let mut seen = BTreeSet::new();
        let combining = catalog
            .clients
            .values()
            .filter(|client| client.modules.len() > 1 && seen.insert(&client.modules));
        module_sets.extend(combining.map(|client| catalog.modules_of(client)));
        let modules = catalog.access.modules.values();
        module_sets.push(modules.filter(|module| module.allow_self_registered).collect());
        Self { access: &catalog.access, module_sets }
    }

    /// Whether some choice of roles could be too large at all. In most catalogs none can.
    pub fn is_tight(&self) -> bool {
        self.module_sets.iter().any(|modules| upper_bound(modules) > MAX_ACCESS_BYTES / 2)
    }

    pub(super) fn check_role(&self, role: &Role) -> Result<()> {
        self.check(
            "permissions",
            &Membership { roles: [role.id.clone()].into(), ..Membership::default() },
        )
    }

    pub(super) fn check_overrides(&self, tenant: &Tenant) -> Result<()> {
        tenant.overrides.keys().try_for_each(|role| {
            let holder = Membership {
                tenant: tenant.id.clone(),
                roles: [role.clone()].into(),
                ..Membership::default()
            };
            self.check(&format!("overrides.{role}"), &holder)
        })
    }

    pub fn check_membership(&self, membership: &Membership) -> Result<()> {
        self.check("roles", membership)
    }

    fn check(&self, field: &str, membership: &Membership) -> Result<()> {
        let Membership { tenant, teams, region, linked_record, .. } = membership;
        let roles = &membership.held_roles();
        let placement = json_bytes(roles.iter().chain(teams).chain(region).chain(linked_record));
        let holder = Holder { tenant: Some(tenant), roles, instance_admin: false };
        for modules in self
            .module_sets
            .iter()
            .filter(|modules| placement + upper_bound(modules) > MAX_ACCESS_BYTES)
        {
            let permissions = self.access.permissions(holder, modules);
            let audiences = modules.iter().map(|module| &module.audience);
            if placement + json_bytes(permissions.iter().chain(audiences)) > MAX_ACCESS_BYTES {
                let names: Vec<&str> = modules.iter().map(|module| module.id.as_str()).collect();
                return Err(Error::invalid(
                    field,
                    format!(
                        "an access token for {} would hold {} permissions and be larger than the limit of 8 KB; \
                         give fewer permissions, or split the modules between clients",
                        names.join(" and "),
                        permissions.len()
                    ),
                ));
            }
        }
        Ok(())
    }
}

/// Every permission of `modules`, each with the longest reach.
fn upper_bound(modules: &[&Module]) -> usize {
    let of_module = |module: &&Module| {
        json_bytes(module.permissions.iter().chain([&module.audience]))
            + module.permissions.len() * ":assigned".len()
    };
    modules.iter().map(of_module).sum()
}

/// Each text with its quotes and a comma.
fn json_bytes<'a>(texts: impl Iterator<Item = &'a String>) -> usize {
    texts.map(|text| text.len() + 3).sum()
}
