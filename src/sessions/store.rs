use super::{Authentication, Session};
use crate::audit::Caller;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Json, Query, Tx, query};
use crate::error::Result;

const SELECT_LIVE: &str =
    "SELECT id, user_id, authentication FROM sessions WHERE expires_at > $1 AND ";

async fn session(select: Query, conn: &mut Conn) -> Result<Option<Session>> {
    let row = select.optional(conn).await?;
    Ok(row.map(|(id, user_id, Json(authentication))| Session { id, user_id, authentication }))
}

pub async fn by_cookie(
    conn: &mut Conn,
    digest: &Digest,
    now: Timestamp,
) -> Result<Option<Session>> {
    session(query(SELECT_LIVE).push("cookie_digest = $2").bind(now).bind(digest), conn).await
}

pub async fn by_id(conn: &mut Conn, id: &str, now: Timestamp) -> Result<Option<Session>> {
    session(query(SELECT_LIVE).push("id = $2").bind(now).bind(id), conn).await
}

pub async fn insert(
    tx: &mut Tx,
    session: &Session,
    cookie: &Digest,
    caller: &Caller,
    expires_at: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO sessions (id, user_id, cookie_digest, authentication, address, user_agent, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
    )
    .bind(&session.id).bind(&session.user_id).bind(cookie).bind(Json(&session.authentication))
    .bind(caller.address.map(|address| address.to_string())).bind(caller.user_agent.as_ref())
    .bind(session.authentication.time).bind(expires_at)
    .execute(tx).await.map(drop)
}

pub async fn refresh(
    tx: &mut Tx,
    id: &str,
    authentication: &Authentication,
    cookie: &Digest,
    expires_at: Timestamp,
) -> Result<bool> {
    let update = query("UPDATE sessions SET authentication = $2, cookie_digest = $3, expires_at = $4 WHERE id = $1")
        .bind(id).bind(Json(authentication)).bind(cookie).bind(expires_at);
    Ok(update.execute(tx).await? > 0)
}

pub async fn extend(
    tx: &mut Tx,
    id: &str,
    now: Timestamp,
    at_least_until: Timestamp,
) -> Result<bool> {
    let update = query(
        "UPDATE sessions SET expires_at = CASE WHEN expires_at < $3 THEN $3 ELSE expires_at END
         WHERE id = $1 AND expires_at > $2",
    )
    .bind(id)
    .bind(now)
    .bind(at_least_until);
    Ok(update.execute(tx).await? > 0)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM sessions WHERE id = $1").bind(id).execute(tx).await? > 0)
}

pub async fn delete_of_user(tx: &mut Tx, user_id: &str) -> Result<()> {
    query("DELETE FROM sessions WHERE user_id = $1").bind(user_id).execute(tx).await.map(drop)
}
