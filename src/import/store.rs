use std::collections::{HashMap, HashSet};

use super::Options;
use super::person::Link;
use super::uploads::{Piece, Status, Upload};
use crate::access::Membership;
use crate::audit::Delegate;
use crate::clock::Timestamp;
use crate::db::bulk::LIST_LENGTH;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;
use crate::id;
use crate::invitations::Offer;
use crate::paging::PageRequest;
use crate::users::User;

pub async fn members_among(conn: &mut Conn, tenant: &str, ids: &[&str]) -> Result<HashSet<String>> {
    let mut found = HashSet::new();
    for batch in ids.chunks(LIST_LENGTH) {
        let select = query(
            "SELECT user_id FROM memberships
             WHERE tenant_id || '' = $1 AND (ends_at IS NULL OR ends_at > $2) AND user_id IN ",
        );
        found.extend(
            select
                .bind(tenant)
                .bind(conn.now())
                .push_list(batch.iter().copied())
                .texts(conn)
                .await?,
        );
    }
    Ok(found)
}

/// What the tenant's unused invitations offer, by address.
pub async fn offers_to(
    conn: &mut Conn,
    tenant: &str,
    emails: &[&str],
) -> Result<HashMap<String, Vec<Membership>>> {
    let mut found = HashMap::<_, Vec<_>>::new();
    for batch in emails.chunks(LIST_LENGTH) {
        let select = query(
            "SELECT email_key, offer FROM invitations WHERE tenant_id || '' = $1 AND status = 'open' AND email_key IN ",
        );
        let rows: Vec<(String, Json<Offer>)> =
            select.bind(tenant).push_list(batch.iter().copied()).all(conn).await?;
        for (email, Json(offer)) in rows {
            found.entry(email).or_default().push(offer.membership);
        }
    }
    Ok(found)
}

