use super::{Invitation, Offer, Status};
use crate::audit::Delegate;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Json, Query, Tx, query, row};
use crate::error::Result;
use crate::paging::PageRequest;

const SELECT: &str =
    "SELECT id, offer, status, created_at, valid_until, shown_to FROM invitations WHERE ";
const IS_OPEN: &str = "status = 'open' AND valid_until > $2 AND ";

row! {
    struct InvitationRow {
        id: String,
        offer: Json<Offer>,
        status: String,
        created_at: Timestamp,
        valid_until: Timestamp,
        shown_to: Json<Option<Delegate>>,
    }
}

async fn invitations(select: Query, conn: &mut Conn, now: Timestamp) -> Result<Vec<Invitation>> {
    let rows: Vec<InvitationRow> = select.all(conn).await?;
    let invitations = rows.into_iter().map(|row| {
        let InvitationRow { id, offer, status, created_at, valid_until: expires_at, shown_to } =
            row;
        let status = match status.as_str() {
            "open" if now < expires_at => Status::Open,
            "open" => Status::Expired,
            "accepted" => Status::Accepted,
            _ => Status::Revoked,
        };
        Invitation { id, offer: offer.0, status, created_at, expires_at, shown_to: shown_to.0 }
    });
    Ok(invitations.collect())
}

pub async fn by_id(
    conn: &mut Conn,
    tenant: &str,
    id: &str,
    now: Timestamp,
) -> Result<Option<Invitation>> {
    let select = query(SELECT).push("tenant_id = $1 AND id = $2").bind(tenant).bind(id);
    Ok(invitations(select, conn, now).await?.pop())
}

pub async fn open_by_digest(
    conn: &mut Conn,
    column: &'static str,
    digest: &Digest,
    now: Timestamp,
) -> Result<Option<Invitation>> {
    let select = query(SELECT).push(IS_OPEN).push(column).push(" = $1").bind(digest).bind(now);
    Ok(invitations(select, conn, now).await?.pop())
}

pub async fn open_by_email(
    conn: &mut Conn,
    email: &str,
    now: Timestamp,
) -> Result<Vec<Invitation>> {
    let select = query(SELECT).push(IS_OPEN).push("email_key = $1 ORDER BY id");
    invitations(select.bind(email).bind(now), conn, now).await
}

pub async fn unused_by_email(
    conn: &mut Conn,
    email: &str,
    tenant: &str,
    now: Timestamp,
) -> Result<Vec<Invitation>> {
    let select = query(SELECT).push("status = 'open' AND email_key = $1 AND tenant_id = $2");
    invitations(select.bind(email).bind(tenant), conn, now).await
}

pub async fn list(
    conn: &mut Conn,
    tenant: &str,
    request: &PageRequest,
    now: Timestamp,
) -> Result<Vec<Invitation>> {
    let select = query(SELECT).push("tenant_id = $1 AND email_key LIKE $2 ESCAPE '!'").bind(tenant);
    invitations(select.bind_contains(&request.search).newest_first(request), conn, now).await
}

pub async fn upsert(
    tx: &mut Tx,
    invitation: &Invitation,
    [token, code]: &[Digest; 2],
    kept_until: Timestamp,
) -> Result<()> {
    query(
        "INSERT INTO invitations (id, tenant_id, email_key, offer, token_digest, code_digest, status,
             created_at, valid_until, expires_at, shown_to)
         VALUES ($1, $2, $3, $4, $5, $6, 'open', $7, $8, $9, $10)
         ON CONFLICT (id) DO UPDATE
             SET token_digest = $5, code_digest = $6, valid_until = $8, expires_at = $9,
                 shown_to = $10",
    )
    .bind(&invitation.id)
    .bind(&invitation.offer.membership.tenant)
    .bind(&invitation.offer.invitee.email)
    .bind(Json(&invitation.offer))
    .bind(token)
    .bind(code)
    .bind(invitation.created_at)
    .bind(invitation.expires_at)
    .bind(kept_until)
    .bind(Json(&invitation.shown_to))
    .execute(tx)
    .await
    .map(drop)
}

pub async fn expired(conn: &mut Conn, tenant: Option<&str>, most: i64) -> Result<Vec<Invitation>> {
    let now = conn.now();
    let select = query(SELECT).push_with("status = 'open' AND valid_until <= ", now);
    let select = select.push_if(" AND tenant_id = ", tenant).push_with(" ORDER BY id LIMIT ", most);
    invitations(select, conn, now).await
}

fn only_old(select: Query, tenant: Option<&str>, before: Timestamp, now: Timestamp) -> Query {
    let select = select.push_with("status = 'open' AND (valid_until <= ", now);
    select.push_with(" OR created_at <= ", before).push(")").push_if(" AND tenant_id = ", tenant)
}

pub async fn old(
    conn: &mut Conn,
    tenant: Option<&str>,
    before: Timestamp,
    request: &PageRequest,
) -> Result<Vec<Invitation>> {
    let now = conn.now();
    let select = only_old(query(SELECT), tenant, before, now).push(" AND email_key");
    invitations(select.push_contains(&request.search).newest_first(request), conn, now).await
}

pub async fn count_old(conn: &mut Conn, tenant: Option<&str>, before: Timestamp) -> Result<i64> {
    let select = query("SELECT COUNT(*) FROM invitations WHERE ");
    only_old(select, tenant, before, conn.now()).count(conn).await
}

pub async fn delete_by_email(tx: &mut Tx, email: &str, tenants: Option<&[String]>) -> Result<()> {
    let delete = query("DELETE FROM invitations WHERE email_key = $1").bind(email);
    match tenants {
        None => delete.run(tx).await,
        Some([]) => Ok(()),
        Some(tenants) => delete.push(" AND tenant_id IN ").push_list(tenants).run(tx).await,
    }
}

pub async fn accept(tx: &mut Tx, invitation: &Invitation) -> Result<bool> {
    let update = query(
        "UPDATE invitations SET status = 'accepted'
         WHERE id = $1 AND status = 'open' AND valid_until = $2",
    );
    Ok(update.bind(&invitation.id).bind(invitation.expires_at).execute(tx).await? > 0)
}

pub async fn revoke(tx: &mut Tx, id: &str) -> Result<bool> {
    let update =
        query("UPDATE invitations SET status = 'revoked' WHERE id = $1 AND status = 'open'");
    Ok(update.bind(id).execute(tx).await? > 0)
}
