use serde_json::json;

use super::{Filter, Login, Profile, Sort, Standing, Status, User};
use crate::clock::Timestamp;
use crate::db::bulk::LIST_LENGTH;
use crate::db::{Argument, Conn, Json, Query, Tx, query, row};
use crate::error::{Error, Result};
use crate::id;
use crate::paging::PageRequest;

const SELECT: &str = "SELECT id, profile, status, instance_admin, standing, created_at, updated_at,
    last_sign_in_at FROM users ";
/// Fewer ids than this go into a query as a list.
const LISTED: usize = 1000;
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
        last_sign_in_at: Timestamp,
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
        last_sign_in_at: Some(row.last_sign_in_at).filter(|&time| time != Timestamp::default()),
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

pub async fn by_ids(conn: &mut Conn, ids: &[&str]) -> Result<Vec<User>> {
    let mut found = Vec::new();
    for batch in ids.chunks(500) {
        found.extend(
            users(query(SELECT).push("WHERE id IN ").push_list(batch.iter().copied()), conn)
                .await?,
        );
    }
    Ok(found)
}

pub async fn by_logins(conn: &mut Conn, logins: &[Login]) -> Result<Vec<User>> {
    let (emails, usernames): (Vec<&Login>, Vec<&Login>) =
        logins.iter().partition(|login| login.domain().is_some());
    let mut found = Vec::new();
    for (condition, logins) in
        [("WHERE email_key IN ", emails), ("WHERE username_key IN ", usernames)]
    {
        for batch in logins.chunks(LIST_LENGTH) {
            let select =
                query(SELECT).push(condition).push_list(batch.iter().map(|login| login.as_str()));
            found.extend(users(select, conn).await?);
        }
    }
    Ok(found)
}

pub async fn former_emails_among(conn: &mut Conn, emails: &[&str]) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for batch in emails.chunks(LIST_LENGTH) {
        let select = query("SELECT email_key FROM former_emails WHERE email_key IN ");
        found.extend(select.push_list(batch.iter().copied()).texts(conn).await?);
    }
    Ok(found)
}

pub async fn list(conn: &mut Conn, filter: &Filter, request: &PageRequest) -> Result<Vec<User>> {
    let mut select = query(SELECT).push("WHERE status <> 'visitor'");
    let mut are_few = false;
    if !request.search.is_empty() {
        // This reads an index alone. A rare text would otherwise have every row read.
        let sample = query("SELECT id FROM users WHERE search_text").push_contains(&request.search);
        let ids = sample.push_with(" LIMIT ", LISTED as i64).texts(conn).await?;
        are_few = ids.len() < LISTED;
        select = match are_few {
            true => among(select, &ids),
            false => select.push(" AND search_text").push_contains(&request.search),
        };
    }
    // Spelled out, since a partial index is used only where the text of the query implies it.
    select = select.push(match filter.status {
        None => "",
        Some(Status::Active) => " AND status = 'active'",
        Some(Status::Pending) => " AND status <> 'active' AND status = 'pending'",
        Some(Status::Deactivated) => " AND status <> 'active' AND status = 'deactivated'",
        Some(Status::Visitor) => " AND 1 = 0",
    });
    let either =
        |wanted: Option<bool>, yes, no| wanted.map_or("", |wanted| if wanted { yes } else { no });
    select = select.push(either(
        filter.instance_admin,
        " AND instance_admin",
        " AND NOT instance_admin",
    ));
    select = select.push(either(
        filter.second_factor,
        " AND id IN (SELECT user_id FROM factors)",
        " AND NOT EXISTS (SELECT 1 FROM factors f WHERE f.user_id = users.id)",
    ));
    if filter.locked.is_some() {
        let locked =
            "(SELECT user_id FROM sign_in_failures WHERE user_id IS NOT NULL AND locked_until > ";
        select = select
            .push(either(filter.locked, " AND id IN ", " AND id NOT IN "))
            .push_with(locked, conn.now())
            .push(")");
    }
    let select = with_membership(select, filter, are_few, conn).await?;
    users(in_order(select, filter.sort.unwrap_or_default(), request)?, conn).await
}

/// Starts from the members where they are few, and otherwise looks each user up until a page is full.
async fn with_membership(
    select: Query,
    filter: &Filter,
    users_are_few: bool,
    conn: &mut Conn,
) -> Result<Query> {
    // Places have no index, so their members are not searched for a second time.
    let few = if filter.is_of_places() { LISTED } else { 5000 };
    let Filter { tenant, team, region, department, places, .. } = filter;
    let roles = filter.roles();
    if !filter.is_of_members() {
        return Ok(select);
    }
    let members = |mut select: Query| {
        select = match roles.is_empty() || filter.is_of_places() {
            true => select.push(" FROM memberships m WHERE 1 = 1"),
            false => select
                .push(" FROM membership_roles m WHERE m.role_id IN ")
                .push_list(roles.iter().copied()),
        };
        select = select.push_if(" AND m.tenant_id = ", tenant.as_ref());
        for name in [team, region, department].into_iter().flatten() {
            select = select.push(" AND m.placement").push_contains(&json!(name).to_string());
        }
        if let Some(places) = places {
            select = select.push(" AND (1 = 0");
            for place in places {
                select = select.push(" OR m.placement").push_contains(&json!(place).to_string());
            }
            select = select.push(")");
        }
        if !roles.is_empty() && filter.is_of_places() {
            let holds = " AND (SELECT 1 FROM membership_roles r
                WHERE r.user_id = m.user_id AND r.tenant_id = m.tenant_id AND r.role_id || '' IN ";
            select = select.push(holds).push_list(roles.iter().copied()).push(" LIMIT 1) = 1");
        }
        select
    };
    if !users_are_few {
        let sample = members(query("SELECT m.user_id")).push_with(" LIMIT ", few as i64);
        match sample.texts(conn).await? {
            ids if ids.len() < LISTED => return Ok(among(select, &ids)),
            ids if ids.len() < few => {
                return Ok(members(select.push(" AND id IN (SELECT m.user_id")).push(")"));
            }
            _ => {}
        }
    }
    // PostgreSQL expects few rows to pass the first test, and most the second. Only then does it
    // walk the index of the order.
    let test = if users_are_few { " = 1" } else { " IS NOT NULL" };
    Ok(members(select.push(" AND (SELECT 1")).push(" AND m.user_id = users.id LIMIT 1)").push(test))
}

