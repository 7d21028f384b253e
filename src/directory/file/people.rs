//! The users of a directory file.

use serde_json::{Value, json};

use super::Run;
use super::read::DeclaredUser;
use crate::access::{Membership, membership};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::directory::accounts::{self, Draft};
use crate::directory::members;
use crate::error::{Error, Result, Within};
use crate::users::{self, Login, Status, User};

impl Run {
    /// Managers come in a second round, so that the order of the entries does not matter.
    pub(super) async fn users(
        &mut self,
        catalog: &Catalog,
        declared: &[DeclaredUser],
    ) -> Result<()> {
        let mut saved = Vec::new();
        for (index, entry) in declared.iter().enumerate() {
            saved.push(
                self.user(catalog, index, entry).await.within(format_args!("users[{index}]"))?,
            );
        }
        for (index, (entry, (user, mut outcome))) in declared.iter().zip(saved).enumerate() {
            let changed = self.managers(catalog, &user, &entry.draft.memberships).await;
            if changed.within(format_args!("users[{index}]"))? && outcome == Outcome::Unchanged {
                outcome = Outcome::Updated;
            }
            self.note(outcome, "user", entry.email.as_str());
        }
        Ok(())
    }

    async fn user(
        &mut self,
        catalog: &Catalog,
        index: usize,
        entry: &DeclaredUser,
    ) -> Result<(User, Outcome)> {
        let (change, mut draft) = (&mut self.change, entry.draft.clone());
        let (ended, current): (Vec<_>, Vec<_>) =
            (draft.memberships_over(&[])?.into_iter().zip(draft.memberships))
                .partition(|(declared, _)| !declared.holds_at(change.now()));
        draft.memberships = current.into_iter().map(|(_, given)| given).collect();
        for fields in draft.memberships.iter_mut().filter_map(Value::as_object_mut) {
            fields.remove("manager");
            if self.prune {
                fields.entry("ends_at").or_insert(Value::Null);
            }
        }
        let Some(user) = account_named(change, &entry.email, &draft).await? else {
            let created = accounts::create(change, catalog, &draft).await?;
            let mut user =
                User { status: entry.status.unwrap_or(Status::Active), ..created.clone() };
            user.standing.mailbox_doubted = entry.mailbox_doubted;
            self.new_users.insert(index, created.id.clone());
            return Ok((users::update(change, &created, user).await?, Outcome::Created));
        };
        // Like the password, these say how a user starts. Applying the file again must not reset them.
        (draft.onboarded, draft.must_change_password) = (None, None);
        // The file speaks of the address, and not of whoever holds the account now.
        if let Some(profile) = draft.profile.as_object_mut().filter(|_| user.is_doubted()) {
            profile.remove("email_verified");
        }
        let mut outcome = accounts::update(change, catalog, &user, &draft).await?;
        for Membership { tenant, .. } in membership::all_of_user(change, &user.id).await? {
            let is_undeclared =
                !draft.memberships.iter().any(|declared| declared["tenant"] == tenant);
            if (self.prune && is_undeclared)
                || ended.iter().any(|(declared, _)| declared.tenant == tenant)
            {
                members::end(change, catalog, &user.id, &tenant).await?;
                outcome = Outcome::Updated;
            }
        }
        Ok((users::get(change, &user.id).await?, outcome))
    }

    /// Returns whether any changed.
    async fn managers(
        &mut self,
        catalog: &Catalog,
        user: &User,
        declared: &[Value],
    ) -> Result<bool> {
        let (change, mut changed) = (&mut self.change, false);
        for (index, given) in declared
            .iter()
            .enumerate()
            .filter(|(_, given)| self.prune || given.get("manager").is_some())
        {
            let tenant = given["tenant"].as_str().unwrap_or_default();
            let Some(held) = membership::find_any(change, &user.id, tenant).await? else {
                continue;
            };
            let present = match &held.manager {
                Some(id) => members::fellow_member(change, id, tenant).await?,
                None => None,
            };
            if json!(present.map(|manager| manager.profile.email)) != given["manager"] {
                let new =
                    Membership { manager: given["manager"].as_str().map(str::to_owned), ..held };
                let saved = members::save(change, catalog, user, new).await;
                changed |=
                    saved.within(format_args!("memberships[{index}]"))? != Outcome::Unchanged;
            }
        }
        Ok(changed)
    }
}

/// The account that an entry means. None if it is to be created.
async fn account_named(change: &mut Change, email: &Login, draft: &Draft) -> Result<Option<User>> {
    let fault = match users::find_by_login(change, email).await? {
        Some(user) if user.is_doubted() && gives_more(change, &user, draft).await? => format!(
            "someone holds the account {} with this address, without proof of the mailbox. If it \
             is theirs, set its email_verified through the API; if not, delete it",
            user.id
        ),
        Some(user) => return Ok(Some(user)),
        None => match users::find_by_former_email(change, email).await? {
            Some(user) => format!(
                "it has been changed to {:?}; write that here. If it is another person's now, \
                 create their account through the API first",
                user.profile.email
            ),
            None => return Ok(None),
        },
    };
    Err(Error::conflict("email", fault))
}

async fn gives_more(change: &mut Change, user: &User, draft: &Draft) -> Result<bool> {
    let held = membership::all_of_user(change, &user.id).await?;
    Ok((draft.instance_admin == Some(true) && !user.instance_admin)
        || draft.memberships_over(&held)?.iter().any(|declared| !held.contains(declared)))
}
