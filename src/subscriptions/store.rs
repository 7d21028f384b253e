use super::webhooks::WebhookDelivery;
use super::{Subscribed, Subscription};
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Query, Tx, query};
use crate::error::Result;
use crate::paging::PageRequest;

const SELECT_DELIVERIES: &str =
    "SELECT id, event_id, event_type, status, attempts, detail, updated_at
    FROM webhook_deliveries WHERE webhook_id = $1";

fn select<T: Subscription>() -> Query {
    query("SELECT id, tenant_id, definition, created_at, sealed_state FROM subscriptions WHERE kind = $1").bind(T::KIND)
}

async fn subscriptions<T: Subscription>(
    select: Query,
    conn: &mut Conn,
) -> Result<Vec<Subscribed<T>>> {
    let subscribed = |(id, tenant, Json(definition), created_at, sealed_state)| Subscribed {
        id,
        tenant,
        definition,
        created_at,
        sealed_state,
    };
    Ok(select.all(conn).await?.into_iter().map(subscribed).collect())
}

pub async fn of_kind<T: Subscription>(
    conn: &mut Conn,
    tenant: Option<&str>,
) -> Result<Vec<Subscribed<T>>> {
    subscriptions(select::<T>().push_if(" AND tenant_id = ", tenant).push(" ORDER BY id"), conn)
        .await
}

pub async fn by_id<T: Subscription>(conn: &mut Conn, id: &str) -> Result<Option<Subscribed<T>>> {
    Ok(subscriptions(select::<T>().push_with(" AND id = ", id), conn).await?.pop())
}

pub async fn upsert<T: Subscription>(tx: &mut Tx, item: &Subscribed<T>) -> Result<()> {
    query(
        "INSERT INTO subscriptions (id, kind, tenant_id, definition, sealed_state, created_at)
         VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (id) DO UPDATE SET definition = $4, sealed_state = $5",
    )
    .bind(&item.id).bind(T::KIND).bind(item.tenant.as_ref()).bind(Json(&item.definition))
    .bind(item.sealed_state.clone()).bind(item.created_at).run(tx).await
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM subscriptions WHERE id = $1").bind(id).run(tx).await
}

pub async fn insert_delivery(
    tx: &mut Tx,
    webhook_id: &str,
    delivery: &WebhookDelivery,
    expires_at: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO webhook_deliveries
             (id, webhook_id, event_id, event_type, status, attempts, detail, updated_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, 0, '', $6, $7)",
    )
    .bind(&delivery.id).bind(webhook_id).bind(&delivery.event_id).bind(&delivery.event_type)
    .bind(&delivery.status).bind(delivery.updated_at).bind(expires_at).run(tx).await
}

pub async fn note_attempt(
    tx: &mut Tx,
    id: &str,
    status: &str,
    attempts: i64,
    detail: &str,
) -> Result<()> {
    query("UPDATE webhook_deliveries SET status = $2, attempts = $3, detail = $4, updated_at = $5 WHERE id = $1")
        .bind(id).bind(status).bind(attempts).bind(detail).bind(tx.now()).run(tx).await
}

pub async fn delivery(
    conn: &mut Conn,
    webhook_id: &str,
    id: &str,
) -> Result<Option<WebhookDelivery>> {
    query(SELECT_DELIVERIES).bind(webhook_id).push_with(" AND id = ", id).optional(conn).await
}

pub async fn deliveries(
    conn: &mut Conn,
    webhook_id: &str,
    request: &PageRequest,
) -> Result<Vec<WebhookDelivery>> {
    let select = query(SELECT_DELIVERIES).bind(webhook_id).push(" AND event_type || ' ' || status");
    select.push_contains(&request.search).newest_first(request).all(conn).await
}

pub async fn last_outcome(conn: &mut Conn, webhook_id: &str) -> Result<Option<String>> {
    let select = query(
        "SELECT status FROM webhook_deliveries WHERE webhook_id = $1 AND attempts > 0 ORDER BY id DESC LIMIT 1",
    );
    Ok(select.bind(webhook_id).texts(conn).await?.pop())
}

pub async fn insert_notification(
    tx: &mut Tx,
    id: &str,
    user_id: &str,
    event_id: &str,
    expires_at: Timestamp,
) -> Result<()> {
    query("INSERT INTO notifications (id, user_id, event_id, is_read, expires_at) VALUES ($1, $2, $3, FALSE, $4)")
        .bind(id).bind(user_id).bind(event_id).bind(expires_at).run(tx).await
}

pub async fn notifications(
    conn: &mut Conn,
    user_id: &str,
    request: &PageRequest,
) -> Result<Vec<(String, String, bool)>> {
    query("SELECT id, event_id, is_read FROM notifications WHERE user_id = $1")
        .bind(user_id)
        .newest_first(request)
        .all(conn)
        .await
}

pub async fn count_unread(conn: &mut Conn, user_id: &str) -> Result<i64> {
    query("SELECT COUNT(*) FROM notifications WHERE user_id = $1 AND NOT is_read")
        .bind(user_id)
        .count(conn)
        .await
}

pub async fn mark_read(tx: &mut Tx, user_id: &str) -> Result<()> {
    query("UPDATE notifications SET is_read = TRUE WHERE user_id = $1 AND NOT is_read")
        .bind(user_id)
        .run(tx)
        .await
}
