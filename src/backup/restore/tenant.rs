//! Restoring one tenant: its settings, roles, providers, teams and members.
//!
//! Accounts span tenants, so one that still exists stays as it is. Definitions and memberships go
//! through their own operations, which check and record each difference.

use std::collections::BTreeMap;

use futures_util::TryStreamExt;

use super::whole::ENDED;
use super::{Report, ReturnedUser, Was};
use crate::access::{AccessModel, Membership, Role, membership};
use crate::backup::{Trial, store};
use crate::branding::{Branding, images};
use crate::change::{Change, Outcome};
use crate::clients::Client;
use crate::db::{Conn, OnConflict, Table};
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};
use crate::grants;
use crate::revocation::{self, Subject};
use crate::upstreams::Upstream;
use crate::users::{self, User};

const TENANT: &str = "tenant_id";
const TEAMS: &str = "teams";
/// Not its API keys or invitations, which may have been revoked for a reason.
const SETTINGS: [&str; 3] = ["mail_templates", "subscriptions", TEAMS];

pub async fn restore(
    change: &mut Change,
    trial: &Trial,
    id: &str,
    report: &mut Report,
) -> Result<()> {
    let mut work = Work { change, trial, archive: trial.db.reader(), id, report };
    let roles = &trial.catalog.access.roles;
    work.put_own(roles).await?;
    work.put_tenant().await?;
    work.put_upstreams().await?;
    work.put_settings().await?;
    work.take_foreign_roles_away().await?;

    // The archive kept to the limits on holders, but the steps towards it may not.
    let mut model = AccessModel::load(work.change).await?;
    model.roles.values_mut().for_each(|role| role.max_holders = None);
    work.end_later_memberships().await?;
    work.put_members(&model).await?;
    work.put_machine_members(&model).await?;
    for table in &trial.tables {
        if table.column_naming("memberships").is_some() {
            work.replace_rows(table).await?;
        } else if table.name() == "lapsed_memberships" {
            // Later marks stay, or an upstream would bring back whoever's end has come since.
            work.copy(table, (TENANT, id), OnConflict::Skip).await?;
        }
    }
    work.take_foreign_roles_away().await?;
    work.remove_later::<Role>(roles).await?;
    revocation::revoke(work.change, Subject::Tenant(id)).await
}

struct Work<'a> {
    change: &'a mut Change,
    trial: &'a Trial,
    archive: Conn,
    id: &'a str,
    report: &'a mut Report,
}

