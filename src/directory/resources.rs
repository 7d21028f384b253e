//! Modules, roles, tenants, clients and upstreams behind one interface, for the API and the directory file.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::authority::Authority;
use super::presets;
use crate::access::post::{VIEW_ROLES, VIEW_SETTINGS};
use crate::access::{Holders, Module, Role, Tenant};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::clients::{self, Client};
use crate::db::Conn;
use crate::definitions::{self, Definition};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;
use crate::upstreams::{self, Upstream};
use crate::{grants, input};

pub trait Resource: Definition {
    /// Fields that a replacement keeps unless it names them: a script that knows nothing of a
    /// restriction must not lift it.
    const STICKY: &[&str] = &[];

    /// The permission with which a delegate reads those that concern its tenant.
    const VIEW: Option<&str> = None;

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

impl Resource for Module {
    const VIEW: Option<&str> = Some(VIEW_ROLES);

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.access.modules
    }

    async fn put(change: &mut Change, document: Value) -> Result<Outcome> {
        input::parse::<Self>(&document)?.save(change).await
    }

    async fn remove(change: &mut Change, id: &str, _: Holders) -> Result<i64> {
        presets::refuse_deleting::<Self>(change, id).await?;
        Self::delete(change, id).await.map(|()| 0)
    }
}

impl Resource for Role {
    const STICKY: &[&str] = &["mfa_required", "max_holders", "assignable_roles"];
    const VIEW: Option<&str> = Some(VIEW_ROLES);

    fn concerns(&self, tenant: &str) -> bool {
        self.tenant.as_deref().is_none_or(|own| own == tenant)
    }

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.access.roles
    }

    async fn put(change: &mut Change, document: Value) -> Result<Outcome> {
        input::parse::<Self>(&document)?.save(change).await
    }

    async fn remove(change: &mut Change, id: &str, holders: Holders) -> Result<i64> {
        presets::refuse_deleting::<Self>(change, id).await?;
        Self::delete(change, id, holders).await
    }
}

impl Resource for Tenant {
    const STICKY: &[&str] = &["policy", "branding"];
    const VIEW: Option<&str> = Some(VIEW_SETTINGS);

    fn concerns(&self, tenant: &str) -> bool {
        self.id == tenant
    }

    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.access.tenants
    }

    async fn put(change: &mut Change, document: Value) -> Result<Outcome> {
        input::parse::<Self>(&document)?.save(change).await
    }

    async fn remove(change: &mut Change, id: &str, members: Holders) -> Result<i64> {
        Self::delete(change, id, members).await
    }
}

impl Resource for Client {
    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.clients
    }

    /// The document may also have a `secret`.
    async fn put(change: &mut Change, mut document: Value) -> Result<Outcome> {
        let secret: Option<Secret> = input::take(&mut document, "secret")?;
        let client: Self = input::parse(&document)?;
        let old = definitions::find::<Self>(change, &client.id).await?;
        // Refresh tokens that needed a secret must not become usable without one.
        if old.is_some_and(|old| {
            (client.is_public() && !old.is_public()) || (client.disabled && !old.disabled)
        }) {
            grants::delete_for_client(change, &client.id).await?;
        }
        clients::save(change, client, secret.as_ref()).await
    }

    async fn remove(change: &mut Change, id: &str, _: Holders) -> Result<i64> {
        clients::delete(change, id).await.map(|()| 0)
    }
}

impl Resource for Upstream {
    fn in_catalog(catalog: &Catalog) -> &BTreeMap<String, Self> {
        &catalog.upstreams
    }

    /// The document may also have a `client_secret`.
    async fn put(change: &mut Change, mut document: Value) -> Result<Outcome> {
        let secret = input::take(&mut document, "client_secret")?;
        upstreams::save(change, input::parse(&document)?, secret).await
    }

    /// The identities stay linked, for an entry that names the same issuer again.
    async fn remove(change: &mut Change, id: &str, _: Holders) -> Result<i64> {
        definitions::remove::<Self>(change, id).await.map(|_| 0)
    }
}
