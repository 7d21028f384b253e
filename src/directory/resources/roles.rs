//! A tenant's own takes on roles: overrides, copies, and what a change of either would do.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Saved, Write};
use crate::access::post::{MANAGE_OVERRIDES, VIEW_MEMBERS, VIEW_OVERRIDES};
use crate::access::{LOWEST_LEVEL, Override, Role, Tenant, membership};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::db::Conn;
use crate::definitions::Definition;
use crate::directory::authority::Authority;
use crate::directory::preview::{self, Effect, State};
use crate::error::{Error, Result};
use crate::input;

pub async fn overrides<'a>(
    conn: &mut Conn,
    catalog: &'a Catalog,
    actor: &Actor,
    tenant: &str,
) -> Result<&'a BTreeMap<String, Override>> {
    Authority::of(conn, catalog, actor).await?.scope(catalog, Some(tenant), &[VIEW_OVERRIDES])?;
    Ok(&catalog.access.tenants[tenant].overrides)
}

/// An override with two empty lists is none.
pub async fn save_override(
    change: &mut Change,
    catalog: &Catalog,
    (tenant, role): (&str, &str),
    lists: &Override,
) -> Result<Saved<Tenant>> {
    Authority::under(change, catalog).await?.scope(catalog, Some(tenant), &[MANAGE_OVERRIDES])?;
    if catalog.access.roles.get(role).is_none_or(|role| role.tenant.is_some()) {
        return Err(Error::not_found("shared role", role));
    }
    let patch = json!({ "id": tenant, "overrides": { role: Some(lists).filter(|&lists| *lists != Override::default()) } });
    super::save(change, catalog, Write::Patch, patch, |_, _| ()).await
}

/// Makes a role from `base` as it holds in the new role's tenant. Later edits of the base do not reach it.
pub async fn clone(
    change: &mut Change,
    catalog: &Catalog,
    base: &str,
    patch: &Value,
) -> Result<Saved<Role>> {
    let actor = change.actor().clone();
    let (authority, base) = (
        Authority::under(change, catalog).await?,
        super::get::<Role>(change, catalog, &actor, base).await?,
    );
    let tenant = patch["tenant"].as_str().or(authority.tenant()).or(base.tenant());
    let below_admin =
        authority.post().map_or(1, |post| post.level.saturating_add(1).min(LOWEST_LEVEL));
    let mut copy = json!(Role {
        name: None,
        tenant: tenant.map(str::to_owned),
        level: base.level.max(below_admin),
        ..base.clone()
    });
    copy["id"] = Value::Null;
    if tenant
        .and_then(|id| catalog.access.tenants.get(id))
        .is_some_and(|own| own.overrides.contains_key(&base.id))
    {
        copy["permissions"] =
            json!(catalog.access.resolve_all(tenant, &[base.id.clone()].into()).permissions());
    }
    super::save(change, catalog, Write::Create, input::merged(&copy, patch)?, |_, _| ()).await
}

/// What going from one catalog to the other does to the holders of `role`.
pub async fn effects(
    conn: &mut Conn,
    actor: &Actor,
    [before, after]: [&Catalog; 2],
    tenant: Option<&str>,
    role: &str,
) -> Result<Vec<Effect>> {
    let names_people =
        Authority::of(conn, before, actor).await?.require_throughout(VIEW_MEMBERS).is_ok();
    let holdings = &membership::holdings(conn, tenant, Some(role)).await?;
    preview::effects(
        conn,
        [before, after].map(|catalog| State { catalog, holdings }),
        tenant,
        names_people,
    )
    .await
}
