use super::Revisions;
use crate::db::{Conn, Tx, query};
use crate::error::Result;

pub async fn revisions(conn: &mut Conn) -> Result<Revisions> {
    query("SELECT revision, catalog_revision FROM instance").one(conn).await
}

pub async fn next_revision(tx: &mut Tx) -> Result<i64> {
    let (revision,) =
        query("UPDATE instance SET revision = revision + 1 RETURNING revision").one(tx).await?;
    Ok(revision)
}

pub async fn mark_catalog(tx: &mut Tx) -> Result<()> {
    query("UPDATE instance SET catalog_revision = revision").execute(tx).await.map(drop)
}
