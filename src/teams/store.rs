use std::collections::BTreeMap;

use super::{Key, Team, TeamTerms};
use crate::clock::Timestamp;
use crate::db::{Conn, Tx, query, row};
use crate::error::Result;
use crate::input;

row! {
    /// One for each role of the team.
    struct TeamRow {
        id: String,
        name: String,
        name_key: String,
        description: Option<String>,
        external_id: Option<String>,
        created_at: Timestamp,
        updated_at: Timestamp,
        role_id: Option<String>,
    }
}

pub async fn teams(conn: &mut Conn, tenant: &str, key: Option<Key<'_>>) -> Result<Vec<Team>> {
    let select = query(
        "SELECT t.id, t.name, t.name_key, t.description, t.external_id, t.created_at, t.updated_at,
             r.role_id
         FROM teams t LEFT JOIN team_roles r ON r.team_id = t.id WHERE ",
    );
    let select = match key {
        None => select.push("t.tenant_id = $1").bind(tenant),
        Some(Key::Id(id)) => select.push("t.tenant_id = $1 AND t.id = $2").bind(tenant).bind(id),
        Some(Key::Name(name)) => {
            select.push("t.tenant_id = $1 AND t.name_key = $2").bind(tenant).bind(input::fold(name))
        }
        Some(Key::ExternalId(id)) => {
            select.push("t.tenant_id = $1 AND t.external_id = $2").bind(tenant).bind(id)
        }
        Some(Key::Member(id)) => select
            .push(
                "t.id IN (SELECT team_id FROM team_members WHERE tenant_id = $1 AND user_id = $2)",
            )
            .bind(tenant)
            .bind(id),
    };
    let mut by_name = BTreeMap::new();
    for row in select.all::<TeamRow>(conn).await? {
        let TeamRow { id, name, description, external_id, created_at, updated_at, .. } = row;
        let terms = TeamTerms { name, description, external_id, roles: [].into() };
        let team = Team { id, tenant: tenant.to_owned(), terms, created_at, updated_at };
        by_name.entry(row.name_key).or_insert(team).terms.roles.extend(row.role_id);
    }
    Ok(by_name.into_values().collect())
}

pub async fn count(conn: &mut Conn, tenant: &str) -> Result<i64> {
    query("SELECT COUNT(*) FROM teams WHERE tenant_id = $1").bind(tenant).count(conn).await
}

pub async fn member_ids(conn: &mut Conn, id: &str) -> Result<Vec<String>> {
    let select = query("SELECT user_id FROM team_members WHERE team_id = $1 ORDER BY user_id");
    select.bind(id).texts(conn).await
}

pub async fn count_members(conn: &mut Conn, id: &str) -> Result<i64> {
    query("SELECT COUNT(*) FROM team_members WHERE team_id = $1").bind(id).count(conn).await
}

pub async fn upsert(tx: &mut Tx, team: &Team) -> Result<()> {
    let TeamTerms { name, description, roles, external_id } = &team.terms;
    query(
        "INSERT INTO teams (id, tenant_id, name, name_key, description, external_id, created_at, updated_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
         ON CONFLICT (id) DO UPDATE
             SET name = $3, name_key = $4, description = $5, external_id = $6, updated_at = $8",
    )
    .bind(&team.id)
    .bind(&team.tenant)
    .bind(name)
    .bind(input::fold(name))
    .bind(description.as_ref())
    .bind(external_id.as_ref())
    .bind(team.created_at)
    .bind(team.updated_at)
    .run(tx)
    .await?;
    query("DELETE FROM team_roles WHERE team_id = $1").bind(&team.id).run(tx).await?;
    for role in roles {
        let insert = query("INSERT INTO team_roles (team_id, role_id) VALUES ($1, $2)");
        insert.bind(&team.id).bind(role).run(tx).await?;
    }
    Ok(())
}

pub async fn delete(tx: &mut Tx, id: &str) -> Result<()> {
    query("DELETE FROM teams WHERE id = $1").bind(id).run(tx).await
}