impl Work<'_> {
    async fn put_own<T: Definition>(&mut self, archived: &BTreeMap<String, T>) -> Result<()> {
        for item in archived.values().filter(|item| item.tenant() == Some(self.id)) {
            let old = definitions::put(self.change, item).await?;
            if old.is_some_and(|old| old.tenant() != Some(self.id)) {
                let fault = format!("the id of its {} {:?} is now another's", T::KIND, item.id());
                return Err(Error::conflict("tenant", fault));
            }
        }
        Ok(())
    }

    async fn remove_later<T: Definition>(&mut self, archived: &BTreeMap<String, T>) -> Result<()> {
        let is_own = |item: &T| item.tenant() == Some(self.id);
        for (id, item) in definitions::all::<T>(self.change).await? {
            if is_own(&item) && !archived.get(&id).is_some_and(is_own) {
                definitions::remove::<T>(self.change, &id).await?;
            }
        }
        Ok(())
    }

    async fn put_tenant(&mut self) -> Result<()> {
        let mut tenant = self.trial.catalog.access.tenants[self.id].clone();
        let roles = definitions::all::<Role>(self.change).await?;
        tenant.overrides.retain(|role, _| {
            let exists = roles.get(role).is_some_and(|role| role.tenant.is_none());
            if !exists {
                self.report.leave_out(format!("the override of {role:?}, a role that is gone"));
            }
            exists
        });
        for route in tenant.branding.iter().flat_map(Branding::images) {
            let image = route.trim_start_matches(images::ROUTE);
            self.copy(self.trial.table("images")?, ("id", image), OnConflict::Skip).await?;
        }
        definitions::put(self.change, &tenant).await.map(drop)
    }

    async fn put_upstreams(&mut self) -> Result<()> {
        let (upstreams, table) = (&self.trial.catalog.upstreams, self.trial.table("upstreams")?);
        self.put_own(upstreams).await?;
        let tenant = Some(self.id);
        for upstream in upstreams.values().filter(|upstream| upstream.tenant() == tenant) {
            // For its secret, which is no part of the definition.
            self.copy(table, ("id", &upstream.id), OnConflict::Overwrite).await?;
        }
        self.remove_later::<Upstream>(upstreams).await
    }

    async fn put_settings(&mut self) -> Result<()> {
        for table in &self.trial.tables {
            if SETTINGS.contains(&table.name()) {
                self.replace_rows(table).await?;
            } else if let Some(column) = table.column_naming(TEAMS)
                && !table.has_column(TENANT)
            {
                let teams = self.trial.table(TEAMS)?;
                for team in teams.ids_with(&mut self.archive, TENANT, self.id).await? {
                    self.copy(table, (column, &team), OnConflict::Skip).await?;
                }
            }
        }
        Ok(())
    }

    /// Copied rows may name a shared role that is gone, and whose id another tenant has taken.
    async fn take_foreign_roles_away(&mut self) -> Result<()> {
        for (id, role) in definitions::all::<Role>(self.change).await? {
            let was_shared =
                self.trial.catalog.access.roles.get(&id).is_some_and(|then| then.tenant.is_none());
            if was_shared && role.tenant.is_some_and(|owner| owner != self.id) {
                store::take_role_away(self.change, self.id, &id).await?;
            }
        }
        Ok(())
    }

    async fn end_later_memberships(&mut self) -> Result<()> {
        let mut after = String::new();
        while let Some(users) = next_members(self.change, self.id, &mut after).await? {
            let now = memberships(self.change, &users, self.id).await?;
            let then = memberships(&mut self.archive, &users, self.id).await?;
            for ((user, now), then) in users.iter().zip(now).zip(then) {
                if now.is_some() && then.is_none() {
                    membership::withdraw(self.change, &user.id, self.id).await?;
                    grants::delete_for_member(self.change, &user.id, self.id).await?;
                }
            }
        }
        Ok(())
    }

    async fn put_members(&mut self, model: &AccessModel) -> Result<()> {
        let mut after = String::new();
        while let Some(users) = next_members(&mut self.archive, self.id, &mut after).await? {
            let now = memberships(self.change, &users, self.id).await?;
            let then = memberships(&mut self.archive, &users, self.id).await?;
            for ((user, now), then) in users.into_iter().zip(now).zip(then) {
                let Some(then) = then.filter(|then| now.as_ref() != Some(then)) else { continue };
                let email = user.profile.email.clone();
                let returns = !then.suspended && now.is_none_or(|now| now.suspended);
                match self.put_member(model, user, then, returns).await {
                    Err(fault @ (Error::Invalid { .. } | Error::Conflict { .. })) => {
                        self.report.leave_out(format!("the member {email}: {fault}"));
                    }
                    outcome => outcome?,
                }
            }
        }
        Ok(())
    }

    async fn put_member(
        &mut self,
        model: &AccessModel,
        then: User,
        held: Membership,
        returns: bool,
    ) -> Result<()> {
        let (user, was) = match users::find(self.change, &then.id).await? {
            Some(user) => (user, Was::NoMember),
            None => (self.put_account(then).await?, Was::Absent),
        };
        let held = self.with_known_roles(model, held, &user.profile.email);
        if membership::grant(self.change, model, &user, held).await? == Outcome::Created || returns
        {
            let User { id, profile, instance_admin, .. } = user;
            self.report.add(ReturnedUser { id, email: profile.email, instance_admin, was });
        }
        Ok(())
    }

    /// With its credentials, and with no right beyond this tenant.
    async fn put_account(&mut self, user: User) -> Result<User> {
        let user = users::admit(self.change, User { instance_admin: false, ..user }).await?;
        for table in &self.trial.tables {
            if let Some(column) = table.column_naming("users")
                && table.column_naming("tenants").is_none()
                && !ENDED.contains(&table.name())
                && table.name() != "notifications"
            {
                self.copy(table, (column, &user.id), OnConflict::Skip).await?;
            }
        }
        Ok(user)
    }

    /// Clients belong to the instance, so one that was deleted stays so.
    async fn put_machine_members(&mut self, model: &AccessModel) -> Result<()> {
        for mut client in definitions::all::<Client>(self.change).await?.into_values() {
            let archived = self.trial.catalog.clients.get(&client.id);
            let mut then = archived.into_iter().flat_map(|client| &client.memberships);
            let then = then.find(|held| held.tenant == self.id);
            if client.memberships.iter().find(|held| held.tenant == self.id) != then {
                let then = then.map(|held| self.with_known_roles(model, held.clone(), &client.id));
                client.memberships.retain(|held| held.tenant != self.id);
                client.memberships.extend(then);
                definitions::put(self.change, &client).await?;
            }
        }
        Ok(())
    }

    fn with_known_roles(
        &mut self,
        model: &AccessModel,
        mut held: Membership,
        who: &str,
    ) -> Membership {
        held.roles.retain(|id| {
            let exists = model.roles_in(self.id).any(|role| role.id == *id);
            if !exists {
                self.report.leave_out(format!("the role {id:?} of {who}, which is gone"));
            }
            exists
        });
        held
    }

    async fn replace_rows(&mut self, table: &Table) -> Result<()> {
        table.delete_with(self.change, TENANT, self.id).await?;
        self.copy(table, (TENANT, self.id), OnConflict::Skip).await
    }

    /// The rows that have that value in that column, but for those that refer to what is gone.
    async fn copy(
        &mut self,
        table: &Table,
        (column, value): (&str, &str),
        on_conflict: OnConflict,
    ) -> Result<()> {
        let mut records = table.records_with(&mut self.archive, column, value);
        while let Some(record) = records.try_next().await? {
            table.insert_unless_orphan(self.change, record, on_conflict).await?;
        }
        Ok(())
    }
}

/// The next batch. It moves `after` on.
async fn next_members(
    conn: &mut Conn,
    tenant: &str,
    after: &mut String,
) -> Result<Option<Vec<User>>> {
    let ids = store::members_after(conn, tenant, after).await?;
    let Some(last) = ids.last() else { return Ok(None) };
    after.clone_from(last);
    users::find_all(conn, &Vec::from_iter(ids.iter().map(String::as_str))).await.map(Some)
}

/// That of each user in the tenant, in their order.
async fn memberships(
    conn: &mut Conn,
    users: &[User],
    tenant: &str,
) -> Result<Vec<Option<Membership>>> {
    let all = membership::of_users(conn, users).await?.into_iter();
    Ok(all.map(|own| own.into_iter().find(|held| held.tenant == tenant)).collect())
}
