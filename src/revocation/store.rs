use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Tx, query};
use crate::error::Result;

pub async fn upsert(
    tx: &mut Tx,
    kind: &str,
    digest: &Digest,
    revision: i64,
    expires_at: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO revocations (digest, kind, revision, expires_at) VALUES ($1, $2, $3, $4)
         ON CONFLICT (digest) DO UPDATE SET revision = $3, expires_at = $4",
    )
    .bind(digest)
    .bind(kind)
    .bind(revision)
    .bind(expires_at)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn any_after(conn: &mut Conn, digests: &[Digest], revision: i64) -> Result<bool> {
    query("SELECT 1 FROM revocations WHERE revision > $1 AND digest IN ")
        .bind(revision)
        .push_list(digests)
        .push(" LIMIT 1")
        .exists(conn)
        .await
}
