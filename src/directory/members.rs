//! What admins do with memberships, and who is told of it.

use serde_json::Value;

use super::authority::Authority;
use crate::access::post::{MANAGE_MEMBERS, VIEW_MEMBERS};
use crate::access::{Membership, membership};
use crate::catalog::Catalog;
use crate::catalog::token_size::Budget;
use crate::change::{Change, Outcome};
use crate::db::Conn;
use crate::definitions::Definition;
use crate::error::{Error, Result};
use crate::mail::Message;
use crate::users::{self, User};
use crate::{grants, input, invitations};

/// Adds the member, or changes the fields that `patch` names.
pub async fn patch(
    change: &mut Change,
    catalog: &Catalog,
    (tenant, user_id): (&str, &str),
    patch: &Value,
) -> Result<Outcome> {
    Authority::under(change, catalog).await?.require_in(catalog, tenant, VIEW_MEMBERS)?;
    let (user, current) =
        (users::get(change, user_id).await?, membership::find_any(change, user_id, tenant).await?);
    let mut document = input::merged(&current, patch)?;
    document["tenant"] = tenant.into();
    save(change, catalog, &user, input::parse(&document)?).await
}

pub async fn save(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    mut new: Membership,
) -> Result<Outcome> {
    new.tidy()?;
    let old = membership::find_any(change, &user.id, &new.tenant).await?;
    // The same manager under another name is no change, and needs no right to make one.
    if let (Some(name), Some(id)) =
        (&new.manager, old.as_ref().and_then(|old| old.manager.as_ref()))
        && users::find_named(change, name).await?.is_some_and(|named| named.id == *id)
    {
        new.manager = Some(id.clone());
    }
    Authority::under(change, catalog).await?.require_saving(change, &user.id, &new).await?;
    store(change, catalog, user, new, old.as_ref()).await
}

/// For a caller that has checked the admin's authority.
pub(super) async fn store(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    mut new: Membership,
    old: Option<&Membership>,
) -> Result<Outcome> {
    settle(change, &user.id, &mut new, old).await?;
    let new = catalog.access.with_team_roles(new);
    let outcome = membership::save(change, &catalog.access, user, new.clone()).await?;
    // The budget must never stand in the way of a dismissal.
    if !old.is_some_and(|old| gains_nothing(&new, old)) {
        Budget::of(catalog).check_membership(&new)?;
    }
    match old {
        None => invitations::revoke_for_member(change, &user.profile.email, &new.tenant).await?,
        Some(_) if new.suspended => {
            grants::delete_for_member(change, &user.id, &new.tenant).await?
        }
        Some(old) if old.held_roles() != new.held_roles() => {
            tell_of_roles(change, catalog, user, &new).await?
        }
        Some(_) => {}
    }
    Ok(outcome)
}

fn gains_nothing(new: &Membership, old: &Membership) -> bool {
    new.held_roles().is_subset(&old.held_roles())
        && new.teams.is_subset(&old.teams)
        && (&new.region, &new.linked_record) == (&old.region, &old.linked_record)
}

/// Checks an end and a manager that are new, and puts the manager's id in place of their address.
pub(super) async fn settle(
    conn: &mut Conn,
    user_id: &str,
    new: &mut Membership,
    old: Option<&Membership>,
) -> Result<()> {
    if !new.holds_at(conn.now()) {
        return Err(Error::invalid("ends_at", "must be in the future"));
    }
    let Some(name) = new
        .manager
        .as_ref()
        .filter(|&name| old.is_none_or(|old| old.manager.as_ref() != Some(name)))
    else {
        return Ok(());
    };
    let manager =
        fellow_member(conn, name, &new.tenant).await?.filter(|manager| manager.id != user_id);
    new.manager = Some(
        manager
            .ok_or_else(|| Error::invalid("manager", "must be another member of this tenant"))?
            .id,
    );
    Ok(())
}

pub(super) async fn fellow_member(
    conn: &mut Conn,
    name: &str,
    tenant: &str,
) -> Result<Option<User>> {
    let Some(user) = users::find_named(conn, name).await? else { return Ok(None) };
    Ok(membership::find(conn, &user.id, tenant).await?.map(|_| user))
}

pub async fn end(
    change: &mut Change,
    catalog: &Catalog,
    user_id: &str,
    tenant: &str,
) -> Result<()> {
    let authority = Authority::under(change, catalog).await?;
    authority.require_in(catalog, tenant, MANAGE_MEMBERS)?;
    authority.over_member(change, user_id, MANAGE_MEMBERS).await?;
    membership::end(change, user_id, tenant).await?;
    grants::delete_for_member(change, user_id, tenant).await
}

/// Ends one membership and begins another. The roles and the end go along unless `patch` names
/// others; teams, region, department, manager and linked record were the old tenant's.
pub async fn transfer(
    change: &mut Change,
    catalog: &Catalog,
    (tenant, user_id): (&str, &str),
    patch: &Value,
) -> Result<Membership> {
    change.actor().require_instance_admin()?;
    let old = membership::find_any(change, user_id, tenant)
        .await?
        .ok_or_else(|| membership::not_a_member(user_id, tenant))?;
    let carried = Membership {
        ends_at: old.ends_at,
        suspended: old.suspended,
        ..Membership::new(tenant, old.roles)
    };
    let new = catalog.access.with_team_roles(input::parse(&input::merged(&carried, patch)?)?);
    if membership::find_any(change, user_id, &new.tenant).await?.is_some() {
        return Err(Error::conflict("tenant", "must be one of which the user is not a member yet"));
    }
    end(change, catalog, user_id, tenant).await?;
    let user = users::get(change, user_id).await?;
    save(change, catalog, &user, new.clone()).await?;
    tell_of_roles(change, catalog, &user, &new).await.map(|()| new)
}

/// Clears away a batch of the memberships that have ended. They have given nothing since.
pub async fn remove_ended(change: &mut Change) -> Result<()> {
    for (user_id, tenant) in membership::remove_ended(change).await? {
        grants::delete_for_member(change, &user_id, &tenant).await?;
    }
    Ok(())
}

async fn tell_of_roles(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
    held: &Membership,
) -> Result<()> {
    let roles = Some(catalog.access.role_labels(held).join(", ")).filter(|roles| !roles.is_empty());
    let mail = of_tenant(user.profile.mail("role-changed"), catalog, &held.tenant);
    if user.is_active() && !held.suspended {
        change.send(mail.with("roles", roles.as_deref().unwrap_or("none"))).await?;
    }
    Ok(())
}

/// Tells the manager in each of the user's tenants that the user has been deactivated.
pub(super) async fn tell_managers(
    change: &mut Change,
    catalog: &Catalog,
    user: &User,
) -> Result<()> {
    for Membership { tenant, manager, .. } in membership::of_user(change, &user.id).await? {
        let Some(id) = manager else { continue };
        if let Some(manager) = fellow_member(change, &id, &tenant).await?.filter(User::is_active) {
            let mail = of_tenant(manager.profile.mail("member-deactivated"), catalog, &tenant);
            change.send(mail.with("person", user.profile.display_name())).await?;
        }
    }
    Ok(())
}

fn of_tenant(mail: Message, catalog: &Catalog, tenant: &str) -> Message {
    mail.of_tenant(Some(tenant))
        .with("organisation", catalog.access.tenants.get(tenant).map(Definition::label))
}
