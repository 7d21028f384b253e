//! Memberships: a user or a machine client in a tenant. This file stores those of users.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{AccessModel, store, team_roles};
use crate::audit::Event;
use crate::change::{Change, Outcome};
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::revocation::{self, Subject};
use crate::users::{self, Status, User};

pub const MAX_ROLES: usize = 16;
const MAX_TEAMS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Membership {
    #[schema(example = "north")]
    pub tenant: String,
    #[schema(example = json!(["accountant"]))]
    pub roles: BTreeSet<String>,
    /// The further roles that the member holds through their teams. Ignored in input.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    #[schema(read_only)]
    pub team_roles: BTreeSet<String>,
    /// What the reach `team` refers to.
    #[serde(default)]
    pub teams: BTreeSet<String>,
    /// What the reach `region` refers to.
    pub region: Option<String>,
    pub department: Option<String>,
    /// The id of the member's own record in the applications, for the reach `own`.
    pub linked_record: Option<String>,
    /// The id of another member, who is told when this one is deactivated. An email address is taken too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub manager: Option<String>,
    /// From this moment on the membership gives nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ends_at: Option<Timestamp>,
    /// While it is set the membership gives nothing, and keeps its roles and teams.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub suspended: bool,
}

impl Membership {
    pub fn new(tenant: &str, roles: impl IntoIterator<Item = String>) -> Self {
        Self { tenant: tenant.to_owned(), roles: roles.into_iter().collect(), ..Self::default() }
    }

    pub fn holds_at(&self, time: Timestamp) -> bool {
        self.ends_at.is_none_or(|end| time < end)
    }

    /// Those given directly, and those that come with a team.
    pub fn held_roles(&self) -> BTreeSet<String> {
        let mut held = self.roles.clone();
        held.extend(self.team_roles.iter().cloned());
        held
    }

    pub fn has_role(&self, id: &str) -> bool {
        self.roles.contains(id) || self.team_roles.contains(id)
    }

    /// Checks what can be checked without the tenants and roles.
    pub fn tidy(&mut self) -> Result<()> {
        self.team_roles.clear();
        input::check_count("roles", self.roles.len(), MAX_ROLES)?;
        input::check_count("teams", self.teams.len(), MAX_TEAMS)?;
        self.teams.iter().try_for_each(|team| input::check_text("teams", team))?;
        self.teams.remove("");
        input::tidy_text("region", &mut self.region)?;
        input::tidy_text("department", &mut self.department)?;
        input::tidy_text("manager", &mut self.manager)?;
        input::tidy_text("linked_record", &mut self.linked_record)
    }
}

/// Refuses a list that names a tenant twice, since only one of the entries could hold.
pub fn check_distinct(memberships: &[Membership]) -> Result<()> {
    let mut seen = BTreeSet::new();
    match memberships.iter().position(|membership| !seen.insert(&membership.tenant)) {
        Some(index) => {
            Err(Error::invalid(format!("memberships[{index}].tenant"), "is listed twice"))
        }
        None => Ok(()),
    }
}

/// Those that give access now.
pub async fn of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<Membership>> {
    let mut all = all_of_user(conn, user_id).await?;
    all.retain(|held| !held.suspended);
    Ok(all)
}

/// With the suspended ones, for admins. Like every read here, it leaves out those that have ended.
pub async fn all_of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<Membership>> {
    let now = conn.now();
    Ok(store::memberships(conn, &[user_id], now).await?.remove(user_id).unwrap_or_default())
}

/// [`all_of_user`] for each of `users`, in their order.
pub async fn of_users(conn: &mut Conn, users: &[User]) -> Result<Vec<Vec<Membership>>> {
    let ids: Vec<&str> = users.iter().map(|user| user.id.as_str()).collect();
    let now = conn.now();
    let mut by_user = store::memberships(conn, &ids, now).await?;
    Ok(ids.into_iter().map(|id| by_user.remove(id).unwrap_or_default()).collect())
}

/// By id, those of the users who may be given tokens, each with the result of [`of_user`].
pub async fn of_active(
    conn: &mut Conn,
    ids: &[String],
) -> Result<Vec<(String, (User, Vec<Membership>))>> {
    let (ids, now) = (Vec::from_iter(ids.iter().map(String::as_str)), conn.now());
    let found = users::find_all(conn, &ids).await?;
    let mut by_user = store::memberships(conn, &ids, now).await?;
    let with_memberships = |user: User| {
        let mut held = by_user.remove(&user.id).unwrap_or_default();
        held.retain(|held| !held.suspended);
        (user.id.clone(), (user, held))
    };
    Ok(found.into_iter().filter(User::is_active).map(with_memberships).collect())
}

