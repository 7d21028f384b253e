//! The rows of the lists of people, whose items are not flat.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::access::post::VIEW_MEMBERS;
use crate::access::{Membership, membership};
use crate::cleanup::Flagged;
use crate::cleanup::duplicates::Duplicates;
use crate::db::Conn;
use crate::directory::authority::Authority;
use crate::directory::people::{Account, fits};
use crate::directory::reviewing::ReviewedMember;
use crate::error::Result;
use crate::paging::Page;
use crate::users::{self, Filter};

/// One for each account. Of several memberships it has the tenant's, and without a tenant none:
/// roles from several would all be given in one when the file is imported.
pub fn users(accounts: &[Account], tenant: Option<&str>) -> Vec<Value> {
    let row = |account: &Account| {
        let held = match (&account.memberships[..], tenant) {
            ([sole], None) => Some(sole),
            (all, _) => all.iter().find(|held| Some(held.tenant.as_str()) == tenant),
        };
        // Or an import of the file would give them their access back.
        let status = held.filter(|held| held.suspended).map(|_| json!({ "status": "suspended" }));
        joined(joined(json!(account.user), json!(held)), json!(status))
    };
    accounts.iter().map(row).collect()
}

/// One for each membership that the filter asks for.
pub fn members(accounts: &[Account], filter: &Filter) -> Vec<Value> {
    let rows = accounts.iter().flat_map(|account| {
        let wanted = account.memberships.iter().filter(|held| fits(held, filter));
        wanted.map(move |held| joined(summary(account), json!(held)))
    });
    rows.collect()
}

/// Puts a manager's address in place of the id, where the admin may see that member.
pub async fn name_managers(
    conn: &mut Conn,
    authority: &Authority<'_>,
    rows: &mut [Value],
) -> Result<()> {
    let ids: BTreeSet<&str> = rows.iter().filter_map(|row| row["manager"].as_str()).collect();
    let managers = users::find_all(conn, &Vec::from_iter(ids)).await?;
    let memberships = membership::of_users(conn, &managers).await?;
    let by_id: BTreeMap<_, _> = managers
        .iter()
        .zip(&memberships)
        .map(|(user, held)| (user.id.as_str(), (user, held)))
        .collect();
    for row in rows {
        let is_visible = |held: &Membership| {
            row["tenant"] == held.tenant && authority.reaches(VIEW_MEMBERS, held)
        };
        if let Some((user, held)) = row["manager"].as_str().and_then(|id| by_id.get(id))
            && held.iter().any(is_visible)
        {
            row["manager"] = json!(user.profile.email);
        }
    }
    Ok(())
}

/// What the reviewer saw, or until then what there is to see.
pub fn reviewed(member: ReviewedMember) -> Value {
    let present = member.account.as_ref().map_or(json!({}), |account| {
        let roles = account.memberships.first().map(Membership::held_roles);
        joined(summary(account), json!({ "roles": roles }))
    });
    let own = json!({ "id": member.id, "email": member.email, "outcome": member.outcome });
    joined(joined(present, own), json!(member.decision))
}

/// The members, and on the first page the machine clients.
pub fn holders(found: Value, is_first: bool) -> Page<Value> {
    let of_kind = |field: &str, kind: &'static str| {
        let holders = found[field].as_array().into_iter().flatten();
        holders.map(move |holder| joined(holder.clone(), json!({ "kind": kind })))
    };
    let clients = of_kind("clients", "client").filter(|_| is_first);
    let items = clients.chain(of_kind("items", "user")).collect();
    Page { items, next: found["next"].as_str().map(str::to_owned) }
}

pub fn duplicates(number: usize, group: &Duplicates) -> Vec<Value> {
    let shared = json!({ "group": number, "alike": group.alike });
    group.accounts.iter().map(|account| joined(summary(account), shared.clone())).collect()
}

pub fn flagged(flagged: Flagged) -> Value {
    joined(summary(&flagged.account), json!({ "lacks": flagged.lacks }))
}

fn summary(account: &Account) -> Value {
    let tenants: Vec<&str> = account.memberships.iter().map(|held| held.tenant.as_str()).collect();
    joined(json!(account), json!({ "tenants": tenants }))
}

/// `row` with the fields of `more`, which may be null.
fn joined(mut row: Value, more: Value) -> Value {
    if let (Some(fields), Value::Object(more)) = (row.as_object_mut(), more) {
        fields.extend(more);
    }
    row
}
