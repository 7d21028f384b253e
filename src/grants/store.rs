use serde::{Deserialize, Serialize};

use super::refresh::Family;
use super::{Code, CodeBinding, Grant, Parties, RefreshToken, Terms};
use crate::clock::{Span, Timestamp};
use crate::crypto::Digest;
use crate::db::{Both, Conn, Json, Tx, query, row};
use crate::error::Result;
use crate::sessions::{Authentication, Tenure};

/// The part of a grant that no query looks into.
#[derive(Serialize, Deserialize)]
struct Document {
    terms: Terms,
    session_id: String,
    authentication: Authentication,
}

impl Document {
    fn of(grant: &Grant, terms: Terms) -> Self {
        let Grant { session_id, authentication, .. } = grant;
        Self { terms, session_id: session_id.clone(), authentication: authentication.clone() }
    }
}

row! {
    struct GrantRow {
        id: String,
        client_id: String,
        user_id: String,
        tenant_id: Option<String>,
        terms: Json<Document>,
    }
}

impl From<GrantRow> for Grant {
    fn from(
        GrantRow { id, client_id, user_id, tenant_id, terms: Json(document) }: GrantRow,
    ) -> Self {
        let Document { terms, session_id, authentication } = document;
        Self { id, client_id, user_id, tenant: tenant_id, terms, session_id, authentication }
    }
}

row! {
    struct CodeRow {
        code_binding: Json<CodeBinding>,
        code_spent: bool,
    }
}

row! {
    struct FamilyRow {
        refresh_family_digest: Digest,
        refresh_digest: Digest,
        previous_refresh_digest: Option<Digest>,
        refreshed_at: Timestamp,
        ends_at: Option<Timestamp>,
        idle_seconds: Option<i64>,
        lasts_until: Option<Timestamp>,
        renewable_until: Option<Timestamp>,
    }
}

/// Of two answers to one device, the second adds nothing, and finds the request spent.
pub async fn insert(
    tx: &mut Tx,
    grant: &Grant,
    code: &Digest,
    binding: &CodeBinding,
    now: Timestamp,
    expires_at: Timestamp,
) -> Result<()> {
    let document = Document::of(grant, grant.terms.clone());
    query(
        "INSERT INTO grants (id, client_id, user_id, tenant_id, session_id, terms,
             code_digest, code_binding, code_spent, created_at, expires_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, FALSE, $9, $10) ON CONFLICT DO NOTHING",
    )
    .bind(&grant.id)
    .bind(&grant.client_id)
    .bind(&grant.user_id)
    .bind(grant.tenant.as_ref())
    .bind(&grant.session_id)
    .bind(Json(document))
    .bind(code)
    .bind(Json(binding))
    .bind(now)
    .bind(expires_at)
    .execute(tx)
    .await
    .map(drop)
}

pub async fn set_terms(tx: &mut Tx, grant: &Grant, terms: Terms) -> Result<()> {
    let update = query("UPDATE grants SET terms = $2 WHERE id = $1");
    update.bind(&grant.id).bind(Json(Document::of(grant, terms))).run(tx).await
}

pub async fn by_code(conn: &mut Conn, code: &Digest, now: Timestamp) -> Result<Option<Code>> {
    let row: Option<Both<GrantRow, CodeRow>> = query(
        "SELECT id, client_id, user_id, tenant_id, terms, code_binding, code_spent FROM grants
         WHERE code_digest = $1 AND (code_spent OR expires_at > $2)",
    )
    .bind(code)
    .bind(now)
    .optional(conn)
    .await?;
    Ok(row.map(|Both(grant, row)| Code {
        grant: grant.into(),
        binding: row.code_binding.0,
        spent: row.code_spent,
    }))
}

pub async fn spend_code(
    tx: &mut Tx,
    id: &str,
    refresh_token: Option<&RefreshToken>,
    session_id: Option<&str>,
    now: Timestamp,
    expires_at: Option<Timestamp>,
) -> Result<bool> {
    let (family, digest) =
        refresh_token.map(|token| (token.family_digest(), token.digest())).unzip();
    let update = query(
        "UPDATE grants SET code_spent = TRUE, refresh_family_digest = $2, refresh_digest = $3,
             session_id = $4, refreshed_at = $5, expires_at = $6
         WHERE id = $1 AND NOT code_spent AND expires_at > $5",
    )
    .bind(id)
    .bind(family.as_ref())
    .bind(digest.as_ref())
    .bind(session_id)
    .bind(now)
    .bind(expires_at);
    Ok(update.execute(tx).await? > 0)
}

/// Each under its digest.
pub async fn families(conn: &mut Conn, digests: &[Digest]) -> Result<Vec<(Digest, Family)>> {
    let select = query(
        "SELECT g.id, g.client_id, g.user_id, g.tenant_id, g.terms,
             g.refresh_family_digest, g.refresh_digest, g.previous_refresh_digest, g.refreshed_at,
             COALESCE(g.expires_at, s.expires_at) AS ends_at,
             s.idle_seconds, s.lasts_until, s.renewable_until
         FROM grants g LEFT JOIN sessions s ON s.id = g.session_id
         WHERE g.refresh_family_digest IN ",
    );
    let family = |Both(grant, row): Both<GrantRow, FamilyRow>| {
        let tenure = || {
            Some(Tenure {
                idle_timeout: Span::seconds(row.idle_seconds?),
                lasts_until: row.lasts_until?,
                renewable_until: row.renewable_until?,
            })
        };
        let family = Family {
            grant: grant.into(),
            tenure: tenure(),
            current: row.refresh_digest,
            previous: row.previous_refresh_digest,
            refreshed_at: row.refreshed_at,
            ends_at: row.ends_at?,
        };
        Some((row.refresh_family_digest, family))
    };
    Ok(select.push_list(digests).all(conn).await?.into_iter().filter_map(family).collect())
}