/// False if another account has it.
pub async fn insert_identity(
    tx: &mut Tx,
    user: &User,
    link: &Link,
    now: Timestamp,
) -> Result<bool> {
    let insert = query(
        "INSERT INTO identities (id, tenant_id, issuer, subject, user_id, upstream_id, verified_email, created_at)
         VALUES ($1, '', $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING",
    )
    .bind(id::new(now))
    .bind(&link.issuer)
    .bind(&link.subject)
    .bind(&user.id)
    .bind(&link.provider)
    .bind(user.profile.verified_email())
    .bind(now);
    Ok(insert.execute(tx).await? > 0)
}

/// Those at the instance's upstreams, each with its user's id. `user_ids` must not be empty.
pub async fn identities(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<(String, Link)>> {
    let select = query(
        "SELECT user_id, upstream_id, issuer, subject FROM identities WHERE tenant_id || '' = '' AND user_id IN ",
    );
    let rows: Vec<(String, String, String, String)> =
        select.push_list(user_ids.iter().copied()).all(conn).await?;
    Ok(rows
        .into_iter()
        .map(|(id, provider, issuer, subject)| (id, Link { provider, issuer, subject }))
        .collect())
}

row! {
    struct UploadRow {
        id: String,
        tenant_id: String,
        name: String,
        options: Json<Options>,
        maker: Json<Option<Delegate>>,
        status: Json<Status>,
        turn: String,
        rows_done: i64,
        rows_total: i64,
        created_at: Timestamp,
        expires_at: Timestamp,
    }
}

fn select(conn: &Conn) -> Query {
    query(
        "SELECT id, tenant_id, name, options, maker, status, turn, rows_done, rows_total, created_at, expires_at
         FROM imports WHERE expires_at > $1",
    )
    .bind(conn.now())
}

async fn uploads(select: Query, conn: &mut Conn) -> Result<Vec<Upload>> {
    let upload = |row: UploadRow| Upload {
        id: row.id,
        tenant: row.tenant_id,
        name: row.name,
        options: row.options.0,
        maker: row.maker.0,
        status: row.status.0,
        turn: row.turn,
        done: row.rows_done,
        total: row.rows_total,
        created_at: row.created_at,
        expires_at: row.expires_at,
        report: None,
    };
    Ok(select.all(conn).await?.into_iter().map(upload).collect())
}

pub async fn find(conn: &mut Conn, id: &str) -> Result<Option<Upload>> {
    Ok(uploads(select(conn).push_with(" AND id = ", id), conn).await?.pop())
}

pub async fn list(conn: &mut Conn, tenant: &str, request: &PageRequest) -> Result<Vec<Upload>> {
    uploads(select(conn).push_with(" AND tenant_id = ", tenant).newest_first(request), conn).await
}

pub async fn count_unfinished(conn: &mut Conn, tenant: &str) -> Result<i64> {
    let select = query(
        "SELECT COUNT(*) FROM imports WHERE tenant_id = $1 AND expires_at > $2 AND status <> $3",
    );
    select.bind(tenant).bind(conn.now()).bind(Json(Status::Done)).count(conn).await
}

/// Without a report, and with no progress.
pub async fn save(tx: &mut Tx, upload: &Upload) -> Result<()> {
    query(
        "INSERT INTO imports (id, tenant_id, name, options, maker, status, turn, rows_done, rows_total, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, 0, 0, $8, $9)
         ON CONFLICT (id) DO UPDATE SET options = $4, status = $6, turn = $7, rows_done = 0,
             rows_total = 0, expires_at = $9, sealed_report = NULL",
    )
    .bind(&upload.id)
    .bind(&upload.tenant)
    .bind(&upload.name)
    .bind(Json(&upload.options))
    .bind(Json(&upload.maker))
    .bind(Json(upload.status))
    .bind(&upload.turn)
    .bind(upload.created_at)
    .bind(upload.expires_at)
    .run(tx)
    .await
}

/// False if the import is gone, or the turn is another's.
pub async fn advance(tx: &mut Tx, upload: &Upload, done: u64, total: u64) -> Result<bool> {
    let update =
        query("UPDATE imports SET rows_done = $3, rows_total = $4 WHERE id = $1 AND turn = $2");
    Ok(update
        .bind(&upload.id)
        .bind(&upload.turn)
        .bind(done as i64)
        .bind(total as i64)
        .execute(tx)
        .await?
        > 0)
}

/// Ends the turn. False as for [`advance`].
pub async fn finish(tx: &mut Tx, upload: &Upload, sealed_report: Vec<u8>) -> Result<bool> {
    let update = query(
        "UPDATE imports SET status = $3, sealed_report = $4, expires_at = $5, turn = '' WHERE id = $1 AND turn = $2",
    );
    let update = update.bind(&upload.id).bind(&upload.turn).bind(Json(upload.status));
    Ok(update.bind(sealed_report).bind(upload.expires_at).execute(tx).await? > 0)
}

pub async fn sealed_report(conn: &mut Conn, id: &str) -> Result<Option<Vec<u8>>> {
    let row: Option<(Option<Vec<u8>>,)> =
        query("SELECT sealed_report FROM imports WHERE id = $1").bind(id).optional(conn).await?;
    Ok(row.and_then(|(sealed,)| sealed))
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM imports WHERE id = $1").bind(id).run(tx).await
}

pub async fn insert_piece(tx: &mut Tx, id: &str, position: i64, piece: Piece) -> Result<()> {
    query("INSERT INTO import_pieces (import_id, position, file_number, file_name, sealed_content) VALUES ($1, $2, $3, $4, $5)")
        .bind(id)
        .bind(position)
        .bind(piece.file_number)
        .bind(piece.file_name)
        .bind(piece.sealed_content)
        .run(tx)
        .await
}

pub async fn piece(conn: &mut Conn, id: &str, position: i64) -> Result<Option<Piece>> {
    let select = query(
        "SELECT file_number, file_name, sealed_content FROM import_pieces WHERE import_id = $1 AND position = $2",
    );
    select.bind(id).bind(position).optional(conn).await
}

pub async fn delete_pieces(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM import_pieces WHERE import_id = $1").bind(id).run(tx).await
}
