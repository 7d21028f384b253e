//! The person who is signed in in a browser.

use serde_json::json;

use crate::access::post::Post;
use crate::access::{Membership, Tenant};
use crate::app::App;
use crate::catalog::Catalog;
use crate::clock::{Span, Timestamp};
use crate::error::Result;
use crate::sessions::{self, Session};
use crate::users::{Demo, User};
use crate::web::{Browser, Page};

/// Looking at a page is a use of the session. This spares a write for each click.
const USE_IS_NOTED_AFTER: Span = Span::seconds(5);

/// As far as their sign-in reaches. Whether it is good enough for anything is the dispatcher's to say.
pub struct Visitor {
    pub session: Session,
    pub user: User,
    pub memberships: Vec<Membership>,
}

impl Visitor {
    /// None also if the account is no longer active.
    pub async fn of(browser: &Browser) -> Result<Option<Self>> {
        let Some(session) = browser.session().await? else { return Ok(None) };
        let found = browser.app.active_users.find(session.user_id.clone()).await?;
        Ok(found.map(|(user, memberships)| Self::new(session, user, memberships)))
    }

    pub(super) fn new(session: Session, mut user: User, stored: Vec<Membership>) -> Self {
        let mut memberships = match &user.standing.demo {
            Some(Demo { tenant, role }) => vec![Membership::new(tenant, [role.clone()])],
            None => stored,
        };
        if let Some(only) = &session.authentication.only_tenant {
            memberships.retain(|membership| membership.tenant == *only);
            user.instance_admin = false;
        }
        Self { session, user, memberships }
    }

    /// The tenants that they may enter: for an instance admin, all.
    pub(super) fn tenants<'a>(&self, catalog: &'a Catalog) -> Vec<&'a Tenant> {
        let tenants = &catalog.access.tenants;
        if self.user.instance_admin {
            return tenants.values().collect();
        }
        self.memberships.iter().filter_map(|membership| tenants.get(&membership.tenant)).collect()
    }

    pub async fn note_use(&mut self, app: &App, catalog: &Catalog) -> Result<()> {
        let (session, now) = (&mut self.session, app.clock.now());
        if now < session.last_used_at + USE_IS_NOTED_AFTER {
            return Ok(());
        }
        let mut tx = app.db.begin().await?;
        sessions::renew(&mut tx, &session.id, &catalog.policy_for(&self.memberships), now).await?;
        *session = sessions::find(&mut tx, &session.id, now).await?.unwrap_or(session.clone());
        tx.commit().await
    }

    /// The tenants in which their roles give some `iam` permission.
    pub fn administered<'a>(&'a self, catalog: &Catalog) -> Vec<&'a str> {
        let is_post = |held: &&Membership| {
            self.user.standing.demo.is_none()
                && Post::new(&catalog.access, (*held).clone()).has_any_right()
        };
        self.memberships.iter().filter(is_post).map(|held| held.tenant.as_str()).collect()
    }

    /// Gives a page their language and branding, and what its script needs to watch the session.
    pub fn dress(&self, page: Page, catalog: &Catalog, now: Timestamp) -> Page {
        let Self { session, user, memberships } = self;
        let demo_role = user
            .standing
            .demo
            .as_ref()
            .map(|_| catalog.access.role_labels(&memberships[0]).concat());
        let warning = session.tenure.idle_timeout.if_set().map(|timeout| {
            catalog.policy.session_idle_warning.as_secs().min(timeout.as_secs() / 2)
        });
        let watch = json!({
            "id": session.id,
            "expires_in": (session.expires_at() - now).as_secs(),
            "warning": warning.unwrap_or(0),
            "demo_role": demo_role,
        });
        let sole =
            memberships.first().filter(|_| memberships.len() == 1).map(|held| held.tenant.as_str());
        page.with("session", watch)
            .with("email", &user.profile.email)
            .or_in(user.profile.language())
            .or_of(sole.or(session.tenant.as_deref()))
    }
}
