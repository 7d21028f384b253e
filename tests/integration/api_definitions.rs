//! Tenants, roles, modules and clients through the API.

use serde_json::{Value, json};

use crate::harness::*;

#[tokio::test]
async fn each_kind_is_created_patched_replaced_and_deleted_on_the_record() {
    let wardkey = Wardkey::empty().await;
    for (kind, label, body) in [
        ("tenant", "name", json!({ "id": "x" })),
        ("role", "name", json!({ "id": "x" })),
        ("module", "name", json!({ "id": "x", "audience": "urn:x" })),
        (
            "client",
            "client_name",
            json!({ "id": "x", "redirect_uris": [CALLBACK], "token_endpoint_auth_method": "none" }),
        ),
    ] {
        let created = wardkey.api(&format!("POST /{kind}s"), body.clone()).await;
        assert_eq!(
            (created.status, created.json()),
            (201, wardkey.read(&format!("/{kind}s/x")).await)
        );
        assert_eq!(wardkey.api(&format!("POST /{kind}s"), body.clone()).await.problem(), "409 id");
        assert_eq!(
            wardkey.change(&format!("PATCH /{kind}s/x"), json!({ label: "Named" })).await[label],
            "Named"
        );
        assert_eq!(
            wardkey.api(&format!("PATCH /{kind}s/x"), json!({ "id": "y" })).await.problem(),
            "422 id"
        );
        for _ in 0..2 {
            assert_eq!(
                wardkey.api(&format!("PUT /{kind}s/x"), body.clone()).await.ok(),
                created.json()
            );
        }
        assert_eq!(wardkey.api(&format!("DELETE /{kind}s/x"), Value::Null).await.status, 204);
        for method in ["GET", "PATCH", "DELETE"] {
            assert_eq!(
                wardkey.api(&format!("{method} /{kind}s/x"), json!({})).await.problem(),
                "404"
            );
        }
        for (outcome, count) in [("created", 1), ("updated", 2), ("deleted", 1)] {
            assert_eq!(
                wardkey.events(&format!("{kind}_{outcome}")).await.len(),
                count,
                "{kind} {outcome}"
            );
        }
    }
}

#[tokio::test]
async fn a_generated_secret_is_shown_once_needs_no_encoding_and_survives_an_edit() {
    let wardkey = Wardkey::empty().await;
    let body = json!({ "id": "robot", "grant_types": ["client_credentials"] });
    let secret =
        wardkey.change("POST /clients", body.clone()).await["secret"].as_str().unwrap().to_owned();
    assert!(
        secret.len() == 43
            && secret.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    );
    let later = [
        wardkey.change("PUT /clients/robot", body).await,
        wardkey.read("/clients").await,
        wardkey.read("/audit").await,
    ];
    assert!(later.iter().all(|answer| !answer.to_string().contains(&secret)));
    assert_eq!(
        Client { secret: Some(secret), ..wardkey.client("robot") }.own_token(&[]).await.status,
        200
    );
}

#[tokio::test]
async fn a_faulty_definition_is_refused_with_the_field() {
    let wardkey = Wardkey::start().await;
    for (request, body, problem) in [
        ("POST /tenants", json!({}), "422 id"),
        ("POST /tenants", json!({ "id": "a/b" }), "422 id"),
        ("PATCH /tenants/north", json!({ "overrides": { "pilot": {} } }), "422 overrides.pilot"),
        (
            "PATCH /tenants/north",
            json!({ "overrides": { "admin": { "revoke": ["invoices.sned"] } } }),
            "422 overrides.admin.revoke[0]",
        ),
        ("POST /roles", json!({ "id": "r", "level": 11 }), "422 level"),
        (
            "POST /roles",
            json!({ "id": "r", "permissions": ["invoices.view", "invoices.burn"] }),
            "422 permissions[1]",
        ),
        (
            "POST /roles",
            json!({ "id": "r", "permissions": ["invoices.view:galaxy"] }),
            "422 permissions[0]",
        ),
        ("POST /roles", json!({ "id": "r", "landing": "//evil.example" }), "422 landing"),
        ("POST /roles", json!({ "id": "r", "tenant": "west" }), "422 tenant"),
        ("POST /modules", json!({ "id": "m" }), "422 audience"),
        ("POST /modules", json!({ "id": "m", "audience": "urn:wardkey:iam" }), "409 audience"),
        (
            "POST /modules",
            json!({ "id": "m", "audience": "urn:m", "permissions": ["iam.members.manage"] }),
            "422 permissions[0]",
        ),
        ("PATCH /modules/iam", json!({ "name": "Mine" }), "409 id"),
        ("POST /clients", json!({ "id": "c" }), "422 redirect_uris"),
        ("PATCH /clients/web", json!({ "grant_types": ["implicit"] }), "422 grant_types[0]"),
        ("PATCH /clients/web", json!({ "modules": ["payroll"] }), "422 modules[0]"),
        (
            "PATCH /clients/web",
            json!({ "id_token_signed_response_alg": "none" }),
            "422 id_token_signed_response_alg",
        ),
        ("PATCH /clients/spa", json!({ "secret": "s" }), "422 secret"),
        ("PATCH /clients/spa", json!({ "grant_types": ["client_credentials"] }), "422 grant_types"),
    ] {
        assert_eq!(wardkey.api(request, body.clone()).await.problem(), problem, "{request} {body}");
    }
}

