//! The roles that come with teams.
//!
//! A membership names its teams. From those names follow its rows in `team_members`, and a row in
//! `membership_roles` for each role that it holds through teams alone. So whatever counts, lists or
//! limits the holders of a role sees them too. Machine clients get no role this way.

use std::collections::{BTreeMap, BTreeSet};

use super::membership::{self, Members};
use super::{AccessModel, Membership, store};
use crate::db::{Conn, Tx};
use crate::error::Result;

/// By tenant and the team's name. Only the teams that carry a role are here.
pub type TeamRoles = BTreeMap<String, BTreeMap<String, BTreeSet<String>>>;

impl AccessModel {
    pub fn roles_of_teams<'t>(
        &self,
        tenant: &str,
        teams: impl IntoIterator<Item = &'t String>,
    ) -> BTreeSet<String> {
        let Some(carried) = self.team_roles.get(tenant) else { return BTreeSet::new() };
        teams.into_iter().filter_map(|name| carried.get(name)).flatten().cloned().collect()
    }

    /// A user's membership as it would be stored.
    pub fn with_team_roles(&self, held: Membership) -> Membership {
        let team_roles = &self.roles_of_teams(&held.tenant, &held.teams) - &held.roles;
        Membership { team_roles, ..held }
    }
}

/// Writes the derived rows of memberships that have just been stored with their direct roles.
/// Each of `members`, of which there may be some thousands, is a user's id and their teams.
pub async fn enter(tx: &mut Tx, tenant: &str, members: &[(&str, &BTreeSet<String>)]) -> Result<()> {
    let mut by_team = BTreeMap::<&str, Vec<&str>>::new();
    for (user_id, teams) in members {
        teams.iter().for_each(|name| by_team.entry(name).or_default().push(user_id));
    }
    let mut entered = 0;
    for (name, user_ids) in by_team {
        entered += store::insert_team_members(tx, tenant, name, &user_ids).await?;
    }
    if entered == 0 {
        return Ok(());
    }
    let user_ids: Vec<&str> = members.iter().map(|(user_id, _)| *user_id).collect();
    store::derive_roles(tx, tenant, &user_ids).await
}

/// Those whose membership has that name among its teams. It reads the whole tenant.
pub async fn members_naming(conn: &mut Conn, tenant: &str, name: &str) -> Result<Members> {
    let user_ids = store::mentioning(conn, tenant, name).await?;
    let mut members = membership::find_all(conn, &user_ids, tenant).await?;
    members.retain(|_, held| held.teams.contains(name));
    Ok(members)
}

/// Brings the members of a team up to date, after it was made, renamed, deleted or given other roles.
pub async fn follow(
    tx: &mut Tx,
    tenant: &str,
    [old_name, new_name]: [Option<&str>; 2],
    members: &Members,
) -> Result<()> {
    let renamed = |user_id: &str| {
        let mut held = members[user_id].clone();
        held.teams.retain(|name| Some(name.as_str()) != old_name);
        held.teams.extend(new_name.map(str::to_owned));
        held
    };
    let user_ids: Vec<&str> = members.keys().map(String::as_str).collect();
    for batch in user_ids.chunks(500) {
        if let (None, Some(name)) = (old_name, new_name) {
            store::insert_team_members(tx, tenant, name, batch).await?;
        } else if old_name != new_name {
            let placed: Vec<_> = batch.iter().map(|&id| (id, renamed(id))).collect();
            store::update_placements(tx, tenant, &placed).await?;
        }
        store::derive_roles(tx, tenant, batch).await?;
    }
    Ok(())
}
