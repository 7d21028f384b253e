//! An admin's first page: how sign-ins go, and what needs attention. Each part is there only for
//! an admin who may see it.

use std::collections::BTreeSet;

use serde::Serialize;
use utoipa::ToSchema;

use super::authority::Authority;
use super::people;
use crate::access::post::{Post, VIEW_AUDIT, VIEW_INVITATIONS, VIEW_MEMBERS, VIEW_WEBHOOKS};
use crate::access::{AccessModel, Membership};
use crate::audit::Actor;
use crate::audit::sign_ins::{self, SignInDay};
use crate::catalog::Catalog;
use crate::db::Conn;
use crate::error::Result;
use crate::paging::{MAX_LIMIT, PageRequest};
use crate::subscriptions::webhooks::Webhook;
use crate::subscriptions::{self, Subscription};
use crate::users::{self, Filter, Status};
use crate::{invitations, jobs};

const LISTED: usize = 10;

#[derive(Default, Serialize, ToSchema)]
pub struct Overview {
    pub users: Option<i64>,
    /// The last 14 days, today last.
    pub sign_ins: Option<Vec<SignInDay>>,
    pub admins_without_second_factor: Option<Concern>,
    pub locked_accounts: Option<Concern>,
    pub awaiting_approval: Option<Concern>,
    /// Those that expired unused.
    pub stale_invitations: Option<Concern>,
    pub failing_webhooks: Option<Concern>,
    pub failed_jobs: Option<i64>,
}

#[derive(Serialize, ToSchema)]
pub struct Concern {
    /// Up to 10.
    pub items: Vec<Mention>,
    pub has_more: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
pub struct Mention {
    pub name: String,
    pub id: String,
    /// Of an invitation.
    pub tenant: Option<String>,
}

impl FromIterator<Mention> for Concern {
    fn from_iter<I: IntoIterator<Item = Mention>>(mentions: I) -> Self {
        let all: BTreeSet<Mention> = mentions.into_iter().collect();
        Self { has_more: all.len() > LISTED, items: all.into_iter().take(LISTED).collect() }
    }
}

pub async fn of(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    named: Option<&str>,
) -> Result<Overview> {
    let authority = Authority::of(conn, catalog, actor).await?;
    let (tenant, mut overview) = (named.or(authority.tenant()), Overview::default());
    if let Some(tenant) = tenant.filter(|&tenant| authority.tenant() != Some(tenant)) {
        authority.require_in(catalog, tenant, VIEW_MEMBERS)?;
    }
    let sees_all = |permission| authority.require_throughout(permission).is_ok();
    if sees_all(VIEW_MEMBERS) {
        overview.users = Some(users::count(conn, tenant).await?);
    }
    if sees_all(VIEW_AUDIT) {
        overview.sign_ins = Some(
            sign_ins::by_day(conn, tenant, &catalog.organisation_of(tenant).calendar()).await?,
        );
    }
    if authority.holds(VIEW_MEMBERS) {
        let base = Filter { tenant: tenant.map(str::to_owned), ..Filter::default() };
        let exposed =
            Filter { status: Some(Status::Active), second_factor: Some(false), ..base.clone() };
        let by_role = Some(admin_roles(&catalog.access, tenant)).filter(|ids| !ids.is_empty());
        let by_role = by_role.map(|ids| Filter { role: Some(ids.join(",")), ..exposed.clone() });
        let of_instance = authority.post().is_none().then_some(Filter {
            tenant: None,
            instance_admin: Some(true),
            ..exposed
        });
        let admins = by_role.into_iter().chain(of_instance).collect();
        overview.admins_without_second_factor =
            Some(concern(conn, catalog, &authority, admins).await?);
        overview.locked_accounts = Some(
            concern(conn, catalog, &authority, vec![Filter { locked: Some(true), ..base.clone() }])
                .await?,
        );
        overview.awaiting_approval = Some(
            concern(
                conn,
                catalog,
                &authority,
                vec![Filter { status: Some(Status::Pending), ..base }],
            )
            .await?,
        );
    }
    if authority.holds(VIEW_INVITATIONS) {
        let expired = invitations::expired(conn, tenant, MAX_LIMIT as i64).await?.into_iter();
        let visible =
            expired.filter(|found| authority.reaches(VIEW_INVITATIONS, &found.offer.membership));
        let mentions = visible.map(|found| Mention {
            name: found.offer.invitee.email,
            id: found.id,
            tenant: Some(found.offer.membership.tenant),
        });
        overview.stale_invitations = Some(mentions.collect());
    }
    if sees_all(VIEW_WEBHOOKS) {
        let mut failing = Vec::new();
        for webhook in subscriptions::all::<Webhook>(conn, tenant).await? {
            if webhook.is_failing(conn).await? {
                failing.push(Mention {
                    name: webhook.definition.label().to_owned(),
                    id: webhook.id,
                    tenant: None,
                });
            }
        }
        overview.failing_webhooks = Some(failing.into_iter().collect());
    }
    if authority.post().is_none() {
        overview.failed_jobs = Some(jobs::count_failed_for_good(conn).await?);
    }
    Ok(overview)
}

async fn concern(
    conn: &mut Conn,
    catalog: &Catalog,
    authority: &Authority<'_>,
    filters: Vec<Filter>,
) -> Result<Concern> {
    let mut accounts = Vec::new();
    for filter in filters {
        accounts.extend(
            people::list_as(conn, catalog, authority, filter, &PageRequest::first(LISTED + 1))
                .await?
                .items,
        );
    }
    Ok(accounts
        .into_iter()
        .map(|account| Mention {
            name: account.user.profile.email,
            id: account.user.id,
            tenant: None,
        })
        .collect())
}

/// The roles that give some `iam` permission in the tenant, or in any.
fn admin_roles<'a>(model: &'a AccessModel, tenant: Option<&str>) -> Vec<&'a str> {
    let gives = |role: &String, tenant: &str| {
        Post::new(model, Membership::new(tenant, [role.clone()])).has_any_right()
    };
    let is_admins = |role: &&String| match tenant {
        Some(tenant) => gives(role, tenant),
        None => {
            gives(role, "")
                || model
                    .tenants
                    .values()
                    .any(|own| own.overrides.contains_key(*role) && gives(role, &own.id))
        }
    };
    model.roles.keys().filter(is_admins).map(String::as_str).take(1000).collect()
}
