use serde_json::json;

use super::{Filter, Login, Profile, Standing, Status, User};
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;
use crate::paging::PageRequest;

const SELECT: &str =
    "SELECT id, profile, status, instance_admin, standing, created_at, updated_at FROM users ";
const STATUSES: [(Status, &str); 4] = [
    (Status::Active, "active"),
    (Status::Deactivated, "deactivated"),
    (Status::Pending, "pending"),
    (Status::Visitor, "visitor"),
];

fn name_of(status: Status) -> &'static str {
    STATUSES[status as usize].1
}

row! {
    struct UserRow {
        id: String,
        profile: Json<Profile>,
        status: String,
        instance_admin: bool,
        standing: Json<Standing>,
        created_at: Timestamp,
        updated_at: Timestamp,
    }
}

async fn users(select: Query, conn: &mut Conn) -> Result<Vec<User>> {
    let user = |row: UserRow| User {
        id: row.id,
        profile: row.profile.0,
        // A status that only a newer node knows must not let anyone in.
        status: (STATUSES.into_iter().find(|(_, name)| *name == row.status))
            .map_or(Status::Deactivated, |(status, _)| status),
        standing: row.standing.0,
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

fn with_login(login: &Login) -> Query {
    let condition = "WHERE (email_key = $1 OR username_key = $1) AND status <> 'visitor'";
    query(SELECT).push(condition).bind(login.as_str())
}

pub async fn by_login(conn: &mut Conn, login: &Login) -> Result<Option<User>> {
    Ok(users(with_login(login), conn).await?.pop())
}

pub async fn lock_by_login(tx: &mut Tx, login: &Login) -> Result<Option<User>> {
    Ok(users(with_login(login).lock_rows(), tx).await?.pop())
}

pub async fn by_former_email(conn: &mut Conn, email: &Login) -> Result<Option<User>> {
    let condition = "WHERE id IN (SELECT user_id FROM former_emails WHERE email_key = $1)";
    Ok(users(query(SELECT).push(condition).bind(email.as_str()), conn).await?.pop())
}

pub async fn upsert_former_email(tx: &mut Tx, user: &User) -> Result<()> {
    let upsert = query(
        "INSERT INTO former_emails (email_key, user_id) VALUES ($1, $2)
         ON CONFLICT (email_key) DO UPDATE SET user_id = $2",
    );
    upsert.bind(&user.profile.email).bind(&user.id).execute(tx).await.map(drop)
}

pub async fn list(
    conn: &mut Conn,
    Filter { tenant, places, status }: Filter<'_>,
    request: &PageRequest,
) -> Result<Vec<User>> {
    let mut select = query(SELECT)
        .push("WHERE id > $1 AND search_text LIKE $2 ESCAPE '!' AND status <> 'visitor'")
        .bind(&request.cursor)
        .bind_contains(&request.search)
        .bind(request.fetch_count());
    if let Some(tenant) = tenant {
        select = select
            .push(" AND id IN (SELECT user_id FROM memberships WHERE tenant_id = $4")
            .bind(tenant);
        if let Some(places) = places {
            select = select.push(" AND (1 = 0");
            for place in places {
                select = select.push(" OR placement").push_contains(&json!(place).to_string());
            }
            select = select.push(")");
        }
        select = select.push(")");
    }
    if let Some(status) = status {
        select = select.push(" AND status IN ").push_list([name_of(status)]);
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
    let username = user.profile.username.as_deref().map(Login::new);
    query(
        "INSERT INTO users (id, profile, email_key, username_key, search_text, status,
             instance_admin, created_at, updated_at, standing)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
         ON CONFLICT (id) DO UPDATE SET profile = $2, email_key = $3, username_key = $4,
             search_text = $5, status = $6, instance_admin = $7, updated_at = $9, standing = $10",
    )
    .bind(&user.id)
    .bind(Json(&user.profile))
    .bind(&user.profile.email)
    .bind(username.as_ref().map(Login::as_str))
    .bind(user.profile.search_text())
    .bind(name_of(user.status))
    .bind(user.instance_admin)
    .bind(user.created_at)
    .bind(user.updated_at)
    .bind(Json(&user.standing))
    .execute(tx)
    .await
    .map(drop)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM users WHERE id = $1").bind(id).execute(tx).await.map(drop)
}

pub async fn count_visitors(conn: &mut Conn) -> Result<i64> {
    let select =
        query("SELECT COUNT(*) FROM users WHERE status <> 'active' AND status = 'visitor'");
    select.one(conn).await.map(|(count,)| count)
}

pub async fn delete_departed_visitors(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    let delete = query(
        "DELETE FROM users WHERE id IN (
             SELECT u.id FROM users u WHERE u.status <> 'active' AND u.status = 'visitor'
             AND NOT EXISTS (SELECT 1 FROM sessions s WHERE s.user_id = u.id AND s.expires_at > $1)
             LIMIT 500)",
    );
    delete.bind(now).execute(tx).await
}
