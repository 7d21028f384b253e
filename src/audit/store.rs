use std::collections::BTreeSet;

use super::archive::Archive;
use super::link::Stored;
use super::{Caller, Event, Filter, Severity};
use crate::clock::{Span, Timestamp};
use crate::db::{Conn, Json, Query, Tx, query};
use crate::error::Result;
use crate::id;
use crate::paging::PageRequest;

const SELECT: &str =
    "SELECT id, occurred_at, event_type, severity, actor_type, actor_id, tenant_id,
    target_type, target_id, details, address, user_agent, chain_position, chain_hash, details_proof,
    origin_proof FROM ";

pub const MAX_TYPES: i64 = 5000;

fn select(condition: &'static str) -> Query {
    query(SELECT).push("audit_events WHERE ").push(condition)
}

pub async fn insert(
    tx: &mut Tx,
    id: &str,
    caller: &Caller,
    event: Event,
    now: Timestamp,
) -> Result<()> {
    let (actor_type, actor_id) = caller.actor.type_and_id();
    let (target_type, target_id) = event.target.unzip();
    query(
        "INSERT INTO audit_events (id, occurred_at, event_type, severity, actor_type, actor_id,
             tenant_id, target_type, target_id, details, address, user_agent)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)",
    )
    .bind(id)
    .bind(now)
    .bind(event.event_type)
    .bind(event.severity.name())
    .bind(actor_type)
    .bind(actor_id)
    .bind(event.tenant)
    .bind(target_type)
    .bind(target_id)
    .bind(Json(event.details))
    .bind(caller.address.map(|address| address.to_string()))
    .bind(caller.user_agent.as_ref())
    .run(tx)
    .await
}

pub async fn tenants_of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<String>> {
    let select = query(
        "SELECT tenant_id FROM memberships WHERE user_id = $1 AND (ends_at IS NULL OR ends_at > $2)",
    );
    select.bind(user_id).bind(conn.now()).texts(conn).await
}

pub async fn share(tx: &mut Tx, id: &str, tenants: &[String]) -> Result<()> {
    if tenants.is_empty() {
        return Ok(());
    }
    let insert = query(
        "INSERT INTO audit_shares (event_id, shared_with, shared_type)
         SELECT e.id, t.id, e.event_type FROM audit_events e, tenants t WHERE e.id = $1 AND t.id IN ",
    );
    insert.bind(id).push_list(tenants).run(tx).await
}

/// Pairs of an entry and a tenant. `ids` must not be empty.
pub async fn shares<'a>(
    conn: &mut Conn,
    ids: impl IntoIterator<Item = &'a String>,
) -> Result<Vec<(String, String)>> {
    query("SELECT event_id, shared_with FROM audit_shares WHERE event_id IN ")
        .push_list(ids)
        .all(conn)
        .await
}

pub async fn names(conn: &mut Conn, ids: &BTreeSet<&String>) -> Result<Vec<(String, String)>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let of_users =
        query("SELECT id, email_key FROM users WHERE id IN ").push_list(ids.iter().copied());
    let of_keys = of_users.push(" UNION ALL SELECT id, name FROM api_keys WHERE id IN ");
    of_keys.push_list(ids.iter().copied()).all(conn).await
}

/// Hops along the index from one type to the next, where `DISTINCT` would read all of it.
pub async fn recorded_types(conn: &mut Conn, severity: Severity) -> Result<Vec<String>> {
    query(
        "WITH RECURSIVE hops (name) AS (
             SELECT MIN(event_type) FROM audit_events WHERE severity = $1
             UNION ALL
             SELECT (SELECT MIN(event_type) FROM audit_events WHERE severity = $1 AND event_type > name)
             FROM hops WHERE name IS NOT NULL)
         SELECT name FROM hops WHERE name IS NOT NULL LIMIT $2",
    )
    .bind(severity.name()).bind(MAX_TYPES).texts(conn).await
}

