//! What a sign-in at an upstream provider means here: whose account, a new one, and which roles.

use std::collections::BTreeSet;

use super::authority::{Authority, is_allowed};
use super::joining::{self, Newcomer};
use super::shaping;
use crate::access::{Membership, membership};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::definitions::Definition;
use crate::error::{Error, Result};
use crate::grants;
use crate::invitations::{self, Invitation};
use crate::upstreams::{Assertion, EmailTrust, RoleMapping, Upstream, identities};
use crate::users::{self, Login, Status, User};

pub enum Arrival {
    /// The identity is linked.
    Known(User),
    /// The address is this account's, and can be believed.
    Owner(User),
    /// The person must prove an address, or an account. That tells nobody whether there is one.
    MustProve,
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
        if let Some(link) = identities::find(conn, upstream, assertion).await? {
            let user = users::get(conn, &link.user_id).await?;
            let is_admitted = self.admits(conn, &user).await?;
            return Ok(if is_admitted { Arrival::Known(user) } else { Arrival::OutsideDomains });
        }
        if assertion.email_trust == EmailTrust::Claimed {
            return Ok(Arrival::MustProve);
        }
        if !upstream.admits_address(&assertion.profile.email) {
            return Ok(Arrival::OutsideDomains);
        }
        let Some(user) = users::find_by_login(conn, &Login::new(&assertion.profile.email)).await?
        else {
            let is_expected =
                upstream.provision.is_some() || !self.invitations(conn, now).await?.is_empty();
            return Ok(match (is_expected, self.proves_mailbox()) {
                (true, _) => Arrival::Newcomer,
                (_, true) => Arrival::NoAccount,
                (_, false) => Arrival::MustProve,
            });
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
            Arrival::MustProve
        })
    }

    /// Creates the newcomer's account, with what they are invited to, or else provisioned with.
    pub async fn provision(self, change: &mut Change, catalog: &Catalog) -> Result<User> {
        let now = change.now();
        if !matches!(self.arrival(change, now).await?, Arrival::Newcomer) {
            return Err(Error::conflict("", "the account changed during the sign-in; try again"));
        }
        let invitations = self.invitations(change, now).await?;
        let may_give = self.may_give(change, catalog, "").await?;
        if !may_give && invitations.is_empty() {
            return Err(Error::Forbidden("this provider opens no accounts at present".into()));
        }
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
            && may_give
            && membership::find(change, &user.id, &default.tenant).await?.is_none()
        {
            joining::grant(change, catalog, &user, default.clone()).await?;
        }
        self.map_roles(change, catalog, &user).await?;
        joining::ask_for_approval(change, &user).await.map(|()| user)
    }

    /// Links the identity to a user who has been proved, and brings their mapped roles up to date.
    pub async fn attach(self, change: &mut Change, catalog: &Catalog, user: &User) -> Result<()> {
        if !self.admits(change, user).await? {
            return Err(Error::Forbidden("the address is outside the upstream's domains".into()));
        }
        if identities::link(change, user, self.upstream, self.assertion).await? {
            let mail = user.profile.mail("provider-linked").with("provider", self.upstream.label());
            change.send(mail.link("/account/security")).await?;
        }
        self.map_roles(change, catalog, user).await
    }

    /// Without an address that can be believed, the account's own must be in the domains: the one
    /// that it has, or the one that it had when the identity was linked.
    async fn admits(self, conn: &mut Conn, user: &User) -> Result<bool> {
        let Self { upstream, assertion } = self;
        if assertion.email_trust != EmailTrust::Claimed {
            return Ok(upstream.admits_address(&assertion.profile.email));
        }
        let link = identities::find(conn, upstream, assertion).await?;
        let then = link.and_then(|link| link.verified_email);
        let now = user.profile.verified_email();
        Ok([then.as_deref(), now]
            .iter()
            .any(|email| upstream.admits_address(email.unwrap_or_default())))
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

    /// A delegate may control the provider, so it gives only while they could, and never to them.
    async fn may_give(self, conn: &mut Conn, catalog: &Catalog, user_id: &str) -> Result<bool> {
        let Some(maker) = catalog.connections.maker(&self.upstream.id) else { return Ok(true) };
        let authority = Authority::of(conn, catalog, &Actor::Delegate(maker.clone())).await;
        let checked = authority.and_then(|authority| {
            authority.post().map_or(Ok(()), |post| shaping::require_giving_by(post, self.upstream))
        });
        let holds = is_allowed(checked)?;
        if !holds {
            tracing::warn!(
                upstream = self.upstream.id,
                "gives no roles, since its maker no longer could; enter its secret again to take it over"
            );
        }
        Ok(holds && maker.id != user_id)
    }

    /// The upstream decides the roles that some mapping names. The others stay as an admin set them.
    async fn map_roles(self, change: &mut Change, catalog: &Catalog, user: &User) -> Result<()> {
        let upstream = self.upstream;
        let tenants: BTreeSet<&str> = upstream
            .role_mappings
            .iter()
            .filter_map(|mapping| upstream.tenant_of(mapping))
            .collect();
        let may_give = !tenants.is_empty() && self.may_give(change, catalog, &user.id).await?;
        for tenant in tenants {
            let held = membership::find(change, &user.id, tenant).await?;
            if held.is_none() && membership::has_lapsed(change, &user.id, tenant).await? {
                continue;
            }
            let (kept, mut earned) = self.roles_in(tenant, held.as_ref());
            earned.retain(|_| may_give);
            let held = held.unwrap_or_else(|| Membership::new(tenant, []));
            match set_roles(change, catalog, user, &held, &kept | &earned).await {
                // A role that cannot be given must not keep another from being taken away.
                Err(cause) if cause.field().is_some() => {
                    tracing::warn!(user = user.id, upstream = upstream.id, %cause, "roles not mapped");
                    set_roles(change, catalog, user, &held, kept).await?;
                }
                outcome => outcome?,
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

/// The membership ends with its last role, since an application may ask only for the tenant.
async fn set_roles(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    held: &Membership,
    roles: BTreeSet<String>,
) -> Result<()> {
    if roles == held.roles {
        Ok(())
    } else if roles.is_empty()
        && catalog.access.roles_of_teams(&held.tenant, &held.teams).is_empty()
    {
        membership::withdraw(change, &user.id, &held.tenant).await?;
        grants::delete_for_member(change, &user.id, &held.tenant).await
    } else {
        joining::grant(change, catalog, user, Membership { roles, ..held.clone() }).await
    }
}
