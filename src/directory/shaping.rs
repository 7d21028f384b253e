//! How far a delegate may change its tenant's roles, overrides, settings and upstreams.
//! Each check sees a definition before and after it was stored, within the change.

use std::collections::BTreeSet;

use crate::access::post::{
    ASSIGN_ROLES, MANAGE_OVERRIDES, MANAGE_SETTINGS, MANAGE_UPSTREAMS, Post,
};
use crate::access::{AccessModel, Membership, Role, Tenant, membership};
use crate::catalog::Catalog;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::upstreams::{Kind, TrustMfa, Upstream};

// Every node holds every role and upstream in memory.
const MAX_CUSTOM_ROLES: usize = 200;
const MAX_UPSTREAMS: usize = 20;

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
        if self.old.is_none() {
            let own =
                self.catalog.access.roles.values().filter(|other| other.tenant == role.tenant);
            require_room("roles", own.count(), MAX_CUSTOM_ROLES)?;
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
        self.old
            .into_iter()
            .chain(self.new)
            .try_for_each(|upstream| require_giving_by(self.post, upstream))?;
        let Some(new) = self.new else { return Ok(()) };
        let own = self.catalog.upstreams.values().filter(|other| other.tenant == new.tenant);
        if self.old.is_none() {
            require_room("upstreams", own.count(), MAX_UPSTREAMS)?;
        }
        let refuse = |what: &str| Err(Error::Forbidden(format!("only an instance admin {what}")));
        if new.domains.iter().any(|domain| self.old.is_none_or(|old| !old.domains.contains(domain)))
        {
            return refuse("gives an upstream a mail domain, whose sign-ins are then sent there");
        }
        let is_new_voice = self.old.is_none_or(|old| voice(old) != voice(new));
        if is_new_voice && !new.domains.is_empty() {
            return refuse(
                "changes who answers for a mail domain, since all its sign-ins are sent there",
            );
        }
        if is_new_voice && is_believed(new) {
            return refuse(
                "sets up an upstream whose word is taken for an address or a second factor, since it can sign in as any member",
            );
        }
        Ok(())
    }
}

pub(super) fn require_room(things: &str, count: usize, most: usize) -> Result<()> {
    match count < most {
        true => Ok(()),
        false => {
            Err(Error::conflict("", format!("the tenant has reached its limit of {most} {things}")))
        }
    }
}

/// Refuses unless the post could itself hand out all that the upstream gives.
pub(super) fn require_giving_by(post: &Post<'_>, upstream: &Upstream) -> Result<()> {
    post.require_throughout(MANAGE_UPSTREAMS)?;
    let mapped = upstream
        .role_mappings
        .iter()
        .map(|mapping| Membership::new(&post.membership.tenant, mapping.roles.clone()));
    for given in mapped.chain(upstream.provision.clone()) {
        post.require_throughout(ASSIGN_ROLES)?;
        post.require_giving(ASSIGN_ROLES, None, &given)?;
    }
    Ok(())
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