/// Newest first.
pub async fn matching(
    conn: &mut Conn,
    filter: &Filter,
    types: Option<&[String]>,
    request: &PageRequest,
) -> Result<Vec<Stored>> {
    // Asked for several types at once, a planner may walk the whole log in search of them.
    const ONE_BY_ONE: usize = 24;
    let groups = match types {
        Some(types) if types.len() <= ONE_BY_ONE && !filter.is_narrow() => {
            types.chunks(1).map(Some).collect()
        }
        _ => vec![types],
    };
    let (mut rows, wanted) = (Vec::<Stored>::new(), request.fetch_count() as usize);
    for &is_shared in if filter.tenant.is_some() { &[false, true][..] } else { &[false] } {
        for &types in &groups {
            let after = rows.get(wanted - 1).map(|oldest| &oldest.id);
            rows.extend(search(filter, types, request, is_shared, after).all(conn).await?);
            rows.sort_unstable_by(|a, b| b.id.cmp(&a.id));
            rows.truncate(wanted);
        }
    }
    Ok(rows)
}

/// Of the entries that belong to the tenant, or of those that are shared with it.
fn search(
    filter: &Filter,
    types: Option<&[String]>,
    request: &PageRequest,
    is_shared: bool,
    after: Option<&String>,
) -> Query {
    let Filter { tenant, actor, target, address, severity, from, to, .. } = filter;
    // `|| ''` keeps a wide condition from being chosen for its index over a narrow one.
    let [source, id, of_tenant, of_type] = match (is_shared, filter.is_narrow()) {
        (false, false) => ["audit_events", "id", " AND tenant_id = ", " AND event_type IN "],
        (false, true) => {
            ["audit_events", "id", " AND tenant_id || '' = ", " AND event_type || '' IN "]
        }
        (true, false) => [
            "audit_shares JOIN audit_events ON id = event_id",
            "event_id",
            " AND shared_with = ",
            " AND shared_type IN ",
        ],
        (true, true) => [
            "audit_events",
            "id",
            " AND (SELECT 1 FROM audit_shares WHERE event_id = id AND shared_with = ",
            " AND event_type || '' IN ",
        ],
    };
    let mut select = query(SELECT)
        .push(source)
        .push(" WHERE 1 = 1")
        .push_if(of_tenant, tenant.as_ref())
        .push(if is_shared && filter.is_narrow() { ") = 1" } else { "" })
        .push_if(" AND actor_id = ", actor.as_ref())
        .push_if(" AND target_id = ", target.as_ref())
        .push_if(" AND address = ", address.as_ref())
        .push_if(" AND severity = ", severity.map(Severity::name))
        .push_if(" AND occurred_at >= ", *from)
        .push_if(" AND occurred_at < ", *to);
    if let Some(types) = types {
        select = select.push(of_type).push_list(types);
    }
    if let Some(from) = from {
        select = select.push(" AND ").push(id).push_with(" >= ", id::floor(*from));
    }
    if let Some(after) = after {
        select = select.push(" AND ").push(id).push_with(" > ", after);
    }
    // Earlier versions let an id run ahead of a clock that had been set back.
    let end = to.map(|to| id::floor(to + Span::minutes(1)));
    let cursor = Some(request.cursor.clone()).filter(|cursor| !cursor.is_empty());
    if let Some(before) = end.into_iter().chain(cursor).min() {
        select = select.push(" AND ").push(id).push_with(" < ", before);
    }
    select.push(" ORDER BY ").push(id).push_with(" DESC LIMIT ", request.fetch_count())
}

/// The id of the tenant's first entry. Earlier ones are of a deleted tenant with the same id.
pub async fn founding(conn: &mut Conn, tenant: &str) -> Result<String> {
    let select =
        query("SELECT id FROM audit_events WHERE tenant_id = $1 AND event_type = 'tenant_created'");
    Ok(select.bind(tenant).texts(conn).await?.into_iter().max().unwrap_or_default())
}

