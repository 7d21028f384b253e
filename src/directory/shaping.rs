//! How far a delegate may change its tenant's roles, overrides, settings and upstreams.
//! Each check sees a definition before and after it was stored, within the change.

use std::collections::BTreeSet;

use crate::access::post::{ASSIGN_ROLES, MANAGE_OVERRIDES, MANAGE_SETTINGS, Post};
use crate::access::{AccessModel, Membership, Role, Tenant, membership};
use crate::catalog::Catalog;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::upstreams::{Kind, TrustMfa, Upstream};

/// Every node holds every role in memory.
const MAX_CUSTOM_ROLES: usize = 200;

/// A definition that a delegate has created, changed or deleted.
pub struct Edit<'a, T> {
    pub post: &'a Post<'a>,
    /// As it was before.
    pub catalog: &'a Catalog,
    pub old: Option<&'a T>,
    pub new: Option<&'a T>,
}

impl<T> Edit<'_, T> {
    async fn require_shaping(
        &self,
        conn: &mut Conn,
        role: &str,
        after: &AccessModel,
    ) -> Result<()> {
        let tenant = &self.post.membership.tenant;
        let combined = membership::role_combinations(conn).await?.into_iter();
        let of_clients = self.catalog.clients.values().flat_map(|client| &client.memberships);
        let all = combined.chain(of_clients.map(|held| (held.tenant.clone(), held.roles.clone())));
        let holders = all.filter(|(held_in, roles)| held_in == tenant && roles.contains(role));
        self.post.require_shaping(role, after, &holders.map(|(_, roles)| roles).collect())
    }
}

impl Edit<'_, Role> {
    pub async fn check(&self, conn: &mut Conn) -> Result<()> {
        let Some(role) = self.new.or(self.old) else { return Ok(()) };
        let after = AccessModel::load(conn).await?;
        if self.old.is_none()
            && after.roles.values().filter(|other| other.tenant == role.tenant).count()
                > MAX_CUSTOM_ROLES
        {
            return Err(Error::conflict(
                "",
                format!("the tenant has reached its limit of {MAX_CUSTOM_ROLES} roles"),
            ));
        }
        let is_foreign = |id: &&String| {
            !after.roles_in(&self.post.membership.tenant).any(|known| known.id == **id)
        };
        if let Some(id) =
            self.new.iter().flat_map(|new| new.assignable_roles.iter().flatten()).find(is_foreign)
        {
            return Err(Error::invalid("assignable_roles", format!("there is no role {id:?}")));
        }
        self.require_shaping(conn, &role.id, &after).await
    }
}

impl Edit<'_, Tenant> {
    pub async fn check(&self, conn: &mut Conn) -> Result<()> {
        let (Some(old), Some(new)) = (self.old, self.new) else {
            return Err(Error::Forbidden("only an instance admin may do this".into()));
        };
        if (Tenant { overrides: old.overrides.clone(), ..new.clone() }) != *old {
            self.post.require_throughout(MANAGE_SETTINGS)?;
        }
        let overridden: BTreeSet<&String> =
            old.overrides.keys().chain(new.overrides.keys()).collect();
        let after = AccessModel::load(conn).await?;
        for role in overridden
            .into_iter()
            .filter(|&role| old.overrides.get(role) != new.overrides.get(role))
        {
            self.post.require_throughout(MANAGE_OVERRIDES)?;
            self.require_shaping(conn, role, &after).await?;
        }
        Ok(())
    }
}

impl Edit<'_, Upstream> {
    pub fn check(&self) -> Result<()> {
        // As with an invitation, an admin manages only what they could have made.
        for upstream in self.old.into_iter().chain(self.new) {
            let mapped = upstream.role_mappings.iter().map(|mapping| {
                Membership::new(&self.post.membership.tenant, mapping.roles.clone())
            });
            for given in mapped.chain(upstream.provision.clone()) {
                self.post.require_throughout(ASSIGN_ROLES)?;
                self.post.require_giving(ASSIGN_ROLES, None, &given)?;
            }
        }
        let Some(new) = self.new else { return Ok(()) };
        let refuse = |what: &str| Err(Error::Forbidden(format!("only an instance admin {what}")));
        if new.domains.iter().any(|domain| self.old.is_none_or(|old| !old.domains.contains(domain)))
        {
            return refuse("gives an upstream a mail domain, whose sign-ins are then sent there");
        }
        if is_believed(new) && self.old.is_none_or(|old| voice(old) != voice(new)) {
            return refuse(
                "sets up an upstream whose word is taken for an address or a second factor, since it can sign in as any member",
            );
        }
        Ok(())
    }
}

fn is_believed(upstream: &Upstream) -> bool {
    upstream.authoritative
        || upstream.trust_mfa != TrustMfa::Never
        || (upstream.kind != Kind::Oidc && upstream.issuer.is_some())
}

/// Who speaks, for whom, and how far they are believed.
fn voice(upstream: &Upstream) -> impl PartialEq {
    let Upstream {
        kind, allowed_directories, domains, authoritative, trust_mfa, client_id, ..
    } = upstream.clone();
    (kind, upstream.issuer(), client_id, allowed_directories, domains, authoritative, trust_mfa)
}
