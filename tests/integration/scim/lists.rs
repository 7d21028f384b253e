//! Paging, filters, the choice of attributes, and bad input.

use wardkey::db::query;

use super::*;

#[tokio::test]
async fn pages_are_stable_and_hold_the_attributes_that_were_asked_for() {
    let wardkey = Wardkey::start().await;
    let feed = Feed::of(&wardkey).await;
    let mut ids = vec![wardkey.user_id(PAT).await, wardkey.user_id(SAM).await];
    for name in ["c", "b", "a"] {
        ids.push(feed.user(name).await);
    }
    for filter in ["", "&filter=userName+ew+%22EXAMPLE.com%22"] {
        for (paging, start, window) in [
            ("startIndex=1&count=2", 1, 0..2),
            ("startIndex=5&count=100", 5, 4..5),
            ("startIndex=-3&count=1", 1, 0..1),
            ("count=0", 1, 0..0),
            ("startIndex=9", 9, 0..0),
        ] {
            let page = feed.get(&format!("/Users?{paging}{filter}")).await;
            assert_eq!(each(&page["Resources"], "id"), ids[window.clone()], "{paging}");
            assert_eq!(
                [&page["totalResults"], &page["startIndex"], &page["itemsPerPage"]],
                [5, start, window.len()]
            );
        }
    }

    let pat = &ids[0];
    assert_eq!(feed.find("/users/", r#"userName eq "p001""#).await, [pat.as_str()]);
    assert_eq!(
        feed.get(&format!("/Users/{pat}?attributes=displayName,emails.value,shoeSize")).await,
        json!({ "schemas": [USER], "id": pat, "displayName": "Pat Example", "emails": [{ "value": PAT }] })
    );
    let rest = feed
        .get(&format!("/Users/{pat}?excludedAttributes=id,meta,emails,{USER}:displayName"))
        .await;
    assert_eq!(rest, json!({ "schemas": [USER], "id": pat, "userName": PAT, "active": true }));

    let group = feed.create("/Groups", json!({ "displayName": "Pat's" })).await;
    let search = json!({ "filter": "displayName sw \"pat\"", "startIndex": 2, "attributes": ["displayName"] });
    let found = feed.send("POST /.search", search).await.ok();
    assert_eq!((each(&found["Resources"], "id"), &found["totalResults"]), (vec![group], &json!(2)));
}

#[tokio::test]
async fn a_large_tenant_is_searched_by_index_alone() {
    let wardkey = Wardkey::start().await;
    let feed = Feed::of(&wardkey).await;
    let kim = feed
        .create(
            "/Users",
            json!({ "userName": "K7", "externalId": "x", "emails": ["kim@example.com"] }),
        )
        .await;
    let mut tx = wardkey.app.db.begin().await.unwrap();
    for statement in [
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
         INSERT INTO users (id, profile, email_key, search_text, status, instance_admin, created_at, updated_at)
         SELECT 'u' || i, '{\"email\":\"u' || i || '@example.com\"}', 'u' || i || '@example.com', '', 'active', FALSE, 0, 0 FROM n",
        "INSERT INTO memberships (user_id, tenant_id, placement) SELECT id, 'north', '{}' FROM users WHERE id LIKE 'u%'",
    ] {
        query(statement).run(&mut tx).await.unwrap();
    }
    tx.commit().await.unwrap();

    assert_eq!(feed.find("/Users", r#"userName eq "k7" and active eq true"#).await, [kim.as_str()]);
    assert_eq!(
        feed.find("/Users", r#"externalId eq "x" or userName eq "u77@example.com""#).await,
        [kim.as_str(), "u77"]
    );
    assert_eq!(fault(&feed.send("GET /Users?filter=title+pr", Value::Null).await), "400 tooMany");
    let last = feed.get("/Users?startIndex=9001&count=9999").await;
    assert_eq!([&last["totalResults"], &last["itemsPerPage"]], [10_003, 500]);

    let members: Value = (1..=1001).map(|n| json!({ "value": format!("u{n}") })).collect();
    let reply =
        feed.send("POST /Groups", json!({ "displayName": "All", "members": members })).await;
    assert_eq!(fault(&reply), "400 tooMany");
}

#[tokio::test]
async fn bad_input_is_refused_with_its_cause() {
    let wardkey = Wardkey::start().await;
    let feed = Feed::of(&wardkey).await;
    let with = |name: &str, value: Value| json!({ "userName": "kim@example.com", name: value });
    for (request, body, expected, cause) in [
        ("POST /Users", json!({ "userName": "K7" }), "400 invalidValue", "emails"),
        ("POST /Users", json!({ "emails": ["kim@example.com"] }), "400 invalidValue", "userName"),
        (
            "POST /Users",
            with("profileUrl", json!("javascript:1")),
            "400 invalidValue",
            "profileUrl",
        ),
        ("POST /Users", with("title", json!("a\0")), "400 invalidValue", "title"),
        ("POST /Users", with("name", json!("Kim")), "400 invalidValue", "name"),
        (
            "POST /Users",
            with("emails", json!(vec!["a@example.com"; 21])),
            "400 invalidValue",
            "limit is 20",
        ),
        ("POST /Users", json!([]), "400 invalidSyntax", "object"),
        ("POST /Groups", json!({}), "400 invalidValue", "displayName"),
        ("PATCH /Groups/none", json!({}), "400 invalidSyntax", "Operations"),
        ("GET /Users?count=many", Value::Null, "400 invalidValue", "count"),
        ("GET /Users?filter=userName", Value::Null, "400 invalidFilter", "ends too early"),
        ("GET /Groups?filter=members+pr", Value::Null, "400 invalidFilter", "members"),
        ("GET /Groups/none", Value::Null, "404", "none"),
        ("GET /Printers", Value::Null, "404", "route"),
        ("DELETE /Users", Value::Null, "405", "method"),
        ("POST /Bulk", json!({}), "501", "Bulk"),
    ] {
        let reply = feed.send(request, body).await;
        assert!(
            fault(&reply) == expected && reply.json()["detail"].to_string().contains(cause),
            "{reply:?}"
        );
    }
}