/// The entry is written before the memberships of the same change, and so without a tenant.
pub async fn share_creation(
    tx: &mut Tx,
    user_id: &str,
    tenant: &str,
    now: Timestamp,
) -> Result<()> {
    let insert = query(
        "INSERT INTO audit_shares (event_id, shared_with, shared_type) SELECT id, $2, event_type FROM audit_events
         WHERE target_id = $1 AND id >= $3 AND event_type || '' = 'user_created' AND COALESCE(tenant_id, '') = ''
         ON CONFLICT DO NOTHING",
);
    insert.bind(user_id).bind(tenant).bind(id::floor(now)).run(tx).await
}

/// The ids of deleted users whose data no erasure has taken.
pub async fn never_erased(conn: &mut Conn) -> Result<Vec<String>> {
    query(
        "SELECT target_id FROM audit_events d WHERE event_type = 'user_deleted' AND NOT EXISTS (
             SELECT 1 FROM audit_events e WHERE e.target_id = d.target_id AND e.event_type || '' = 'user_erased')",
).texts(conn).await
}

pub async fn by_ids(conn: &mut Conn, ids: &[&str]) -> Result<Vec<Stored>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    select("id IN ").push_list(ids.iter().copied()).all(conn).await
}

pub async fn about_user(conn: &mut Conn, user_id: &str, most: i64) -> Result<Vec<Stored>> {
    let select = select("target_id = $1 AND target_type = 'user' ORDER BY id DESC LIMIT $2");
    select.bind(user_id).bind(most).all(conn).await
}

/// Oldest first.
pub async fn of_type(
    conn: &mut Conn,
    event_type: &str,
    after: &str,
    most: i64,
) -> Result<Vec<Stored>> {
    naming(conn, "event_type", event_type, after, most).await
}

/// Oldest first.
pub async fn naming(
    conn: &mut Conn,
    column: &'static str,
    value: &str,
    after: &str,
    most: i64,
) -> Result<Vec<Stored>> {
    let select = select(column).push(" = $1 AND id > $2 ORDER BY id LIMIT $3");
    select.bind(value).bind(after).bind(most).all(conn).await
}

pub async fn unsealed(conn: &mut Conn, most: i64) -> Result<Vec<Stored>> {
    select("chain_position IS NULL ORDER BY id LIMIT $1").bind(most).all(conn).await
}

pub async fn sealed_after(conn: &mut Conn, position: i64, most: i64) -> Result<Vec<Stored>> {
    select("chain_position > $1 ORDER BY chain_position LIMIT $2")
        .bind(position)
        .bind(most)
        .all(conn)
        .await
}

pub async fn save_seal(tx: &mut Tx, row: &Stored) -> Result<()> {
    query(
        "UPDATE audit_events SET chain_position = $2, chain_hash = $3, details_proof = $4, origin_proof = $5
         WHERE id = $1",
    )
    .bind(&row.id).bind(row.chain_position).bind(row.chain_hash.clone())
    .bind(row.details_proof.clone()).bind(row.origin_proof.clone()).run(tx).await
}

pub async fn save_erasure(tx: &mut Tx, row: &Stored) -> Result<()> {
    query(
        "UPDATE audit_events SET details = $2, address = $3, user_agent = $4, details_proof = $5,
             origin_proof = $6
         WHERE id = $1",
    )
    .bind(&row.id)
    .bind(&row.details)
    .bind(row.address.as_ref())
    .bind(row.user_agent.as_ref())
    .bind(row.details_proof.clone())
    .bind(row.origin_proof.clone())
    .run(tx)
    .await
}

/// The sealed key and the checkpoint.
type HeadRow = (Option<Vec<u8>>, Option<String>);

pub async fn head(conn: &mut Conn) -> Result<HeadRow> {
    Ok(query("SELECT sealed_key, head FROM audit_chain").optional(conn).await?.unwrap_or_default())
}

