//! The person who is signed in in a browser.

use crate::access::{Membership, Tenant, membership};
use crate::catalog::Catalog;
use crate::error::Result;
use crate::sessions::Session;
use crate::users::{self, User};
use crate::web::Browser;

pub struct Visitor {
    pub session: Session,
    pub user: User,
    pub memberships: Vec<Membership>,
}

impl Visitor {
    pub async fn of(browser: &Browser) -> Result<Option<Self>> {
        match browser.session().await? {
            Some(session) => Self::under(browser, session).await,
            None => Ok(None),
        }
    }

    /// None if the account is no longer active.
    pub(super) async fn under(browser: &Browser, session: Session) -> Result<Option<Self>> {
        let conn = &mut browser.app.db.reader();
        let Some(user) = users::find_active(conn, &session.user_id).await? else { return Ok(None) };
        Ok(Some(Self { memberships: membership::of_user(conn, &user.id).await?, session, user }))
    }

    /// The tenants that they may enter: for an instance admin, all.
    pub(super) fn tenants<'a>(&self, catalog: &'a Catalog) -> Vec<&'a Tenant> {
        let tenants = &catalog.access.tenants;
        if self.user.instance_admin {
            return tenants.values().collect();
        }
        self.memberships.iter().filter_map(|membership| tenants.get(&membership.tenant)).collect()
    }
}
