use std::ops::Range;

use serde_json::Value;

use super::mapping;
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Tx, query, row};
use crate::error::Result;
use crate::users::Login;

const MEMBERS: &str =
    " FROM memberships WHERE tenant_id = $1 AND (ends_at IS NULL OR ends_at > $2)";

row! {
    /// What the tenant's feed last sent about a member.
    pub struct Record {
        pub user_id: String,
        pub document: Json<Value>,
        pub updated_at: Timestamp,
    }
}

/// `user_ids` must not be empty.
pub async fn records(conn: &mut Conn, tenant: &str, user_ids: &[String]) -> Result<Vec<Record>> {
    let select = query(
        "SELECT user_id, document, updated_at FROM scim_users WHERE tenant_id = $1 AND user_id IN ",
    );
    select.bind(tenant).push_list(user_ids).all(conn).await
}

pub async fn with_user_name(conn: &mut Conn, tenant: &str, name: &Login) -> Result<Vec<String>> {
    let select =
        query("SELECT user_id FROM scim_users WHERE tenant_id = $1 AND user_name_key = $2");
    select.bind(tenant).bind(name.as_str()).texts(conn).await
}

pub async fn with_external_id(conn: &mut Conn, tenant: &str, id: &str) -> Result<Vec<String>> {
    let select = query("SELECT user_id FROM scim_users WHERE tenant_id = $1 AND external_id = $2");
    select.bind(tenant).bind(id).texts(conn).await
}

pub async fn upsert(tx: &mut Tx, tenant: &str, user_id: &str, document: &Value) -> Result<()> {
    query(
        "INSERT INTO scim_users (user_id, tenant_id, user_name_key, external_id, document, updated_at)
         VALUES ($1, $2, $3, $4, $5, $6)
         ON CONFLICT (user_id, tenant_id) DO UPDATE
             SET user_name_key = $3, external_id = $4, document = $5, updated_at = $6",
    )
    .bind(user_id)
    .bind(tenant)
    .bind(Login::new(mapping::user_name(document)).as_str())
    .bind(document["externalId"].as_str())
    .bind(Json(document))
    .bind(tx.now())
    .run(tx)
    .await
}

pub async fn count_members(conn: &mut Conn, tenant: &str) -> Result<usize> {
    let select = query("SELECT COUNT(*)").push(MEMBERS).bind(tenant).bind(conn.now());
    Ok(select.count(conn).await? as usize)
}

/// By id, so that a member who is made while a feed pages through them comes last.
pub async fn member_ids(
    conn: &mut Conn,
    tenant: &str,
    window: Range<usize>,
) -> Result<Vec<String>> {
    let select = query("SELECT user_id").push(MEMBERS).push(" ORDER BY user_id LIMIT $3 OFFSET $4");
    let select = select.bind(tenant).bind(conn.now());
    select.bind(window.len() as i64).bind(window.start as i64).texts(conn).await
}

/// The id of a user, and the id and the name of one of their teams. `user_ids` must not be empty.
pub async fn teams_of(
    conn: &mut Conn,
    tenant: &str,
    user_ids: &[String],
) -> Result<Vec<(String, String, String)>> {
    let select = query(
        "SELECT m.user_id, t.id, t.name FROM team_members m JOIN teams t ON t.id = m.team_id
         WHERE m.tenant_id = $1 AND m.user_id IN ",
    );
    select.bind(tenant).push_list(user_ids).push(" ORDER BY t.id").all(conn).await
}
