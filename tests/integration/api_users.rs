use serde_json::{Value, json};

use crate::harness::*;

#[tokio::test]
async fn a_user_is_created_changed_and_deleted() {
    let wardkey = Wardkey::start().await;
    let new = json!({ "email": "Kim@Example.com", "email_verified": true, "name": " 金 ", "memberships": [{ "tenant": "south", "roles": ["viewer"] }] });
    let created = wardkey.api("POST /users", new).await;
    let (user, route) =
        (created.json(), format!("/users/{}", created.json()["id"].as_str().unwrap()));
    assert_eq!(
        (created.status, created.header("location")),
        (201, wardkey.url(&format!("/api/v1{route}")).as_str())
    );
    assert_eq!(
        [&user["email"], &user["name"], &user["status"], &user["memberships"][0]["tenant"]],
        ["kim@example.com", "金", "active", "south"]
    );
    assert_eq!(wardkey.read(&route).await, user);

    let changed = wardkey
        .change(&format!("PATCH {route}"), json!({ "email": "kim@example.org", "name": null }))
        .await;
    assert_eq!(
        [&changed["name"], &changed["email_verified"], &changed["memberships"]],
        [&Value::Null, &json!(false), &user["memberships"]]
    );
    assert_eq!(wardkey.api(&format!("DELETE {route}"), Value::Null).await.status, 204);
    assert_eq!(wardkey.api(&format!("GET {route}"), Value::Null).await.problem(), "404");
}

#[tokio::test]
async fn a_faulty_user_is_refused_whole_with_the_field() {
    let wardkey = Wardkey::start().await;
    let member = |tenant, role| json!({ "memberships": [{ "tenant": "north", "roles": [] }, { "tenant": tenant, "roles": [role] }] });
    for (mut body, problem) in [
        (json!({ "email": null }), "422 email"),
        (json!({ "email": "kim" }), "422 email"),
        (json!({ "email": "PAT@example.com" }), "409 email"),
        (json!({ "username": "p001" }), "409 username"),
        (json!({ "username": "a@b" }), "422 username"),
        (json!({ "emial": "x" }), "422 emial"),
        (json!({ "name": 7 }), "422 name"),
        (json!({ "name": "a\nb" }), "422 name"),
        (json!({ "name": "n".repeat(257) }), "422 name"),
        (json!({ "birthdate": "03/04/1990" }), "422 birthdate"),
        (json!({ "picture": "javascript:alert(1)" }), "422 picture"),
        (json!({ "password": PASSWORD }), "422 password"),
        (member("west", "viewer"), "422 memberships[1].tenant"),
        (member("north", "viewer"), "422 memberships[1].tenant"),
        (member("south", "pilot"), "422 memberships[1].roles"),
    ] {
        body.as_object_mut().unwrap().entry("email").or_insert("kim@example.com".into());
        assert_eq!(wardkey.api("POST /users", body.clone()).await.problem(), problem, "{body}");
    }
    assert_eq!((wardkey.rows("users").await, wardkey.events("user_created").await.len()), (4, 4));
}

#[tokio::test]
async fn one_address_sent_ten_times_at_once_makes_one_user() {
    let wardkey = Wardkey::empty().await;
    let replies =
        all_at_once((0..10).map(|_| {
            wardkey.api_request(&wardkey.api_key, "POST /users", json!({ "email": PAT }))
        }))
        .await;
    let count = |status| replies.iter().filter(|reply| reply.status == status).count();
    assert_eq!((count(201), count(409)), (1, 9));
}

#[tokio::test]
async fn deactivation_ends_every_way_in_and_activation_revives_none_of_them() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let tokens = web.sign_in_with(&browser, PAT, &[("scope", "openid offline_access")]).await;
    let (code, link) =
        (web.authorize(&browser, &[]).await.code(), wardkey.act_on(PAT, "reset-link").await);
    assert_eq!(link["emailed"], false);
    for (action, status) in [("deactivate", "deactivated"), ("activate", "active")] {
        assert_eq!(wardkey.act_on(PAT, action).await["status"], status);
        assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
        assert_eq!(web.redeem(&code).await.oauth_error(), "400 invalid_grant");
        assert_eq!(web.introspect(&tokens.access_token).await, json!({ "active": false }));
        assert_eq!(
            web.authorize(&browser, &[("prompt", "none")]).await.redirected_error(),
            "login_required"
        );
        assert_eq!(browser.open(link["url"].as_str().unwrap()).await.status, 410);
    }
    let again = web.sign_in(PAT, &[]).await;
    assert_eq!(web.introspect(&again.access_token).await["roles"], json!(["accountant"]));
}

