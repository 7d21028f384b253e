//! What admins do with teams. A change of a team is one of each of its members, and needs the same.

use std::collections::BTreeSet;

use serde::Serialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::authority::{Authority, Custody};
use super::members;
use super::people::{self, Account};
use crate::access::membership::{self, Members};
use crate::access::post::{ASSIGN_ROLES, MANAGE_TEAMS, Post, VIEW_TEAMS};
use crate::access::{AccessModel, Membership};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::catalog::token_size::Budget;
use crate::change::Change;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::paging::{Page, PageRequest};
use crate::teams::{self, Edit, Team, TeamTerms};
use crate::users::{self, Filter, User};

#[derive(Serialize, ToSchema)]
pub struct CountedTeam {
    #[serde(flatten)]
    pub team: Team,
    /// How many users are in it.
    pub members: i64,
}

/// Which [`Custody`] of the members a change needs.
#[derive(Clone, Copy)]
pub enum By {
    Admin,
    Feed,
}

pub async fn counted(conn: &mut Conn, team: Team) -> Result<CountedTeam> {
    Ok(CountedTeam { members: teams::count_members(conn, &team).await?, team })
}

/// By name. The search text matches the name.
pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: &str,
    request: &PageRequest,
) -> Result<Page<CountedTeam>> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[VIEW_TEAMS])?;
    let key = |team: &Team| input::fold(&team.terms.name);
    let wanted = |team: &Team| key(team) > request.cursor && key(team).contains(&request.search);
    let found = teams::all(conn, tenant).await?.into_iter().filter(wanted);
    let (Page { items: found, next }, mut items) = (Page::take_by(found, request, key), Vec::new());
    for team in found {
        items.push(counted(conn, team).await?);
    }
    Ok(Page { items, next })
}

pub async fn get(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    (tenant, id): (&str, &str),
) -> Result<Team> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[VIEW_TEAMS])?;
    teams::get(conn, tenant, id).await
}

/// Those whom the admin may see.
pub async fn list_members(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    which: (&str, &str),
    request: &PageRequest,
) -> Result<Page<Account>> {
    let Team { tenant, terms, .. } = get(conn, catalog, actor, which).await?;
    let filter = Filter { tenant: Some(tenant), team: Some(terms.name), ..Filter::default() };
    people::list(conn, catalog, actor, filter, request).await
}

pub async fn create(
    change: &mut Change,
    catalog: &Catalog,
    tenant: &str,
    document: &Value,
    by: By,
) -> Result<Team> {
    require_managing(change, catalog, tenant).await?;
    let mut new = Team::new(tenant, input::parse(document)?, change.now());
    new.terms.tidy(&catalog.access, tenant)?;
    apply(change, catalog, Edit { tenant, old: None, new: Some(&new) }, by).await.map(|()| new)
}

/// Changes the fields that `patch` names. If that is the roles or the name, `catalog` is out of date.
pub async fn update(
    change: &mut Change,
    catalog: &Catalog,
    (tenant, id): (&str, &str),
    patch: &Value,
    by: By,
) -> Result<Team> {
    let old = managed(change, catalog, (tenant, id)).await?;
    let mut terms: TeamTerms = input::parse(&input::merged(&old.terms, patch)?)?;
    terms.tidy(&catalog.access, tenant)?;
    if terms == old.terms {
        return Ok(old);
    }
    let new = Team { terms, updated_at: change.now(), ..old.clone() };
    apply(change, catalog, Edit { tenant, old: Some(&old), new: Some(&new) }, by).await?;
    Ok(new)
}

/// Its members lose its name and its roles.
pub async fn delete(
    change: &mut Change,
    catalog: &Catalog,
    which: (&str, &str),
    by: By,
) -> Result<()> {
    let old = managed(change, catalog, which).await?;
    apply(change, catalog, Edit { tenant: which.0, old: Some(&old), new: None }, by).await
}

pub async fn managed(
    change: &mut Change,
    catalog: &Catalog,
    (tenant, id): (&str, &str),
) -> Result<Team> {
    require_managing(change, catalog, tenant).await?;
    teams::get(change, tenant, id).await
}

async fn require_managing(change: &mut Change, catalog: &Catalog, tenant: &str) -> Result<()> {
    Authority::under(change, catalog).await?.scope(catalog, Some(tenant), &[MANAGE_TEAMS]).map(drop)
}

