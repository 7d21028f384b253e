use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Membership;
use super::membership::Holdings;
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Tx, query};
use crate::error::Result;

/// The part of a membership that no query looks into.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Placement {
    teams: BTreeSet<String>,
    region: Option<String>,
    department: Option<String>,
    linked_record: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    manager: Option<String>,
}

/// By user id, and for each user in the order of the tenants' ids.
pub async fn memberships(
    conn: &mut Conn,
    user_ids: &[&str],
    as_of: Timestamp,
) -> Result<BTreeMap<String, Vec<Membership>>> {
    if user_ids.is_empty() {
        return Ok(BTreeMap::new());
    }
    let select = query(
        "SELECT m.user_id, m.tenant_id, m.placement, m.ends_at, r.role_id FROM memberships m
         LEFT JOIN membership_roles r ON r.user_id = m.user_id AND r.tenant_id = m.tenant_id
         WHERE (m.ends_at IS NULL OR m.ends_at > $1) AND m.user_id IN ",
    );
    type Row = (String, String, Json<Placement>, Option<Timestamp>, Option<String>);
    let rows: Vec<Row> = select.bind(as_of).push_list(user_ids.iter().copied()).all(conn).await?;

    let mut by_user = BTreeMap::<String, BTreeMap<String, Membership>>::new();
    for (user_id, tenant, Json(placement), ends_at, role) in rows {
        let Placement { teams, region, department, linked_record, manager } = placement;
        let (entry, roles) =
            (by_user.entry(user_id).or_default().entry(tenant.clone()), BTreeSet::new());
        let bare = Membership {
            tenant,
            roles,
            teams,
            region,
            department,
            linked_record,
            manager,
            ends_at,
        };
        entry.or_insert(bare).roles.extend(role);
    }
    Ok(by_user
        .into_iter()
        .map(|(user_id, by_tenant)| (user_id, by_tenant.into_values().collect()))
        .collect())
}

pub async fn upsert_membership(tx: &mut Tx, user_id: &str, membership: &Membership) -> Result<()> {
    let Membership { tenant, roles, teams, region, department, linked_record, manager, ends_at } =
        membership.clone();
    delete_membership(tx, user_id, &tenant).await?;
    query(
        "INSERT INTO memberships (user_id, tenant_id, placement, ends_at) VALUES ($1, $2, $3, $4)",
    )
    .bind(user_id)
    .bind(&tenant)
    .bind(Json(Placement { teams, region, department, linked_record, manager }))
    .bind(ends_at)
    .execute(tx)
    .await?;
    for role in roles {
        query("INSERT INTO membership_roles (user_id, tenant_id, role_id) VALUES ($1, $2, $3)")
            .bind(user_id)
            .bind(&tenant)
            .bind(role)
            .execute(tx)
            .await?;
    }
    Ok(())
}

pub async fn delete_membership(tx: &mut Tx, user_id: &str, tenant: &str) -> Result<()> {
    query("DELETE FROM memberships WHERE user_id = $1 AND tenant_id = $2")
        .bind(user_id)
        .bind(tenant)
        .execute(tx)
        .await
        .map(drop)
}

pub async fn count_holders(conn: &mut Conn, role: &str) -> Result<i64> {
    let select = query("SELECT COUNT(*) FROM membership_roles WHERE role_id = $1").bind(role);
    select.one(conn).await.map(|(count,)| count)
}

pub async fn count_other_holders(
    conn: &mut Conn,
    role: &str,
    tenant: &str,
    user_id: &str,
) -> Result<i64> {
    let select = query(
        "SELECT COUNT(*) FROM membership_roles WHERE role_id = $1 AND tenant_id = $2 AND user_id <> $3",
    );
    select.bind(role).bind(tenant).bind(user_id).one(conn).await.map(|(count,)| count)
}

pub async fn count_members(conn: &mut Conn, tenant: &str) -> Result<i64> {
    let select = query("SELECT COUNT(*) FROM memberships WHERE tenant_id = $1").bind(tenant);
    select.one(conn).await.map(|(count,)| count)
}

pub async fn role_combinations(conn: &mut Conn) -> Result<BTreeSet<(String, BTreeSet<String>)>> {
    let rows: Vec<(String, String, String)> = query(
        "SELECT a.tenant_id, a.user_id, a.role_id FROM membership_roles a WHERE EXISTS (
             SELECT 1 FROM membership_roles b
             WHERE b.user_id = a.user_id AND b.tenant_id = a.tenant_id AND b.role_id <> a.role_id)",
    )
    .all(conn)
    .await?;
    let mut by_member = BTreeMap::<(String, String), BTreeSet<String>>::new();
    for (tenant, user_id, role) in rows {
        by_member.entry((tenant, user_id)).or_default().insert(role);
    }
    Ok(by_member.into_iter().map(|((tenant, _), roles)| (tenant, roles)).collect())
}

pub async fn ended(conn: &mut Conn, now: Timestamp) -> Result<Vec<(String, String)>> {
    query("SELECT user_id, tenant_id FROM memberships WHERE ends_at <= $1 LIMIT 100")
        .bind(now)
        .all(conn)
        .await
}

pub async fn holdings(
    conn: &mut Conn,
    tenant: Option<&str>,
    role: Option<&str>,
) -> Result<Holdings> {
    let mut select = query("SELECT a.tenant_id, a.user_id, a.role_id FROM membership_roles a");
    if let Some(role) = role {
        let join = " JOIN membership_roles b ON b.user_id = a.user_id AND b.tenant_id = a.tenant_id AND b.role_id = ";
        select = select.push_with(join, role);
    }
    let rows: Vec<(String, String, String)> =
        select.push_if(" WHERE a.tenant_id = ", tenant).all(conn).await?;
    let mut holdings = Holdings::new();
    for (tenant, user_id, role) in rows {
        holdings.entry((tenant, user_id)).or_default().insert(role);
    }
    Ok(holdings)
}

pub async fn count_by_role(conn: &mut Conn, tenant: Option<&str>) -> Result<BTreeMap<String, i64>> {
    let select =
        query("SELECT id, (SELECT COUNT(*) FROM membership_roles WHERE role_id = roles.id");
    let rows = select.push_if(" AND tenant_id = ", tenant).push(") FROM roles").all(conn).await?;
    Ok(rows.into_iter().collect::<BTreeMap<String, i64>>())
}

pub async fn insert_lapse(tx: &mut Tx, user_id: &str, tenant: &str) -> Result<()> {
    let insert = query(
        "INSERT INTO lapsed_memberships (user_id, tenant_id) VALUES ($1, $2) ON CONFLICT DO NOTHING",
    );
    insert.bind(user_id).bind(tenant).run(tx).await
}

pub async fn delete_lapse(tx: &mut Tx, user_id: &str, tenant: &str) -> Result<()> {
    let delete = query("DELETE FROM lapsed_memberships WHERE user_id = $1 AND tenant_id = $2");
    delete.bind(user_id).bind(tenant).run(tx).await
}

pub async fn has_lapsed(conn: &mut Conn, user_id: &str, tenant: &str) -> Result<bool> {
    let select = query(
        "SELECT 1 FROM lapsed_memberships WHERE user_id = $1 AND tenant_id = $2
         UNION ALL SELECT 1 FROM memberships WHERE user_id = $1 AND tenant_id = $2 AND ends_at <= $3",
);
    select.bind(user_id).bind(tenant).bind(conn.now()).exists(conn).await
}
