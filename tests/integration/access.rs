//! Tenants, roles and modules, as they show in tokens.

use serde_json::{Value, json};

use crate::harness::*;

const BILLING: &str = "https://billing.example.com";
const SUPPORT: &str = "https://support.example.com";

#[tokio::test]
async fn one_user_gets_different_permissions_in_two_tenants_and_each_refresh_stays_in_its_own() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let north = web.sign_in_with(&browser, SAM, &[("tenant", "north")]).await;
    let south = web.tokens_for(&browser, &[("tenant", "south")]).await;
    for (first, tenant, permissions) in [
        (north, "north", json!(["invoices.send:own", "invoices.view"])),
        (south, "south", json!(["invoices.view"])),
    ] {
        for claims in [first.access(), web.refresh(&first.refresh_token).await.tokens().access()] {
            assert_eq!(
                (&claims["tenant"], &claims["roles"], &claims["permissions"]),
                (&json!(tenant), &json!(["accountant"]), &permissions)
            );
        }
    }
}

#[tokio::test]
async fn a_member_of_several_tenants_chooses_among_their_own() {
    let wardkey = Wardkey::start().await;
    wardkey.change("POST /tenants", json!({ "id": "west" })).await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let chooser = browser.sign_in(&web.authorize_url(&[]), SAM).await;
    assert_eq!(chooser.attributes("[name=tenant]", "value"), ["north", "south"]);
    assert_eq!(chooser.text("#tenant-south .words"), "South Harbour Accountant");
    assert_eq!(
        browser.submit(&chooser, "#tenant-south", &[("tenant", "west")]).await.page(),
        "200 /login/tenant"
    );
    assert_eq!(
        web.redeem(&browser.click(&chooser, "#tenant-south").await.code()).await.tokens().access()
            ["tenant"],
        "south"
    );
    assert_eq!(
        web.authorize(&browser, &[("prompt", "none")]).await.redirected_error(),
        "interaction_required"
    );
}

#[tokio::test]
async fn a_user_without_the_tenant_is_told_to_contact_their_administrator() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    for (login, tenant) in [(NOOR, ""), (PAT, "south"), (PAT, "nowhere")] {
        let browser = wardkey.browser();
        let page = browser.sign_in(&web.authorize_url(&[("tenant", tenant)]), login).await;
        assert_eq!(page.status, 403);
        assert!(page.text("#no-tenant").contains("Contact your administrator"));
        assert_eq!(browser.click(&page, "#cancel").await.redirected_error(), "access_denied");
        assert_eq!(
            web.authorize(&browser, &[("tenant", tenant), ("prompt", "none")])
                .await
                .redirected_error(),
            "access_denied"
        );
    }
    assert_eq!(wardkey.browser().sign_in(&wardkey.url("/login"), NOOR).await.page(), "403 /login");
    assert_eq!(wardkey.rows("grants").await, 0);
}

#[tokio::test]
async fn an_instance_admin_holds_every_permission_in_any_tenant_until_demoted() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let tokens = web.sign_in(ADA, &[("tenant", "south")]).await;
    assert_eq!(
        (&tokens.access()["roles"], &tokens.access()["permissions"]),
        (&json!([]), &json!(["invoices.send", "invoices.view"]))
    );
    for (login, instance_admin) in [(NOOR, true), (ADA, false)] {
        wardkey
            .change(
                &format!("PATCH /users/{}", wardkey.user_id(login).await),
                json!({ "instance_admin": instance_admin }),
            )
            .await;
    }
    assert_eq!(web.introspect(&tokens.access_token).await["active"], false);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn resource_narrows_the_audience_and_the_permissions() {
    let wardkey = Wardkey::start().await;
    let (suite, browser) = (wardkey.client("suite"), wardkey.browser());
    let whole = suite.sign_in_with(&browser, PAT, &[]).await;
    assert_eq!(whole.access()["aud"], json!([BILLING, "urn:wardkey:iam", SUPPORT]));
    assert_eq!(
        whole.access()["permissions"],
        json!(["invoices.send:own", "invoices.view", "tickets.view:team"])
    );

    let both = suite.tokens_for(&browser, &[("resource", BILLING), ("resource", SUPPORT)]).await;
    assert_eq!(both.access()["aud"], json!([BILLING, SUPPORT]));
    let as_url = suite.tokens_for(&browser, &[("resource", "https://billing.example.com/")]).await;
    assert_eq!(as_url.access()["aud"], json!([BILLING]));
    let one =
        suite.refreshing(&both.refresh_token, &[("resource", SUPPORT)]).reply().await.tokens();
    assert_eq!(
        (&one.access()["aud"], &one.access()["permissions"]),
        (&json!([SUPPORT]), &json!(["tickets.view:team"]))
    );
    assert_eq!(
        suite
            .refreshing(&one.refresh_token, &[("resource", "urn:wardkey:iam")])
            .reply()
            .await
            .oauth_error(),
        "400 invalid_target"
    );
    assert_eq!(
        suite.refresh(&one.refresh_token).await.tokens().access()["aud"],
        json!([BILLING, SUPPORT])
    );
    assert_eq!(
        wardkey.client("spa").tokens_for(&browser, &[]).await.access()["aud"],
        json!([ISSUER])
    );
}

