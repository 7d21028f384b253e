//! What a user has allowed a client in a tenant, remembered so that they are asked only about what
//! is new. An item is a scope, or the audience of a module.

use std::collections::{BTreeMap, BTreeSet};

use super::{Parties, store};
use crate::audit::{self, Caller, Event};
use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::Result;

/// The tenants in which the user has allowed the client all of `items`.
pub async fn tenants_covering(
    conn: &mut Conn,
    user_id: &str,
    client_id: &str,
    items: &BTreeSet<String>,
) -> Result<Vec<Option<String>>> {
    let mut by_tenant = BTreeMap::<Option<String>, BTreeSet<String>>::new();
    for (tenant, item) in store::consents(conn, user_id, client_id).await? {
        by_tenant.entry(tenant).or_default().insert(item);
    }
    by_tenant.retain(|_, given| given.is_superset(items));
    Ok(by_tenant.into_keys().collect())
}

/// Each client's id with an item that the user has allowed it, in any tenant.
pub async fn of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<(String, String)>> {
    store::consents_of_user(conn, user_id).await
}

pub async fn give(
    tx: &mut Tx,
    caller: &Caller,
    parties: Parties<'_>,
    items: &BTreeSet<String>,
    now: Timestamp,
) -> Result<()> {
    if !store::hold(tx, parties).await? {
        return Ok(());
    }
    for item in items {
        store::insert_consent(tx, parties, item, now).await?;
    }
    let event =
        Event::new("consent_given").target("client", parties.client_id).tenant(parties.tenant);
    audit::record(tx, caller, event.detail("items", items), now).await
}
