use super::Entry;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Tx, query};
use crate::error::Result;

/// Neither the revision nor the expiry of an entry ever falls.
pub async fn upsert(tx: &mut Tx, kind: &str, entry: Entry, wider: Option<Digest>) -> Result<()> {
    query(
        "INSERT INTO revocations (digest, kind, revision, expires_at, wider_digest)
         VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (digest) DO UPDATE SET
             revision = CASE WHEN revocations.revision > $3 THEN revocations.revision ELSE $3 END,
             expires_at =
                 CASE WHEN revocations.expires_at > $4 THEN revocations.expires_at ELSE $4 END",
    )
    .bind(&entry.digest)
    .bind(kind)
    .bind(entry.revision)
    .bind(entry.expires_at)
    .bind(wider.as_ref())
    .run(tx)
    .await
}

pub async fn any_after(conn: &mut Conn, digests: &[Digest], revision: i64) -> Result<bool> {
    query("SELECT 1 FROM revocations WHERE revision > $1 AND digest IN ")
        .bind(revision)
        .push_list(digests)
        .push(" LIMIT 1")
        .exists(conn)
        .await
}

pub async fn newest_revision(conn: &mut Conn) -> Result<i64> {
    query("SELECT COALESCE(MAX(revision), 0) FROM revocations").count(conn).await
}

/// Up to `most` live entries after `revision`, and `always` whatever its revision. One statement,
/// so that no entry is missed while it is folded into another.
pub async fn after(
    conn: &mut Conn,
    revision: i64,
    always: &Digest,
    most: i64,
) -> Result<Vec<Entry>> {
    query(
        "SELECT digest, revision, expires_at FROM revocations
         WHERE (revision > $1 OR digest = $2) AND expires_at > $3 LIMIT $4",
    )
    .bind(revision)
    .bind(always)
    .bind(conn.now())
    .bind(most)
    .all(conn)
    .await
}

pub async fn prolong(tx: &mut Tx, revision: i64, until: Timestamp) -> Result<()> {
    query("UPDATE revocations SET expires_at = $2 WHERE revision = $1 AND expires_at < $2")
        .bind(revision)
        .bind(until)
        .run(tx)
        .await
}

/// The highest revision among the entries beyond the newest `count`, if there are that many.
pub async fn revision_beyond(conn: &mut Conn, count: i64) -> Result<Option<i64>> {
    let select = query("SELECT revision FROM revocations ORDER BY revision DESC LIMIT 1 OFFSET $1");
    Ok(select.bind(count).optional(conn).await?.map(|(revision,)| revision))
}

/// For each wider subject with at least `least` entries within it, the one that would replace them.
pub async fn crowds(conn: &mut Conn, least: i64) -> Result<Vec<Entry>> {
    query(
        "SELECT wider_digest AS digest, MAX(revision) AS revision, MAX(expires_at) AS expires_at
         FROM revocations WHERE wider_digest IS NOT NULL
         GROUP BY wider_digest HAVING COUNT(*) >= $1",
    )
    .bind(least)
    .all(conn)
    .await
}

pub async fn delete_within(tx: &mut Tx, wider: &Digest) -> Result<()> {
    query("DELETE FROM revocations WHERE wider_digest = $1").bind(wider).run(tx).await
}

/// Returns when the last of them would have expired.
pub async fn delete_up_to(tx: &mut Tx, revision: i64) -> Result<Timestamp> {
    let select = query("SELECT COALESCE(MAX(expires_at), 0) FROM revocations WHERE revision <= $1");
    let (expires_at,) = select.bind(revision).one(tx).await?;
    query("DELETE FROM revocations WHERE revision <= $1").bind(revision).run(tx).await?;
    Ok(expires_at)
}

pub async fn pairwise_subject(
    conn: &mut Conn,
    user_id: &str,
    sector: &str,
) -> Result<Option<String>> {
    let select = query("SELECT subject FROM pairwise_subjects WHERE user_id = $1 AND sector = $2");
    Ok(select.bind(user_id).bind(sector).texts(conn).await?.pop())
}

pub async fn pairwise_subjects(conn: &mut Conn, user: &Digest) -> Result<Vec<String>> {
    query("SELECT subject FROM pairwise_subjects WHERE user_digest = $1")
        .bind(user)
        .texts(conn)
        .await
}

pub async fn user_of_pairwise_subject(
    conn: &mut Conn,
    subject: &str,
) -> Result<Option<(String, Option<String>)>> {
    let select = query("SELECT user_id, sector FROM pairwise_subjects WHERE subject = $1");
    select.bind(subject).optional(conn).await
}

pub async fn insert_pairwise_subject(
    tx: &mut Tx,
    subject: &str,
    user_id: &str,
    sector: &str,
    user_digest: &Digest,
) -> Result<()> {
    let insert = query(
        "INSERT INTO pairwise_subjects (subject, user_id, sector, user_digest)
         SELECT $1, id, $3, $4 FROM users WHERE id = $2 ON CONFLICT DO NOTHING",
    );
    insert.bind(subject).bind(user_id).bind(sector).bind(user_digest).run(tx).await
}
