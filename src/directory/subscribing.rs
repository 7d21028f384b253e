//! Who may see and change which webhooks, notification rules and scheduled exports.

use serde_json::Value;

use super::authority::Authority;
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::input;
use crate::paging::{Page, PageRequest};
use crate::subscriptions::{self, Subscribed, Subscription};

/// Oldest first. The search text matches the name.
pub async fn list<T: Subscription>(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Page<Subscribed<T>>> {
    let authority = Authority::of(conn, catalog, actor).await?;
    let tenant = authority.scope(catalog, tenant, T::VIEW)?;
    if !authority.owns(tenant.as_deref()) {
        return Err(Error::Forbidden("your token is for another tenant".into()));
    }
    let mut all = subscriptions::all::<T>(conn, tenant.as_deref()).await?;
    all.retain(|item| {
        item.id > request.cursor
            && admit(&authority, item).is_ok()
            && input::fold(item.definition.label()).contains(&request.search)
    });
    Ok(Page::take(all, request, |item| &item.id))
}

pub async fn get<T: Subscription>(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    id: &str,
) -> Result<Subscribed<T>> {
    find(conn, catalog, actor, id, T::VIEW).await
}

/// The one with this id, if the admin may change it.
pub async fn managed<T: Subscription>(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
) -> Result<Subscribed<T>> {
    let actor = change.actor().clone();
    find(change, catalog, &actor, id, T::MANAGE).await
}

pub async fn create<T: Subscription>(
    change: &mut Change,
    catalog: &Catalog,
    mut document: Value,
) -> Result<Subscribed<T>> {
    let named: Option<String> = input::take(&mut document, "tenant")?;
    let authority = Authority::under(change, catalog).await?;
    let tenant = authority.scope(catalog, named.as_deref(), T::MANAGE)?;
    let new = subscriptions::create(change, catalog, tenant, input::parse(&document)?).await?;
    admit(&authority, &new).map(|()| new)
}

pub async fn update<T: Subscription>(
    change: &mut Change,
    catalog: &Catalog,
    id: &str,
    mut patch: Value,
) -> Result<Subscribed<T>> {
    let old = managed::<T>(change, catalog, id).await?;
    if input::take::<String>(&mut patch, "tenant")?.is_some_and(|named| Some(named) != old.tenant) {
        return Err(Error::conflict("tenant", "cannot change; make a new one instead"));
    }
    let definition = input::parse(&input::merged(&old.definition, &patch)?)?;
    let new = subscriptions::update(change, catalog, &old, definition).await?;
    admit(&Authority::under(change, catalog).await?, &new).map(|()| new)
}

fn admit<T: Subscription>(authority: &Authority<'_>, item: &Subscribed<T>) -> Result<()> {
    authority.post().map_or(Ok(()), |post| item.definition.admit(post))
}

async fn find<T: Subscription>(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    id: &str,
    permissions: &[&str],
) -> Result<Subscribed<T>> {
    let authority = Authority::of(conn, catalog, actor).await?;
    authority.scope(catalog, None, permissions)?;
    let found = subscriptions::find::<T>(conn, id)
        .await?
        .filter(|item| authority.owns(item.tenant.as_deref()));
    let found = found.ok_or_else(|| Error::not_found(&T::KIND.replace('_', " "), id))?;
    admit(&authority, &found).map(|()| found)
}
