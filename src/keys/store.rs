use super::Generation;
use crate::clock::Timestamp;
use crate::crypto::jws::SigningKey;
use crate::db::{Conn, Tx, query, row};
use crate::error::Result;

row! {
    pub struct KeyRow {
        pub id: String,
        pub algorithm: String,
        pub sealed_key: Vec<u8>,
        pub signs_from: Option<Timestamp>,
        pub published_until: Option<Timestamp>,
    }
}

pub async fn keys(conn: &mut Conn) -> Result<Vec<KeyRow>> {
    query(
        "SELECT id, algorithm, sealed_key, signs_from, published_until
         FROM signing_keys ORDER BY generation, algorithm DESC",
    )
    .all(conn)
    .await
}

/// Oldest first, so the last is the one that stands by.
pub async fn generations(conn: &mut Conn) -> Result<Vec<Generation>> {
    query(
        "SELECT DISTINCT generation, known_at, signs_from, published_until
         FROM signing_keys ORDER BY generation",
    )
    .all(conn)
    .await
}

pub async fn insert(
    tx: &mut Tx,
    key: &SigningKey,
    sealed: Vec<u8>,
    generation: Generation,
) -> Result<()> {
    query(
        "INSERT INTO signing_keys (id, algorithm, sealed_key, generation, known_at, signs_from)
         VALUES ($1, $2, $3, $4, $5, $6)",
    )
    .bind(key.id())
    .bind(key.algorithm().name())
    .bind(sealed)
    .bind(generation.generation)
    .bind(generation.known_at)
    .bind(generation.signs_from)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn start_signing(tx: &mut Tx, generation: i64, from: Timestamp) -> Result<()> {
    query("UPDATE signing_keys SET signs_from = $2 WHERE generation = $1")
        .bind(generation)
        .bind(from)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn publish_until(tx: &mut Tx, generation: i64, until: Timestamp) -> Result<()> {
    query("UPDATE signing_keys SET published_until = $2 WHERE generation = $1")
        .bind(generation)
        .bind(until)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn delete(tx: &mut Tx, generation: i64) -> Result<()> {
    query("DELETE FROM signing_keys WHERE generation = $1")
        .bind(generation)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn delete_all(tx: &mut Tx) -> Result<()> {
    query("DELETE FROM signing_keys").execute(tx).await.map(drop)
}

pub async fn fingerprint(conn: &mut Conn) -> Result<Option<String>> {
    let (fingerprint,) = query("SELECT master_key_fingerprint FROM instance").one(conn).await?;
    Ok(fingerprint)
}

pub async fn lock_fingerprint(tx: &mut Tx) -> Result<Option<String>> {
    let (fingerprint,) =
        query("SELECT master_key_fingerprint FROM instance").lock_rows().one(tx).await?;
    Ok(fingerprint)
}

pub async fn set_fingerprint(tx: &mut Tx, fingerprint: &str) -> Result<()> {
    query("UPDATE instance SET master_key_fingerprint = $1")
        .bind(fingerprint)
        .execute(tx)
        .await
        .map(drop)
}
