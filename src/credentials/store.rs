use super::PasswordHash;
use super::api_keys::ApiKey;
use super::links::{Link, Purpose};
use super::passwords::Stored;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Tx, query};
use crate::error::Result;
use crate::secret::Secret;

pub async fn password(conn: &mut Conn, user_id: &str) -> Result<Option<Stored>> {
    let select = query("SELECT hash, changed_at FROM passwords WHERE user_id = $1").bind(user_id);
    let row: Option<(String, Timestamp)> = select.optional(conn).await?;
    Ok(row.map(|(hash, changed_at)| Stored { hash: PasswordHash(Secret::new(hash)), changed_at }))
}

pub async fn upsert_password(
    tx: &mut Tx,
    user_id: &str,
    hash: &PasswordHash,
    now: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO passwords (user_id, hash, changed_at) VALUES ($1, $2, $3)
         ON CONFLICT (user_id) DO UPDATE SET hash = $2, changed_at = $3",
    )
    .bind(user_id)
    .bind(hash.0.expose())
    .bind(now)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn replace_password_hash(tx: &mut Tx, user_id: &str, hash: &PasswordHash) -> Result<()> {
    query("UPDATE passwords SET hash = $2 WHERE user_id = $1")
        .bind(user_id)
        .bind(hash.0.expose())
        .execute(tx)
        .await
        .map(drop)
}

pub async fn locked_until(conn: &mut Conn, digest: &Digest) -> Result<Option<Timestamp>> {
    let row = query("SELECT locked_until FROM sign_in_failures WHERE digest = $1")
        .bind(digest)
        .optional(conn)
        .await?;
    Ok(row.map(|(until,)| until))
}

/// Locks the counter's row, after making one that has already expired if there was none.
pub async fn hold_counter(tx: &mut Tx, digest: &Digest) -> Result<Timestamp> {
    let upsert = query(
        "INSERT INTO sign_in_failures AS f (digest, failures, locked_until, expires_at)
         VALUES ($1, 0, 0, 0)
         ON CONFLICT (digest) DO UPDATE SET failures = f.failures
         RETURNING locked_until",
    );
    let (locked_until,) = upsert.bind(digest).one(tx).await?;
    Ok(locked_until)
}

/// The new count, or nothing while a lock is running.
pub async fn count_failure(
    tx: &mut Tx,
    digest: &Digest,
    now: Timestamp,
    expires_at: Timestamp,
) -> Result<Option<i64>> {
    let update = query(
        "UPDATE sign_in_failures
         SET failures = CASE WHEN expires_at <= $2 THEN 1 ELSE failures + 1 END, expires_at = $3
         WHERE digest = $1 AND locked_until <= $2
         RETURNING failures",
    );
    let row = update.bind(digest).bind(now).bind(expires_at).optional(tx).await?;
    Ok(row.map(|(failures,)| failures))
}

pub async fn lock(
    tx: &mut Tx,
    digest: &Digest,
    until: Timestamp,
    expires_at: Timestamp,
) -> Result<()> {
    query("UPDATE sign_in_failures SET locked_until = $2, expires_at = $3 WHERE digest = $1")
        .bind(digest)
        .bind(until)
        .bind(expires_at)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn clear_failures(tx: &mut Tx, digest: &Digest) -> Result<()> {
    query("DELETE FROM sign_in_failures WHERE digest = $1").bind(digest).execute(tx).await.map(drop)
}

pub async fn insert_link(
    tx: &mut Tx,
    digest: &Digest,
    purpose: Purpose,
    user_id: Option<&str>,
    expires_at: Timestamp,
) -> Result<()> {
    query("INSERT INTO links (digest, purpose, user_id, expires_at) VALUES ($1, $2, $3, $4)")
        .bind(digest)
        .bind(purpose.name())
        .bind(user_id)
        .bind(expires_at)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn link(
    conn: &mut Conn,
    digest: &Digest,
    purpose: Purpose,
    now: Timestamp,
) -> Result<Option<Link>> {
    query("SELECT user_id FROM links WHERE digest = $1 AND purpose = $2 AND expires_at > $3")
        .bind(digest)
        .bind(purpose.name())
        .bind(now)
        .optional(conn)
        .await
}

pub async fn take_link(
    tx: &mut Tx,
    digest: &Digest,
    purpose: Purpose,
    now: Timestamp,
) -> Result<Option<Link>> {
    query(
        "DELETE FROM links WHERE digest = $1 AND purpose = $2 AND expires_at > $3
         RETURNING user_id",
    )
    .bind(digest)
    .bind(purpose.name())
    .bind(now)
    .optional(tx)
    .await
}

pub async fn delete_links_of(tx: &mut Tx, user_id: &str) -> Result<()> {
    query("DELETE FROM links WHERE user_id = $1").bind(user_id).execute(tx).await.map(drop)
}

pub async fn insert_api_key(tx: &mut Tx, key: &ApiKey, digest: &Digest) -> Result<()> {
    query("INSERT INTO api_keys (id, name, digest, created_at) VALUES ($1, $2, $3, $4)")
        .bind(&key.id)
        .bind(&key.name)
        .bind(digest)
        .bind(key.created_at)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn api_key_id(conn: &mut Conn, digest: &Digest) -> Result<Option<String>> {
    let row =
        query("SELECT id FROM api_keys WHERE digest = $1").bind(digest).optional(conn).await?;
    Ok(row.map(|(id,)| id))
}

pub async fn api_keys_after(conn: &mut Conn, cursor: &str) -> Result<Vec<ApiKey>> {
    query("SELECT id, name, created_at FROM api_keys WHERE id > $1 ORDER BY id")
        .bind(cursor)
        .all(conn)
        .await
}

pub async fn delete_api_key(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM api_keys WHERE id = $1").bind(id).execute(tx).await? > 0)
}
