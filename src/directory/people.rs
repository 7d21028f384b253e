//! Users as an admin sees them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use utoipa::ToSchema;

use super::accounts::may_erase;
use super::authority::{Authority, is_allowed};
use crate::access::post::{ASSIGN_ROLES, MANAGE_MEMBERS, VIEW_MEMBERS};
use crate::access::{Membership, membership};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::clock::Timestamp;
use crate::credentials::lockout;
use crate::db::Conn;
use crate::error::Result;
use crate::factors;
use crate::paging::{Page, PageRequest, Scan};
use crate::policy::FactorKind;
use crate::users::{self, Filter, User};

/// A user with their memberships.
#[derive(Clone, Serialize, ToSchema)]
pub struct Account {
    #[serde(flatten)]
    pub user: User,
    pub memberships: Vec<Membership>,
    pub last_sign_in_at: Option<Timestamp>,
    /// The kinds that are set up.
    pub second_factors: Vec<FactorKind>,
    /// Whether failed sign-ins lock it now.
    pub locked: bool,
}

/// What the caller may do with one user.
#[derive(Serialize, ToSchema)]
pub struct Allowed {
    /// Edit the profile, unlock, sign out.
    pub edit: bool,
    /// Approve, activate, deactivate; remove a factor.
    pub change_status: bool,
    pub change_email: bool,
    pub reset_link: bool,
    pub erase: bool,
    pub change_roles: bool,
    /// Change the other fields of a membership, or end it.
    pub change_membership: bool,
}

pub async fn get(conn: &mut Conn, catalog: &Catalog, actor: &Actor, id: &str) -> Result<Account> {
    let authority = Authority::of(conn, catalog, actor).await?;
    let (user, _) = authority.find(conn, id).await?;
    Ok(described(conn, &authority, vec![user]).await?.remove(0))
}

/// A delegate gets the members within its reach.
pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    filter: Filter,
    request: &PageRequest,
) -> Result<Page<Account>> {
    let authority = Authority::of(conn, catalog, actor).await?;
    list_as(conn, catalog, &authority, filter, request).await
}

pub(super) async fn list_as(
    conn: &mut Conn,
    catalog: &Catalog,
    authority: &Authority<'_>,
    mut filter: Filter,
    request: &PageRequest,
) -> Result<Page<Account>> {
    filter.tenant = filter.tenant.or(authority.tenant().map(str::to_owned));
    filter
        .tenant
        .iter()
        .try_for_each(|tenant| authority.require_in(catalog, tenant, VIEW_MEMBERS))?;
    filter.places = authority.post().and_then(|post| post.places(VIEW_MEMBERS));
    filter.check()?;
    let mut scan = Scan::new(request);
    while let Some(batch) = scan.next_batch() {
        let Page { items, next } = users::list(conn, &filter, batch).await?;
        let accounts = Page { items: described(conn, authority, items).await?, next };
        scan.keep(accounts, |account| {
            !filter.is_of_members() || account.memberships.iter().any(|held| fits(held, &filter))
        });
    }
    Ok(scan.page(|account| filter.cursor_of(&account.user)))
}

/// Whether it is a membership that the filter asks for.
pub fn fits(held: &Membership, filter: &Filter) -> bool {
    let Filter { tenant, role, team, region, department, .. } = filter;
    tenant.as_ref().is_none_or(|tenant| held.tenant == *tenant)
        && (role.is_none() || filter.roles().iter().any(|&id| held.has_role(id)))
        && team.as_ref().is_none_or(|team| held.teams.contains(team))
        && (region.is_none() || held.region == *region)
        && (department.is_none() || held.department == *department)
}

/// In the order of `users`, each with the memberships that the admin may see.
pub async fn described(
    conn: &mut Conn,
    authority: &Authority<'_>,
    users: Vec<User>,
) -> Result<Vec<Account>> {
    let ids: Vec<&str> = users.iter().map(|user| user.id.as_str()).collect();
    let (factors, locked) =
        (factors::of_users(conn, &ids).await?, lockout::locked_among(conn, &ids).await?);
    let mut kinds = BTreeMap::<&str, BTreeSet<FactorKind>>::new();
    for factor in &factors {
        kinds.entry(&factor.user_id).or_default().insert(factor.kind);
    }
    let memberships = membership::of_users(conn, &users).await?;
    let account = |(user, mut memberships): (User, Vec<Membership>)| {
        memberships.retain(|held| authority.reaches(VIEW_MEMBERS, held));
        Account {
            last_sign_in_at: user.last_sign_in_at,
            locked: locked.contains(&user.id),
            second_factors: kinds.remove(user.id.as_str()).into_iter().flatten().collect(),
            memberships,
            user,
        }
    };
    Ok(users.into_iter().zip(memberships).map(account).collect())
}

pub async fn allowed(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    id: &str,
    can_mail: bool,
) -> Result<Allowed> {
    let authority = Authority::of(conn, catalog, actor).await?;
    let ((user, _), is_other) = (authority.find(conn, id).await?, actor.person() != Some(id));
    let edit = is_allowed(authority.over_account(conn, id).await)?;
    let opens = is_allowed(authority.over_credentials(conn, id).await)?;
    let change_membership =
        is_other && is_allowed(authority.over_member(conn, id, MANAGE_MEMBERS).await)?;
    let email_is_free = authority.post().is_none()
        || catalog.policy_for(&membership::of_user(conn, id).await?).email_change;
    Ok(Allowed {
        edit,
        change_status: edit && is_other,
        change_email: opens && email_is_free,
        reset_link: change_membership && user.is_active() && (opens || can_mail),
        erase: edit && is_other && may_erase(catalog, &user),
        change_roles: is_other && is_allowed(authority.over_member(conn, id, ASSIGN_ROLES).await)?,
        change_membership,
    })
}
