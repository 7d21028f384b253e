//! Merging two accounts. Each step is one of the directory's operations, so a merge can do nothing
//! that the admin could not do by hand.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::inheritance::Inheritance;
use super::store;
use crate::access::post::MANAGE_MEMBERS;
use crate::access::{Membership, membership};
use crate::audit::Event;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::crypto::base64url;
use crate::directory::accounts::{self, Draft};
use crate::directory::authority::{Authority, is_allowed};
use crate::directory::members;
use crate::directory::people::{self, Account};
use crate::error::{Error, Result};
use crate::input;
use crate::upstreams::identities;
use crate::users::{self, Status};

/// In one tenant.
const MAX_REPORTS: usize = 500;

#[derive(Deserialize, ToSchema)]
pub struct Merge {
    /// The account that stays, by its id, email address or username.
    #[schema(example = "pat@example.com")]
    keep: String,
    /// The account that loses its access.
    #[schema(example = "pat.example@example.com")]
    drop: String,
    /// Erases the dropped account, which is otherwise deactivated.
    #[serde(default)]
    erase: bool,
    /// From the preview. Required for the merge itself.
    review: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Merged {
    /// As it was before.
    keep: Account,
    /// As it was before.
    drop: Account,
    /// The kept account afterwards.
    result: Account,
    erase: bool,
    /// The upstreams to which the dropped account was linked. Their owner can link them anew.
    unlinked: Vec<String>,
    /// How many members get the kept account as their manager.
    reports: usize,
    /// Stands for exactly this merge.
    review: String,
}

impl Merge {
    /// Takes the change, so that nobody can commit it.
    pub async fn preview(&self, mut change: Change, catalog: &Catalog) -> Result<Merged> {
        Box::pin(self.apply(&mut change, catalog)).await
    }

    pub async fn confirm(&self, change: &mut Change, catalog: &Catalog) -> Result<Merged> {
        let merged = Box::pin(self.apply(change, catalog)).await?;
        match &self.review {
            None => Err(Error::invalid("review", "is required; a preview of the merge gives it")),
            Some(review) if *review == merged.review => Ok(merged),
            Some(_) => Err(Error::conflict(
                "review",
                "is of another merge, or an account has changed since; preview it again",
            )),
        }
    }

    async fn apply(&self, change: &mut Change, catalog: &Catalog) -> Result<Merged> {
        let (authority, actor) = (Authority::under(change, catalog).await?, change.actor().clone());
        let kept = managed(change, &authority, "keep", &self.keep).await?;
        let dropped = managed(change, &authority, "drop", &self.drop).await?;
        check_pair(&authority, &kept, &dropped)?;
        let (id, other) = (&kept.user.id, &dropped.user.id);
        let inheritance = Inheritance::of(&catalog.access, &kept, &dropped)?;
        let keep = people::get(change, catalog, &actor, id).await?;
        let drop = people::get(change, catalog, &actor, other).await?;
        let linked = identities::of_user(change, other).await?;
        let unlinked: Vec<String> = linked.into_iter().map(|link| link.upstream_id).collect();

        // First, to free its username, and its place in a role that has a limit of holders.
        self.retire(change, catalog, &dropped, inheritance.profile.contains_key("username"))
            .await?;
        if !inheritance.profile.is_empty() {
            let patch = Draft::parse(Value::Object(inheritance.profile))?;
            accounts::update(change, catalog, &kept.user, &patch).await?;
        }
        for mut new in inheritance.memberships {
            // A manager who has left would be refused as a new one.
            if let Some(manager) = &new.manager
                && membership::find(change, manager, &new.tenant).await?.is_none()
            {
                new.manager = None;
            }
            members::save(change, catalog, &kept.user, new).await?;
        }

        let held = membership::of_user(change, id).await?.into_iter().map(|held| held.tenant);
        let shared: Vec<String> = held
            .filter(|tenant| dropped.memberships.iter().any(|held| held.tenant == *tenant))
            .collect();
        let mut reports = 0;
        if inheritance.succeeds {
            for tenant in &shared {
                reports += pass_reports(change, catalog, &authority, tenant, [other, id]).await?;
            }
        }
        // Each tenant in which one takes the other's place has it in its log.
        let logs: Vec<Option<&str>> = shared.iter().map(|tenant| Some(tenant.as_str())).collect();
        for tenant in if logs.is_empty() { vec![None] } else { logs } {
            let event = Event::new("users_merged").target("user", id).tenant(tenant);
            let event = event.detail("dropped", other).detail("erased", self.erase);
            change.record(event.detail("providers_unlinked", unlinked.len())).await?;
        }

        let result = people::get(change, catalog, &actor, id).await?;
        let before =
            [&kept, &dropped].map(|old| (&old.user, &old.memberships, &old.second_factors));
        let after = (&result.user.profile, &result.memberships, self.erase, &unlinked, reports);
        let reviewed = json!([before, after]);
        let review = base64url(change.master_key().digest("merge", &[&reviewed.to_string()]));
        Ok(Merged { keep, drop, result, erase: self.erase, unlinked, reports, review })
    }

