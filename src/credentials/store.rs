use super::PasswordHash;

use super::links::{Link, Purpose};
use super::passwords::Stored;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Both, Conn, Tx, query, row};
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

pub async fn insert_passwords(
    tx: &mut Tx,
    passwords: &[(String, PasswordHash)],
    now: Timestamp,
) -> Result<()> {
    let rows = passwords.iter().map(|(id, hash)| [id.into(), hash.0.expose().into(), now.into()]);
    tx.insert_rows("INSERT INTO passwords (user_id, hash, changed_at) VALUES ", rows.collect())
        .await
}

/// `user_ids` must not be empty.
pub async fn passwords(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<(String, PasswordHash)>> {
    let select = query("SELECT user_id, hash FROM passwords WHERE user_id IN ");
    let rows: Vec<(String, String)> = select.push_list(user_ids.iter().copied()).all(conn).await?;
    Ok(rows.into_iter().map(|(id, hash)| (id, PasswordHash(Secret::new(hash)))).collect())
}

pub async fn replace_password_hash(tx: &mut Tx, user_id: &str, hash: &PasswordHash) -> Result<()> {
    query("UPDATE passwords SET hash = $2 WHERE user_id = $1")
        .bind(user_id)
        .bind(hash.0.expose())
        .execute(tx)
        .await
        .map(drop)
}

/// Newest first.
pub async fn former_passwords(conn: &mut Conn, user_id: &str) -> Result<Vec<PasswordHash>> {
    let select = query("SELECT hash FROM password_history WHERE user_id = $1 ORDER BY id DESC");
    let rows: Vec<(String,)> = select.bind(user_id).all(conn).await?;
    Ok(rows.into_iter().map(|(hash,)| PasswordHash(Secret::new(hash))).collect())
}

pub async fn retire_password(tx: &mut Tx, user_id: &str, id: &str, keep: usize) -> Result<()> {
    let copy = query(
        "INSERT INTO password_history (id, user_id, hash)
         SELECT $2, user_id, hash FROM passwords WHERE user_id = $1",
    );
    copy.bind(user_id).bind(id).execute(tx).await?;
    query("DELETE FROM passwords WHERE user_id = $1").bind(user_id).execute(tx).await?;
    let trim = query(
        "DELETE FROM password_history WHERE user_id = $1 AND id NOT IN (
             SELECT id FROM password_history WHERE user_id = $1 ORDER BY id DESC LIMIT $2)",
    );
    trim.bind(user_id).bind(keep as i64).execute(tx).await.map(drop)
}

row! {
    #[derive(Default)]
    pub struct CounterRow {
        pub failures: i64,
        pub locked_until: Timestamp,
        pub expires_at: Timestamp,
    }
}

pub async fn counter(conn: &mut Conn, digest: &Digest) -> Result<CounterRow> {
    let select =
        query("SELECT failures, locked_until, expires_at FROM sign_in_failures WHERE digest = $1");
    Ok(select.bind(digest).optional(conn).await?.unwrap_or_default())
}

/// Locks the counter's row, after making one that has already expired if there was none.
pub async fn hold_counter(tx: &mut Tx, digest: &Digest) -> Result<CounterRow> {
    let upsert = query(
        "INSERT INTO sign_in_failures AS f (digest, failures, locked_until, expires_at)
         VALUES ($1, 0, 0, 0)
         ON CONFLICT (digest) DO UPDATE SET failures = f.failures
         RETURNING failures, locked_until, expires_at",
    );
    upsert.bind(digest).one(tx).await
}

/// [`hold_counter`] for two, in their order.
pub async fn hold_counters(tx: &mut Tx, digests: [&Digest; 2]) -> Result<[CounterRow; 2]> {
    let upsert = query(
        "INSERT INTO sign_in_failures AS f (digest, failures, locked_until, expires_at)
         VALUES ($1, 0, 0, 0), ($2, 0, 0, 0)
         ON CONFLICT (digest) DO UPDATE SET failures = f.failures
         RETURNING digest, failures, locked_until, expires_at",
    );
    let rows: Vec<Both<(Digest,), CounterRow>> =
        upsert.bind(digests[0]).bind(digests[1]).all(tx).await?;
    let mut held = <[CounterRow; 2]>::default();
    for Both((digest,), row) in rows {
        held[usize::from(digest != *digests[0])] = row;
    }
    Ok(held)
}

pub async fn save_counter(
    tx: &mut Tx,
    digest: &Digest,
    row: &CounterRow,
    locked_user: Option<&String>,
) -> Result<()> {
    query(
        "UPDATE sign_in_failures SET failures = $2, locked_until = $3, expires_at = $4, user_id = $5
         WHERE digest = $1",
    )
    .bind(digest)
    .bind(row.failures)
    .bind(row.locked_until)
    .bind(row.expires_at)
.bind(locked_user)
    .execute(tx)
    .await
    .map(drop)
}

/// The uses in the running window, this one included, and the window's end.
pub async fn use_quota(
    tx: &mut Tx,
    digest: &Digest,
    now: Timestamp,
    window_end: Timestamp,
) -> Result<(i64, Timestamp)> {
    let upsert = query(
        "INSERT INTO quotas AS q (digest, used, expires_at) VALUES ($1, 1, $3)
         ON CONFLICT (digest) DO UPDATE SET
             used = CASE WHEN q.expires_at <= $2 THEN 1 ELSE q.used + 1 END,
             expires_at = CASE WHEN q.expires_at <= $2 THEN $3 ELSE q.expires_at END
         RETURNING used, expires_at",
    );
    upsert.bind(digest).bind(now).bind(window_end).one(tx).await
}

pub async fn clear_failures(tx: &mut Tx, digests: Vec<&Digest>) -> Result<()> {
    query("DELETE FROM sign_in_failures WHERE digest IN ").push_list(digests).run(tx).await
}

pub async fn insert_link(
    tx: &mut Tx,
    digest: &Digest,
    purpose: Purpose,
    link: &Link,
    expires_at: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO links (digest, purpose, user_id, return_to, shown_to, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6)",
    )
    .bind(digest)
    .bind(purpose.name())
    .bind(link.user_id.as_ref())
    .bind(link.return_to.as_ref())
    .bind(link.shown_to.as_ref())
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
    query(
        "SELECT user_id, return_to, shown_to FROM links
         WHERE digest = $1 AND purpose = $2 AND expires_at > $3",
    )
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
         RETURNING user_id, return_to, shown_to",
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

pub async fn locked_among(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<String>> {
    if user_ids.is_empty() {
        return Ok(Vec::new());
    }
    let select =
        query("SELECT user_id FROM sign_in_failures WHERE locked_until > $1 AND user_id IN ");
    select.bind(conn.now()).push_list(user_ids.iter().copied()).texts(conn).await
}

pub async fn name_locks(tx: &mut Tx, digests: &[Digest], user_id: &str) -> Result<()> {
    let update =
        query("UPDATE sign_in_failures SET user_id = $1 WHERE locked_until > 0 AND digest IN ");
    update.bind(user_id).push_list(digests).run(tx).await
}
