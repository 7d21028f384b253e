use super::Policy;
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Tx, query};
use crate::error::Result;

pub async fn load(conn: &mut Conn) -> Result<(Policy, Timestamp)> {
    let (Json(policy), expire_at) =
        query("SELECT policy, earlier_tokens_expire_at FROM instance").one(conn).await?;
    Ok((policy, expire_at))
}

pub async fn save(tx: &mut Tx, policy: &Policy, earlier_tokens_expire_at: Timestamp) -> Result<()> {
    query("UPDATE instance SET policy = $1, earlier_tokens_expire_at = $2")
        .bind(Json(policy))
        .bind(earlier_tokens_expire_at)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn preset(conn: &mut Conn) -> Result<Option<String>> {
    let (preset,) = query("SELECT preset FROM instance").one(conn).await?;
    Ok(preset)
}

pub async fn set_preset(tx: &mut Tx, name: &str) -> Result<()> {
    query("UPDATE instance SET preset = $1").bind(name).execute(tx).await.map(drop)
}
