use super::{Login, Profile, Status, User};
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;
use crate::paging::PageRequest;

const SELECT: &str =
    "SELECT id, profile, status, instance_admin, created_at, updated_at FROM users ";

row! {
    struct UserRow {
        id: String,
        profile: Json<Profile>,
        status: String,
        instance_admin: bool,
        created_at: Timestamp,
        updated_at: Timestamp,
    }
}

async fn users(select: Query, conn: &mut Conn) -> Result<Vec<User>> {
    let user = |row: UserRow| User {
        id: row.id,
        profile: row.profile.0,
        // A status that only a newer node knows must not let anyone in.
        status: if row.status == "active" { Status::Active } else { Status::Deactivated },
        instance_admin: row.instance_admin,
        created_at: row.created_at,
        updated_at: row.updated_at,
    };
    Ok(select.all(conn).await?.into_iter().map(user).collect())
}

pub async fn by_id(conn: &mut Conn, id: &str) -> Result<Option<User>> {
    Ok(users(query(SELECT).push("WHERE id = $1").bind(id), conn).await?.pop())
}

pub async fn lock(tx: &mut Tx, id: &str) -> Result<Option<User>> {
    Ok(users(query(SELECT).push("WHERE id = $1").bind(id).lock_rows(), tx).await?.pop())
}

pub async fn by_login(conn: &mut Conn, login: &Login) -> Result<Option<User>> {
    let select =
        query(SELECT).push("WHERE email_key = $1 OR username_key = $1").bind(login.as_str());
    Ok(users(select, conn).await?.pop())
}

pub async fn list(
    conn: &mut Conn,
    tenant: Option<&str>,
    request: &PageRequest,
) -> Result<Vec<User>> {
    let mut select = query(SELECT)
        .push("WHERE id > $1 AND search_text LIKE $2 ESCAPE '!'")
        .bind(&request.cursor)
        .bind_contains(&request.search)
        .bind(request.fetch_count());
    if let Some(tenant) = tenant {
        select = select
            .push(" AND id IN (SELECT user_id FROM memberships WHERE tenant_id = $4)")
            .bind(tenant);
    }
    users(select.push(" ORDER BY id LIMIT $3"), conn).await
}

pub async fn active_admin_besides(conn: &mut Conn, id: &str) -> Result<bool> {
    query("SELECT 1 FROM users WHERE instance_admin AND status = 'active' AND id <> $1 LIMIT 1")
        .bind(id)
        .exists(conn)
        .await
}

pub async fn upsert(tx: &mut Tx, user: &User) -> Result<()> {
    let status = match user.status {
        Status::Active => "active",
        Status::Deactivated => "deactivated",
    };
    let username = user.profile.username.as_deref().map(Login::new);
    query(
        "INSERT INTO users (id, profile, email_key, username_key, search_text, status,
             instance_admin, created_at, updated_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         ON CONFLICT (id) DO UPDATE SET profile = $2, email_key = $3, username_key = $4,
             search_text = $5, status = $6, instance_admin = $7, updated_at = $9",
    )
    .bind(&user.id)
    .bind(Json(&user.profile))
    .bind(&user.profile.email)
    .bind(username.as_ref().map(Login::as_str))
    .bind(user.profile.search_text())
    .bind(status)
    .bind(user.instance_admin)
    .bind(user.created_at)
    .bind(user.updated_at)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM users WHERE id = $1").bind(id).execute(tx).await.map(drop)
}