#[tokio::test]
async fn each_narrowing_ends_the_access_token_at_once_and_the_next_refresh_has_the_new_claims() {
    let wardkey = Wardkey::start().await;
    let member = format!("PUT /tenants/north/members/{}", wardkey.user_id(PAT).await);
    let web = wardkey.client("web");
    let mut tokens = web.sign_in(PAT, &[]).await;
    let changes = [
        (
            "PATCH /tenants/north",
            json!({ "overrides": { "accountant": { "revoke": ["invoices.send"] } } }),
            json!(["invoices.view"]),
        ),
        (
            "PATCH /roles/accountant",
            json!({ "permissions": ["invoices.*:region"] }),
            json!(["invoices.view:region"]),
        ),
        (
            &member,
            json!({ "roles": ["accountant", "admin"] }),
            json!(["invoices.send", "invoices.view"]),
        ),
        (&member, json!({ "roles": ["viewer"] }), json!([])),
    ];
    for (request, body, permissions) in changes {
        wardkey.change(request, body).await;
        assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401, "{request}");
        tokens = web.refresh(&tokens.refresh_token).await.tokens();
        assert_eq!(tokens.access()["permissions"], permissions);
        assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200, "{request}");
    }
    wardkey.change(&member.replace("PUT", "DELETE"), Value::Null).await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn widening_a_role_reaches_an_overriding_tenant_and_ends_no_token() {
    let wardkey = Wardkey::start().await;
    let suite = wardkey.client("suite");
    let tokens = suite.sign_in(SAM, &[("tenant", "south")]).await;
    wardkey.change("PATCH /roles/accountant", json!({ "permissions": ["*"] })).await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);
    assert_eq!(
        suite.refresh(&tokens.refresh_token).await.tokens().access()["permissions"],
        json!(["invoices.view", "tickets.close", "tickets.view"])
    );
}

#[tokio::test]
async fn teams_region_and_linked_record_appear_when_set_and_survive_a_change_of_roles() {
    let wardkey = Wardkey::start().await;
    let member = format!("PUT /tenants/north/members/{}", wardkey.user_id(PAT).await);
    wardkey.change(&member, json!({ "roles": ["accountant"], "teams": ["red"], "region": "coast", "linked_record": "staff/7" })).await;
    wardkey.change(&member, json!({ "roles": ["member"] })).await;
    let claims = wardkey.client("web").sign_in(PAT, &[]).await.access();
    assert_eq!(
        [&claims["teams"], &claims["region"], &claims["linked_record"]],
        [&json!(["red"]), &json!("coast"), &json!("staff/7")]
    );
}

#[tokio::test]
async fn the_standard_presets_roles_rank_and_hold_what_it_says() {
    let wardkey = Wardkey::start().await;
    let member = format!("/tenants/north/members/{}", wardkey.user_id(PAT).await);
    let probes = [
        "invoices.send",
        "iam.webhooks.manage",
        "iam.api_keys.manage",
        "iam.settings.manage",
        "iam.members.manage",
    ];
    for (role, level, holds) in [
        ("owner", 1, [true, true, true, true, true]),
        ("admin", 2, [true, false, false, true, true]),
        ("manager", 3, [false, false, false, false, true]),
        ("member", 5, [false; 5]),
        ("viewer", 8, [false; 5]),
    ] {
        wardkey.change(&format!("PUT {member}"), json!({ "roles": [role] })).await;
        let permissions = wardkey.read(&format!("{member}/access")).await["permissions"]
            .as_array()
            .unwrap()
            .clone();
        assert_eq!(probes.map(|probe| permissions.contains(&probe.into())), holds, "{role}");
        assert_eq!(wardkey.read(&format!("/roles/{role}")).await["level"], level);
    }
}

#[tokio::test]
async fn a_token_stays_small_for_a_member_of_150_tenants() {
    let wardkey = Wardkey::start().await;
    let tenants: Vec<Value> = (0..150).map(|n| json!({ "id": format!("site-{n}") })).collect();
    let memberships: Vec<Value> = tenants
        .iter()
        .map(|tenant| json!({ "tenant": tenant["id"], "roles": ["owner"] }))
        .collect();
    wardkey.apply(&json!({ "tenants": tenants, "users": [{ "email": NOOR, "memberships": memberships }] }).to_string()).await;
    let token = wardkey.client("suite").sign_in(NOOR, &[("tenant", "site-149")]).await.access_token;
    assert!(token.len() < 2000, "{}", token.len());
    assert_eq!(wardkey.userinfo(&token).await.status, 200);
}

#[tokio::test]
async fn the_largest_role_that_can_be_saved_gives_a_token_under_8_kb() {
    let wardkey = Wardkey::start().await;
    let names =
        |count: usize| (0..count).map(|n| format!("resource{n:03}.action")).collect::<Vec<_>>();
    for role in ["owner", "admin"] {
        wardkey.change(&format!("PATCH /roles/{role}"), json!({ "permissions": [] })).await;
    }
    wardkey
        .change(
            "POST /modules",
            json!({ "id": "big", "audience": "urn:big", "permissions": names(400) }),
        )
        .await;
    wardkey
        .change(
            "PATCH /clients/web",
            json!({ "modules": ["big"], "access_token_signed_response_alg": "RS256" }),
        )
        .await;
    assert_eq!(
        wardkey
            .api("PATCH /roles/accountant", json!({ "permissions": names(223) }))
            .await
            .problem(),
        "422 permissions"
    );
    wardkey.change("PATCH /roles/accountant", json!({ "permissions": names(222) })).await;

    let web = wardkey.client("web");
    let token = web
        .sign_in(PAT, &[("scope", "openid profile email address phone roles offline_access")])
        .await
        .access_token;
    assert!((7000..=8000).contains(&token.len()), "{}", token.len());
    assert_eq!(wardkey.userinfo(&token).await.status, 200);
    let admins_code = web.code_for(ADA, &[("tenant", "north")]).await;
    assert_eq!(web.redeem(&admins_code).await.oauth_error(), "400 invalid_target");
}
