//! What a tenant's provisioning feed does with its members.
//!
//! A feed speaks for one tenant, whoever's key it has. It proves no mailbox, attaches no existing
//! account, and edits only an account that is this tenant's alone. Any other it can only shut out.

use serde_json::{Value, json};

use super::accounts::{self, Draft};
use super::authority::{Authority, Custody, is_allowed};
use super::members;
use crate::access::post::MANAGE_MEMBERS;
use crate::access::{Membership, membership};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::error::{Error, Result};
use crate::teams::Team;
use crate::users::{self, Status, User};
use crate::{grants, input};

pub struct Feed<'a> {
    catalog: &'a Catalog,
    tenant: &'a str,
    authority: Authority<'a>,
    custody: Custody<'a>,
}

/// What a feed says of a member. Each part is a merge patch.
pub struct Particulars {
    pub profile: Value,
    /// Its `department` and `manager`.
    pub membership: Value,
}

impl<'a> Feed<'a> {
    pub async fn under(change: &mut Change, catalog: &'a Catalog, tenant: &'a str) -> Result<Self> {
        let (authority, actor) = (Authority::under(change, catalog).await?, change.actor().clone());
        authority.scope(catalog, Some(tenant), &[MANAGE_MEMBERS])?;
        let custody = Custody::of_feed(change, &authority, catalog, &actor).await?;
        Ok(Self { catalog, tenant, authority, custody })
    }

    /// The member, if the feed answers for them at all.
    pub async fn member(&self, change: &mut Change, id: &str) -> Result<(User, Membership)> {
        let held = membership::find_any(change, id, self.tenant).await?;
        let held = held.ok_or_else(|| Error::not_found("user", id))?;
        let user = users::get(change, id).await?;
        self.custody.require(id, user.instance_admin, &held).map(|()| (user, held))
    }

    /// Opens an account with no role and no password. Returns its id.
    pub async fn create(
        &self,
        change: &mut Change,
        said: &Particulars,
        active: bool,
    ) -> Result<String> {
        let bare = Membership { suspended: !active, ..Membership::new(self.tenant, []) };
        let held = self.placed(change, "", &bare, said).await?;
        let mut draft = Draft::parse(said.profile.clone())?;
        draft.memberships.push(json!(held));
        let user = accounts::create(change, self.catalog, &draft).await?;
        doubt(change, &user.id).await.map(|()| user.id)
    }

    /// Passes over what the feed may not change, or one shared account would fail every sync.
    /// Returns whether anything changed.
    pub async fn edit(&self, change: &mut Change, id: &str, said: &Particulars) -> Result<bool> {
        let ((user, held), mut changed) = (self.member(change, id).await?, false);
        if said.profile != json!({}) && self.owns(change, &user).await? {
            let draft = Draft::parse(said.profile.clone())?;
            changed =
                accounts::update(change, self.catalog, &user, &draft).await? != Outcome::Unchanged;
            if users::get(change, id).await?.profile.email != user.profile.email {
                doubt(change, id).await?;
            }
        }
        let new = self.placed(change, id, &held, said).await?;
        if new != held && is_allowed(self.authority.over_member(change, id, MANAGE_MEMBERS).await)?
        {
            changed |= members::save(change, self.catalog, &user, new).await? != Outcome::Unchanged;
        }
        Ok(changed)
    }

    /// Suspends the membership, which outlasts an activation for another tenant's sake, and
    /// deactivates an account that is the feed's.
    pub async fn deactivate(&self, change: &mut Change, id: &str) -> Result<()> {
        let (user, held) = self.member(change, id).await?;
        if user.instance_admin {
            let fault = "an instance admin may enter every tenant, so no feed can shut them out";
            return Err(Error::Forbidden(fault.into()));
        }
        if held.suspended {
            return Ok(());
        }
        if self.owns(change, &user).await? {
            accounts::set_status(change, self.catalog, id, Status::Deactivated).await?;
        }
        self.store(change, &user, &held, |new| new.suspended = true).await
    }

    pub async fn activate(&self, change: &mut Change, id: &str) -> Result<()> {
        let (user, held) = self.member(change, id).await?;
        if !user.is_active() {
            if !self.owns(change, &user).await? {
                let fault = "the account itself is not active, and is not this feed's to manage";
                return Err(Error::Forbidden(fault.into()));
            }
            accounts::set_status(change, self.catalog, id, Status::Active).await?;
        }
        self.store(change, &user, &held, |new| new.suspended = false).await
    }

    /// Ends the membership, and keeps an upstream's mapping from bringing it back.
    pub async fn remove(&self, change: &mut Change, id: &str) -> Result<()> {
        self.member(change, id).await?;
        membership::end(change, id, self.tenant).await?;
        membership::mark_lapsed(change, id, self.tenant).await?;
        grants::delete_for_member(change, id, self.tenant).await
    }

    /// The team's roles may be what makes the member rank as high as the feed.
    pub async fn take_out(&self, change: &mut Change, team: &Team, id: &str) -> Result<()> {
        let (user, held) = self.member(change, id).await?;
        self.store(change, &user, &held, |new| new.teams.retain(|name| *name != team.terms.name))
            .await
    }

    async fn owns(&self, change: &mut Change, user: &User) -> Result<bool> {
        Ok(!user.instance_admin
            && membership::all_of_user(change, &user.id).await?.len() == 1
            && is_allowed(self.authority.over_account(change, &user.id).await)?)
    }

    async fn store(
        &self,
        change: &mut Change,
        user: &User,
        old: &Membership,
        edit: impl FnOnce(&mut Membership),
    ) -> Result<()> {
        let mut new = old.clone();
        edit(&mut new);
        members::store(change, self.catalog, user, new, Some(old)).await.map(drop)
    }

    /// A directory also names managers whom it has not sent here. They count as none.
    async fn placed(
        &self,
        change: &mut Change,
        id: &str,
        held: &Membership,
        said: &Particulars,
    ) -> Result<Membership> {
        let mut new: Membership = input::parse(&input::merged(held, &said.membership)?)?;
        if let Some(name) = said.membership["manager"].as_str() {
            let manager = members::fellow_member(change, name, self.tenant).await?;
            new.manager = manager.map(|manager| manager.id).filter(|manager| manager != id);
        }
        Ok(new)
    }
}

/// The operations do this for a tenant's admin, but believe an instance admin's key.
async fn doubt(change: &mut Change, id: &str) -> Result<()> {
    let old = users::get(change, id).await?;
    let mut new = old.clone();
    new.doubt();
    users::update(change, &old, new).await.map(drop)
}
