//! Teams, and the roles that they carry. Who may change which is for `directory::teaming` to say.
//!
//! A member is in a team by having its name among the `teams` of their membership. A name that no
//! team has is only a label, until a team is made with it.

mod store;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::access::membership::{self, MAX_ROLES, Members};
use crate::access::{AccessModel, Membership, team_roles};
use crate::audit::Event;
use crate::change::Change;
use crate::clock::Timestamp;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::revocation::{self, Subject};
use crate::{id, input};

/// In one tenant. A list of teams is read whole.
pub const MAX_TEAMS: i64 = 5000;
/// Past this many members, one entry for the tenant ends their tokens, in place of one for each.
const REVOKED_SINGLY: usize = 200;

#[derive(Clone, Serialize, ToSchema)]
pub struct Team {
    pub id: String,
    pub tenant: String,
    #[serde(flatten)]
    pub terms: TeamTerms,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
}

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct TeamTerms {
    /// As memberships and tokens have it. Unique in the tenant, in any letter case.
    #[schema(example = "Accounts")]
    pub name: String,
    pub description: Option<String>,
    /// Each member holds them for as long as they are in the team.
    #[serde(default)]
    #[schema(example = json!(["accountant"]))]
    pub roles: BTreeSet<String>,
    /// Its id in the directory that a SCIM feed comes from.
    pub external_id: Option<String>,
}

impl Team {
    pub fn new(tenant: &str, terms: TeamTerms, now: Timestamp) -> Self {
        Self {
            id: id::new(now),
            tenant: tenant.to_owned(),
            terms,
            created_at: now,
            updated_at: now,
        }
    }
}

impl TeamTerms {
    pub fn tidy(&mut self, model: &AccessModel, tenant: &str) -> Result<()> {
        self.name = self.name.trim().to_owned();
        input::check_text("name", &self.name)?;
        if self.name.is_empty() {
            return Err(Error::invalid("name", "must not be empty"));
        }
        input::tidy_text("description", &mut self.description)?;
        input::tidy_text("external_id", &mut self.external_id)?;
        input::check_count("roles", self.roles.len(), MAX_ROLES)?;
        model.check_membership(&Membership::new(tenant, self.roles.clone()))
    }
}

/// What teams are looked up by.
#[derive(Clone, Copy)]
pub enum Key<'a> {
    Id(&'a str),
    /// In any letter case.
    Name(&'a str),
    ExternalId(&'a str),
    /// A user's id.
    Member(&'a str),
}

/// In the order of their names.
pub async fn all(conn: &mut Conn, tenant: &str) -> Result<Vec<Team>> {
    store::teams(conn, tenant, None).await
}

pub async fn find(conn: &mut Conn, tenant: &str, key: Key<'_>) -> Result<Vec<Team>> {
    store::teams(conn, tenant, Some(key)).await
}

pub async fn get(conn: &mut Conn, tenant: &str, id: &str) -> Result<Team> {
    find(conn, tenant, Key::Id(id)).await?.pop().ok_or_else(|| Error::not_found("team", id))
}

pub async fn member_ids(conn: &mut Conn, team: &Team) -> Result<Vec<String>> {
    store::member_ids(conn, &team.id).await
}

pub async fn count_members(conn: &mut Conn, team: &Team) -> Result<i64> {
    store::count_members(conn, &team.id).await
}

/// A team as it is, and as it is to be. One of the two may be missing.
#[derive(Clone, Copy)]
pub struct Edit<'a> {
    pub tenant: &'a str,
    pub old: Option<&'a Team>,
    pub new: Option<&'a Team>,
}

impl<'a> Edit<'a> {
    pub fn names(self) -> [Option<&'a str>; 2] {
        [self.old, self.new].map(|team| Some(team?.terms.name.as_str()))
    }

    pub fn roles(self) -> [BTreeSet<String>; 2] {
        [self.old, self.new]
            .map(|team| team.map(|team| team.terms.roles.clone()).unwrap_or_default())
    }

    /// Whether the tokens of its members change.
    pub fn changes_members(self) -> bool {
        let ([old_name, new_name], [old_roles, new_roles]) = (self.names(), self.roles());
        old_roles != new_roles || (old_name.is_some() && old_name != new_name)
    }

    /// Those whom it concerns. A new team takes in whoever has its name already.
    pub async fn members(self, conn: &mut Conn) -> Result<Members> {
        match (self.old, self.new) {
            (None, Some(new)) => {
                team_roles::members_naming(conn, self.tenant, &new.terms.name).await
            }
            (Some(old), _) if self.changes_members() => {
                let user_ids = member_ids(conn, old).await?;
                membership::find_all(conn, &user_ids, self.tenant).await
            }
            _ => Ok(Members::new()),
        }
    }

    /// The terms must be tidy, and `members` be what [`Edit::members`] gave.
    pub async fn apply(
        self,
        change: &mut Change,
        model: &AccessModel,
        members: &Members,
    ) -> Result<()> {
        change.actor().require_admin()?;
        let Some(team) = self.new.or(self.old) else { return Ok(()) };
        let [old_roles, new_roles] = self.roles();
        match self.new {
            Some(new) => {
                self.require_free_name(change, new).await?;
                store::upsert(change, new).await?;
            }
            None => store::delete(change, &team.id).await?,
        }
        team_roles::follow(change, self.tenant, self.names(), members).await?;
        for role in new_roles.difference(&old_roles) {
            // The rows are written, so the count takes in all the others who gain the role.
            if let Some((user_id, held)) = members.iter().find(|(_, held)| !held.has_role(role)) {
                let gain = Membership::new(self.tenant, [role.clone()]);
                membership::check_holder_limits(change, model, user_id, &gain, Some(held)).await?;
            }
        }
        if self.changes_members() {
            revoke(change, self.tenant, members).await?;
            if !(old_roles.is_empty() && new_roles.is_empty()) {
                change.touch_catalog();
            }
        }
        let event_type = match (self.old, self.new) {
            (None, _) => "team_created",
            (_, None) => "team_deleted",
            _ => "team_updated",
        };
        let [old, new] = [self.old, self.new].map(|team| Some(&team?.terms));
        let event = Event::new(event_type).target("team", &team.id).tenant(Some(self.tenant));
        change.record(event.old_and_new(old, new).detail("members", members.len())).await
    }

    async fn require_free_name(self, conn: &mut Conn, new: &Team) -> Result<()> {
        let name = &new.terms.name;
        if find(conn, self.tenant, Key::Name(name)).await?.iter().any(|other| other.id != new.id) {
            return Err(Error::conflict("name", format!("another team is called {name:?}")));
        }
        let fault = match self.old {
            None if store::count(conn, self.tenant).await? >= MAX_TEAMS => Error::conflict(
                "",
                format!("the tenant has reached its limit of {MAX_TEAMS} teams"),
            ),
            // They would come into the team unseen.
            Some(old)
                if old.terms.name != *name
                    && !team_roles::members_naming(conn, self.tenant, name).await?.is_empty() =>
            {
                Error::conflict(
                    "name",
                    format!("some members already have {name:?} among their teams"),
                )
            }
            _ => return Ok(()),
        };
        Err(fault)
    }
}

async fn revoke(change: &mut Change, tenant: &str, members: &Members) -> Result<()> {
    if members.len() > REVOKED_SINGLY {
        return revocation::revoke(change, Subject::Tenant(tenant)).await;
    }
    for member in members.keys() {
        revocation::revoke(change, Subject::Membership { tenant, member }).await?;
    }
    Ok(())
}
