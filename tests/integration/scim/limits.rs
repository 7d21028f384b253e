//! Deactivation, and how far a feed may go.

use super::*;

#[tokio::test]
async fn deactivating_ends_sessions_and_tokens_at_once_even_if_the_rest_of_the_request_fails() {
    let wardkey = Wardkey::start().await;
    let (feed, pat, web) =
        (Feed::of(&wardkey).await, wardkey.user_id(PAT).await, wardkey.client("web"));
    let browser = wardkey.browser();
    let tokens = web.sign_in_with(&browser, PAT, &[]).await;
    let operations = json!([
        { "op": "Replace", "path": "emails[type eq \"work\"].value", "value": NOOR },
        { "op": "Replace", "path": "active", "value": "False" },
    ]);
    let reply = feed.patch(&format!("/Users/{pat}"), operations).await;
    assert!(fault(&reply) == "409 uniqueness" && reply.body.contains("deactivated all the same"));
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert!(!wardkey.is_signed_in(&browser).await);

    feed.set_active(&pat, true).await.ok();
    assert_eq!(web.sign_in(PAT, &[]).await.access()["roles"], json!(["accountant"]));

    let malformed = json!({ "userName": PAT, "title": "x".repeat(300), "active": false });
    assert_eq!(
        fault(&feed.send(&format!("PUT /Users/{pat}"), malformed).await),
        "400 invalidValue"
    );
    assert_eq!(wardkey.user(PAT).await["status"], "deactivated");
}

#[tokio::test]
async fn an_account_in_two_tenants_is_shut_out_of_this_one_and_otherwise_left_alone() {
    let wardkey = Wardkey::start().await;
    let (sam, web) = (wardkey.user_id(SAM).await, wardkey.client("web"));
    let of_south = wardkey.person("owner", holding("south", "owner")).await;
    for feed in
        [Feed::of(&wardkey).await, Feed { wardkey: &wardkey, token: wardkey.api_key.clone() }]
    {
        let browser = wardkey.browser();
        let north = web.sign_in_with(&browser, SAM, &[("tenant", "north")]).await;
        let south = web.tokens_for(&browser, &[("tenant", "south")]).await;
        let whole = json!({ "userName": "taken@example.com", "displayName": "X", "externalId": "7", "active": false });
        let stored = feed.send(&format!("PUT /Users/{sam}"), whole).await.ok();
        assert_eq!(
            [&stored["emails"][0]["value"], &stored["displayName"]],
            [&json!(SAM), &Value::Null]
        );
        assert_eq!(
            feed.find("/Users", r#"externalId eq "7" and active eq false"#).await,
            [sam.as_str()]
        );

        assert_eq!(wardkey.userinfo(&north.access_token).await.status, 401);
        assert_eq!(wardkey.userinfo(&south.access_token).await.status, 200);
        let again = web.authorize(&browser, &[("tenant", "north"), ("prompt", "none")]).await;
        assert_eq!(again.param("code"), None);
        let account = wardkey.user(SAM).await;
        assert_eq!(
            [&account["status"], &account["memberships"][0]["suspended"]],
            [&json!("active"), &json!(true)]
        );
        let access = wardkey.read(&format!("/tenants/north/members/{sam}/access")).await;
        assert_eq!(access["permissions"], json!([]));
        // The account is still not south's alone, and no invitation gets round the suspension.
        assert_eq!(
            of_south.status(&format!("PATCH /users/{sam}"), json!({ "name": "Y" })).await,
            403
        );
        let invited = wardkey
            .api("POST /tenants/north/invitations", json!({ "email": SAM, "roles": [] }))
            .await;
        assert_eq!(invited.problem(), "409 email");

        assert_eq!(feed.set_active(&sam, true).await.ok()["active"], true);
        assert_eq!(web.refresh(&north.refresh_token).await.oauth_error(), "400 invalid_grant");
        assert_eq!(
            web.tokens_for(&browser, &[("tenant", "north")]).await.access()["roles"],
            json!(["accountant"])
        );
    }
    let feed = Feed::of(&wardkey).await;
    wardkey.act_on(SAM, "deactivate").await;
    assert_eq!(fault(&feed.set_active(&sam, true).await), "403");
    assert_eq!(feed.send(&format!("DELETE /Users/{sam}"), Value::Null).await.status, 204);
    assert_eq!(each(&wardkey.user(SAM).await["memberships"], "tenant"), ["south"]);
}

#[tokio::test]
async fn a_feed_dismisses_those_who_outrank_its_key_but_nobody_above_the_keys_maker() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("roles = [{ id = 'chief', level = 2, permissions = ['iam.*'] }]").await;
    let owner = wardkey.person("owner", holding("north", "owner")).await;
    let chief = wardkey.person("chief", holding("north", "chief")).await;
    let peer = wardkey.member("peer", holding("north", "chief")).await;
    let made =
        chief.api("POST /api-keys", json!({ "name": "Own", "permissions": RIGHTS })).await.json();
    let by_key = Feed { wardkey: &wardkey, token: made["secret"].as_str().unwrap().to_owned() };
    let by_token = Feed { wardkey: &wardkey, token: chief.token.clone() };
    for (feed, id, status) in [
        (&by_token, &peer, 403),
        (&by_token, &chief.id, 403),
        (&by_key, &owner.id, 403),
        (&by_key, &peer, 200),
    ] {
        assert_eq!(feed.set_active(id, false).await.status, status);
    }
    assert_eq!(by_key.send(&format!("DELETE /Users/{}", owner.id), Value::Null).await.status, 403);

    let feed = Feed::of(&wardkey).await;
    let edits = json!([{ "op": "replace", "value": { "emails": [{ "value": "mine@example.com" }], "department": "X" } }]);
    feed.patch(&format!("/Users/{}", owner.id), edits).await.ok();
    assert_eq!(
        wardkey.user("owner@example.com").await["memberships"][0]["department"],
        Value::Null
    );
    assert_eq!(feed.set_active(&owner.id, false).await.ok()["active"], false);
    assert_eq!(owner.status("GET /users", Value::Null).await, 401);

    let ada = wardkey.user_id(ADA).await;
    wardkey.change(&format!("PUT /tenants/north/members/{ada}"), json!({ "roles": [] })).await;
    assert_eq!(fault(&feed.set_active(&ada, false).await), "403");
}