#[tokio::test]
async fn nobody_acts_on_their_own_account_and_the_last_admin_stays() {
    let wardkey = Wardkey::start().await;
    let (ada, token) = (
        wardkey.user_id(ADA).await,
        wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token,
    );
    let removals = [
        (format!("POST /users/{ada}/deactivate"), Value::Null),
        (format!("DELETE /users/{ada}"), Value::Null),
        (format!("PATCH /users/{ada}"), json!({ "instance_admin": false })),
    ];
    for (request, body) in &removals {
        assert_eq!(wardkey.api(request, body.clone()).await.problem(), "409", "{request}");
    }
    let others = [
        (format!("POST /users/{ada}/reset-link"), Value::Null),
        (format!("PUT /tenants/north/members/{ada}"), json!({ "roles": ["owner"] })),
    ];
    for (request, body) in removals.into_iter().chain(others) {
        assert_eq!(
            wardkey.api_request(&token, &request, body).reply().await.problem(),
            "403",
            "{request}"
        );
    }
}

#[tokio::test]
async fn two_admins_who_are_removed_at_once_leave_one() {
    let wardkey = Wardkey::start().await;
    let admins = [wardkey.user_id(ADA).await, wardkey.user_id(NOOR).await];
    for _ in 0..5 {
        for id in &admins {
            wardkey.change(&format!("PATCH /users/{id}"), json!({ "instance_admin": true })).await;
        }
        let demote = |id| {
            wardkey.api_request(
                &wardkey.api_key,
                &format!("PATCH /users/{id}"),
                json!({ "instance_admin": false }),
            )
        };
        let mut statuses: Vec<u16> =
            all_at_once(admins.iter().map(demote)).await.iter().map(|reply| reply.status).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 409]);
    }
}

#[tokio::test]
async fn a_members_access_is_what_a_token_holds_with_the_reason_for_each_permission() {
    let wardkey = Wardkey::start().await;
    let access = wardkey
        .read(&format!("/tenants/south/members/{}/access", wardkey.user_id(SAM).await))
        .await;
    assert_eq!(
        access["permissions"],
        wardkey.client("suite").sign_in(SAM, &[("tenant", "south")]).await.access()["permissions"]
    );
    assert_eq!(
        access["reasons"]["tickets.view"],
        json!([{ "source": "role", "role": "accountant", "rule": "tickets.view:team", "reach": "team" }])
    );
    assert_eq!(
        access["reasons"]["invoices.send"],
        json!([{ "source": "override_revoke", "role": "accountant", "rule": "invoices.send", "reach": null }])
    );
}

#[tokio::test]
async fn a_membership_needs_its_tenant_its_user_and_roles_that_the_tenant_has() {
    let wardkey = Wardkey::start().await;
    let noor = wardkey.user_id(NOOR).await;
    wardkey.change("POST /roles", json!({ "id": "pilot", "tenant": "south" })).await;
    for (request, body, problem) in [
        (format!("PUT /tenants/west/members/{noor}"), json!({ "roles": [] }), "404"),
        ("PUT /tenants/north/members/nobody".to_owned(), json!({ "roles": [] }), "404"),
        (format!("PUT /tenants/north/members/{noor}"), json!({}), "422 roles"),
        (format!("PUT /tenants/north/members/{noor}"), json!({ "roles": ["pilot"] }), "422 roles"),
        (
            format!("PUT /tenants/north/members/{noor}"),
            json!({ "roles": [], "tenant": "south" }),
            "422 tenant",
        ),
        (format!("DELETE /tenants/north/members/{noor}"), Value::Null, "404"),
        (format!("GET /tenants/north/members/{noor}/access"), Value::Null, "404"),
    ] {
        assert_eq!(wardkey.api(&request, body).await.problem(), problem, "{request}");
    }
    let member = wardkey
        .change(&format!("PUT /tenants/south/members/{noor}"), json!({ "roles": ["pilot"] }))
        .await;
    assert_eq!(wardkey.read("/tenants/south/members?q=noor").await["items"], json!([member]));
    assert_eq!(
        wardkey.read(&format!("/tenants/south/members/{noor}")).await["roles"],
        json!(["pilot"])
    );
}
