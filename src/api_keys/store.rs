use serde::{Deserialize, Serialize};

use super::{ApiKey, Terms};
use crate::access::Rule;
use crate::audit::Delegate;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;

const SELECT: &str = "SELECT id, name, tenant_id, terms, created_at, last_used_at, previous_until FROM api_keys WHERE ";

/// The part of a key that no query looks into.
#[derive(Serialize, Deserialize)]
struct Limits {
    permissions: Option<Vec<Rule>>,
    level: Option<u8>,
    expires_at: Option<Timestamp>,
    calls_per_minute: Option<u32>,
    maker: Option<Delegate>,
    previous_maker: Option<Delegate>,
}

row! {
    struct KeyRow {
        id: String,
        name: String,
        tenant_id: Option<String>,
        terms: Json<Limits>,
        created_at: Timestamp,
        last_used_at: Option<Timestamp>,
        previous_until: Option<Timestamp>,
    }
}

fn limits(key: &ApiKey) -> Json<Limits> {
    let Terms { permissions, level, expires_at, calls_per_minute, .. } = key.terms.clone();
    let (maker, previous_maker) = (key.maker.clone(), key.previous_maker.clone());
    Json(Limits { permissions, level, expires_at, calls_per_minute, maker, previous_maker })
}

async fn keys(select: Query, conn: &mut Conn) -> Result<Vec<ApiKey>> {
    let now = conn.now();
    let key = |KeyRow {
                   id,
                   name,
                   tenant_id: tenant,
                   terms,
                   created_at,
                   last_used_at,
                   previous_until,
               }| {
        let Limits { permissions, level, expires_at, calls_per_minute, maker, previous_maker } =
            terms.0;
        let terms = Terms { name, tenant, permissions, level, expires_at, calls_per_minute };
        let previous_secret_until = previous_until.filter(|&end| now < end);
        ApiKey { id, terms, created_at, last_used_at, previous_secret_until, maker, previous_maker }
    };
    Ok(select.all(conn).await?.into_iter().map(key).collect())
}

pub async fn by_id(conn: &mut Conn, id: &str) -> Result<Option<ApiKey>> {
    Ok(keys(query(SELECT).push("id = $1").bind(id), conn).await?.pop())
}

pub async fn by_digest(conn: &mut Conn, digest: &Digest, now: Timestamp) -> Result<Option<ApiKey>> {
    if let Some(key) = keys(query(SELECT).push("digest = $1").bind(digest), conn).await?.pop() {
        return Ok(Some(ApiKey { previous_maker: None, ..key }));
    }
    let select = query(SELECT).push("previous_digest = $1 AND previous_until > $2");
    Ok(keys(select.bind(digest).bind(now), conn).await?.pop())
}

pub async fn after(conn: &mut Conn, tenant: Option<&str>, cursor: &str) -> Result<Vec<ApiKey>> {
    let select = query(SELECT).push_with("id > ", cursor).push_if(" AND tenant_id = ", tenant);
    keys(select.push(" ORDER BY id"), conn).await
}

pub async fn insert(tx: &mut Tx, key: &ApiKey, digest: &Digest) -> Result<()> {
    query("INSERT INTO api_keys (id, name, digest, created_at, tenant_id, terms) VALUES ($1, $2, $3, $4, $5, $6)")
        .bind(&key.id).bind(&key.terms.name).bind(digest).bind(key.created_at)
        .bind(key.terms.tenant.as_ref()).bind(limits(key)).run(tx).await
}

pub async fn rotate(tx: &mut Tx, key: &ApiKey, digest: &Digest) -> Result<()> {
    query("UPDATE api_keys SET previous_digest = digest, previous_until = $2, digest = $3, terms = $4 WHERE id = $1")
        .bind(&key.id).bind(key.previous_secret_until).bind(digest).bind(limits(key)).run(tx).await
}

pub async fn note_use(tx: &mut Tx, id: &str, now: Timestamp) -> Result<()> {
    query("UPDATE api_keys SET last_used_at = $2 WHERE id = $1").bind(id).bind(now).run(tx).await
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM api_keys WHERE id = $1").bind(id).run(tx).await
}