pub async fn find(conn: &mut Conn, user_id: &str, tenant: &str) -> Result<Option<Membership>> {
    Ok(of_user(conn, user_id).await?.into_iter().find(|membership| membership.tenant == tenant))
}

/// As [`find`], and also one that is suspended.
pub async fn find_any(conn: &mut Conn, user_id: &str, tenant: &str) -> Result<Option<Membership>> {
    Ok(all_of_user(conn, user_id).await?.into_iter().find(|held| held.tenant == tenant))
}

/// Memberships of one tenant, by user id.
pub type Members = BTreeMap<String, Membership>;

/// [`find_any`] for many users.
pub async fn find_all(conn: &mut Conn, user_ids: &[String], tenant: &str) -> Result<Members> {
    let (now, mut members) = (conn.now(), Members::new());
    for batch in user_ids.chunks(500) {
        let ids: Vec<&str> = batch.iter().map(String::as_str).collect();
        for (user_id, all) in store::memberships(conn, &ids, now).await? {
            let held = all.into_iter().find(|held| held.tenant == tenant);
            members.extend(held.map(|held| (user_id, held)));
        }
    }
    Ok(members)
}

/// Each combination of several roles that some member holds, with its tenant.
pub async fn role_combinations(conn: &mut Conn) -> Result<BTreeSet<(String, BTreeSet<String>)>> {
    store::role_combinations(conn).await
}

pub async fn save(
    change: &mut Change,
    model: &AccessModel,
    user: &User,
    new: Membership,
) -> Result<Outcome> {
    change.actor().require_admin()?;
    change.actor().require_other_than(&user.id, "change your own roles")?;
    grant(change, model, user, new).await
}

/// Saves a membership on another authority than an admin's: an invitation, an upstream, or the policy.
pub async fn grant(
    change: &mut Change,
    model: &AccessModel,
    user: &User,
    mut new: Membership,
) -> Result<Outcome> {
    new.tidy()?;
    model.check_membership(&new)?;
    // Not from the model, which in a sign-in may be older than the change.
    new.team_roles = &store::roles_of_teams(change, &new.tenant, &new.teams).await? - &new.roles;
    let (old, others): (Vec<_>, Vec<_>) = all_of_user(change, &user.id)
        .await?
        .into_iter()
        .partition(|held| held.tenant == new.tenant);
    let old = old.into_iter().next();
    if user.status == Status::Visitor {
        return Err(Error::conflict("", "this is a demo visitor, who cannot be a member"));
    }
    let was_elsewhere = user.standing.doubted_in.as_ref().is_some_and(|left| *left != new.tenant);
    if old.is_none() && (was_elsewhere || !others.is_empty()) && user.is_doubted() {
        return Err(Error::conflict(
            "tenant",
            "this account was opened without proof of its mailbox, and gains no second tenant \
             until its email address is verified",
        ));
    }
    check_holder_limits(change, model, &user.id, &new, old.as_ref()).await?;
    let outcome = Outcome::of(old.as_ref(), &new);
    let event_type = match &old {
        None => "member_added",
        Some(old) if old.roles != new.roles || old.team_roles != new.team_roles => "role_changed",
        Some(old) if *old != new => "member_updated",
        Some(_) => return Ok(outcome),
    };
    store::upsert_membership(change, &user.id, &new).await?;
    team_roles::enter(change, &new.tenant, &[(&user.id, &new.teams)]).await?;
    if old.is_some() {
        revocation::revoke(change, Subject::Membership { tenant: &new.tenant, member: &user.id })
            .await?;
    } else {
        store::delete_lapse(change, &user.id, &new.tenant).await?;
    }
    let event = Event::new(event_type).target("user", &user.id).tenant(Some(&new.tenant));
    change.record(event.old_and_new(old, &new)).await?;
    Ok(outcome)
}

