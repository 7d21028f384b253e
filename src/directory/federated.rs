//! What a sign-in at an upstream provider means here: whose account, a new one, and which roles.

use std::collections::BTreeSet;

use super::joining::{self, Newcomer};
use crate::access::{Membership, membership};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::definitions::Definition;
use crate::error::{Error, Result};
use crate::invitations::{self, Invitation};
use crate::upstreams::{Assertion, EmailTrust, RoleMapping, Upstream, identities};
use crate::users::{self, Login, Status, User};

pub enum Arrival {
    /// The identity is linked.
    Known(User),
    /// The address is this account's, and can be believed.
    Owner(User),
    /// The address is an account's, whose holder must sign in to link the identity.
    MustProveAccount,
    /// There is no address, or only one that anybody could have claimed.
    MustProveAddress,
    Newcomer,
    NoAccount,
    OutsideDomains,
}

/// One upstream's word about one person.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub upstream: &'a Upstream,
    pub assertion: &'a Assertion,
}

impl Claim<'_> {
    /// A tenant's upstream is in the hands of that tenant, so it proves no mailbox to the instance.
    pub fn proves_mailbox(self) -> bool {
        match self.assertion.email_trust {
            EmailTrust::Authoritative => self.upstream.tenant.is_none(),
            trust => trust == EmailTrust::Proved,
        }
    }

    pub async fn arrival(self, conn: &mut Conn, now: Timestamp) -> Result<Arrival> {
        let Self { upstream, assertion } = self;
        if let Some(id) = identities::owner(conn, upstream, assertion).await? {
            let user = users::get(conn, &id).await?;
            return Ok(if self.admits(&user) {
                Arrival::Known(user)
            } else {
                Arrival::OutsideDomains
            });
        }
        if assertion.email_trust == EmailTrust::Claimed {
            return Ok(Arrival::MustProveAddress);
        }
        if !upstream.admits_address(&assertion.profile.email) {
            return Ok(Arrival::OutsideDomains);
        }
        let Some(user) = users::find_by_login(conn, &Login::new(&assertion.profile.email)).await?
        else {
            let is_expected =
                upstream.provision.is_some() || !self.invitations(conn, now).await?.is_empty();
            return Ok(if is_expected { Arrival::Newcomer } else { Arrival::NoAccount });
        };
        let speaks_for_member = match &upstream.tenant {
            Some(tenant) if assertion.email_trust == EmailTrust::Authoritative => {
                membership::find(conn, &user.id, tenant).await?.is_some()
            }
            _ => false,
        };
        Ok(if self.proves_mailbox() || speaks_for_member {
            Arrival::Owner(user)
        } else {
            Arrival::MustProveAccount
        })
    }

    /// Creates the newcomer's account, with what they are invited to, or else provisioned with.
    pub async fn provision(self, change: &mut Change, catalog: &Catalog) -> Result<User> {
        let now = change.now();
        if !matches!(self.arrival(change, now).await?, Arrival::Newcomer) {
            return Err(Error::conflict("", "the account changed during the sign-in; try again"));
        }
        let invitations = self.invitations(change, now).await?;
        let waits = catalog.policy.upstream_approval && invitations.is_empty();
        let mut profile = self.assertion.profile.clone();
        profile.email_verified = self.proves_mailbox();
        let newcomer = Newcomer { profile, password: None, terms: None };
        let status = if waits { Status::Pending } else { Status::Active };
        let user = joining::open_account(change, newcomer, status).await?;
        identities::link(change, &user, self.upstream, self.assertion).await?;
        for invitation in &invitations {
            joining::take_up(change, catalog, invitation, &user).await?;
        }
        if let Some(default) = &self.upstream.provision
            && membership::find(change, &user.id, &default.tenant).await?.is_none()
        {
            joining::grant(change, catalog, &user, default.clone()).await?;
        }
        self.map_roles(change, catalog, &user).await?;
        Ok(user)
    }

    /// Links the identity to a user who has been proved, and brings their mapped roles up to date.
    pub async fn attach(self, change: &mut Change, catalog: &Catalog, user: &User) -> Result<()> {
        if !self.admits(user) {
            return Err(Error::Forbidden("the address is outside the upstream's domains".into()));
        }
        if identities::link(change, user, self.upstream, self.assertion).await? {
            let mail = user.profile.mail("provider-linked").with("provider", self.upstream.label());
            change.send(mail.link("/account/security")).await?;
        }
        self.map_roles(change, catalog, user).await
    }

    /// Without an address that can be believed, the account's own must be in the domains.
    fn admits(self, user: &User) -> bool {
        match self.assertion.email_trust {
            EmailTrust::Claimed => {
                let is_limited = !self.upstream.admits_address("");
                !is_limited
                    || (user.profile.email_verified
                        && self.upstream.admits_address(&user.profile.email))
            }
            _ => self.upstream.admits_address(&self.assertion.profile.email),
        }
    }

    /// Those that the upstream's word is good enough to accept.
    async fn invitations(self, conn: &mut Conn, now: Timestamp) -> Result<Vec<Invitation>> {
        let mut open = invitations::open_for(conn, &self.assertion.profile.email, now).await?;
        open.retain(|invitation| {
            self.assertion.email_trust >= EmailTrust::Authoritative
                && self
                    .upstream
                    .tenant
                    .as_ref()
                    .is_none_or(|own| *own == invitation.offer.membership.tenant)
        });
        Ok(open)
    }

    /// The upstream decides the roles that some mapping names. The others stay as an admin set them.
    async fn map_roles(self, change: &mut Change, catalog: &Catalog, user: &User) -> Result<()> {
        let upstream = self.upstream;
        let tenants: BTreeSet<&str> = upstream
            .role_mappings
            .iter()
            .filter_map(|mapping| upstream.tenant_of(mapping))
            .collect();
        for tenant in tenants {
            let held = membership::find(change, &user.id, tenant).await?;
            let (kept, earned) = self.roles_in(tenant, held.as_ref());
            if held.is_none() && earned.is_empty() {
                continue;
            }
            let base = held.clone().unwrap_or_else(|| Membership::new(tenant, []));
            let with = |roles| Membership { roles, ..base.clone() };
            match joining::grant(change, catalog, user, with(&kept | &earned)).await {
                // A role that cannot be given must not keep another from being taken away.
                Err(cause) if cause.field().is_some() => {
                    tracing::warn!(user = user.id, upstream = upstream.id, %cause, "roles not mapped");
                    if held.is_some() {
                        joining::grant(change, catalog, user, with(kept)).await?;
                    }
                }
                granted => granted?,
            }
        }
        Ok(())
    }

    /// The held roles that stay, and those that the mappings give.
    fn roles_in(
        self,
        tenant: &str,
        held: Option<&Membership>,
    ) -> (BTreeSet<String>, BTreeSet<String>) {
        let Self { upstream, assertion } = self;
        // None if the upstream did not say.
        let applies = |mapping: &RoleMapping| match (&mapping.group, &mapping.app_role) {
            (Some(group), _) => assertion.groups.as_ref().map(|groups| groups.contains(group)),
            (_, app_role) => app_role.as_ref().map(|role| assertion.app_roles.contains(role)),
        };
        let roles_where = |verdict: Option<bool>| -> BTreeSet<String> {
            let here = upstream
                .role_mappings
                .iter()
                .filter(|mapping| upstream.tenant_of(mapping) == Some(tenant));
            here.filter(|mapping| applies(mapping) == verdict)
                .flat_map(|mapping| mapping.roles.clone())
                .collect()
        };
        let (earned, lost, unknown) =
            (roles_where(Some(true)), roles_where(Some(false)), roles_where(None));
        let default = upstream.provision.as_ref().filter(|default| default.tenant == tenant);
        let stays = |role: &&String| {
            !lost.contains(*role)
                || earned.contains(*role)
                || unknown.contains(*role)
                || default.is_some_and(|default| default.roles.contains(*role))
        };
        let kept = held.iter().flat_map(|held| &held.roles).filter(stays).cloned().collect();
        (kept, earned)
    }
}