#[tokio::test]
async fn a_feed_attaches_no_account_and_proves_no_mailbox() {
    let wardkey = Wardkey::start().await;
    let (noor, pat) = (wardkey.user_id(NOOR).await, wardkey.user_id(PAT).await);
    let feed = Feed { wardkey: &wardkey, token: wardkey.api_key.clone() };
    assert_eq!(
        fault(&feed.send("POST /Users", json!({ "userName": NOOR })).await),
        "409 uniqueness"
    );
    assert_eq!(
        feed.find("/Users", &format!(r#"userName eq "{NOOR}" or id eq "{noor}""#)).await,
        [""; 0]
    );
    assert_eq!(fault(&feed.set_active(&noor, false).await), "404");
    let group = json!({ "displayName": "Crew", "members": [{ "value": noor }] });
    assert_eq!(fault(&feed.send("POST /Groups", group).await), "400 invalidValue");
    assert_eq!(wardkey.rows("teams").await, 0);
    let namesake = json!({ "userName": PAT, "emails": [{ "value": "other@example.com" }] });
    assert_eq!(fault(&feed.send("POST /Users", namesake).await), "409 uniqueness");

    feed.create("/Users", json!({ "userName": "kim@example.com", "active": false })).await;
    assert_eq!(wardkey.user("kim@example.com").await["memberships"][0]["suspended"], true);
    let moved =
        json!([{ "op": "replace", "path": "emails", "value": [{ "value": "new@example.com" }] }]);
    feed.patch(&format!("/Users/{pat}"), moved).await.ok();
    for email in ["kim@example.com", "new@example.com"] {
        let account = wardkey.user(email).await;
        assert_eq!([&account["email_verified"], &account["mailbox_doubted"]], [false, true]);
    }
}

#[tokio::test]
async fn a_group_gives_no_role_beyond_the_key_and_its_members_can_always_be_taken_out() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("roles = [{ id = 'senior', level = 3 }]").await;
    let (feed, placer) = (Feed::of(&wardkey).await, Feed::with(&wardkey, &RIGHTS[..2]).await);
    let kim = feed.user("kim").await;
    let moving = |op: &str| json!([{ "op": op, "path": "members", "value": [{ "value": kim }] }]);
    for (by, role, status) in [
        (&feed, "owner", 403),
        (&feed, "manager", 403),
        (&placer, "member", 403),
        (&feed, "senior", 204),
    ] {
        let (_, team) =
            wardkey.create("/tenants/north/teams", json!({ "name": role, "roles": [role] })).await;
        let id = team["id"].as_str().unwrap();
        assert_eq!(
            by.patch(&format!("/Groups/{id}"), moving("add")).await.status,
            status,
            "{role}"
        );
        assert_eq!(feed.members(id).await.len(), usize::from(status == 204));
        assert_eq!(by.patch(&format!("/Groups/{id}"), moving("remove")).await.status, 204);
        assert_eq!(feed.members(id).await, [""; 0]);
    }
}

#[tokio::test]
async fn each_route_needs_a_key_of_the_tenant_with_its_permission() {
    let wardkey = Wardkey::start().await;
    let (pat, group) = (
        wardkey.user_id(PAT).await,
        Feed::of(&wardkey).await.create("/Groups", json!({ "displayName": "A" })).await,
    );
    let feed = |token: String| Feed { wardkey: &wardkey, token };
    let callers = [
        feed("wk_unknown".into()),
        feed(wardkey.person("other", holding("south", "owner")).await.token),
        feed(wardkey.person("member", holding("north", "member")).await.token),
        Feed::with(&wardkey, &["iam.members.view"]).await,
        Feed::with(&wardkey, &["iam.members.view", "iam.teams.view"]).await,
    ];
    let operations = [json!({ "op": "add", "path": "externalId", "value": "1" })];
    let body =
        json!({ "userName": "kim@example.com", "displayName": "B", "Operations": operations });
    let events = wardkey.rows("audit_events").await;
    let mut table = vec![("GET /Schemas".to_owned(), [200, 200]), ("GET /".to_owned(), [403, 200])];
    for (collection, id, reading) in [("Users", pat, [200, 200]), ("Groups", group, [403, 200])] {
        table.extend(
            [format!("GET /{collection}"), format!("GET /{collection}/{id}")]
                .map(|read| (read, reading)),
        );
        table.push((format!("POST /{collection}"), [403; 2]));
        table.extend(
            ["PUT", "PATCH", "DELETE"]
                .map(|method| (format!("{method} /{collection}/{id}"), [403; 2])),
        );
    }
    for (request, of_readers) in table {
        for (caller, status) in callers.iter().zip([401, 403, 403].into_iter().chain(of_readers)) {
            let body = if request.starts_with("GET") { Value::Null } else { body.clone() };
            assert_eq!(caller.send(&request, body).await.status, status, "{request}");
        }
    }
    assert_eq!(wardkey.rows("audit_events").await, events);
    let anonymous = wardkey.get("/scim/v2/north/Users").await;
    assert_eq!(
        (fault(&anonymous).as_str(), anonymous.header("www-authenticate")),
        ("401", "Bearer")
    );
}

#[tokio::test]
async fn a_dismissal_outlasts_an_activation_of_the_account() {
    let wardkey = Wardkey::start().await;
    let feed = Feed::of(&wardkey).await;
    let id = feed.user("kim").await;
    let route = format!("/Users/{id}");
    feed.set_active(&id, false).await;
    wardkey.change(&format!("POST /users/{id}/activate"), Value::Null).await;
    assert_eq!(feed.get(&route).await["active"], false);
}
