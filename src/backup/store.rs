use serde_json::Value;

use crate::clock::Timestamp;
use crate::db::{Conn, Json, Tx, query, row};
use crate::error::Result;

const BATCH: i64 = 500;

row! {
    pub struct LastEvent {
        pub id: String,
        pub occurred_at: Timestamp,
        pub details: Json<Value>,
    }
}

row! {
    pub struct Account {
        pub id: String,
        pub email_key: String,
        pub status: String,
        pub instance_admin: bool,
    }
}

row! {
    pub struct Key {
        pub id: String,
        pub name: String,
        pub tenant_id: Option<String>,
        pub digest: Vec<u8>,
    }
}

pub async fn last_event(conn: &mut Conn, event_type: &str) -> Result<Option<LastEvent>> {
    let select = query(
        "SELECT id, occurred_at, details FROM audit_events
         WHERE event_type = $1 ORDER BY id DESC LIMIT 1",
    );
    select.bind(event_type).optional(conn).await
}

/// Whether it holds nothing that could be missed.
pub async fn is_unused(conn: &mut Conn) -> Result<bool> {
    let select = query(
        "SELECT 1 FROM users UNION ALL SELECT 1 FROM clients UNION ALL SELECT 1 FROM tenants
         UNION ALL SELECT 1 FROM modules UNION ALL SELECT 1 FROM roles LIMIT 1",
    );
    Ok(!select.exists(conn).await?)
}

pub async fn count_users(conn: &mut Conn) -> Result<i64> {
    query("SELECT COUNT(*) FROM users WHERE status <> 'visitor'").count(conn).await
}

pub async fn key_was_issued_remotely(conn: &mut Conn, id: &str, since: Timestamp) -> Result<bool> {
    let select = query(
        "SELECT 1 FROM audit_events
         WHERE target_id = $1 AND event_type || '' IN ('api_key_created', 'api_key_rotated')
             AND actor_type <> 'command_line' AND occurred_at > $2 LIMIT 1",
    );
    select.bind(id).bind(since).exists(conn).await
}

pub async fn raise_revision(tx: &mut Tx, least: i64) -> Result<()> {
    query("UPDATE instance SET revision = $1 WHERE revision < $1").bind(least).run(tx).await
}

pub async fn newest_entry(conn: &mut Conn) -> Result<Option<(String, Timestamp)>> {
    query("SELECT id, occurred_at FROM audit_events ORDER BY id DESC LIMIT 1").optional(conn).await
}

/// Whether the log has that entry, or has archived those of its time.
pub async fn log_has(conn: &mut Conn, (id, time): &(String, Timestamp)) -> Result<bool> {
    let select = query(
        "SELECT 1 FROM audit_events WHERE id = $1
         UNION ALL SELECT 1 FROM audit_archives WHERE ends_at >= $2 LIMIT 1",
    );
    select.bind(id).bind(*time).exists(conn).await
}

/// Takes every entry out of its chain, to be sealed into another.
pub async fn unseal_log(tx: &mut Tx) -> Result<()> {
    let update = query(
        "UPDATE audit_events
         SET chain_position = NULL, chain_hash = NULL, details_proof = NULL, origin_proof = NULL",
    );
    update.run(tx).await
}

pub async fn delete_sealed_jobs(tx: &mut Tx) -> Result<()> {
    query("DELETE FROM jobs WHERE sealed_payload IS NOT NULL").run(tx).await
}

/// They stay in the list as expired, from where they can be sent again.
pub async fn expire_invitations(tx: &mut Tx, now: Timestamp) -> Result<()> {
    let update =
        query("UPDATE invitations SET valid_until = $1 WHERE status = 'open' AND valid_until > $1");
    update.bind(now).run(tx).await
}

/// A batch, in the order of their ids.
pub async fn accounts_after(conn: &mut Conn, id: &str) -> Result<Vec<Account>> {
    let select = query(
        "SELECT id, email_key, status, instance_admin FROM users
         WHERE id > $1 AND status <> 'visitor' ORDER BY id LIMIT $2",
    );
    select.bind(id).bind(BATCH).all(conn).await
}

/// Those of `others` that this database has too.
pub async fn accounts_among(conn: &mut Conn, others: &[Account]) -> Result<Vec<Account>> {
    let select = query("SELECT id, email_key, status, instance_admin FROM users WHERE id IN ");
    select.push_list(others.iter().map(|account| &account.id)).all(conn).await
}

/// The memberships of `accounts` that give access, each as its user and its tenant.
pub async fn memberships_of(
    conn: &mut Conn,
    accounts: &[Account],
) -> Result<Vec<(String, String)>> {
    let select = query(
        "SELECT user_id, tenant_id FROM memberships
         WHERE NOT suspended AND (ends_at IS NULL OR ends_at > $1) AND user_id IN ",
    );
    select.bind(conn.now()).push_list(accounts.iter().map(|account| &account.id)).all(conn).await
}

/// From the tenant's members and teams.
pub async fn take_role_away(tx: &mut Tx, tenant: &str, role: &str) -> Result<()> {
    for delete in [
        "DELETE FROM membership_roles WHERE role_id = $2 AND tenant_id = $1",
        "DELETE FROM team_roles WHERE role_id = $2 AND team_id IN (SELECT id FROM teams WHERE tenant_id = $1)",
    ] {
        query(delete).bind(tenant).bind(role).run(tx).await?;
    }
    Ok(())
}

pub async fn api_keys(conn: &mut Conn) -> Result<Vec<Key>> {
    query("SELECT id, name, tenant_id, digest FROM api_keys ORDER BY id").all(conn).await
}

/// The ids of a batch, in their order.
pub async fn members_after(conn: &mut Conn, tenant: &str, id: &str) -> Result<Vec<String>> {
    let select = query(
        "SELECT user_id FROM memberships
         WHERE tenant_id = $1 AND user_id > $2 ORDER BY user_id LIMIT $3",
    );
    select.bind(tenant).bind(id).bind(BATCH).texts(conn).await
}
