use std::collections::BTreeMap;

use super::initial_tokens::RegistrationToken;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Tx, query, row};
use crate::error::Result;

row! {
    pub struct Digests {
        id: String,
        pub secret_digest: Digest,
        pub previous_secret_digest: Option<Digest>,
        pub previous_secret_until: Option<Timestamp>,
    }
}

pub async fn secret_digests(conn: &mut Conn) -> Result<BTreeMap<String, Digests>> {
    let select = query(
        "SELECT id, secret_digest, previous_secret_digest, previous_secret_until FROM clients
         WHERE secret_digest IS NOT NULL",
    );
    Ok(select.all(conn).await?.into_iter().map(|row: Digests| (row.id.clone(), row)).collect())
}

pub async fn secret_digest(conn: &mut Conn, id: &str) -> Result<Option<Digest>> {
    let (digest,) =
        query("SELECT secret_digest FROM clients WHERE id = $1").bind(id).one(conn).await?;
    Ok(digest)
}

pub async fn set_secret_digest(
    tx: &mut Tx,
    id: &str,
    digest: Option<&Digest>,
    previous_until: Option<Timestamp>,
) -> Result<()> {
    let update = query(
        "UPDATE clients
         SET previous_secret_digest = secret_digest, previous_secret_until = $3, secret_digest = $2
         WHERE id = $1",
    );
    update.bind(id).bind(digest).bind(previous_until).run(tx).await
}

pub async fn retire_secret(tx: &mut Tx, id: &str) -> Result<()> {
    let insert = query(
        "INSERT INTO retired_client_secrets (client_id, digest)
         SELECT id, secret_digest FROM clients WHERE id = $1 AND secret_digest IS NOT NULL ON CONFLICT DO NOTHING",
);
    insert.bind(id).run(tx).await
}

pub async fn is_retired(conn: &mut Conn, id: &str, digest: Option<&Digest>) -> Result<bool> {
    query("SELECT 1 FROM retired_client_secrets WHERE client_id = $1 AND digest = $2")
        .bind(id)
        .bind(digest)
        .exists(conn)
        .await
}

pub async fn set_registration(
    tx: &mut Tx,
    id: &str,
    token: Option<&Digest>,
    expires_at: Option<Timestamp>,
) -> Result<()> {
    let update =
        query("UPDATE clients SET registration_digest = $2, expires_at = $3 WHERE id = $1");
    update.bind(id).bind(token).bind(expires_at).run(tx).await
}

pub async fn has_registration(conn: &mut Conn, id: &str, token: &Digest) -> Result<bool> {
    let select = query("SELECT 1 FROM clients WHERE id = $1 AND registration_digest = $2");
    select.bind(id).bind(token).exists(conn).await
}

pub async fn keep_until(tx: &mut Tx, id: &str, end: Timestamp) -> Result<()> {
    let update = query("UPDATE clients SET expires_at = $2 WHERE id = $1 AND expires_at < $2");
    update.bind(id).bind(end).run(tx).await
}

/// Whether it is kept beyond `time`, or has a grant.
pub async fn is_in_use(conn: &mut Conn, id: &str, time: Timestamp) -> Result<bool> {
    let select = query(
        "SELECT 1 FROM clients WHERE id = $1 AND (expires_at IS NULL OR expires_at > $2
             OR EXISTS (SELECT 1 FROM grants WHERE client_id = $1))",
    );
    select.bind(id).bind(time).exists(conn).await
}

pub async fn expired(conn: &mut Conn) -> Result<Vec<String>> {
    let select = query(
        "SELECT id FROM clients c WHERE expires_at <= $1
             AND NOT EXISTS (SELECT 1 FROM grants WHERE client_id = c.id) LIMIT 200",
    );
    select.bind(conn.now()).texts(conn).await
}

pub async fn insert_token(tx: &mut Tx, token: &RegistrationToken, digest: &Digest) -> Result<()> {
    query(
        "INSERT INTO registration_tokens (id, name, digest, uses_left, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6)",
    )
    .bind(&token.id)
    .bind(&token.name)
    .bind(digest)
    .bind(token.uses_left)
    .bind(token.created_at)
    .bind(token.expires_at)
    .run(tx)
    .await
}

pub async fn tokens_after(conn: &mut Conn, id: &str) -> Result<Vec<RegistrationToken>> {
    let select = query(
        "SELECT id, name, uses_left, created_at, expires_at FROM registration_tokens
         WHERE id > $1 AND uses_left > 0 AND expires_at > $2 ORDER BY id",
    );
    select.bind(id).bind(conn.now()).all(conn).await
}

pub async fn has_token(conn: &mut Conn, digest: &Digest) -> Result<bool> {
    let select = query(
        "SELECT 1 FROM registration_tokens WHERE digest = $1 AND uses_left > 0 AND expires_at > $2",
    );
    select.bind(digest).bind(conn.now()).exists(conn).await
}

pub async fn use_token(tx: &mut Tx, digest: &Digest) -> Result<bool> {
    let update = query(
        "UPDATE registration_tokens SET uses_left = uses_left - 1
         WHERE digest = $1 AND uses_left > 0 AND expires_at > $2",
    );
    Ok(update.bind(digest).bind(tx.now()).execute(tx).await? > 0)
}

pub async fn delete_token(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM registration_tokens WHERE id = $1").bind(id).execute(tx).await? > 0)
}
