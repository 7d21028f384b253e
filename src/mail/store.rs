use super::log::Delivery;
use super::wording::Wording;
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Tx, query};
use crate::error::Result;
use crate::paging::PageRequest;

pub async fn upsert(tx: &mut Tx, delivery: Delivery, expires_at: Timestamp) -> Result<()> {
    query(
        "INSERT INTO deliveries
             (id, channel, recipient, template, status, attempts, detail, updated_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         ON CONFLICT (id) DO UPDATE
             SET status = $5, attempts = $6, detail = $7, updated_at = $8, expires_at = $9",
    )
    .bind(delivery.id)
    .bind(delivery.channel)
    .bind(delivery.recipient)
    .bind(delivery.template)
    .bind(delivery.status)
    .bind(delivery.attempts)
    .bind(delivery.detail)
    .bind(delivery.updated_at)
    .bind(expires_at)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn list(conn: &mut Conn, request: &PageRequest) -> Result<Vec<Delivery>> {
    query(
        "SELECT id, channel, recipient, template, status, attempts, detail, updated_at
         FROM deliveries WHERE recipient LIKE $1 ESCAPE '!'",
    )
    .bind_contains(&request.search)
    .newest_first(request)
    .all(conn)
    .await
}

pub async fn delete_to(tx: &mut Tx, recipients: &[&String]) -> Result<()> {
    query("DELETE FROM deliveries WHERE recipient IN ")
        .push_list(recipients.iter().copied())
        .run(tx)
        .await
}

pub async fn wording(conn: &mut Conn, id: &str) -> Result<Option<Wording>> {
    let row =
        query("SELECT wording FROM mail_templates WHERE id = $1").bind(id).optional(conn).await?;
    Ok(row.map(|(Json(wording),)| wording))
}

pub async fn save_wording(
    tx: &mut Tx,
    id: &str,
    tenant: Option<&str>,
    wording: Option<&Wording>,
) -> Result<()> {
    query("DELETE FROM mail_templates WHERE id = $1").bind(id).run(tx).await?;
    let Some(wording) = wording else { return Ok(()) };
    let insert = query("INSERT INTO mail_templates (id, tenant_id, wording) VALUES ($1, $2, $3)");
    insert.bind(id).bind(tenant).bind(Json(wording)).run(tx).await
}
