//! A user as they stand in one tenant now: the source of every claim about a person.

use crate::access::Membership;
use crate::app::App;
use crate::catalog::Catalog;
use crate::clock::Timestamp;
use crate::error::Result;
use crate::grants::Grant;
use crate::sessions::Authentication;
use crate::users::User;

pub struct Member {
    pub user: User,
    /// None for an instance admin who signed in while the instance had no tenant.
    /// A demo visitor's holds the role that they chose.
    pub membership: Option<Membership>,
    pub memberships: Vec<Membership>,
}

impl Member {
    /// None if the account is not active, or may not enter the tenant.
    pub async fn load(
        app: &App,
        catalog: &Catalog,
        user_id: &str,
        tenant: Option<&str>,
    ) -> Result<Option<Self>> {
        let Some((user, stored)) = app.active_users.find(user_id.to_owned()).await? else {
            return Ok(None);
        };
        let memberships = match &user.standing.demo {
            Some(demo) if catalog.offers_demo(demo) => {
                vec![Membership::new(&demo.tenant, [demo.role.clone()])]
            }
            Some(_) => return Ok(None),
            None => stored,
        };
        let held = memberships.iter().find(|held| Some(held.tenant.as_str()) == tenant).cloned();
        if held.is_none() && !user.instance_admin {
            return Ok(None);
        }
        let membership = held.or(tenant.map(|tenant| Membership::new(tenant, [])));
        Ok(Some(Self { user, membership, memberships }))
    }

    /// The member behind a grant, if today's rules would still accept its sign-in.
    pub async fn of_grant(
        app: &App,
        catalog: &Catalog,
        grant: &Grant,
        now: Timestamp,
    ) -> Result<Option<Self>> {
        let (tenant, authentication) = (grant.tenant.as_deref(), &grant.authentication);
        let Some(mut member) = Self::load(app, catalog, &grant.user_id, tenant).await? else {
            return Ok(None);
        };
        if let Some(only) = &authentication.only_tenant {
            member.user.instance_admin = false;
            member.memberships.retain(|held| held.tenant == *only);
        }
        let is_accepted = if authentication.is_demo() {
            catalog.clients.get(&grant.client_id).is_some_and(|client| client.allow_demo)
        } else {
            let due = catalog.second_factor_due(&member.user, &member.memberships, now);
            (member.user.instance_admin || !member.memberships.is_empty())
                && catalog.allows_method(authentication, tenant)
                && (authentication.passed_second_factor() || due.is_none_or(|due| now < due))
        };
        Ok(is_accepted.then_some(member))
    }

    /// Whether a rule requires a second factor that the sign-in lacks, and no time runs for it yet.
    pub fn awaits_grace_period(&self, catalog: &Catalog, authentication: &Authentication) -> bool {
        self.user.standing.mfa_required_since.is_none()
            && !authentication.is_demo()
            && !authentication.passed_second_factor()
            && catalog.requires_second_factor(&self.user, &self.memberships)
    }

    pub fn demo_role(&self) -> Option<&str> {
        self.user.standing.demo.as_ref().map(|demo| demo.role.as_str())
    }
}
