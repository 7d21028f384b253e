use std::collections::BTreeMap;

use crate::crypto::Digest;
use crate::db::{Conn, Tx, query};
use crate::error::Result;

pub async fn secret_digests(conn: &mut Conn) -> Result<BTreeMap<String, Digest>> {
    let rows = query("SELECT id, secret_digest FROM clients WHERE secret_digest IS NOT NULL")
        .all(conn)
        .await?;
    Ok(rows.into_iter().collect::<BTreeMap<String, Digest>>())
}

pub async fn secret_digest(conn: &mut Conn, id: &str) -> Result<Option<Digest>> {
    let (digest,) =
        query("SELECT secret_digest FROM clients WHERE id = $1").bind(id).one(conn).await?;
    Ok(digest)
}

pub async fn set_secret_digest(tx: &mut Tx, id: &str, digest: Option<&Digest>) -> Result<()> {
    query("UPDATE clients SET secret_digest = $2 WHERE id = $1")
        .bind(id)
        .bind(digest)
        .execute(tx)
        .await
        .map(drop)
}
