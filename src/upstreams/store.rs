use std::collections::BTreeMap;

use super::Assertion;
use super::identities::{Identity, Link};
use crate::audit::Delegate;
use crate::db::{Conn, Json, Tx, query, row};
use crate::error::Result;
use crate::users::User;

row! {
    pub struct Connection {
        pub id: String,
        pub sealed_secret: Option<Vec<u8>>,
        pub operator_issuer: Option<String>,
        pub maker: Json<Option<Delegate>>,
    }
}

pub async fn connections(conn: &mut Conn) -> Result<BTreeMap<String, Connection>> {
    let rows: Vec<Connection> =
        query("SELECT id, sealed_secret, operator_issuer, maker FROM upstreams").all(conn).await?;
    Ok(rows.into_iter().map(|row| (row.id.clone(), row)).collect())
}

pub async fn save_connection(tx: &mut Tx, connection: Connection) -> Result<()> {
    query("UPDATE upstreams SET sealed_secret = $2, operator_issuer = $3, maker = $4 WHERE id = $1")
        .bind(connection.id)
        .bind(connection.sealed_secret)
        .bind(connection.operator_issuer)
        .bind(connection.maker)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn link(conn: &mut Conn, tenant: &str, assertion: &Assertion) -> Result<Option<Link>> {
    let select = query(
        "SELECT user_id, verified_email FROM identities
         WHERE tenant_id = $1 AND issuer = $2 AND subject = $3",
    );
    select.bind(tenant).bind(&assertion.issuer).bind(&assertion.subject).optional(conn).await
}

pub async fn identities(conn: &mut Conn, user_id: &str) -> Result<Vec<Identity>> {
    let select = query(
        "SELECT id, upstream_id, issuer, subject, email, created_at FROM identities
         WHERE user_id = $1 ORDER BY id",
    );
    select.bind(user_id).all(conn).await
}

pub async fn insert_identity(tx: &mut Tx, user: &User, tenant: &str, new: Identity) -> Result<()> {
    query(
        "INSERT INTO identities
             (id, tenant_id, issuer, subject, user_id, upstream_id, email, created_at, verified_email)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
    )
    .bind(new.id)
    .bind(tenant)
    .bind(new.issuer)
    .bind(new.subject)
    .bind(&user.id)
    .bind(new.upstream_id)
    .bind(new.email)
    .bind(new.created_at).bind(user.profile.verified_email())
    .execute(tx)
    .await
    .map(drop)
}

pub async fn delete_identities(tx: &mut Tx, user_id: &str, id: Option<&str>) -> Result<u64> {
    let delete = query("DELETE FROM identities WHERE user_id = $1 AND ($2 IS NULL OR id = $2)");
    delete.bind(user_id).bind(id).execute(tx).await
}
