use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Membership;
use super::membership::Holdings;
use super::team_roles::TeamRoles;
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

impl Placement {
    fn of(membership: &Membership) -> Json<Self> {
        let Membership { teams, region, department, linked_record, manager, .. } =
            membership.clone();
        Json(Self { teams, region, department, linked_record, manager })
    }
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
        "SELECT m.user_id, m.tenant_id, m.placement, m.ends_at, m.suspended, r.role_id, r.by_team
         FROM memberships m
         LEFT JOIN membership_roles r ON r.user_id = m.user_id AND r.tenant_id = m.tenant_id
         WHERE (m.ends_at IS NULL OR m.ends_at > $1) AND m.user_id IN ",
    );
    type Row =
        (String, String, Json<Placement>, Option<Timestamp>, bool, Option<String>, Option<bool>);
    let rows: Vec<Row> = select.bind(as_of).push_list(user_ids.iter().copied()).all(conn).await?;

    let mut by_user = BTreeMap::<String, BTreeMap<String, Membership>>::new();
    for (user_id, tenant, Json(placement), ends_at, suspended, role, by_team) in rows {
        let Placement { teams, region, department, linked_record, manager } = placement;
        let entry = by_user.entry(user_id).or_default().entry(tenant.clone());
        let held = entry.or_insert(Membership {
            tenant,
            teams,
            region,
            department,
            linked_record,
            manager,
            ends_at,
            suspended,
            ..Membership::default()
        });
        if by_team == Some(true) { &mut held.team_roles } else { &mut held.roles }.extend(role);
    }
    Ok(by_user
        .into_iter()
        .map(|(user_id, by_tenant)| (user_id, by_tenant.into_values().collect()))
        .collect())
}

/// Leaves it with its direct roles, and without the rows that follow from its teams.
pub async fn upsert_membership(tx: &mut Tx, user_id: &str, membership: &Membership) -> Result<()> {
    let Membership { tenant, roles, ends_at, suspended, .. } = membership;
    query(
        "INSERT INTO memberships (user_id, tenant_id, placement, ends_at, suspended)
         VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (user_id, tenant_id) DO UPDATE SET placement = $3, ends_at = $4, suspended = $5",
    )
    .bind(user_id)
    .bind(tenant)
    .bind(Placement::of(membership))
    .bind(*ends_at)
    .bind(*suspended)
    .execute(tx)
    .await?;
    for table in ["membership_roles", "team_members"] {
        let delete =
            query("DELETE FROM ").push(table).push(" WHERE user_id = $1 AND tenant_id = $2");
        delete.bind(user_id).bind(tenant).run(tx).await?;
    }
    for role in roles {
        query("INSERT INTO membership_roles (user_id, tenant_id, role_id) VALUES ($1, $2, $3)")
            .bind(user_id)
            .bind(tenant)
            .bind(role)
            .execute(tx)
            .await?;
    }
    Ok(())
}

/// As [`upsert_membership`], for new ones.
pub async fn insert_all(tx: &mut Tx, members: &[(String, Membership)]) -> Result<()> {
    let rows = members.iter().map(|(id, held)| {
        [
            id.into(),
            (&held.tenant).into(),
            Placement::of(held).into(),
            held.ends_at.into(),
            held.suspended.into(),
        ]
    });
    let insert =
        "INSERT INTO memberships (user_id, tenant_id, placement, ends_at, suspended) VALUES ";
    tx.insert_rows(insert, rows.collect()).await?;
    let rows = members.iter().flat_map(|(id, held)| {
        held.roles.iter().map(move |role| [id.into(), (&held.tenant).into(), role.into()])
    });
    tx.insert_rows(
        "INSERT INTO membership_roles (user_id, tenant_id, role_id) VALUES ",
        rows.collect(),
    )
    .await
}