/// `name` is the id, email address or username of a member. Adding them twice is harmless.
pub async fn add_member(
    change: &mut Change,
    catalog: &Catalog,
    team: &Team,
    name: &str,
) -> Result<()> {
    let user = users::find_without_doubt(change, name).await?;
    let Some((user, mut held)) = with_membership(change, user, &team.tenant).await? else {
        return Err(Error::invalid("user", "must be a member of this tenant"));
    };
    if held.teams.insert(team.terms.name.clone()) {
        members::save(change, catalog, &user, held).await?;
    }
    Ok(())
}

pub async fn remove_member(
    change: &mut Change,
    catalog: &Catalog,
    team: &Team,
    user_id: &str,
) -> Result<()> {
    let absent = || Error::NotFound(format!("the user {user_id:?} is not in this team"));
    let user = users::find_named(change, user_id).await?;
    let (user, mut held) = with_membership(change, user, &team.tenant).await?.ok_or_else(absent)?;
    if !held.teams.remove(&team.terms.name) {
        return Err(absent());
    }
    members::save(change, catalog, &user, held).await.map(drop)
}

async fn with_membership(
    conn: &mut Conn,
    user: Option<User>,
    tenant: &str,
) -> Result<Option<(User, Membership)>> {
    let Some(user) = user else { return Ok(None) };
    Ok(membership::find_any(conn, &user.id, tenant).await?.map(|held| (user, held)))
}

async fn apply(change: &mut Change, catalog: &Catalog, edit: Edit<'_>, by: By) -> Result<()> {
    let members = edit.members(change).await?;
    if !edit.changes_members() {
        return edit.apply(change, &catalog.access, &members).await;
    }
    let (authority, actor) = (Authority::under(change, catalog).await?, change.actor().clone());
    let [old_roles, new_roles] = edit.roles();
    // An instance admin needs nobody else to rename a team that they are in.
    if authority.post().is_some() || old_roles != new_roles {
        let custody = match by {
            By::Admin => Custody::of_admin(&authority, catalog, &actor),
            By::Feed => Custody::of_feed(change, &authority, catalog, &actor).await?,
        };
        require_custody(change, &custody, &members).await?;
    }
    // A group that is gone in the directory must not keep its roles here.
    let is_dissolved = matches!(by, By::Feed) && edit.names()[1].is_none();
    if let Some(post) = authority.post().filter(|_| !is_dissolved) {
        require_giving(post, edit, &members)?;
    }
    edit.apply(change, &catalog.access, &members).await?;

    let (after, budget) = (AccessModel::load(change).await?, Budget::of(catalog));
    let ([old_name, new_name], newcomer) = (edit.names(), Membership::new(edit.tenant, []));
    for held in alike(&members).chain([&newcomer]).filter(|_| new_name.is_some()) {
        let mut held = held.clone();
        held.teams.retain(|name| Some(name.as_str()) != old_name);
        held.teams.extend(new_name.map(str::to_owned));
        budget.check_membership(&after.with_team_roles(held))?;
    }
    Ok(())
}

async fn require_custody(conn: &mut Conn, custody: &Custody<'_>, members: &Members) -> Result<()> {
    let admins = Filter { instance_admin: Some(true), ..Filter::default() };
    let admins = users::list(conn, &admins, &PageRequest::first(i32::MAX as usize)).await?.items;
    members.iter().try_for_each(|(id, held)| {
        let is_admin = admins.iter().any(|admin| admin.id == *id);
        custody
            .require(id, is_admin, held)
            .map_err(|error| error.about("", "a member of this team"))
    })
}

/// As with an invitation, an admin changes only a team that they could have made.
fn require_giving(post: &Post<'_>, edit: Edit<'_>, members: &Members) -> Result<()> {
    let [old_roles, new_roles] = edit.roles();
    let (all, gained) = (&old_roles | &new_roles, &new_roles - &old_roles);
    if all.is_empty() {
        return Ok(());
    }
    post.require_throughout(ASSIGN_ROLES)?;
    post.require_giving(ASSIGN_ROLES, None, &Membership::new(edit.tenant, all))?;
    // What a role with a reach gives depends on the member's region and teams.
    alike(members).try_for_each(|held| {
        let [old, new] = [&held.roles - &gained, &held.roles | &gained]
            .map(|roles| Membership { roles, ..held.clone() });
        post.require_giving(ASSIGN_ROLES, Some(&old), &new)
    })
}

/// One of each kind. Most members of a large team differ in nothing that a check reads.
fn alike(members: &Members) -> impl Iterator<Item = &Membership> {
    let mut seen = BTreeSet::new();
    members.values().filter(move |&held| {
        let record_size = held.linked_record.as_ref().map(String::len);
        seen.insert((&held.roles, &held.teams, &held.region, record_size))
    })
}
