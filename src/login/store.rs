use serde::{Deserialize, Serialize};

use super::flow::{Continuation, Demand, Flow, Progress};
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Json, Tx, query, row};
use crate::error::Result;

/// The `open_until` of a flow that has been spent.
pub const CLOSED: Timestamp = Timestamp::from_millis(0);

#[derive(Serialize, Deserialize)]
pub struct Request {
    pub demand: Demand,
    pub continuation: Continuation,
}

row! {
    pub struct FlowRow {
        pub browser_digest: Option<Digest>,
        pub request: Json<Request>,
        pub progress: Json<Progress>,
        pub open_until: Timestamp,
    }
}

pub async fn insert(
    tx: &mut Tx,
    id: &str,
    flow: &Flow,
    open_until: Timestamp,
    expires_at: Timestamp,
) -> Result<()> {
    let request = Request { demand: flow.demand.clone(), continuation: flow.continuation.clone() };
    query(
        "INSERT INTO login_flows (id, request, progress, open_until, expires_at)
         VALUES ($1, $2, $3, $4, $5)",
    )
    .bind(id)
    .bind(Json(request))
    .bind(Json(&flow.progress))
    .bind(open_until)
    .bind(expires_at)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn find(conn: &mut Conn, id: &str) -> Result<Option<FlowRow>> {
    query("SELECT browser_digest, request, progress, open_until FROM login_flows WHERE id = $1")
        .bind(id)
        .optional(conn)
        .await
}

pub async fn update_progress(
    tx: &mut Tx,
    id: &str,
    progress: &Progress,
    browser: &Digest,
) -> Result<()> {
    let update = query("UPDATE login_flows SET progress = $2, browser_digest = $3 WHERE id = $1");
    update.bind(id).bind(Json(progress)).bind(browser).execute(tx).await.map(drop)
}

pub async fn close(tx: &mut Tx, id: &str, now: Timestamp, expires_at: Timestamp) -> Result<bool> {
    let update = query(
        "UPDATE login_flows SET open_until = $3, expires_at = $4
         WHERE id = $1 AND open_until > $2",
    );
    Ok(update.bind(id).bind(now).bind(CLOSED).bind(expires_at).execute(tx).await? > 0)
}
