//! Trusted devices: browsers in which a user is not asked for the second factor for a while.

use serde::Serialize;

use super::store;
use crate::audit::{self, Caller, Event};
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::{Conn, Tx, row};
use crate::error::Result;
use crate::id;
use crate::secret::Secret;

row! {
    #[derive(Serialize)]
    pub struct Device {
        pub id: String,
        pub address: Option<String>,
        pub user_agent: Option<String>,
        pub created_at: Timestamp,
        pub expires_at: Timestamp,
    }
}

/// Returns the device's cookie.
pub async fn trust(
    tx: &mut Tx,
    caller: &Caller,
    user_id: &str,
    lifetime: Span,
    now: Timestamp,
) -> Result<Secret> {
    let (id, cookie) = (id::new(now), crypto::random_secret());
    let event = Event::new("device_trusted").target("user", user_id).detail("device", &id);
    audit::record(tx, caller, event, now).await?;
    let device = Device {
        id,
        address: caller.address.map(|address| address.to_string()),
        user_agent: caller.user_agent.clone(),
        created_at: now,
        expires_at: now + lifetime,
    };
    store::insert_device(tx, user_id, &Digest::of(cookie.expose()), device).await?;
    Ok(cookie)
}

/// `lifetime` is today's, so that a shortened one holds for devices that were trusted before.
pub async fn is_trusted(
    conn: &mut Conn,
    user_id: &str,
    cookie: &Secret,
    lifetime: Span,
    now: Timestamp,
) -> Result<bool> {
    let found = store::devices(conn, user_id, Some(&Digest::of(cookie.expose())), now).await?;
    Ok(found.iter().any(|device| now < device.created_at + lifetime))
}

pub async fn of_user(conn: &mut Conn, user_id: &str, now: Timestamp) -> Result<Vec<Device>> {
    store::devices(conn, user_id, None, now).await
}

pub async fn forget(change: &mut Change, user_id: &str, id: &str) -> Result<()> {
    change.actor().require_admin_or_owner(user_id)?;
    if store::delete_devices(change, user_id, Some(id)).await? == 0 {
        return Ok(());
    }
    change.record(Event::new("device_forgotten").target("user", user_id).detail("device", id)).await
}

pub async fn forget_all(tx: &mut Tx, user_id: &str) -> Result<()> {
    store::delete_devices(tx, user_id, None).await.map(drop)
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("trusted_devices", "id", now).await
}
