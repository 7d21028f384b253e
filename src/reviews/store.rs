use super::{Decision, Item, Review, Verdict};
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Tx, query};
use crate::error::Result;
use crate::paging::PageRequest;

const SELECT: &str = "SELECT id, tenant_id AS tenant, name, opened_at, closed_at,
        (SELECT COUNT(*) FROM access_review_items WHERE review_id = id AND outcome = 'pending') AS pending,
        (SELECT COUNT(*) FROM access_review_items WHERE review_id = id AND outcome = 'confirmed') AS confirmed,
        (SELECT COUNT(*) FROM access_review_items WHERE review_id = id AND outcome = 'removed') AS removed
    FROM access_reviews WHERE tenant_id = $1";

const VERDICTS: [(Verdict, &str); 3] = [
    (Verdict::Pending, "pending"),
    (Verdict::Confirmed, "confirmed"),
    (Verdict::Removed, "removed"),
];

fn name_of(verdict: Verdict) -> &'static str {
    VERDICTS[verdict as usize].1
}

pub async fn has_open(conn: &mut Conn, tenant: &str) -> Result<bool> {
    query("SELECT 1 FROM access_reviews WHERE tenant_id = $1 AND closed_at IS NULL LIMIT 1")
        .bind(tenant)
        .exists(conn)
        .await
}

pub async fn insert(tx: &mut Tx, id: &str, tenant: &str, name: &str, now: Timestamp) -> Result<()> {
    let review = query(
        "INSERT INTO access_reviews (id, tenant_id, name, opened_at) VALUES ($1, $2, $3, $4)",
    );
    review.bind(id).bind(tenant).bind(name).bind(now).run(tx).await?;
    let items = query(
        "INSERT INTO access_review_items (review_id, user_id, outcome, decision)
         SELECT $1, user_id, 'pending', 'null' FROM memberships
         WHERE tenant_id = $2 AND (ends_at IS NULL OR ends_at > $3)",
    );
    items.bind(id).bind(tenant).bind(now).run(tx).await
}

pub async fn by_id(conn: &mut Conn, tenant: &str, id: &str) -> Result<Option<Review>> {
    query(SELECT).bind(tenant).push_with(" AND id = ", id).optional(conn).await
}

pub async fn list(conn: &mut Conn, tenant: &str, request: &PageRequest) -> Result<Vec<Review>> {
    query(SELECT).bind(tenant).newest_first(request).all(conn).await
}

pub async fn items(
    conn: &mut Conn,
    id: &str,
    outcome: Option<Verdict>,
    request: &PageRequest,
) -> Result<Vec<Item>> {
    let select = query(
        "SELECT user_id, outcome, decision FROM access_review_items WHERE review_id = $1 AND user_id > $2",
    );
    let select =
        select.bind(id).bind(&request.cursor).push_if(" AND outcome = ", outcome.map(name_of));
    let rows =
        select.push_with(" ORDER BY user_id LIMIT ", request.fetch_count()).all(conn).await?;
    let item = |(user_id, outcome, Json(decision)): (String, String, Json<Option<Decision>>)| {
        let known = VERDICTS.into_iter().find(|(_, name)| *name == outcome);
        Item { user_id, outcome: known.map_or(Verdict::Pending, |(verdict, _)| verdict), decision }
    };
    Ok(rows.into_iter().map(item).collect())
}

pub async fn decide(
    tx: &mut Tx,
    id: &str,
    user_id: &str,
    outcome: Verdict,
    decision: &Decision,
) -> Result<bool> {
    let update = query(
        "UPDATE access_review_items SET outcome = $3, decision = $4
         WHERE review_id = $1 AND user_id = $2 AND outcome = 'pending'",
    );
    Ok(update
        .bind(id)
        .bind(user_id)
        .bind(name_of(outcome))
        .bind(Json(decision))
        .execute(tx)
        .await?
        > 0)
}

pub async fn close(tx: &mut Tx, review: &Review) -> Result<()> {
    query("UPDATE access_reviews SET closed_at = $2 WHERE id = $1")
        .bind(&review.id)
        .bind(review.closed_at)
        .run(tx)
        .await
}
