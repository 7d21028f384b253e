//! Storage for what admins declare and every node holds in memory: modules, roles, tenants, clients.
//!
//! Each is one JSON document under its id, since it is only ever read whole. A new optional field
//! therefore needs no migration.

mod store;

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::audit::{Actor, Event};
use crate::change::{Change, Outcome};
use crate::db::Conn;
use crate::error::{Error, Result};

pub trait Definition:
    Clone + PartialEq + Serialize + DeserializeOwned + Send + Sync + Unpin + 'static
{
    /// The name in messages and audit events.
    const KIND: &'static str;
    /// The name of the table, of the API route and of the list in a directory file.
    const COLLECTION: &'static str;

    fn id(&self) -> &str;

    /// The name that people see.
    fn label(&self) -> &str;

    /// The tenant that it belongs to, and in whose log its changes stand.
    fn tenant(&self) -> Option<&str> {
        None
    }

    /// Whether it is a client that has registered itself, and that no admin has taken over.
    fn manages_itself(&self) -> bool {
        false
    }
}

pub async fn all<T: Definition>(conn: &mut Conn) -> Result<BTreeMap<String, T>> {
    let all = store::all::<T>(conn).await?;
    Ok(all.into_iter().map(|item| (item.id().to_owned(), item)).collect())
}

pub async fn find<T: Definition>(conn: &mut Conn, id: &str) -> Result<Option<T>> {
    store::find(conn, id).await
}

/// Stores `new` and records the difference. Returns what stood there before.
pub async fn put<T: Definition>(change: &mut Change, new: &T) -> Result<Option<T>> {
    require_owner(change, new)?;
    let old = store::find::<T>(change, new.id()).await?;
    old.iter().try_for_each(|old| require_owner(change, old))?;
    let outcome = Outcome::of(old.as_ref(), new);
    if outcome != Outcome::Unchanged {
        store::upsert(change, new).await?;
        record::<T>(change, new.id(), outcome, old.as_ref(), Some(new)).await?;
    }
    Ok(old)
}

/// Deletes the definition, with the rows that refer to it, and returns it.
pub async fn remove<T: Definition>(change: &mut Change, id: &str) -> Result<T> {
    if !is_client(change, id) {
        change.actor().require_admin()?;
    }
    let old = store::delete::<T>(change, id).await?.ok_or_else(|| Error::not_found(T::KIND, id))?;
    require_owner(change, &old)?;
    record(change, id, Outcome::Deleted, Some(&old), None).await?;
    Ok(old)
}

async fn record<T: Definition>(
    change: &mut Change,
    id: &str,
    outcome: Outcome,
    old: Option<&T>,
    new: Option<&T>,
) -> Result<()> {
    change.touch_catalog();
    let event = Event::new(format!("{}_{}", T::KIND, outcome.name()));
    let event = event.target(T::KIND, id).tenant(new.or(old).and_then(T::tenant));
    change.record(event.old_and_new(old, new)).await
}

/// Keeps a delegate to its own tenant. What it may do there is for `directory::resources` to say.
fn require_owner(change: &Change, item: &impl Definition) -> Result<()> {
    match change.actor().delegate() {
        Some(delegate) if item.tenant() == Some(&delegate.tenant) => Ok(()),
        _ if item.manages_itself() && is_client(change, item.id()) => Ok(()),
        _ => change.actor().require_instance_admin(),
    }
}

fn is_client(change: &Change, id: &str) -> bool {
    matches!(change.actor(), Actor::Client { id: own } if own == id)
}
