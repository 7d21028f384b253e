use super::notices::Notice;
use super::{Authentication, Session, Tenure};
use crate::clock::{Span, Timestamp};
use crate::crypto::Digest;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;

const SELECT_LIVE: &str = "SELECT id, user_id, authentication, remembered, tenant_id, address,
        user_agent, created_at, COALESCE(last_used_at, created_at) AS last_used_at, idle_seconds,
        COALESCE(lasts_until, expires_at) AS lasts_until, renewable_until, cookie_digest
    FROM sessions WHERE expires_at > $1 AND ";

row! {
    struct SessionRow {
        id: String,
        user_id: String,
        authentication: Json<Authentication>,
        remembered: bool,
        tenant_id: Option<String>,
        address: Option<String>,
        user_agent: Option<String>,
        created_at: Timestamp,
        last_used_at: Timestamp,
        idle_seconds: i64,
        lasts_until: Timestamp,
        renewable_until: Timestamp,
        cookie_digest: Digest,
    }
}

fn live(condition: &'static str, now: Timestamp) -> Query {
    query(SELECT_LIVE).push(condition).bind(now)
}

async fn sessions(select: Query, conn: &mut Conn) -> Result<Vec<Session>> {
    let session = |row: SessionRow| Session {
        id: row.id,
        user_id: row.user_id,
        authentication: row.authentication.0,
        remembered: row.remembered,
        tenant: row.tenant_id,
        address: row.address,
        user_agent: row.user_agent,
        created_at: row.created_at,
        last_used_at: row.last_used_at,
        tenure: Tenure {
            idle_timeout: Span::seconds(row.idle_seconds),
            lasts_until: row.lasts_until,
            renewable_until: row.renewable_until,
        },
        cookie: row.cookie_digest,
    };
    Ok(select.all(conn).await?.into_iter().map(session).collect())
}

pub async fn by_cookie(
    conn: &mut Conn,
    digest: &Digest,
    now: Timestamp,
) -> Result<Option<Session>> {
    Ok(sessions(live("cookie_digest = $2", now).bind(digest), conn).await?.pop())
}

pub async fn by_id(conn: &mut Conn, id: &str, now: Timestamp) -> Result<Option<Session>> {
    Ok(sessions(live("id = $2", now).bind(id), conn).await?.pop())
}

pub async fn hold(tx: &mut Tx, id: &str, now: Timestamp) -> Result<Option<Session>> {
    Ok(sessions(live("id = $2", now).bind(id).lock_rows(), tx).await?.pop())
}

pub async fn of_user(conn: &mut Conn, user_id: &str, now: Timestamp) -> Result<Vec<Session>> {
    sessions(live("user_id = $2 ORDER BY id DESC", now).bind(user_id), conn).await
}

pub async fn upsert(tx: &mut Tx, session: &Session) -> Result<()> {
    let upsert = query(
        "INSERT INTO sessions (id, last_used_at, idle_seconds, lasts_until, expires_at,
             renewable_until, authentication, remembered, cookie_digest, tenant_id, address,
             user_agent, user_id, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14)
         ON CONFLICT (id) DO UPDATE SET last_used_at = $2, idle_seconds = $3, lasts_until = $4,
             expires_at = $5, renewable_until = $6, authentication = $7, remembered = $8,
             cookie_digest = $9, tenant_id = $10, address = $11, user_agent = $12",
    );
    bind_use(upsert, &session.id, &session.tenure, session.last_used_at)
        .bind(Json(&session.authentication))
        .bind(session.remembered)
        .bind(&session.cookie)
        .bind(session.tenant.as_ref())
        .bind(session.address.as_ref())
        .bind(session.user_agent.as_ref())
        .bind(&session.user_id)
        .bind(session.created_at)
        .execute(tx)
        .await
        .map(drop)
}

const SAVE_USE: &str = "UPDATE sessions SET last_used_at = $2, idle_seconds = $3, lasts_until = $4,
        expires_at = $5, renewable_until = $6
    WHERE id = $1";

