//! API keys. Each acts as an instance admin at the management API.

use serde::Serialize;
use utoipa::ToSchema;

use super::store;
use crate::audit::{Actor, Event};
use crate::change::Change;
use crate::clock::Timestamp;
use crate::crypto::{self, Digest};
use crate::db::{Conn, row};
use crate::error::{Error, Result};
use crate::paging::{Page, PageRequest};
use crate::secret::Secret;
use crate::{id, input};

/// Tells a key from a JWT, and lets secret scanners find one.
pub const PREFIX: &str = "wk_";

row! {
    #[derive(Serialize, ToSchema)]
    pub struct ApiKey {
        pub id: String,
        pub name: String,
        pub created_at: Timestamp,
    }
}

/// Returns the key, which cannot be read again.
pub async fn create(change: &mut Change, name: &str) -> Result<Secret> {
    change.actor().require_instance_admin()?;
    input::check_text("name", name)?;
    if name.trim().is_empty() {
        return Err(Error::invalid("name", "must not be empty"));
    }
    let key = ApiKey {
        id: id::new(change.now()),
        name: name.trim().to_owned(),
        created_at: change.now(),
    };
    let secret = Secret::new(format!("{PREFIX}{}", crypto::random_secret().expose()));
    store::insert_api_key(change, &key, &Digest::of(secret.expose())).await?;
    change
        .record(Event::new("api_key_created").target("api_key", &key.id).detail("name", &key.name))
        .await?;
    Ok(secret)
}

pub async fn authenticate(conn: &mut Conn, secret: &Secret) -> Result<Option<Actor>> {
    Ok(store::api_key_id(conn, &Digest::of(secret.expose())).await?.map(|id| Actor::ApiKey { id }))
}

pub async fn list(conn: &mut Conn, actor: &Actor, request: &PageRequest) -> Result<Page<ApiKey>> {
    actor.require_instance_admin()?;
    let keys = store::api_keys_after(conn, &request.cursor).await?;
    let matching = keys.into_iter().filter(|key| input::fold(&key.name).contains(&request.search));
    Ok(Page::take(matching, request, |key| &key.id))
}

pub async fn revoke(change: &mut Change, id: &str) -> Result<()> {
    change.actor().require_instance_admin()?;
    if !store::delete_api_key(change, id).await? {
        return Err(Error::not_found("API key", id));
    }
    change.record(Event::new("api_key_revoked").target("api_key", id)).await
}
