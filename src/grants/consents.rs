//! What a user has allowed a client, remembered so that they are asked only about what is new.

use std::collections::BTreeSet;

use super::store;
use crate::audit::{self, Caller, Event};
use crate::clock::Timestamp;
use crate::db::{Conn, Tx};
use crate::error::Result;

/// `items` are scopes and the audiences of modules.
pub async fn covers(
    conn: &mut Conn,
    user_id: &str,
    client_id: &str,
    items: &BTreeSet<String>,
) -> Result<bool> {
    Ok(store::consented(conn, user_id, client_id).await?.is_superset(items))
}

pub async fn give(
    tx: &mut Tx,
    caller: &Caller,
    user_id: &str,
    client_id: &str,
    items: &BTreeSet<String>,
    now: Timestamp,
) -> Result<()> {
    for item in items {
        store::insert_consent(tx, user_id, client_id, item, now).await?;
    }
    audit::record(
        tx,
        caller,
        Event::new("consent_given").target("client", client_id).detail("items", items),
        now,
    )
    .await
}
