//! The client credentials grant.

use serde_json::json;

use crate::harness::*;

#[tokio::test]
async fn a_machine_gets_the_permissions_of_its_membership_and_no_user_claims() {
    let wardkey = Wardkey::start().await;
    let export = wardkey.client("export");
    let reply = export.own_token(&[("scope", "openid offline_access")]).await;
    assert_eq!(reply.ok()["scope"], "");
    assert_eq!(export.own_token(&[]).await.ok().get("scope"), None);
    let tokens = reply.tokens();
    assert_eq!([&tokens.id_token, &tokens.refresh_token], [""; 2]);
    let claims = tokens.access();
    assert_eq!(
        [&claims["sub"], &claims["client_id"], &claims["tenant"]],
        ["export", "export", "north"]
    );
    assert_eq!(claims["permissions"], json!(["invoices.send:own", "invoices.view"]));
    assert!(["sid", "auth_time", "acr", "amr"].iter().all(|claim| claims.get(claim).is_none()));
    assert_eq!(export.introspect(&tokens.access_token).await["active"], true);
    assert_eq!(
        wardkey.userinfo(&tokens.access_token).await.oauth_error(),
        "403 insufficient_scope"
    );
}

#[tokio::test]
async fn a_machine_in_several_tenants_names_one() {
    let wardkey = Wardkey::start().await;
    let export = wardkey.client("export");
    assert_eq!(export.own_token(&[("tenant", "south")]).await.oauth_error(), "400 invalid_request");
    let memberships =
        ["north", "south"].map(|tenant| json!({ "tenant": tenant, "roles": ["accountant"] }));
    wardkey.change("PATCH /clients/export", json!({ "memberships": memberships })).await;
    assert_eq!(export.own_token(&[]).await.oauth_error(), "400 invalid_request");
    assert_eq!(
        export.own_token(&[("tenant", "south")]).await.tokens().access()["permissions"],
        json!(["invoices.view"])
    );
}

#[tokio::test]
async fn a_machine_without_membership_or_module_gets_a_token_that_opens_nothing() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /clients/export", json!({ "memberships": [], "modules": [] })).await;
    let claims = wardkey.client("export").own_token(&[]).await.tokens().access();
    assert_eq!(
        (&claims["aud"], &claims["permissions"], claims.get("tenant")),
        (&json!([ISSUER]), &json!([]), None)
    );
}

#[tokio::test]
async fn changing_a_machines_membership_secret_or_state_ends_its_tokens() {
    let wardkey = Wardkey::start().await;
    let mut export = wardkey.client("export");
    let changes = [
        json!({ "memberships": [{ "tenant": "north", "roles": ["viewer"] }] }),
        json!({ "secret": "new" }),
        json!({ "disabled": true }),
    ];
    for change in changes {
        let token = export.own_token(&[]).await.tokens().access_token;
        assert_eq!(wardkey.client("web").introspect(&token).await["active"], true);
        wardkey.change("PATCH /clients/export", change.clone()).await;
        assert_eq!(wardkey.client("web").introspect(&token).await["active"], false, "{change}");
        export.secret = change["secret"].as_str().map(str::to_owned).or(export.secret);
    }
    assert_eq!(export.own_token(&[]).await.oauth_error(), "401 invalid_client");
}
