//! Restoring one tenant.

use serde_json::{Value, json};

use super::returned_users;
use crate::harness::*;

const LOGO: &str =
    "data:image/svg+xml;base64,PHN2ZyB4bWxucz0iaHR0cDovL3d3dy53My5vcmcvMjAwMC9zdmciLz4=";

async fn restore(wardkey: &Wardkey, id: &str, tenant: &str) -> Reply {
    wardkey.try_restore(&wardkey.api_key, id, json!({ "tenant": tenant })).await
}

#[tokio::test]
async fn a_tenant_gets_its_members_roles_and_settings_back_and_nothing_else_changes() {
    let wardkey = Wardkey::start().await;
    let role = |id: &str| json!({ "id": id, "tenant": "north", "permissions": ["invoices.view"] });
    wardkey.change("POST /roles", role("clerk")).await;
    wardkey.change("PATCH /tenants/north", json!({ "branding": { "logo": LOGO } })).await;
    let webhook =
        json!({ "tenant": "north", "url": "https://hooks.example.com/", "events": ["logout"] });
    let (webhook, _) = wardkey.create("/webhooks", webhook).await;
    let (sam, north) = (wardkey.user_id(SAM).await, wardkey.read("/tenants/north").await);
    let totp = TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    let id = wardkey.back_up().await;

    wardkey.erase(PAT).await;
    for request in [&webhook, "/roles/clerk", &format!("/tenants/north/members/{sam}")] {
        wardkey.change(&format!("DELETE {request}"), Value::Null).await;
    }
    wardkey.change("PATCH /tenants/north", json!({ "name": "Wrong", "branding": null })).await;
    wardkey.change("PATCH /clients/export", json!({ "memberships": [] })).await;
    wardkey.change("POST /roles", role("intruder")).await;
    let intruder = wardkey.person("intruder", holding("north", "intruder")).await;
    wardkey.change("PATCH /tenants/south", json!({ "name": "Renamed" })).await;
    wardkey.edit_user(SAM, json!({ "name": "Sam Renamed" })).await;
    let in_south = wardkey.client("web").sign_in(SAM, &[]).await;

    let report = restore(&wardkey, &id, "north").await.ok();
    assert_eq!(returned_users(&report), [format!("{PAT} absent"), format!("{SAM} no_member")]);
    assert_eq!(wardkey.read("/tenants/north").await, north);
    assert_eq!(wardkey.get(north["branding"]["logo"].as_str().unwrap()).await.status, 200);
    wardkey.read(&webhook).await;
    wardkey.read("/roles/clerk").await;
    assert_eq!(wardkey.api("GET /roles/intruder", Value::Null).await.status, 404);
    assert_eq!(wardkey.user("intruder@example.com").await["memberships"], json!([]));
    assert_eq!(wardkey.userinfo(&intruder.token).await.status, 401);
    assert_eq!(wardkey.client("export").own_token(&[]).await.tokens().access()["tenant"], "north");
    let browser = wardkey.browser();
    let asked = browser.sign_in(&wardkey.url("/login"), PAT).await;
    assert_eq!(totp.answer(&wardkey, &browser, &asked).await.page(), "200 /account");

    assert_eq!(wardkey.read("/tenants/south").await["name"], "Renamed");
    assert_eq!(wardkey.user(SAM).await["name"], "Sam Renamed");
    assert_eq!(wardkey.userinfo(&in_south.access_token).await.status, 200);
    wardkey.assert_log_is_intact().await;
}

