use super::{Details, Terms};
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Tx, query};
use crate::error::Result;

/// An id and its sealed details.
type Found = Option<(String, Vec<u8>)>;

pub async fn upsert<T: Details>(
    tx: &mut Tx,
    digest: &Digest,
    id: &str,
    link: Option<&Digest>,
    sealed: Vec<u8>,
    terms: &Terms<'_>,
) -> Result<()> {
    query(
        "INSERT INTO challenges (digest, id, link_digest, user_id, sealed_details, guesses, expires_at,
             anonymous_since, purpose)
         VALUES ($1, $2, $3, $4, $5, 0, $6, $7, $8)
         ON CONFLICT (digest) DO UPDATE SET id = $2, link_digest = $3, user_id = $4,
             sealed_details = $5, guesses = 0, expires_at = $6, anonymous_since = $7, purpose = $8",
    )
    .bind(digest)
    .bind(id)
    .bind(link)
    .bind(terms.user_id)
    .bind(sealed)
    .bind(terms.now + terms.lifetime)
    .bind(T::IS_ANONYMOUS.then_some(terms.now))
    .bind(T::PURPOSE)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn insert_spent(
    tx: &mut Tx,
    digest: &Digest,
    id: &str,
    expires_at: Timestamp,
) -> Result<bool> {
    let insert = query(
        "INSERT INTO challenges (digest, id, sealed_details, guesses, expires_at)
         VALUES ($1, $2, $1, 0, $3) ON CONFLICT DO NOTHING",
    );
    Ok(insert.bind(digest).bind(id).bind(expires_at).execute(tx).await? > 0)
}

pub async fn find(
    conn: &mut Conn,
    column: &'static str,
    digest: &Digest,
    now: Timestamp,
) -> Result<Found> {
    let select = query("SELECT id, sealed_details FROM challenges WHERE expires_at > $2 AND ");
    select.push(column).push(" = $1").bind(digest).bind(now).optional(conn).await
}

pub async fn take(tx: &mut Tx, digest: &Digest, now: Timestamp) -> Result<Found> {
    let delete = query(
        "DELETE FROM challenges WHERE digest = $1 AND expires_at > $2 RETURNING id, sealed_details",
    );
    delete.bind(digest).bind(now).optional(tx).await
}

pub async fn count_guess(tx: &mut Tx, id: &str, most: i64) -> Result<Option<i64>> {
    let update = query(
        "UPDATE challenges SET guesses = guesses + 1 WHERE id = $1 AND guesses < $2 RETURNING guesses",
    );
    Ok(update.bind(id).bind(most).optional(tx).await?.map(|(guesses,)| guesses))
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM challenges WHERE id = $1").bind(id).execute(tx).await? > 0)
}

pub async fn delete_of_user(tx: &mut Tx, user_id: &str) -> Result<()> {
    query("DELETE FROM challenges WHERE user_id = $1").bind(user_id).execute(tx).await.map(drop)
}

pub async fn delete_older_anonymous(tx: &mut Tx, kept: i64) -> Result<u64> {
    let delete = query(
        "DELETE FROM challenges WHERE id IN (SELECT id FROM challenges
             WHERE anonymous_since IS NOT NULL ORDER BY anonymous_since DESC LIMIT 1000 OFFSET $1)",
    );
    delete.bind(kept).execute(tx).await
}