#[tokio::test]
async fn an_unsafe_redirect_uri_is_refused_with_the_reason() {
    let wardkey = Wardkey::start().await;
    for (uri, reason) in [
        ("exp://192.0.2.7:8081", "reversed domain name"),
        ("javascript:alert(1)", "reversed domain name"),
        ("http://app.example.com/cb", "https"),
        ("https://app.example.com/cb#a", "fragment"),
        ("https://*.example.com/cb", "wildcard"),
        ("/callback", "absolute"),
    ] {
        let reply =
            wardkey.api("PATCH /clients/web", json!({ "redirect_uris": [CALLBACK, uri] })).await;
        assert_eq!(reply.problem(), "422 redirect_uris[1]");
        assert!(reply.body.contains(reason), "{reply:?}");
    }
}

#[tokio::test]
async fn what_is_still_in_use_or_belongs_to_the_preset_is_not_deleted() {
    let wardkey = Wardkey::start().await;
    for route in
        ["/tenants/north", "/roles/accountant", "/roles/viewer", "/modules/billing", "/modules/iam"]
    {
        assert_eq!(
            wardkey.api(&format!("DELETE {route}"), Value::Null).await.status,
            409,
            "{route}"
        );
        wardkey.read(route).await;
    }
    assert_eq!(
        wardkey.api("PATCH /modules/billing", json!({ "permissions": [] })).await.problem(),
        "409"
    );
    assert_eq!(
        wardkey.client("web").sign_in(PAT, &[]).await.access()["roles"],
        json!(["accountant"])
    );
}

#[tokio::test]
async fn a_client_that_is_made_again_under_its_old_id_inherits_no_token() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let tokens = web.sign_in(PAT, &[]).await;
    wardkey.change("DELETE /clients/web", Value::Null).await;
    assert_eq!(wardkey.apply(DIRECTORY).await, ["created client web"]);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
}

#[tokio::test]
async fn a_script_or_file_that_knows_nothing_of_a_restriction_does_not_lift_it() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /tenants/north", json!({ "policy": { "mfa_required": true } })).await;
    wardkey
        .change("PATCH /roles/accountant", json!({ "mfa_required": true, "max_holders": 9 }))
        .await;
    wardkey.change("PUT /tenants/north", json!({ "name": "North" })).await;
    wardkey
        .change("PUT /roles/accountant", json!({ "level": 4, "permissions": ["invoices.view"] }))
        .await;
    wardkey.apply(DIRECTORY).await;
    wardkey.apply("[[tenants]]\nid = 'north'\npolicy.password_min_length = 14").await;
    let restrictions = async || {
        let (north, role) =
            (wardkey.read("/tenants/north").await, wardkey.read("/roles/accountant").await);
        json!([north["policy"]["mfa_required"], role["mfa_required"], role["max_holders"]])
    };
    assert_eq!(restrictions().await, json!([true, true, 9]));
    wardkey.change("PUT /tenants/north", json!({ "policy": null })).await;
    wardkey.change("PATCH /roles/accountant", json!({ "max_holders": null })).await;
    assert_eq!(restrictions().await, json!([null, true, null]));
    wardkey.try_apply(DIRECTORY, true).await.unwrap();
    assert_eq!(restrictions().await, json!([null, false, null]));
}

#[tokio::test]
async fn a_policy_that_shuts_everyone_out_is_refused() {
    let wardkey = Wardkey::start().await;
    let by_mail = json!({ "sign_in_methods": ["magic_link"] });
    assert_eq!(
        wardkey.api("PATCH /policy", by_mail.clone()).await.problem(),
        "422 sign_in_methods"
    );
    wardkey.change("PATCH /policy", json!({ "sign_in_methods": ["password"] })).await;
    assert_eq!(
        wardkey.api("PATCH /tenants/north", json!({ "policy": by_mail })).await.problem(),
        "422 policy.sign_in_methods"
    );
}
