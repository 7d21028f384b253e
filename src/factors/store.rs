use super::Factor;
use super::devices::Device;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Query, Tx, query, row};
use crate::error::{Error, Result};
use crate::policy::FactorKind;

const SELECT: &str =
    "SELECT id, user_id, kind, name, sealed_secret, counter, created_at, last_used_at
    FROM factors ";

pub fn name_of(kind: FactorKind) -> &'static str {
    match kind {
        FactorKind::Passkey => "passkey",
        FactorKind::Totp => "totp",
        FactorKind::Sms => "sms",
    }
}

row! {
    struct FactorRow {
        id: String,
        user_id: String,
        kind: String,
        name: String,
        sealed_secret: Vec<u8>,
        counter: i64,
        created_at: Timestamp,
        last_used_at: Option<Timestamp>,
    }
}

async fn factors(select: Query, conn: &mut Conn) -> Result<Vec<Factor>> {
    let factor = |row: FactorRow| {
        let FactorRow { id, user_id, kind, name, sealed_secret, counter, created_at, last_used_at } =
            row;
        let kind = serde_json::from_value(kind.into()).map_err(Error::internal)?;
        Ok(Factor { id, user_id, kind, name, sealed_secret, counter, created_at, last_used_at })
    };
    select.all(conn).await?.into_iter().map(factor).collect()
}

pub async fn of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<Factor>> {
    factors(query(SELECT).push("WHERE user_id = $1 ORDER BY id").bind(user_id), conn).await
}

pub async fn of_users(conn: &mut Conn, user_ids: &[&str]) -> Result<Vec<Factor>> {
    if user_ids.is_empty() {
        return Ok(Vec::new());
    }
    let select = query(SELECT).push("WHERE user_id IN ").push_list(user_ids.iter().copied());
    factors(select.push(" ORDER BY id"), conn).await
}

pub async fn by_credential(conn: &mut Conn, digest: &Digest) -> Result<Option<Factor>> {
    Ok(factors(query(SELECT).push("WHERE credential_digest = $1").bind(digest), conn).await?.pop())
}

pub async fn insert(tx: &mut Tx, factor: &Factor, credential: Option<&Digest>) -> Result<bool> {
    let insert = query(
        "INSERT INTO factors
             (id, user_id, kind, name, credential_digest, sealed_secret, counter, created_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING",
    )
    .bind(&factor.id)
    .bind(&factor.user_id)
    .bind(name_of(factor.kind))
    .bind(&factor.name)
    .bind(credential)
    .bind(factor.sealed_secret.clone())
    .bind(factor.counter)
    .bind(factor.created_at);
    Ok(insert.execute(tx).await? > 0)
}

/// False if the factor is gone, or its counter has moved since it was read.
pub async fn note_use(tx: &mut Tx, factor: &Factor, counter: i64, now: Timestamp) -> Result<bool> {
    let update =
        query("UPDATE factors SET counter = $3, last_used_at = $4 WHERE id = $1 AND counter = $2");
    Ok(update.bind(&factor.id).bind(factor.counter).bind(counter).bind(now).execute(tx).await? > 0)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM factors WHERE id = $1").bind(id).execute(tx).await.map(drop)
}

pub async fn insert_recovery_code(tx: &mut Tx, user_id: &str, digest: &Digest) -> Result<()> {
    let insert = query("INSERT INTO recovery_codes (user_id, digest) VALUES ($1, $2)");
    insert.bind(user_id).bind(digest).execute(tx).await.map(drop)
}

pub async fn take_recovery_code(tx: &mut Tx, user_id: &str, digest: &Digest) -> Result<bool> {
    let delete = query("DELETE FROM recovery_codes WHERE user_id = $1 AND digest = $2");
    Ok(delete.bind(user_id).bind(digest).execute(tx).await? > 0)
}

pub async fn count_recovery_codes(conn: &mut Conn, user_id: &str) -> Result<i64> {
    let select = query("SELECT COUNT(*) FROM recovery_codes WHERE user_id = $1").bind(user_id);
    select.one(conn).await.map(|(count,)| count)
}

pub async fn delete_recovery_codes(tx: &mut Tx, user_id: &str) -> Result<()> {
    query("DELETE FROM recovery_codes WHERE user_id = $1").bind(user_id).execute(tx).await.map(drop)
}

pub async fn insert_device(
    tx: &mut Tx,
    user_id: &str,
    cookie: &Digest,
    device: Device,
) -> Result<()> {
    query(
        "INSERT INTO trusted_devices
             (id, user_id, cookie_digest, address, user_agent, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7)",
    )
    .bind(device.id)
    .bind(user_id)
    .bind(cookie)
    .bind(device.address)
    .bind(device.user_agent)
    .bind(device.created_at)
    .bind(device.expires_at)
    .execute(tx)
    .await
    .map(drop)
}

/// Newest first. With a cookie, only the one that has it.
pub async fn devices(
    conn: &mut Conn,
    user_id: &str,
    cookie: Option<&Digest>,
    now: Timestamp,
) -> Result<Vec<Device>> {
    let select = query(
        "SELECT id, address, user_agent, created_at, expires_at FROM trusted_devices
         WHERE user_id = $1 AND ($2 IS NULL OR cookie_digest = $2) AND expires_at > $3
         ORDER BY id DESC",
    );
    select.bind(user_id).bind(cookie).bind(now).all(conn).await
}

pub async fn delete_devices(tx: &mut Tx, user_id: &str, id: Option<&str>) -> Result<u64> {
    let delete =
        query("DELETE FROM trusted_devices WHERE user_id = $1 AND ($2 IS NULL OR id = $2)");
    delete.bind(user_id).bind(id).execute(tx).await
}