fn among(select: Query, ids: &[String]) -> Query {
    if ids.is_empty() {
        select.push(" AND 1 = 0")
    } else {
        select.push(" AND id IN ").push_list(ids)
    }
}

fn in_order(mut select: Query, sort: Sort, request: &PageRequest) -> Result<Query> {
    let (column, is_reversed) = match sort {
        Sort::Created | Sort::CreatedReversed => ("created_at", sort != Sort::Created),
        Sort::Name | Sort::NameReversed => ("name_key", sort != Sort::Name),
        Sort::Email | Sort::EmailReversed => ("email_key", sort != Sort::Email),
        Sort::LastSignIn | Sort::LastSignInReversed => {
            ("last_sign_in_at", sort != Sort::LastSignIn)
        }
    };
    let (beyond, direction) = if is_reversed { (" < ", " DESC") } else { (" > ", "") };
    if !request.cursor.is_empty() {
        let foreign = || Error::invalid("cursor", "is not from a list in this order");
        select = select.push(" AND (").push(column).push(", id)").push(beyond);
        select = match (column, request.cursor.split_once(' ')) {
            // An id that Wardkey made tells its user's age.
            ("created_at", None) => {
                select.push_with("(", id::time_of(&request.cursor).ok_or_else(foreign)?)
            }
            ("created_at" | "last_sign_in_at", Some((_, key))) => {
                select.push_with("(", key.parse::<i64>().map_err(|_| foreign())?)
            }
            (_, key) => select.push_with("(", key.ok_or_else(foreign)?.1),
        };
        select = select.push_with(", ", request.cursor.split(' ').next()).push(")");
    }
    select = select.push(" ORDER BY ").push(column).push(direction).push(", id").push(direction);
    Ok(select.push_with(" LIMIT ", request.fetch_count()))
}

pub async fn count(conn: &mut Conn, tenant: Option<&str>) -> Result<i64> {
    match tenant {
        Some(tenant) => {
            query("SELECT COUNT(*) FROM memberships WHERE tenant_id = $1")
                .bind(tenant)
                .count(conn)
                .await
        }
        None => {
            Ok(query("SELECT COUNT(*) FROM users").count(conn).await?
                - count_visitors(conn).await?)
        }
    }
}

pub async fn note_sign_in(tx: &mut Tx, id: &str, now: Timestamp) -> Result<()> {
    query("UPDATE users SET last_sign_in_at = $2 WHERE id = $1").bind(id).bind(now).run(tx).await
}

pub async fn without_name_key(tx: &mut Tx) -> Result<Vec<User>> {
    users(query(SELECT).push("WHERE name_key = '' LIMIT 200").lock_free_rows(), tx).await
}

pub async fn save_name_key(tx: &mut Tx, user: &User) -> Result<()> {
    let update = query("UPDATE users SET name_key = $2 WHERE id = $1");
    update.bind(&user.id).bind(user.profile.name_key()).run(tx).await
}

pub async fn active_admin_besides(conn: &mut Conn, id: &str) -> Result<bool> {
    query("SELECT 1 FROM users WHERE instance_admin AND status = 'active' AND id <> $1 LIMIT 1")
        .bind(id)
        .exists(conn)
        .await
}

const INSERT: &str = "INSERT INTO users (id, profile, email_key, username_key, search_text, status,
    instance_admin, created_at, updated_at, standing, name_key) VALUES ";

fn values_of(user: &User) -> [Argument; 11] {
    let username = user.profile.username.as_deref().map(Login::new);
    [
        (&user.id).into(),
        Json(&user.profile).into(),
        (&user.profile.email).into(),
        username.as_ref().map(Login::as_str).into(),
        user.profile.search_text().into(),
        name_of(user.status).into(),
        user.instance_admin.into(),
        user.created_at.into(),
        user.updated_at.into(),
        Json(&user.standing).into(),
        user.profile.name_key().into(),
    ]
}

pub async fn upsert(tx: &mut Tx, user: &User) -> Result<()> {
    let upsert = query(INSERT).push_list(values_of(user)).push(
        " ON CONFLICT (id) DO UPDATE SET profile = $2, email_key = $3, username_key = $4,
             search_text = $5, status = $6, instance_admin = $7, updated_at = $9, standing = $10,
             name_key = $11",
    );
    upsert.run(tx).await
}

pub async fn insert_all(tx: &mut Tx, users: &[User]) -> Result<()> {
    tx.insert_rows(INSERT, users.iter().map(values_of).collect()).await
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