    /// Leaves the account nothing, so that activating it again would bring no access back.
    async fn retire(
        &self,
        change: &mut Change,
        catalog: &Catalog,
        account: &Account,
        frees_username: bool,
    ) -> Result<()> {
        let id = &account.user.id;
        if self.erase {
            return accounts::delete(change, catalog, id).await;
        }
        let mut patch = json!({ "instance_admin": false });
        if frees_username {
            patch["username"] = Value::Null;
        }
        accounts::update(change, catalog, &account.user, &Draft::parse(patch)?).await?;
        accounts::set_status(change, catalog, id, Status::Deactivated).await?;
        identities::unlink_all(change, id).await?;
        for held in &account.memberships {
            members::end(change, catalog, id, &held.tenant).await?;
        }
        Ok(())
    }
}

/// With all its memberships, if the admin has authority over it in each of its tenants.
async fn managed(
    change: &mut Change,
    authority: &Authority<'_>,
    field: &str,
    name: &str,
) -> Result<Account> {
    input::check_text(field, name)?;
    let found = users::find_without_doubt(change, name).await?;
    let id = found.as_ref().map_or(name, |user| &user.id);
    // The same answer for an account of another tenant as for none.
    authority.over_account(change, id).await.map_err(|error| match error {
        Error::NotFound(_) => Error::not_found("user", name),
        error => error.about(field, name),
    })?;
    change.actor().require_other_than(id, "merge your own account")?;
    // So that its owner changes nothing between this reading and the end of the merge.
    let user = users::lock(change, id).await?.ok_or_else(|| Error::not_found("user", name))?;
    Ok(people::described(change, &Authority::Instance, vec![user]).await?.remove(0))
}

fn check_pair(authority: &Authority<'_>, kept: &Account, dropped: &Account) -> Result<()> {
    if kept.user.id == dropped.user.id {
        return Err(Error::invalid("drop", "must be another account than the one to keep"));
    }
    if kept.user.status != Status::Active {
        return Err(Error::conflict("keep", "must be an active account"));
    }
    if dropped.user.status == Status::Visitor {
        return Err(Error::conflict("drop", "is a demo visitor, who cannot be merged"));
    }
    if dropped.user.instance_admin && !kept.user.instance_admin {
        return Err(Error::conflict(
            "drop",
            "is an instance admin, which no merge passes on; keep this one",
        ));
    }
    if !dropped.memberships.iter().all(|held| authority.owns(Some(&held.tenant))) {
        return Err(Error::Forbidden(
            "the account to drop is in another tenant too; end its membership there first, or ask an instance admin".into(),
        ));
    }
    Ok(())
}

/// Gives a new manager to those whom the admin may manage. Returns their number.
async fn pass_reports(
    change: &mut Change,
    catalog: &Catalog,
    authority: &Authority<'_>,
    tenant: &str,
    [old, new]: [&String; 2],
) -> Result<usize> {
    let ids = store::managed_by(change, tenant, old, MAX_REPORTS as i64 + 1).await?;
    if ids.len() > MAX_REPORTS {
        let message = format!(
            "is the manager of more than {MAX_REPORTS} members, which is the limit of a merge"
        );
        return Err(Error::conflict("drop", message));
    }
    let mut passed = 0;
    for id in ids.iter().filter(|&id| id != new) {
        let held = membership::find(change, id, tenant).await?;
        let Some(held) = held.filter(|held| held.manager.as_ref() == Some(old)) else { continue };
        if !change.actor().is_user(id)
            && is_allowed(authority.over_member(change, id, MANAGE_MEMBERS).await)?
        {
            let user = users::get(change, id).await?;
            members::save(
                change,
                catalog,
                &user,
                Membership { manager: Some(new.clone()), ..held },
            )
            .await?;
            passed += 1;
        }
    }
    Ok(passed)
}
