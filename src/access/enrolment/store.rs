use serde_json::json;

use crate::access::Membership;
use crate::db::{Json, Tx};
use crate::error::Result;

pub async fn insert_all(tx: &mut Tx, members: &[(String, Membership)]) -> Result<()> {
    let rows = members.iter().map(|(id, held)| {
        let placement = json!({ "teams": held.teams, "region": held.region, "department": held.department, "linked_record": held.linked_record, "manager": held.manager });
        [id.into(), (&held.tenant).into(), Json(placement).into(), held.ends_at.into()]
    });
    let insert = "INSERT INTO memberships (user_id, tenant_id, placement, ends_at) VALUES ";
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