pub async fn save_use(tx: &mut Tx, id: &str, tenure: &Tenure, now: Timestamp) -> Result<()> {
    bind_use(query(SAVE_USE), id, tenure, now).run(tx).await
}

/// False also if the session has ended or expired.
pub async fn save_use_if_unchanged(
    tx: &mut Tx,
    id: &str,
    seen: &Tenure,
    tenure: &Tenure,
    now: Timestamp,
) -> Result<bool> {
    let update = bind_use(query(SAVE_USE), id, tenure, now)
        .push(" AND expires_at > $2")
        .push_with(" AND idle_seconds = ", seen.idle_timeout.as_secs())
        .push_with(" AND lasts_until = ", seen.lasts_until)
        .push_with(" AND renewable_until = ", seen.renewable_until);
    Ok(update.execute(tx).await? > 0)
}

fn bind_use(query: Query, id: &str, tenure: &Tenure, used_at: Timestamp) -> Query {
    query
        .bind(id)
        .bind(used_at)
        .bind(tenure.idle_timeout.as_secs())
        .bind(tenure.lasts_until)
        .bind(tenure.end(used_at))
        .bind(tenure.renewable_until)
}

pub async fn set_tenant(tx: &mut Tx, id: &str, tenant: &str) -> Result<()> {
    let update = query("UPDATE sessions SET tenant_id = $2 WHERE id = $1");
    update.bind(id).bind(tenant).execute(tx).await.map(drop)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM sessions WHERE id = $1").bind(id).execute(tx).await? > 0)
}

pub async fn delete_of_user(tx: &mut Tx, user_id: &str, except: &str) -> Result<()> {
    let delete = query("DELETE FROM sessions WHERE user_id = $1 AND id <> $2");
    delete.bind(user_id).bind(except).execute(tx).await.map(drop)
}

/// The outer test spares a session that was renewed after the inner query chose it.
pub async fn delete_expired(
    tx: &mut Tx,
    now: Timestamp,
) -> Result<Vec<(String, String, Json<Authentication>, Timestamp)>> {
    let delete = query(
        "DELETE FROM sessions
         WHERE expires_at <= $1 AND id IN (SELECT id FROM sessions WHERE expires_at <= $1 LIMIT 200)
         RETURNING id, user_id, authentication, expires_at",
    );
    delete.bind(now).all(tx).await
}

pub async fn delete_all(tx: &mut Tx) -> Result<u64> {
    query("DELETE FROM sessions").execute(tx).await
}

pub async fn hold_all(tx: &mut Tx, user_id: &str) -> Result<()> {
    let select = query("SELECT 1 FROM sessions WHERE user_id = $1").bind(user_id);
    select.lock_rows().exists(tx).await.map(drop)
}

const SELECT_NOTICES: &str = "SELECT session_id, client_id, subject FROM session_clients";

pub async fn insert_notice(tx: &mut Tx, notice: &Notice) -> Result<()> {
    let insert = query(
        "INSERT INTO session_clients (session_id, client_id, subject) VALUES ($1, $2, $3)
         ON CONFLICT (session_id, client_id) DO UPDATE SET subject = $3",
    );
    insert.bind(&notice.session_id).bind(&notice.client_id).bind(&notice.subject).run(tx).await
}

pub async fn notices_of_session(conn: &mut Conn, id: &str) -> Result<Vec<Notice>> {
    query(SELECT_NOTICES).push(" WHERE session_id = $1").bind(id).all(conn).await
}

pub async fn notices_of_user(conn: &mut Conn, user_id: &str, except: &str) -> Result<Vec<Notice>> {
    let condition =
        " WHERE session_id IN (SELECT id FROM sessions WHERE user_id = $1 AND id <> $2)";
    query(SELECT_NOTICES).push(condition).bind(user_id).bind(except).all(conn).await
}

pub async fn all_notices(conn: &mut Conn) -> Result<Vec<Notice>> {
    query(SELECT_NOTICES).all(conn).await
}
