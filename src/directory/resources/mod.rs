//! Modules, roles, tenants, clients and upstreams behind one interface, for the API and the directory file.

mod kinds;
pub mod roles;

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::authority::Authority;
use super::shaping::Edit;
use super::{Locate, checked_catalog};
use crate::access::post::VIEW_ROLES;
use crate::access::{Holders, Tenant};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::db::Conn;
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};
use crate::input;
use crate::paging::{Page, PageRequest};

pub trait Resource: Definition {
    /// Fields that a replacement keeps unless it names them: a script that knows nothing of a
    /// restriction must not lift it.
    const STICKY: &[&str] = &[];

    /// The permission with which a delegate reads those that concern its tenant.
    const VIEW: Option<&str> = None;

    /// The permissions of which a delegate needs one to change any. [`Resource::check`] says more.
    const MANAGE: &[&str] = &[];

    fn check(_conn: &mut Conn, _edit: Edit<'_, Self>) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }

    fn concerns(&self, _tenant: &str) -> bool {
        true
    }

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self>;

    /// Creates or replaces the one that `document` describes.
    fn put(change: &mut Change, document: Value) -> impl Future<Output = Result<Outcome>> + Send;

    /// Returns the number of users' memberships that this changed or ended.
    fn remove(
        change: &mut Change,
        id: &str,
        holders: Holders,
    ) -> impl Future<Output = Result<i64>> + Send;
}

pub fn keep_sticky_fields<T: Resource>(document: &mut Value, old: &T) {
    let old = json!(old);
    for &name in T::STICKY {
        if let Some(fields) = document.as_object_mut() {
            fields.entry(name).or_insert_with(|| old[name].clone());
        }
    }
}

pub async fn get<'a, T: Resource>(
    conn: &mut Conn,
    catalog: &'a Catalog,
    actor: &Actor,
    id: &str,
) -> Result<&'a T> {
    let tenant = reading_tenant::<T>(conn, catalog, actor).await?;
    let found = T::in_catalog(catalog).get(id);
    let visible = found.filter(|item| tenant.is_none_or(|tenant| item.concerns(tenant)));
    visible.ok_or_else(|| Error::not_found(T::KIND, id))
}

/// The tenant to which the actor is limited, if they may read this kind at all.
async fn reading_tenant<'a, T: Resource>(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &'a Actor,
) -> Result<Option<&'a str>> {
    let Some((delegate, permission)) = actor.delegate().zip(T::VIEW) else {
        return actor.require_instance_admin().map(|()| None);
    };
    let authority = Authority::of(conn, catalog, actor).await?;
    // Whoever assigns roles, however narrowly, must be able to read them.
    match permission {
        VIEW_ROLES => authority.require_in(catalog, &delegate.tenant, permission)?,
        _ => authority.require_throughout(permission)?,
    }
    Ok(Some(&delegate.tenant))
}

/// The search text matches ids and names.
pub async fn list<T: Resource>(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    request: &PageRequest,
) -> Result<Page<T>> {
    let tenant = reading_tenant::<T>(conn, catalog, actor).await?;
    let matches = |item: &&T| {
        tenant.is_none_or(|tenant| item.concerns(tenant))
            && [item.id(), item.label()]
                .iter()
                .any(|text| input::fold(text).contains(&request.search))
    };
    let after_cursor =
        T::in_catalog(catalog).values().skip_while(|item| item.id() <= request.cursor.as_str());
    Ok(Page::take(after_cursor.filter(matches).cloned(), request, T::id))
}

/// How a document relates to what is stored under its id.
#[derive(Clone, Copy, PartialEq)]
pub enum Write {
    Create,
    Replace,
    Patch,
}

pub struct Saved<T> {
    pub item: T,
    pub outcome: Outcome,
    /// As the change would leave it.
    pub catalog: Catalog,
}

/// `complete` sees what is stored, and may add to the document that replaces it.
pub async fn save<T: Resource>(
    change: &mut Change,
    catalog: &Catalog,
    write: Write,
    mut document: Value,
    complete: impl FnOnce(Option<&T>, &mut Value),
) -> Result<Saved<T>> {
    let authority = writer::<T>(change, catalog).await?;
    if write == Write::Create && T::KIND == Tenant::KIND {
        change.actor().require_instance_admin()?;
    }
    let id = document["id"]
        .as_str()
        .ok_or_else(|| Error::invalid("id", "is required, as a string"))?
        .to_owned();
    input::check_id("id", &id)?;
    let old = T::in_catalog(catalog).get(&id);
    match (write, old) {
        (Write::Create, Some(_)) => {
            return Err(Error::conflict("id", format!("the {} {id:?} exists", T::KIND)));
        }
        (Write::Patch, None) => return Err(Error::not_found(T::KIND, &id)),
        (_, Some(old)) if authority.tenant().is_some_and(|own| !old.concerns(own)) => {
            return Err(Error::not_found(T::KIND, &id));
        }
        (Write::Patch, Some(old)) => document = input::merged(old, &document)?,
        (Write::Replace, Some(old)) => keep_sticky_fields(&mut document, old),
        (_, None) => {}
    }
    complete(old, &mut document);
    let outcome = T::put(change, document).await?;
    let item: T =
        definitions::find(change, &id).await?.ok_or_else(|| Error::not_found(T::KIND, &id))?;
    let after = checked_catalog(change, &locator::<T>(id)).await?;
    if let Some(post) = authority.post() {
        T::check(change, Edit { post, catalog, old, new: Some(&item) }).await?;
    }
    Ok(Saved { item, outcome, catalog: after })
}

fn locator<T: Resource>(id: String) -> impl Locate {
    move |kind: &str, other: &str| (kind == T::KIND && other == id).then(String::new)
}

pub async fn delete<T: Resource>(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    if let Some(post) = writer::<T>(change, catalog).await?.post() {
        let old =
            T::in_catalog(catalog).get(id).filter(|old| old.concerns(&post.membership.tenant));
        let old = old.ok_or_else(|| Error::not_found(T::KIND, id))?;
        if old.tenant().is_none() {
            return change.actor().require_instance_admin();
        }
        T::check(change, Edit { post, catalog, old: Some(old), new: None }).await?;
    }
    T::remove(change, id, Holders::Refuse).await.map(drop)
}

async fn writer<'a, T: Resource>(
    change: &mut Change,
    catalog: &'a Catalog,
) -> Result<Authority<'a>> {
    let authority = Authority::under(change, catalog).await?;
    match T::MANAGE {
        [] => change.actor().require_instance_admin()?,
        any if any.iter().any(|permission| authority.require_throughout(permission).is_ok()) => {}
        [first, ..] => authority.require_throughout(first)?,
    }
    Ok(authority)
}