/// The first memberships of new accounts, for a caller that has checked each and records the events.
/// No token is older than these accounts, so there is nothing to revoke.
pub async fn enrol_all(
    change: &mut Change,
    tenant: &str,
    members: &[(String, Membership)],
) -> Result<()> {
    change.actor().require_admin()?;
    store::insert_all(change, members).await?;
    let teams: Vec<_> = members.iter().map(|(id, held)| (id.as_str(), &held.teams)).collect();
    team_roles::enter(change, tenant, &teams).await
}

/// Only a role that is newly given counts, so that a lowered limit takes nothing away.
pub async fn check_holder_limits(
    conn: &mut Conn,
    model: &AccessModel,
    user_id: &str,
    new: &Membership,
    old: Option<&Membership>,
) -> Result<()> {
    for id in new.held_roles().iter().filter(|id| old.is_none_or(|old| !old.has_role(id))) {
        if let Some(most) = model.roles.get(id).and_then(|role| role.max_holders)
            && store::count_other_holders(conn, id, &new.tenant, user_id).await? >= most.into()
        {
            return Err(role_is_full(id, most));
        }
    }
    Ok(())
}

pub async fn count_holders(conn: &mut Conn, tenant: &str, role: &str) -> Result<i64> {
    store::count_other_holders(conn, role, tenant, "").await
}

pub fn role_is_full(id: &str, most: u32) -> Error {
    Error::conflict("roles", format!("the role {id:?} has reached its limit of {most} holders"))
}

pub async fn end(change: &mut Change, user_id: &str, tenant: &str) -> Result<()> {
    change.actor().require_admin()?;
    change.actor().require_other_than(user_id, "change your own roles")?;
    withdraw(change, user_id, tenant).await
}

/// Ends a membership on another authority than an admin's.
pub async fn withdraw(change: &mut Change, user_id: &str, tenant: &str) -> Result<()> {
    let old =
        find_any(change, user_id, tenant).await?.ok_or_else(|| not_a_member(user_id, tenant))?;
    delete(change, user_id, old).await
}

/// Removes a batch of the memberships whose end has come. Returns each as its user and tenant.
pub async fn remove_ended(change: &mut Change) -> Result<Vec<(String, String)>> {
    let now = change.now();
    let ended = store::ended(change, now).await?;
    for (user_id, tenant) in &ended {
        let all = store::memberships(change, &[user_id], Timestamp::default()).await?;
        for old in all.into_values().flatten().filter(|held| held.tenant == *tenant) {
            delete(change, user_id, old).await?;
        }
        mark_lapsed(change, user_id, tenant).await?;
    }
    Ok(ended)
}

/// Keeps an upstream's mapping from bringing the membership back, until someone else has.
pub async fn mark_lapsed(change: &mut Change, user_id: &str, tenant: &str) -> Result<()> {
    store::insert_lapse(change, user_id, tenant).await
}

/// Whether it has ended by its date or in a review, or is suspended.
pub async fn has_lapsed(conn: &mut Conn, user_id: &str, tenant: &str) -> Result<bool> {
    store::has_lapsed(conn, user_id, tenant).await
}

pub async fn any_ended(conn: &mut Conn, now: Timestamp) -> Result<bool> {
    Ok(!store::ended(conn, now).await?.is_empty())
}

async fn delete(change: &mut Change, user_id: &str, old: Membership) -> Result<()> {
    let tenant = &old.tenant;
    users::note_leaving(change, user_id, tenant).await?;
    store::delete_membership(change, user_id, tenant).await?;
    revocation::revoke(change, Subject::Membership { tenant, member: user_id }).await?;
    let event = Event::new("member_removed").target("user", user_id).tenant(Some(tenant));
    change.record(event.detail("old", &old)).await
}

/// The roles of members, by tenant and user.
pub type Holdings = BTreeMap<(String, String), BTreeSet<String>>;

/// Of everyone, or of those who hold `role`.
pub async fn holdings(
    conn: &mut Conn,
    tenant: Option<&str>,
    role: Option<&str>,
) -> Result<Holdings> {
    store::holdings(conn, tenant, role).await
}

/// How many users hold each role, in one tenant or in all.
pub async fn count_by_role(conn: &mut Conn, tenant: Option<&str>) -> Result<BTreeMap<String, i64>> {
    store::count_by_role(conn, tenant).await
}

pub fn not_a_member(user_id: &str, tenant: &str) -> Error {
    Error::NotFound(format!("the user {user_id:?} is not a member of {tenant:?}"))
}