/// Each of `members`, which must not be empty, is a user's id and their membership of the tenant.
pub async fn update_placements(
    tx: &mut Tx,
    tenant: &str,
    members: &[(&str, Membership)],
) -> Result<()> {
    let mut update = query("UPDATE memberships SET placement = v.column2 FROM (VALUES ");
    for (index, (user_id, held)) in members.iter().enumerate() {
        update = update.push(if index == 0 { "(" } else { ", (" }).push_with("", *user_id);
        update = update.push_with(", ", Placement::of(held)).push(")");
    }
    // The concatenation keeps SQLite from going through the whole tenant by its index.
    update
        .push_with(") AS v WHERE user_id = v.column1 AND tenant_id || '' = ", tenant)
        .run(tx)
        .await
}

/// The members whose placement has that text, as a team or as anything else.
pub async fn mentioning(conn: &mut Conn, tenant: &str, text: &str) -> Result<Vec<String>> {
    let select = query("SELECT user_id FROM memberships WHERE tenant_id = $1 AND placement");
    select.bind(tenant).push_contains(&serde_json::json!(text).to_string()).texts(conn).await
}

pub async fn team_roles(conn: &mut Conn) -> Result<TeamRoles> {
    let select = query(
        "SELECT t.tenant_id, t.name, r.role_id FROM team_roles r JOIN teams t ON t.id = r.team_id",
    );
    let mut all = TeamRoles::new();
    for (tenant, name, role) in select.all::<(String, String, String)>(conn).await? {
        all.entry(tenant).or_default().entry(name).or_default().insert(role);
    }
    Ok(all)
}

pub async fn roles_of_teams(
    conn: &mut Conn,
    tenant: &str,
    names: &BTreeSet<String>,
) -> Result<BTreeSet<String>> {
    if names.is_empty() {
        return Ok(BTreeSet::new());
    }
    let select = query(
        "SELECT r.role_id FROM teams t JOIN team_roles r ON r.team_id = t.id
         WHERE t.tenant_id = $1 AND t.name IN ",
    );
    Ok(select.bind(tenant).push_list(names).texts(conn).await?.into_iter().collect())
}

pub async fn is_carried(conn: &mut Conn, role: &str) -> Result<bool> {
    query("SELECT 1 FROM team_roles WHERE role_id = $1 LIMIT 1").bind(role).exists(conn).await
}

/// Inserts nothing if no team has that name.
pub async fn insert_team_members(
    tx: &mut Tx,
    tenant: &str,
    name: &str,
    user_ids: &[&str],
) -> Result<u64> {
    let insert = query(
        "INSERT INTO team_members (team_id, user_id, tenant_id)
         SELECT t.id, u.id, t.tenant_id FROM teams t, users u
         WHERE t.tenant_id = $1 AND t.name = $2 AND u.id IN ",
    );
    insert.bind(tenant).bind(name).push_list(user_ids.iter().copied()).execute(tx).await
}

/// Makes anew the rows of the roles that these members hold through teams alone.
pub async fn derive_roles(tx: &mut Tx, tenant: &str, user_ids: &[&str]) -> Result<()> {
    query("DELETE FROM membership_roles WHERE by_team AND tenant_id || '' = $1 AND user_id IN ")
        .bind(tenant)
        .push_list(user_ids.iter().copied())
        .run(tx)
        .await?;
    query(
        "INSERT INTO membership_roles (user_id, tenant_id, role_id, by_team)
         SELECT m.user_id, m.tenant_id, r.role_id, TRUE
         FROM team_members m JOIN team_roles r ON r.team_id = m.team_id
         WHERE m.tenant_id = $1 AND m.user_id IN ",
    )
    .bind(tenant)
    .push_list(user_ids.iter().copied())
    .push(" ON CONFLICT DO NOTHING")
    .run(tx)
    .await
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
         UNION ALL SELECT 1 FROM memberships WHERE user_id = $1 AND tenant_id = $2
             AND (ends_at <= $3 OR suspended)",
    );
    select.bind(user_id).bind(tenant).bind(conn.now()).exists(conn).await
}
