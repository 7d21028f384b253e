use std::collections::BTreeMap;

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