pub async fn rotate(
    tx: &mut Tx,
    id: &str,
    spent: &Digest,
    successor: &Digest,
    now: Timestamp,
    expires_at: Option<Timestamp>,
) -> Result<bool> {
    let update = query(
        "UPDATE grants SET previous_refresh_digest = $2, refresh_digest = $3,
             refreshed_at = $4, expires_at = $5
         WHERE id = $1 AND refresh_digest = $2",
    )
    .bind(id)
    .bind(spent)
    .bind(successor)
    .bind(now)
    .bind(expires_at);
    Ok(update.execute(tx).await? > 0)
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<bool> {
    Ok(query("DELETE FROM grants WHERE id = $1").bind(id).execute(tx).await? > 0)
}

pub async fn of_user(conn: &mut Conn, user_id: &str, now: Timestamp) -> Result<Vec<Grant>> {
    let select = query(
        "SELECT g.id, g.client_id, g.user_id, g.tenant_id, g.terms
         FROM grants g LEFT JOIN sessions s ON s.id = g.session_id
         WHERE g.user_id = $1 AND g.code_spent AND COALESCE(g.expires_at, s.expires_at) > $2",
    );
    let rows: Vec<GrantRow> = select.bind(user_id).bind(now).all(conn).await?;
    Ok(rows.into_iter().map(Grant::from).collect())
}

pub async fn delete_of_member(tx: &mut Tx, user_id: &str, tenant: &str) -> Result<()> {
    let delete = query("DELETE FROM grants WHERE user_id = $1 AND tenant_id = $2");
    delete.bind(user_id).bind(tenant).execute(tx).await.map(drop)
}

pub async fn delete_of_user(tx: &mut Tx, user_id: &str, except_session: &str) -> Result<()> {
    let delete =
        query("DELETE FROM grants WHERE user_id = $1 AND (session_id IS NULL OR session_id <> $2)");
    delete.bind(user_id).bind(except_session).execute(tx).await.map(drop)
}

/// Returns their ids.
pub async fn delete_between(tx: &mut Tx, user_id: &str, client_id: &str) -> Result<Vec<String>> {
    let delete = query("DELETE FROM grants WHERE user_id = $1 AND client_id = $2 RETURNING id");
    let rows: Vec<(String,)> = delete.bind(user_id).bind(client_id).all(tx).await?;
    Ok(rows.into_iter().map(|(id,)| id).collect())
}

pub async fn delete_consents(tx: &mut Tx, user_id: &str, client_id: &str) -> Result<u64> {
    let delete = query("DELETE FROM consents WHERE user_id = $1 AND client_id = $2");
    delete.bind(user_id).bind(client_id).execute(tx).await
}

pub async fn consents_of_user(conn: &mut Conn, user_id: &str) -> Result<Vec<(String, String)>> {
    query("SELECT client_id, item FROM consents WHERE user_id = $1").bind(user_id).all(conn).await
}

pub async fn delete_of_client(tx: &mut Tx, client_id: &str) -> Result<()> {
    query("DELETE FROM grants WHERE client_id = $1").bind(client_id).execute(tx).await.map(drop)
}

/// Each item with its tenant.
pub async fn consents(
    conn: &mut Conn,
    user_id: &str,
    client_id: &str,
) -> Result<Vec<(Option<String>, String)>> {
    query("SELECT NULLIF(tenant_id, ''), item FROM consents WHERE user_id = $1 AND client_id = $2")
        .bind(user_id)
        .bind(client_id)
        .all(conn)
        .await
}

pub async fn insert_consent(
    tx: &mut Tx,
    parties: Parties<'_>,
    item: &str,
    now: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO consents (user_id, client_id, tenant_id, item, given_at)
         VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
    )
    .bind(parties.user_id)
    .bind(parties.client_id)
    .bind(parties.tenant.unwrap_or_default())
    .bind(item)
    .bind(now)
    .execute(tx)
    .await
    .map(drop)
}

/// Keeps the parties from being deleted until `tx` ends. False if one of them is gone.
///
/// Changes lock tenants, clients, users and sessions in that order. An insert's foreign keys would
/// lock them after the session, and deadlock with a deactivation.
pub async fn hold(
    tx: &mut Tx,
    Parties { tenant, client_id, user_id }: Parties<'_>,
) -> Result<bool> {
    // PostgreSQL takes the locks in the order of the tables.
    let select = match tenant {
        Some(id) => {
            query("SELECT 1 FROM tenants t, clients c, users u WHERE t.id = $1 AND").bind(id)
        }
        None => query("SELECT 1 FROM clients c, users u WHERE"),
    };
    let select = select.push_with(" c.id = ", client_id).push_with(" AND u.id = ", user_id);
    select.share_rows().exists(tx).await
}

pub async fn delete_all(tx: &mut Tx) -> Result<()> {
    query("DELETE FROM grants").run(tx).await
}