#[tokio::test]
async fn a_deleted_tenant_comes_back_without_what_is_gone_or_taken_and_with_no_instance_admin() {
    let wardkey = Wardkey::start().await;
    wardkey.change("POST /roles", json!({ "id": "pilot" })).await;
    wardkey.change("POST /tenants", json!({ "id": "west" })).await;
    let mut ids = Vec::new();
    for (name, role) in [("boss", "accountant"), ("taken", "accountant"), ("pilot", "pilot")] {
        ids.push(wardkey.member(name, holding("west", role)).await);
    }
    wardkey.edit_user("boss@example.com", json!({ "instance_admin": true })).await;
    let id = wardkey.back_up().await;
    let users = ids.iter().map(|id| format!("/users/{id}"));
    for route in users.chain(["/roles/pilot", "/tenants/west"].map(str::to_owned)) {
        wardkey.change(&format!("DELETE {route}"), Value::Null).await;
    }
    wardkey.member("taken", json!([])).await;

    let unknown = restore(&wardkey, &id, "east").await;
    assert!(unknown.problem() == "422 tenant" && unknown.body.contains("west"), "{unknown:?}");
    let report = restore(&wardkey, &id, "west").await.ok();
    assert_eq!(returned_users(&report), ["boss@example.com absent", "pilot@example.com absent"]);
    let left_out = report["left_out"].to_string();
    assert!(
        left_out.contains("member taken@") && left_out.contains("role \\\"pilot"),
        "{left_out}"
    );
    assert_eq!(wardkey.user("boss@example.com").await["instance_admin"], false);
    assert_eq!(wardkey.user("taken@example.com").await["memberships"], json!([]));
}

#[tokio::test]
async fn a_role_whose_id_another_tenant_has_taken_stops_the_restore() {
    let wardkey = Wardkey::start().await;
    wardkey.change("POST /roles", json!({ "id": "clerk", "tenant": "north" })).await;
    let id = wardkey.back_up().await;
    wardkey.change("DELETE /roles/clerk", Value::Null).await;
    wardkey.change("POST /roles", json!({ "id": "clerk", "tenant": "south" })).await;
    assert_eq!(restore(&wardkey, &id, "north").await.problem(), "409 tenant");
    assert_eq!(wardkey.read("/roles/clerk").await["tenant"], "south");
}

#[tokio::test]
async fn a_tenants_teams_come_back_with_their_members_and_the_roles_that_they_carry() {
    let wardkey = Wardkey::start().await;
    let team = |name: &str, role: &str| json!({ "name": name, "roles": [role] });
    let (quay, _) = wardkey.create("/tenants/north/teams", team("Quay", "viewer")).await;
    let place = async |email: &str, team: &str| {
        let route = format!("PUT /tenants/north/members/{}", wardkey.user_id(email).await);
        wardkey.change(&route, json!({ "roles": ["accountant"], "teams": [team] })).await
    };
    place(PAT, "Quay").await;
    place(SAM, "Later").await;
    let id = wardkey.back_up().await;
    wardkey.change(&format!("DELETE {quay}"), Value::Null).await;
    let (later, _) = wardkey.create("/tenants/north/teams", team("Later", "owner")).await;

    restore(&wardkey, &id, "north").await.ok();
    assert_eq!(wardkey.api(&format!("GET {later}"), Value::Null).await.status, 404);
    assert_eq!(
        wardkey.read(&format!("{quay}/members")).await["items"].as_array().unwrap().len(),
        1
    );
    for (email, roles) in [(PAT, json!(["accountant", "viewer"])), (SAM, json!(["accountant"]))] {
        let tokens = wardkey.client("web").sign_in(email, &[("tenant", "north")]).await;
        assert_eq!(tokens.access()["roles"], roles);
    }
}

#[tokio::test]
async fn neither_another_tenants_role_nor_an_ended_membership_slips_back_in() {
    let wardkey = Wardkey::start().await;
    let [pat, sam] = [wardkey.user_id(PAT).await, wardkey.user_id(SAM).await]
        .map(|id| format!("/tenants/north/members/{id}"));
    let day = wardkey::clock::Span::days(1);
    wardkey.change("POST /roles", json!({ "id": "auditor" })).await;
    wardkey.change(&format!("PUT {pat}"), json!({ "roles": ["auditor", "viewer"] })).await;
    wardkey
        .change(&format!("PUT {sam}"), json!({ "ends_at": wardkey.app.clock.now() + day }))
        .await;
    let id = wardkey.back_up().await;
    wardkey.change(&format!("PUT {pat}"), json!({ "roles": [] })).await;
    wardkey.change("DELETE /roles/auditor", Value::Null).await;
    wardkey.change("POST /roles", json!({ "id": "auditor", "tenant": "south" })).await;
    wardkey.advance(day);
    wardkey.run_due_jobs().await;

    restore(&wardkey, &id, "north").await.ok();
    assert_eq!(wardkey.read(&pat).await["roles"], json!(["viewer"]));
    assert_eq!(wardkey.rows("lapsed_memberships").await, 1);
}
