//! Standing orders on the audit log: webhooks, notification rules and scheduled exports.
//!
//! Each belongs to a tenant and hears of its events, or to the instance and hears of all. The log
//! is their outbox: the transaction that seals an entry also queues what follows from it, so that
//! happens exactly once, and costs a sign-in nothing. Who may manage them is for
//! `directory::subscribing` to say.

pub mod lists;
pub mod notifications;
pub mod schedules;
mod store;
pub mod webhooks;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use utoipa::ToSchema;

use crate::access::post::Post;
use crate::audit::chain::Sealed;
use crate::audit::{Event, types};
use crate::catalog::Catalog;
use crate::change::{Change, Outcome};
use crate::clock::Timestamp;
use crate::crypto::MasterKey;
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::id;
use crate::sealing;
use crate::secret::Secret;

/// Of one kind, in one tenant or in the instance.
const MAX_SUBSCRIPTIONS: usize = 50;

pub trait Subscription:
    Clone + PartialEq + Serialize + DeserializeOwned + Send + Sync + Unpin + 'static
{
    /// The name in audit events.
    const KIND: &'static str;
    /// The name of the API route.
    const COLLECTION: &'static str;
    /// The permissions that a delegate needs to read them.
    const VIEW: &'static [&'static str];
    /// The permissions that a delegate needs to change them.
    const MANAGE: &'static [&'static str];

    /// What Wardkey keeps beside the definition, sealed.
    type State: Serialize + DeserializeOwned + Send + Sync;

    fn label(&self) -> &str;

    /// Refuses a delegate who lacks what this one needs beyond the permissions of its kind.
    fn admit(&self, _post: &Post<'_>) -> Result<()> {
        Ok(())
    }

    fn tidy(
        &mut self,
        conn: &mut Conn,
        catalog: &Catalog,
        tenant: Option<&str>,
    ) -> impl Future<Output = Result<()>> + Send;

    /// The state after this change has saved it.
    fn state(&self, change: &Change, old: Option<Self::State>) -> Self::State;

    /// What its maker is shown once.
    fn secret(_state: Self::State) -> Option<Secret> {
        None
    }

    /// As the audit log may show it.
    fn for_record(&self) -> Value {
        json!(self)
    }
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Subscribed<T> {
    pub id: String,
    /// Whose events it hears of. Null for all. Cannot change.
    pub tenant: Option<String>,
    #[serde(flatten)]
    pub definition: T,
    pub created_at: Timestamp,
    #[serde(skip)]
    sealed_state: Vec<u8>,
}

impl<T: Subscription> Subscribed<T> {
    pub fn state(&self, master_key: &MasterKey) -> Result<T::State> {
        master_key.unseal_json(&self.place(), &self.sealed_state)
    }

    pub async fn save_state(
        &mut self,
        tx: &mut Tx,
        master_key: &MasterKey,
        state: &T::State,
    ) -> Result<()> {
        self.sealed_state = sealing::key(tx, master_key).await?.seal_json(&self.place(), state)?;
        store::upsert(tx, self).await
    }

    pub fn event(&self, what: &str) -> Event {
        Event::new(format!("{}_{what}", T::KIND))
            .target(T::KIND, &self.id)
            .tenant(self.tenant.as_deref())
    }

    /// Whether the entry is later than the subscription, in its tenant's log, and of one of `patterns`.
    fn hears(&self, patterns: &[String], Sealed { entry, tenants }: &Sealed) -> bool {
        entry.id > self.id
            && self.tenant.as_ref().is_none_or(|own| tenants.contains(own))
            && patterns.iter().any(|pattern| types::matches(pattern, &entry.event_type))
    }

    fn place(&self) -> String {
        format!("state of the {} {}", T::KIND, self.id)
    }
}

/// Oldest first. None stands for those of the instance and of every tenant.
pub async fn all<T: Subscription>(
    conn: &mut Conn,
    tenant: Option<&str>,
) -> Result<Vec<Subscribed<T>>> {
    store::of_kind(conn, tenant).await
}

pub async fn find<T: Subscription>(conn: &mut Conn, id: &str) -> Result<Option<Subscribed<T>>> {
    store::by_id(conn, id).await
}

pub async fn create<T: Subscription>(
    change: &mut Change,
    catalog: &Catalog,
    tenant: Option<String>,
    definition: T,
) -> Result<Subscribed<T>> {
    tenant.iter().try_for_each(|tenant| catalog.access.check_tenant_exists(tenant))?;
    let others = all::<T>(change, tenant.as_deref()).await?;
    if others.iter().filter(|other| other.tenant == tenant).count() >= MAX_SUBSCRIPTIONS {
        return Err(Error::conflict(
            "",
            format!("there are {MAX_SUBSCRIPTIONS} already, which is the limit"),
        ));
    }
    let now = change.now();
    let new = Subscribed {
        id: id::new(now),
        tenant,
        definition,
        created_at: now,
        sealed_state: Vec::new(),
    };
    save(change, catalog, None, new).await
}

pub async fn update<T: Subscription>(
    change: &mut Change,
    catalog: &Catalog,
    old: &Subscribed<T>,
    definition: T,
) -> Result<Subscribed<T>> {
    save(change, catalog, Some(old), Subscribed { definition, ..old.clone() }).await
}

async fn save<T: Subscription>(
    change: &mut Change,
    catalog: &Catalog,
    old: Option<&Subscribed<T>>,
    mut new: Subscribed<T>,
) -> Result<Subscribed<T>> {
    change.actor().require_admin()?;
    new.definition.tidy(change, catalog, new.tenant.as_deref()).await?;
    let outcome = Outcome::of(old.map(|old| &old.definition), &new.definition);
    if outcome == Outcome::Unchanged {
        return Ok(new);
    }
    let master_key = change.master_key();
    let state = new.definition.state(change, old.map(|old| old.state(&master_key)).transpose()?);
    new.save_state(change, &master_key, &state).await?;
    let (before, after) = (old.map(|old| old.definition.for_record()), new.definition.for_record());
    change.record(new.event(outcome.name()).old_and_new(before, after)).await.map(|()| new)
}

pub async fn delete<T: Subscription>(change: &mut Change, old: &Subscribed<T>) -> Result<()> {
    change.actor().require_admin()?;
    store::delete(change, &old.id).await?;
    change.record(old.event("deleted").detail("old", old.definition.for_record())).await
}
