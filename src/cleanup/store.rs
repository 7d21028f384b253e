use serde_json::json;

use super::likeness::Traits;
use super::{Finding, Gap, Search};
use crate::clock::Timestamp;
use crate::db::{Conn, Json, Query, query};
use crate::error::Result;
use crate::paging::PageRequest;

/// Each with the letter that stands for it in a result.
const GAPS: [(Gap, &str); 4] =
    [(Gap::Name, "n"), (Gap::VerifiedEmail, "v"), (Gap::Credential, "c"), (Gap::Role, "r")];

/// The accounts `u`, all or a tenant's. Returns the column of their ids that an index has in order.
fn from_accounts(select: Query, tenant: Option<&str>, now: Timestamp) -> (Query, &'static str) {
    let Some(tenant) = tenant else {
        return (select.push(" FROM users u WHERE u.status <> 'visitor'"), "u.id");
    };
    let members = " FROM memberships m JOIN users u ON u.id = m.user_id WHERE m.tenant_id = ";
    let select = select.push_with(members, tenant);
    (select.push_with(" AND (m.ends_at IS NULL OR m.ends_at > ", now).push(")"), "m.user_id")
}

/// Leaves its bracket open, for more conditions on the membership `h`.
fn has_membership(select: Query, now: Timestamp) -> Query {
    let held = "EXISTS (SELECT 1 FROM memberships h WHERE h.user_id = u.id AND (h.ends_at IS NULL OR h.ends_at > ";
    select.push_with(held, now).push(")")
}

/// Inside a JSON string a quote is escaped, so nobody's own text can match these patterns.
fn lacking(select: Query, gap: Gap, search: &Search) -> Query {
    match gap {
        Gap::Name => select.push(
            r#"(u.profile LIKE '%"name":null%' AND u.profile LIKE '%"given_name":null%'
                AND u.profile LIKE '%"family_name":null%')"#,
        ),
        Gap::VerifiedEmail => select.push(r#"u.profile LIKE '%"email_verified":false%'"#),
        Gap::Credential => select.push(
            "(u.last_sign_in_at = 0
              AND NOT EXISTS (SELECT 1 FROM passwords p WHERE p.user_id = u.id)
              AND NOT EXISTS (SELECT 1 FROM identities i WHERE i.user_id = u.id)
              AND NOT EXISTS (SELECT 1 FROM factors f WHERE f.user_id = u.id AND f.credential_digest IS NOT NULL))",
        ),
        Gap::Role => has_membership(select, search.now)
            .push_if(" AND h.tenant_id = ", search.tenant.as_ref())
            .push(
                r#" AND h.placement LIKE '%"teams":[]%' AND NOT EXISTS (
                    SELECT 1 FROM membership_roles r WHERE r.user_id = h.user_id AND r.tenant_id = h.tenant_id))"#,
            ),
    }
}

fn matching(select: Query, search: &Search) -> (Query, &'static str) {
    let (select, id) = from_accounts(select, search.tenant.as_deref(), search.now);
    let since = search.unused_since;
    let select = match search.finding {
        Finding::WithoutTenant => {
            has_membership(select.push(" AND NOT u.instance_admin AND NOT "), search.now).push(")")
        }
        // Someone can stay signed in for months, by a session or by refresh tokens.
        Finding::Unused => select
            .push_with(" AND u.status = 'active' AND u.created_at <= ", since)
            .push_with(" AND u.last_sign_in_at <= ", since)
            .push_with(" AND NOT EXISTS (SELECT 1 FROM sessions s WHERE s.user_id = u.id AND s.last_used_at > ", since)
            .push_with(") AND NOT EXISTS (SELECT 1 FROM grants g WHERE g.user_id = u.id AND g.refreshed_at > ", since)
            .push(")"),
        Finding::Incomplete => {
            let gaps = GAPS.into_iter().filter(|(gap, _)| search.lacks.is_none_or(|wanted| wanted == *gap));
            let select = select.push(" AND u.status = 'active' AND (1 = 0");
            gaps.fold(select, |select, (gap, _)| lacking(select.push(" OR "), gap, search)).push(")")
        }
    };
    (select, id)
}

pub async fn count(conn: &mut Conn, search: &Search) -> Result<i64> {
    matching(query("SELECT COUNT(*)"), search).0.count(conn).await
}

/// The id of each, and what it lacks.
pub async fn flagged(
    conn: &mut Conn,
    search: &Search,
    request: &PageRequest,
) -> Result<Vec<(String, Vec<Gap>)>> {
    let select = GAPS.into_iter().fold(query("SELECT u.id, ''"), |select, (gap, letter)| {
        let select = lacking(select.push(" || CASE WHEN "), gap, search);
        select.push(" THEN '").push(letter).push("' ELSE '' END")
    });
    let (select, id) = matching(select, search);
    let select = select.push(" AND u.search_text").push_contains(&request.search);
    let rows: Vec<(String, String)> =
        after(select, id, &request.cursor, request.fetch_count()).all(conn).await?;
    let gaps = |letters: &str| {
        GAPS.into_iter()
            .filter(|(_, letter)| letters.contains(letter))
            .map(|(gap, _)| gap)
            .collect()
    };
    Ok(rows.into_iter().map(|(id, letters)| (id, gaps(&letters))).collect())
}

/// Each with its id and its search text. An account that was merged into another is deactivated and
/// in no tenant, and is not a duplicate any more.
pub async fn traits(
    conn: &mut Conn,
    tenant: Option<&str>,
    cursor: &str,
    most: i64,
) -> Result<Vec<(String, String, Json<Traits>)>> {
    let now = conn.now();
    let (select, id) = from_accounts(query("SELECT u.id, u.search_text, u.profile"), tenant, now);
    let select = has_membership(select.push(" AND (u.status <> 'deactivated' OR "), now).push("))");
    after(select, id, cursor, most).all(conn).await
}

fn after(select: Query, id: &'static str, cursor: &str, most: i64) -> Query {
    let select = select.push(" AND ").push(id).push_with(" > ", cursor);
    select.push(" ORDER BY ").push(id).push_with(" LIMIT ", most)
}

/// The ids of the tenant's members whose manager this is.
pub async fn managed_by(
    conn: &mut Conn,
    tenant: &str,
    manager: &str,
    most: i64,
) -> Result<Vec<String>> {
    let select =
        query("SELECT user_id FROM memberships WHERE tenant_id = $1 AND placement").bind(tenant);
    let select = select.push_contains(&format!(r#""manager":{}"#, json!(manager)));
    select.push_with(" ORDER BY user_id LIMIT ", most).texts(conn).await
}
