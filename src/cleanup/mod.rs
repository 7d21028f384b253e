//! The clean-up report, and merging accounts.
//!
//! The report is worked out when it is asked for and stores nothing. It is about a whole tenant, so
//! it needs permissions without a reach.

pub mod duplicates;
mod inheritance;
mod likeness;
pub mod merge;
mod store;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use self::duplicates::Groups;
use crate::access::post::{VIEW_INVITATIONS, VIEW_MEMBERS};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::clock::{Span, Timestamp};
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::directory::people::{self, Account};
use crate::error::Result;
use crate::invitations::{self, Invitation};
use crate::paging::{MAX_LIMIT, Page, PageRequest};
use crate::{input, users};

const UNUSED_AFTER_DAYS: u32 = 90;
/// For one that is resent again and again, and so never expires.
const INVITATION_IS_OLD_AFTER: Span = Span::days(30);

#[derive(Serialize, ToSchema)]
#[schema(as = CleanupReport)]
pub struct Report {
    /// Groups of accounts.
    duplicates: usize,
    /// Null unless the report is of the whole instance.
    without_tenant: Option<i64>,
    unused: i64,
    /// After which an account counts as unused.
    days: u32,
    incomplete: i64,
    invitations: Option<i64>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Finding {
    #[default]
    Unused,
    Incomplete,
    WithoutTenant,
}

/// What an incomplete account may lack.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Gap {
    Name,
    VerifiedEmail,
    /// It has no password, passkey or linked provider, and has never signed in.
    Credential,
    /// One of its memberships has neither a role nor a team.
    Role,
}

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Criteria {
    /// `unused` unless set.
    #[serde(default)]
    #[param(inline, required = false)]
    pub finding: Finding,
    /// Only this tenant's members. For a delegated admin it is always their own.
    pub tenant: Option<String>,
    /// After how many days without use an account counts as unused.
    #[param(minimum = 1, maximum = 3650, default = 90)]
    pub days: Option<u32>,
    /// Of the incomplete accounts, only those that lack this.
    #[param(inline)]
    pub lacks: Option<Gap>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = FlaggedAccount)]
pub struct Flagged {
    #[serde(flatten)]
    pub account: Account,
    pub lacks: Vec<Gap>,
}

/// Which accounts are meant, for an admin who may see them.
struct Search {
    finding: Finding,
    tenant: Option<String>,
    unused_since: Timestamp,
    lacks: Option<Gap>,
    now: Timestamp,
}

impl Search {
    fn new(
        catalog: &Catalog,
        authority: &Authority<'_>,
        criteria: &Criteria,
        now: Timestamp,
    ) -> Result<Self> {
        let &Criteria { finding, days, lacks, .. } = criteria;
        let tenant = authority.scope(catalog, criteria.tenant.as_deref(), &[VIEW_MEMBERS])?;
        let days = days.unwrap_or(UNUSED_AFTER_DAYS);
        input::check_range("days", days, 1..=3650)?;
        let tenant = tenant.filter(|_| finding != Finding::WithoutTenant);
        Ok(Self { finding, tenant, unused_since: now - Span::days(days.into()), lacks, now })
    }
}

pub async fn report(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: Option<&str>,
    days: Option<u32>,
) -> Result<Report> {
    let (authority, now) = (Authority::of(conn, catalog, actor).await?, conn.now());
    let criteria = Criteria { tenant: tenant.map(str::to_owned), days, ..Criteria::default() };
    let mut search = Search::new(catalog, &authority, &criteria, now)?;
    let (unused, mut without_tenant, mut old) = (store::count(conn, &search).await?, None, None);
    search.finding = Finding::Incomplete;
    let incomplete = store::count(conn, &search).await?;
    if search.tenant.is_none() {
        search.finding = Finding::WithoutTenant;
        without_tenant = Some(store::count(conn, &search).await?);
    }
    let tenant = search.tenant.as_deref();
    if authority.require_throughout(VIEW_INVITATIONS).is_ok() {
        old = Some(invitations::count_old(conn, tenant, now - INVITATION_IS_OLD_AFTER).await?);
    }
    Ok(Report {
        duplicates: Groups::find(conn, catalog, actor, tenant, "").await?.count(),
        without_tenant,
        unused,
        days: days.unwrap_or(UNUSED_AFTER_DAYS),
        incomplete,
        invitations: old,
    })
}

/// In the order of their ids. The search text matches names, usernames and addresses.
pub async fn accounts(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    criteria: &Criteria,
    request: &PageRequest,
) -> Result<Page<Flagged>> {
    if criteria.finding == Finding::WithoutTenant {
        actor.require_instance_admin()?;
    }
    let authority = Authority::of(conn, catalog, actor).await?;
    let search = Search::new(catalog, &authority, criteria, conn.now())?;
    let Page { items, next } =
        Page::take(store::flagged(conn, &search, request).await?, request, |(id, _)| id);
    let ids: Vec<&str> = items.iter().map(|(id, _)| id.as_str()).collect();
    let mut accounts = by_id(conn, &authority, search.tenant.as_deref(), &ids).await?;
    let flagged = items
        .into_iter()
        .filter_map(|(id, lacks)| Some(Flagged { account: accounts.remove(&id)?, lacks }));
    Ok(Page { items: flagged.collect(), next })
}

/// Newest first. The search text matches the address.
pub async fn invitations(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Page<Invitation>> {
    let tenant =
        Authority::of(conn, catalog, actor).await?.scope(catalog, tenant, &[VIEW_INVITATIONS])?;
    let before = conn.now() - INVITATION_IS_OLD_AFTER;
    invitations::old(conn, tenant.as_deref(), before, request).await
}

/// Those that still exist. A report of one tenant shows no membership of another.
async fn by_id(
    conn: &mut Conn,
    authority: &Authority<'_>,
    tenant: Option<&str>,
    ids: &[&str],
) -> Result<BTreeMap<String, Account>> {
    let mut accounts = BTreeMap::new();
    for batch in ids.chunks(MAX_LIMIT) {
        let users = users::find_all(conn, batch).await?;
        for mut account in people::described(conn, authority, users).await? {
            account.memberships.retain(|held| tenant.is_none_or(|tenant| held.tenant == tenant));
            accounts.insert(account.user.id.clone(), account);
        }
    }
    Ok(accounts)
}