pub async fn lock_head(tx: &mut Tx) -> Result<HeadRow> {
    query("SELECT sealed_key, head FROM audit_chain").lock_rows().one(tx).await
}

pub async fn save_head(tx: &mut Tx, sealed_key: Vec<u8>, checkpoint: &str) -> Result<()> {
    query("UPDATE audit_chain SET sealed_key = $1, head = $2")
        .bind(sealed_key)
        .bind(checkpoint)
        .run(tx)
        .await
}

pub async fn last_archived(conn: &mut Conn) -> Result<i64> {
    query("SELECT COALESCE(MAX(last_position), 0) FROM audit_archives").count(conn).await
}

/// A live row at a position where a walk of the chain would never meet it.
pub async fn among_archived(conn: &mut Conn) -> Result<Option<String>> {
    let select = query(
        "SELECT id FROM audit_events
         WHERE chain_position <= (SELECT COALESCE(MAX(last_position), 0) FROM audit_archives) LIMIT 1",
    );
    Ok(select.texts(conn).await?.pop())
}

pub async fn move_to_archive(tx: &mut Tx, archive: &Archive, sealed: Vec<u8>) -> Result<()> {
    let Archive { first_position, last_position, starts_at, ends_at } = *archive;
    query(
        "INSERT INTO audit_archives (first_position, last_position, starts_at, ends_at, sealed_entries)
         VALUES ($1, $2, $3, $4, $5)",
    )
    .bind(first_position).bind(last_position).bind(starts_at).bind(ends_at).bind(sealed).run(tx).await?;
    let delete = query("DELETE FROM audit_events WHERE chain_position BETWEEN $1 AND $2");
    delete.bind(first_position).bind(last_position).run(tx).await
}

pub async fn archives_before(conn: &mut Conn, position: i64, most: i64) -> Result<Vec<Archive>> {
    let select = query(
        "SELECT first_position, last_position, starts_at, ends_at FROM audit_archives
         WHERE first_position < $1 ORDER BY first_position DESC LIMIT $2",
    );
    select.bind(position).bind(most).all(conn).await
}

pub async fn archive_reaching(conn: &mut Conn, position: i64) -> Result<Option<(i64, Vec<u8>)>> {
    let select = query(
        "SELECT last_position, sealed_entries FROM audit_archives
         WHERE last_position >= $1 ORDER BY last_position LIMIT 1",
    );
    select.bind(position).optional(conn).await
}

pub async fn replace_archive(tx: &mut Tx, last_position: i64, sealed: Vec<u8>) -> Result<()> {
    let update = query("UPDATE audit_archives SET sealed_entries = $2 WHERE last_position = $1");
    update.bind(last_position).bind(sealed).run(tx).await
}

pub async fn add_sign_ins(
    tx: &mut Tx,
    tenant: &str,
    slot: i64,
    [successes, failures]: [i64; 2],
) -> Result<()> {
    let upsert = query(
        "INSERT INTO sign_in_counts AS c (tenant_id, starts_at, successes, failures) VALUES ($1, $2, $3, $4)
         ON CONFLICT (tenant_id, starts_at)
         DO UPDATE SET successes = c.successes + $3, failures = c.failures + $4",
    );
    upsert.bind(tenant).bind(slot).bind(successes).bind(failures).run(tx).await
}

pub async fn sign_ins(
    conn: &mut Conn,
    tenant: &str,
    since: Timestamp,
) -> Result<Vec<(Timestamp, i64, i64)>> {
    let select = query(
        "SELECT starts_at, successes, failures FROM sign_in_counts WHERE tenant_id = $1 AND starts_at >= $2",
    );
    select.bind(tenant).bind(since).all(conn).await
}

pub async fn delete_sign_ins(tx: &mut Tx, before: Timestamp) -> Result<u64> {
    query("DELETE FROM sign_in_counts WHERE starts_at < $1").bind(before).execute(tx).await
}
