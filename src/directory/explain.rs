//! Why a member has a permission, and who has one.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use utoipa::ToSchema;

use super::authority::Authority;
use super::people;
use crate::access::post::VIEW_MEMBERS;
use crate::access::{Holder, Membership, Module, Reach, Reason, membership};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::paging::{MAX_LIMIT, Page, PageRequest};
use crate::users::{self, Filter, Status, User};

#[derive(Serialize, ToSchema)]
pub struct Access<'a> {
    /// As a token for all modules would have them.
    permissions: Vec<String>,
    /// For each permission that something gives or withholds.
    reasons: BTreeMap<&'a str, Vec<Reason<'a>>>,
}

#[derive(Serialize, ToSchema)]
pub struct PermissionHolders<'a> {
    /// How each role gives or withholds it in this tenant.
    reasons: Vec<Reason<'a>>,
    /// A page of the members who hold it.
    items: Vec<PermissionHolder>,
    #[schema(required)]
    next: Option<String>,
    /// The machine clients that hold it.
    clients: Vec<PermissionHolder>,
    /// They hold every permission. Empty for a delegated admin.
    instance_admins: Vec<PermissionHolder>,
}

#[derive(Serialize, ToSchema)]
pub struct PermissionHolder {
    id: String,
    email: Option<String>,
    name: Option<String>,
    status: Option<Status>,
    reach: Option<Reach>,
    /// Those of their roles that give it.
    roles: BTreeSet<String>,
}

pub async fn access<'a>(
    conn: &mut Conn,
    catalog: &'a Catalog,
    actor: &Actor,
    (tenant, user_id): (&str, &str),
) -> Result<Access<'a>> {
    let authority = Authority::of(conn, catalog, actor).await?;
    authority.require_in(catalog, tenant, VIEW_MEMBERS)?;
    let (User { instance_admin, .. }, memberships) = authority.find(conn, user_id).await?;
    let held = match memberships.into_iter().find(|held| held.tenant == tenant) {
        Some(held) if !held.suspended => held,
        None if !instance_admin => return Err(membership::not_a_member(user_id, tenant)),
        _ => Membership::default(),
    };
    let (model, roles) = (&catalog.access, &held.held_roles());
    let modules: Vec<&Module> = model.modules.values().collect();
    let mut resolution =
        model.resolve(Holder { tenant: Some(tenant), roles, instance_admin }, &modules);
    for name in &held.teams {
        let carried = model.roles_of_teams(tenant, [name]);
        for reason in resolution.0.values_mut().flatten() {
            if reason.role.is_some_and(|role| carried.contains(role)) {
                reason.teams.push(name.clone());
            }
        }
    }
    Ok(Access { permissions: resolution.permissions(), reasons: resolution.0 })
}

pub async fn holders<'a>(
    conn: &mut Conn,
    catalog: &'a Catalog,
    actor: &Actor,
    (tenant, permission): (&str, &str),
    request: &PageRequest,
) -> Result<PermissionHolders<'a>> {
    let (authority, model) = (Authority::of(conn, catalog, actor).await?, &catalog.access);
    authority.require_in(catalog, tenant, VIEW_MEMBERS)?;
    if !model.declared().any(|name| name == permission) {
        return Err(Error::not_found("permission", permission));
    }
    let every_role = model.roles_in(tenant).map(|role| role.id.clone()).collect();
    let reasons =
        model.resolve_all(Some(tenant), &every_role).0.remove(permission).unwrap_or_default();
    let giving: Vec<(&str, Reach)> =
        reasons.iter().filter_map(|reason| reason.role.zip(reason.reach)).collect();
    let now = conn.now();
    let holder = |id: &str, user: Option<&User>, memberships: &[Membership]| {
        let held = memberships
            .iter()
            .filter(|held| held.tenant == tenant && held.holds_at(now) && !held.suspended);
        let own: Vec<_> =
            held.flat_map(|held| giving.iter().filter(|(role, _)| held.has_role(role))).collect();
        PermissionHolder {
            id: id.to_owned(),
            email: user.map(|user| user.profile.email.clone()),
            name: user.and_then(|user| user.profile.name.clone()),
            status: user.map(|user| user.status),
            reach: own.iter().map(|(_, reach)| *reach).max(),
            roles: own.iter().map(|(role, _)| role.to_string()).collect(),
        }
    };

    let mut members = Page { items: Vec::new(), next: None };
    if !giving.is_empty() {
        let role = giving.iter().map(|(role, _)| *role).collect::<Vec<_>>().join(",");
        let filter =
            Filter { tenant: Some(tenant.to_owned()), role: Some(role), ..Filter::default() };
        members = people::list_as(conn, catalog, &authority, filter, request).await?;
    }
    let mut admins = Vec::new();
    if authority.post().is_none() {
        let filter = Filter { instance_admin: Some(true), ..Filter::default() };
        admins = users::list(conn, &filter, &PageRequest::first(MAX_LIMIT)).await?.items;
    }
    let is_in_reach =
        |held: &Membership| held.tenant == tenant && authority.reaches(VIEW_MEMBERS, held);
    let clients =
        catalog.clients.values().filter(|client| client.memberships.iter().any(is_in_reach));
    let as_admin = |user: &User| PermissionHolder {
        reach: Some(Reach::Tenant),
        ..holder(&user.id, Some(user), &[])
    };
    Ok(PermissionHolders {
        items: members
            .items
            .iter()
            .map(|account| holder(&account.user.id, Some(&account.user), &account.memberships))
            .filter(|member| member.reach.is_some())
            .collect(),
        next: members.next,
        clients: clients
            .map(|client| holder(&client.id, None, &client.memberships))
            .filter(|client| client.reach.is_some())
            .collect(),
        instance_admins: admins.iter().map(as_admin).collect(),
        reasons,
    })
}

/// How many users hold each role that the admin can see.
pub async fn count_holders(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: Option<&str>,
) -> Result<BTreeMap<String, i64>> {
    let tenant =
        Authority::of(conn, catalog, actor).await?.scope(catalog, tenant, &[VIEW_MEMBERS])?;
    let mut counts = membership::count_by_role(conn, tenant.as_deref()).await?;
    counts.retain(|id, _| {
        tenant
            .as_ref()
            .is_none_or(|tenant| catalog.access.roles_in(tenant).any(|role| role.id == *id))
    });
    Ok(counts)
}
