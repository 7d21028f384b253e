use super::Session;
use crate::audit::Caller;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Json, Query, Tx, query};
use crate::error::Result;

const SELECT_LIVE: &str =
    "SELECT id, user_id, authentication, remembered FROM sessions WHERE expires_at > $1 AND ";

/// What each sign-in sets anew.
pub struct Term {
    pub cookie: Digest,
    pub expires_at: Timestamp,
    pub renewable_until: Timestamp,
}

async fn session(select: Query, conn: &mut Conn) -> Result<Option<Session>> {
    let row = select.optional(conn).await?;
    Ok(row.map(|(id, user_id, Json(authentication), remembered)| Session {
        id,
        user_id,
        authentication,
        remembered,
    }))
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

pub async fn insert(tx: &mut Tx, session: &Session, term: &Term, caller: &Caller) -> Result<()> {
    let insert = query(
        "INSERT INTO sessions (id, authentication, remembered, cookie_digest, expires_at,
             renewable_until, user_id, address, user_agent, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
    );
    bind_sign_in(insert.bind(&session.id), session, term)
        .bind(&session.user_id)
        .bind(caller.address.map(|address| address.to_string()))
        .bind(caller.user_agent.as_ref())
        .bind(session.authentication.time)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn restart(tx: &mut Tx, id: &str, session: &Session, term: &Term) -> Result<bool> {
    let update = query(
        "UPDATE sessions SET authentication = $2, remembered = $3, cookie_digest = $4,
             expires_at = $5, renewable_until = $6
         WHERE id = $1",
    );
    Ok(bind_sign_in(update.bind(id), session, term).execute(tx).await? > 0)
}

fn bind_sign_in(query: Query, session: &Session, term: &Term) -> Query {
    query
        .bind(Json(&session.authentication))
        .bind(session.remembered)
        .bind(&term.cookie)
        .bind(term.expires_at)
        .bind(term.renewable_until)
}

pub async fn extend(tx: &mut Tx, id: &str, now: Timestamp, until: Timestamp) -> Result<bool> {
    let update = query(
        "UPDATE sessions SET expires_at = CASE
             WHEN renewable_until < $3 THEN renewable_until
             WHEN expires_at < $3 THEN $3
             ELSE expires_at END
         WHERE id = $1 AND expires_at > $2",
    );
    Ok(update.bind(id).bind(now).bind(until).execute(tx).await? > 0)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM sessions WHERE id = $1").bind(id).execute(tx).await? > 0)
}

pub async fn delete_of_user(tx: &mut Tx, user_id: &str) -> Result<()> {
    query("DELETE FROM sessions WHERE user_id = $1").bind(user_id).execute(tx).await.map(drop)
}
