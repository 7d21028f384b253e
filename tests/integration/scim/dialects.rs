//! The life of a user and of a group, as each directory tells it.

use super::*;

#[tokio::test]
async fn entra_creates_updates_disables_and_deletes_a_user() {
    let wardkey = Wardkey::start().await;
    let (feed, pat) = (Feed::of(&wardkey).await, wardkey.user_id(PAT).await);
    let probe = feed.get("/Users?aadOptscim062020&filter=userName+eq+%22a6f1c2%22").await;
    assert_eq!([&probe["totalResults"], &probe["Resources"]], [&json!(0), &json!([])]);

    let sent = json!({
        "schemas": [USER, ENTERPRISE],
        "externalId": "klee",
        "userName": "K.Lee@corp.example.com",
        "active": true,
        "emails": [{ "primary": true, "type": "work", "value": "Kim@Example.com" }],
        "meta": { "resourceType": "User" },
        "name": { "formatted": "Kim Lee", "familyName": "Lee", "givenName": "Kim" },
        "roles": [],
    });
    let id = feed.create("/Users", sent.clone()).await;
    let route = format!("/Users/{id}");
    let stored = feed.get(&route).await;
    for name in ["externalId", "userName", "active", "emails", "name"] {
        assert_eq!(stored[name], sent[name], "{name} comes back as it was sent");
    }
    for filter in [
        r#"userName eq "k.lee@corp.example.com""#,
        r#"externalId eq "klee""#,
        r#"emails[type eq "work"].value eq "kim@example.com""#,
    ] {
        assert_eq!(feed.find("/Users", filter).await, [id.as_str()], "{filter}");
    }
    let account = wardkey.user("kim@example.com").await;
    assert_eq!([&account["name"], &account["mailbox_doubted"]], [&json!("Kim Lee"), &json!(true)]);

    let operations = json!([
        { "op": "Replace", "path": "emails[type eq \"work\"].Value", "value": "kit@example.com" },
        { "op": "Replace", "path": "name.givenName", "value": "Kit" },
        { "op": "Add", "path": "phoneNumbers[type eq \"mobile\"].value", "value": "+33639981234" },
        { "op": "Add", "path": "addresses[type eq \"work\"].locality", "value": "Brest" },
        { "op": "Add", "path": "addresses[type eq \"work\"].postalCode", "value": 29200 },
        { "op": "Add", "path": format!("{ENTERPRISE}:employeeNumber"), "value": "0042" },
        { "op": "Add", "path": format!("{ENTERPRISE}:manager"), "value": pat },
        { "op": "Add", "path": "roles[primary eq \"True\"].value", "value": "owner" },
        { "op": "Add", "path": "urn:ietf:params:scim:schemas:extension:Custom:2.0:User:tag", "value": "7" },
        { "op": "replace", "value": { "name.familyName": "Li", format!("{ENTERPRISE}:department"): "Sales" } },
    ]);
    let patched = feed.patch(&route, operations).await.ok();
    assert_eq!(patched, feed.get(&route).await);
    assert_eq!(patched["schemas"], json!([USER, ENTERPRISE]));
    let employment =
        json!({ "employeeNumber": "0042", "department": "Sales", "manager": { "value": pat } });
    assert_eq!(patched[ENTERPRISE], employment);
    assert_eq!(patched["phoneNumbers"], json!([{ "type": "mobile", "value": "+33639981234" }]));
    assert_eq!(
        feed.find("/Users", &format!(r#"id eq "{id}" and manager eq "{pat}""#)).await,
        [id.as_str()]
    );
    let account = wardkey.user("kit@example.com").await;
    let (address, held) = (&account["address"], &account["memberships"][0]);
    assert_eq!(
        [
            &account["given_name"],
            &account["family_name"],
            &address["postal_code"],
            &held["department"]
        ],
        ["Kit", "Li", "29200", "Sales"]
    );
    assert_eq!([&held["manager"], &held["roles"]], [&json!(pat), &json!([])]);

    let unknown =
        json!([{ "op": "Add", "path": "manager", "value": [{ "value": "not-sent-yet" }] }]);
    assert_eq!(feed.patch(&route, unknown).await.ok()[ENTERPRISE].get("manager"), None);
    let title = json!([{ "op": "Add", "path": "title", "value": "Pilot" }]);
    feed.patch(&route, title).await.ok();
    assert_eq!(feed.get(&route).await["title"], "Pilot");

    for (text, status) in [("False", "deactivated"), ("True", "active")] {
        feed.patch(&route, json!([{ "op": "Replace", "path": "active", "value": text }]))
            .await
            .ok();
        assert_eq!(feed.get(&route).await["active"], text == "True");
        assert_eq!(wardkey.user("kit@example.com").await["status"], status);
    }
    assert_eq!(feed.send(&format!("DELETE {route}"), Value::Null).await.status, 204);
    assert_eq!(fault(&feed.send(&format!("GET {route}"), Value::Null).await), "404");
    assert_eq!(wardkey.user("kit@example.com").await["memberships"], json!([]));
    assert_eq!(wardkey.rows("scim_users").await, 0);
}

#[tokio::test]
async fn entra_fills_renames_and_deletes_a_group() {
    let wardkey = Wardkey::start().await;
    let feed = Feed::of(&wardkey).await;
    let [a, b, c] = [feed.user("a").await, feed.user("b").await, feed.user("c").await];
    let schemas = [
        "urn:ietf:params:scim:schemas:core:2.0:Group",
        "http://schemas.microsoft.com/2006/11/Group",
    ];
    let sent =
        json!({ "schemas": schemas, "externalId": "8aa1", "displayName": "Sales", "members": [] });
    let id = feed.create("/Groups", sent.clone()).await;
    assert_eq!(fault(&feed.send("POST /Groups", sent).await), "409 uniqueness");

    let route = format!("/Groups/{id}");
    let listed = |ids: &[&String]| {
        ids.iter().map(|id| json!({ "$ref": null, "value": id })).collect::<Value>()
    };
    for (operation, members) in [
        (json!({ "op": "Add", "path": "members", "value": listed(&[&a, &b]) }), vec![&a, &b]),
        (json!({ "op": "Add", "path": "members", "value": listed(&[&b, &c]) }), vec![&a, &b, &c]),
        (json!({ "op": "Remove", "path": "members", "value": listed(&[&a]) }), vec![&b, &c]),
        (json!({ "op": "Remove", "path": "members", "value": listed(&[&a]) }), vec![&b, &c]),
        (json!({ "op": "Remove", "path": "members", "value": [] }), vec![&b, &c]),
        (json!({ "op": "remove", "path": format!("members[value eq \"{b}\"]") }), vec![&c]),
        (json!({ "op": "Replace", "path": "displayName", "value": "Trade" }), vec![&c]),
    ] {
        assert_eq!(feed.patch(&route, json!([operation])).await.status, 204, "{operation}");
        assert_eq!(Vec::from_iter(&feed.members(&id).await), members, "{operation}");
    }
    let found =
        feed.get("/Groups?excludedAttributes=members&filter=displayName+eq+%22trade%22").await;
    assert_eq!(
        [&found["Resources"][0]["externalId"], &found["Resources"][0]["members"]],
        [&json!("8aa1"), &Value::Null]
    );
    for (member, count) in [(&c, 1), (&a, 0)] {
        let filter = format!(r#"id eq "{id}" and members[value eq "{member}"]"#);
        assert_eq!(feed.find("/Groups", &filter).await.len(), count);
    }
    assert_eq!(each(&feed.get(&format!("/Users/{c}")).await["groups"], "display"), ["Trade"]);
    assert_eq!(wardkey.user("c@example.com").await["memberships"][0]["teams"], json!(["Trade"]));

    assert_eq!(feed.send(&format!("DELETE {route}"), Value::Null).await.status, 204);
    assert_eq!(wardkey.user("c@example.com").await["memberships"][0]["teams"], json!([]));
}

#[tokio::test]
async fn okta_creates_and_replaces_a_user_and_sets_no_password() {
    let wardkey = Wardkey::start().await;
    let feed = Feed::of(&wardkey).await;
    let sent = json!({
        "schemas": [USER],
        "userName": "kim@example.com",
        "name": { "givenName": "Kim", "familyName": "Lee" },
        "emails": [{ "primary": true, "value": "kim@example.com", "type": "work" }],
        "displayName": "Kim Lee",
        "locale": "en-US",
        "externalId": "00u1",
        "groups": [],
        "password": PASSWORD,
        "active": true,
    });
    let passwords = wardkey.rows("passwords").await;
    let route = format!("/Users/{}", feed.create("/Users", sent.clone()).await);
    assert_eq!(wardkey.rows("passwords").await, passwords);
    assert_eq!(fault(&feed.send("POST /Users", sent).await), "409 uniqueness");

    wardkey.edit_user("kim@example.com", json!({ "username": "K007", "nickname": "Kay" })).await;
    let (mut echoed, events) = (feed.get(&route).await, wardkey.rows("audit_events").await);
    assert_eq!([&echoed["nickName"], &echoed["password"]], [&json!("Kay"), &Value::Null]);
    assert_eq!(feed.send(&format!("PUT {route}"), echoed.clone()).await.ok(), echoed);
    assert_eq!(wardkey.rows("audit_events").await, events, "an echo changes nothing");

    (echoed["name"], echoed["active"]) = (json!({ "givenName": "Kit" }), false.into());
    feed.send(&format!("PUT {route}"), echoed.clone()).await.ok();
    let account = wardkey.user("kim@example.com").await;
    assert_eq!(
        [&account["given_name"], &account["username"], &account["status"]],
        ["Kit", "K007", "deactivated"]
    );
    assert_eq!(account["family_name"], Value::Null);

    echoed.as_object_mut().unwrap().remove("active");
    assert_eq!(feed.send(&format!("PUT {route}"), echoed).await.ok()["active"], false);
}

#[tokio::test]
async fn okta_pushes_a_group_whose_roles_an_admin_has_set() {
    let wardkey = Wardkey::start().await;
    let (feed, pat) = (Feed::of(&wardkey).await, wardkey.user_id(PAT).await);
    let kim = feed.user("kim").await;
    let id = feed
        .create("/Groups", json!({ "displayName": "Staff", "members": [{ "value": kim }] }))
        .await;
    wardkey
        .change(&format!("PATCH /tenants/north/teams/{id}"), json!({ "roles": ["member"] }))
        .await;

    let route = format!("/Groups/{id}");
    let operations = json!([
        { "op": "replace", "value": { "id": id, "displayName": "Crew" } },
        { "op": "replace", "path": "members", "value": [{ "value": pat, "display": PAT }] },
    ]);
    assert_eq!(feed.patch(&route, operations).await.status, 204);
    assert_eq!(feed.members(&id).await, [pat.as_str()]);
    let tokens = wardkey.client("web").sign_in(PAT, &[]).await;
    let claims = tokens.access();
    assert_eq!(
        [&claims["roles"], &claims["teams"]],
        [&json!(["accountant", "member"]), &json!(["Crew"])]
    );

    let whole = json!({ "id": id, "displayName": "Crew", "members": [{ "value": kim }] });
    assert_eq!(
        each(&feed.send(&format!("PUT {route}"), whole).await.ok()["members"], "value"),
        [kim.as_str()]
    );
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    assert_eq!(
        wardkey.user("kim@example.com").await["memberships"][0]["team_roles"],
        json!(["member"])
    );
    assert_eq!(wardkey.user(PAT).await["memberships"][0]["roles"], json!(["accountant"]));
}
