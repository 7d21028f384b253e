use serde_json::Value;

use super::{AuditEntry, Caller, Event, Party};
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;
use crate::id;
use crate::paging::PageRequest;

pub async fn insert(tx: &mut Tx, caller: &Caller, event: Event, now: Timestamp) -> Result<()> {
    let (actor_type, actor_id) = caller.actor.type_and_id();
    let (target_type, target_id) = event.target.unzip();
    query(
        "INSERT INTO audit_events (id, occurred_at, event_type, severity, actor_type, actor_id,
             tenant_id, target_type, target_id, details, address, user_agent)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)",
    )
    .bind(id::new(now))
    .bind(now)
    .bind(event.event_type)
    .bind(event.severity)
    .bind(actor_type)
    .bind(actor_id)
    .bind(event.tenant)
    .bind(target_type)
    .bind(target_id)
    .bind(Json(event.details))
    .bind(caller.address.map(|address| address.to_string()))
    .bind(caller.user_agent.as_ref())
    .execute(tx)
    .await
    .map(drop)
}

row! {
    struct EventRow {
        id: String,
        occurred_at: Timestamp,
        event_type: String,
        severity: String,
        actor_type: String,
        actor_id: Option<String>,
        tenant_id: Option<String>,
        target_type: Option<String>,
        target_id: Option<String>,
        details: Json<Value>,
        address: Option<String>,
        user_agent: Option<String>,
    }
}

const SELECT: &str =
    "SELECT id, occurred_at, event_type, severity, actor_type, actor_id, tenant_id,
    target_type, target_id, details, address, user_agent FROM audit_events ";

pub async fn list(
    conn: &mut Conn,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Vec<AuditEntry>> {
    let select = query(SELECT).push("WHERE event_type LIKE $1 ESCAPE '!'");
    let mut select = select.bind_contains(&request.search);
    if let Some(tenant) = tenant {
        select = select.push(" AND tenant_id = $2").bind(tenant);
    }
    entries(select.newest_first(request), conn).await
}

pub async fn about_user(conn: &mut Conn, user_id: &str, most: i64) -> Result<Vec<AuditEntry>> {
    let select = query(SELECT)
        .push("WHERE target_id = $1 AND target_type = 'user' ORDER BY id DESC LIMIT $2");
    entries(select.bind(user_id).bind(most), conn).await
}

async fn entries(select: Query, conn: &mut Conn) -> Result<Vec<AuditEntry>> {
    let rows: Vec<EventRow> = select.all(conn).await?;
    let entry = |row: EventRow| AuditEntry {
        id: row.id,
        event_type: row.event_type,
        time: row.occurred_at,
        severity: row.severity,
        actor: Party { kind: row.actor_type, id: row.actor_id },
        target: row.target_type.map(|kind| Party { kind, id: row.target_id }),
        tenant: row.tenant_id,
        details: row.details.0,
        address: row.address,
        user_agent: row.user_agent,
    };
    Ok(rows.into_iter().map(entry).collect())
}
