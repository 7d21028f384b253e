//! Who may see, make, rotate and revoke which API key. An admin manages those they could have made.

use super::authority::{Authority, is_allowed, post_within};
use super::shaping::require_room;
use crate::access::post::{MANAGE_API_KEYS, VIEW_API_KEYS};
use crate::api_keys::{self, ApiKey, Terms};
use crate::audit::Actor;
use crate::catalog::Catalog;
use crate::change::Change;
use crate::db::Conn;
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;

const MAX_KEYS: usize = 200;

/// A secret from before a rotation goes on depending on the admin who has seen it.
pub async fn authenticate(
    conn: &mut Conn,
    catalog: &Catalog,
    secret: &Secret,
) -> Result<Option<ApiKey>> {
    let Some(key) = api_keys::authenticate(conn, secret).await? else { return Ok(None) };
    let holds = key.previous_maker.is_none()
        || is_allowed(post_within(conn, catalog, &key, key.previous_maker.as_ref()).await)?;
    Ok(holds.then_some(key))
}

pub async fn list(
    conn: &mut Conn,
    catalog: &Catalog,
    actor: &Actor,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Page<ApiKey>> {
    let tenant =
        Authority::of(conn, catalog, actor).await?.scope(catalog, tenant, &[VIEW_API_KEYS])?;
    api_keys::list(conn, tenant.as_deref(), request).await
}

pub async fn get(conn: &mut Conn, catalog: &Catalog, actor: &Actor, id: &str) -> Result<ApiKey> {
    let authority = Authority::of(conn, catalog, actor).await?;
    authority.require_throughout(VIEW_API_KEYS)?;
    let found =
        api_keys::find(conn, id).await?.filter(|key| authority.owns(key.terms.tenant.as_deref()));
    found.ok_or_else(|| Error::not_found("API key", id))
}

pub async fn create(
    change: &mut Change,
    catalog: &Catalog,
    mut terms: Terms,
) -> Result<(ApiKey, Secret)> {
    let authority = Authority::under(change, catalog).await?;
    if let Some(post) = authority.post() {
        terms.tenant = authority.scope(catalog, terms.tenant.as_deref(), &[MANAGE_API_KEYS])?;
        terms.level.get_or_insert(post.level);
        require_room(
            "API keys",
            api_keys::count(change, terms.tenant.as_deref()).await?,
            MAX_KEYS,
        )?;
        if terms.calls_per_minute > Some(catalog.policy.api_calls_per_key_per_minute) {
            return Err(Error::Forbidden(
                "only an instance admin allows more calls than the policy".into(),
            ));
        }
    } else if terms.permissions.is_some() && terms.tenant.is_none() {
        terms.tenant = catalog.named_or_sole_tenant(None).map(|sole| sole.id.clone());
    }
    terms.tidy(&catalog.access, change.now())?;
    require_making(&authority, catalog, &terms)?;
    api_keys::create(change, terms).await
}

pub async fn rotate(change: &mut Change, catalog: &Catalog, id: &str) -> Result<(ApiKey, Secret)> {
    let key = managed(change, catalog, id).await?;
    if !key.holds_at(change.now()) {
        return Err(Error::conflict("", "this key has expired; make a new one"));
    }
    // The old secret must not gain by the rights of this admin what it lacked by those of its maker.
    let is_same_maker = key.maker.as_ref() == change.actor().delegate();
    let works = match &key.maker {
        Some(maker) => match post_within(change, catalog, &key, Some(maker)).await {
            Ok(post) => is_same_maker || !post.bars_roles(),
            refused => is_allowed(refused)?,
        },
        None => true,
    };
    api_keys::rotate(change, key, works).await
}

pub async fn revoke(change: &mut Change, catalog: &Catalog, id: &str) -> Result<()> {
    let key = managed(change, catalog, id).await?;
    api_keys::revoke(change, &key).await
}

async fn managed(change: &mut Change, catalog: &Catalog, id: &str) -> Result<ApiKey> {
    let actor = change.actor().clone();
    let key = get(change, catalog, &actor, id).await?;
    require_making(&Authority::under(change, catalog).await?, catalog, &key.terms).map(|()| key)
}

fn require_making<'a>(
    authority: &Authority<'a>,
    catalog: &'a Catalog,
    terms: &Terms,
) -> Result<()> {
    match (authority.post(), terms.post(&catalog.access)) {
        (None, _) => Ok(()),
        (Some(post), Some(key)) => post.making(key).map(drop),
        (Some(_), None) => Err(Error::Forbidden("only an instance admin may do this".into())),
    }
}
