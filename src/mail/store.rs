use super::log::Delivery;
use crate::clock::Timestamp;
use crate::db::{Conn, Tx, query};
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
