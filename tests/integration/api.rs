//! What all routes of the management API share: tokens, errors, lists and the description.

use serde_json::{Value, json};

use crate::harness::*;

#[tokio::test]
async fn an_instance_admins_token_works_until_it_is_revoked_and_so_does_a_key() {
    let wardkey = Wardkey::start().await;
    let token = wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    let as_ada =
        async |request: &str, body| wardkey.api_request(&token, request, body).reply().await;
    assert_eq!(as_ada("POST /tenants", json!({ "id": "west" })).await.status, 201);
    let event = &wardkey.events("tenant_created").await[0];
    assert_eq!(
        event["actor"],
        json!({ "type": "user", "id": wardkey.user_id(ADA).await, "name": ADA })
    );
    assert_eq!([&event["details"]["new"]["id"], &event["address"]], ["west", "127.0.0.1"]);
    wardkey.act_on(ADA, "logout").await;
    assert_eq!(as_ada("GET /users", Value::Null).await.problem(), "401");

    let key = &wardkey.read("/api-keys").await["items"][0];
    wardkey.change(&format!("DELETE /api-keys/{}", key["id"].as_str().unwrap()), Value::Null).await;
    assert_eq!(wardkey.api("GET /users", Value::Null).await.problem(), "401");
}

#[tokio::test]
async fn a_malformed_request_gets_a_problem_document() {
    let wardkey = Wardkey::empty().await;
    for (request, problem) in [
        ("GET /nothing", "404"),
        ("PUT /users", "405"),
        ("GET /users/nobody", "404"),
        ("GET /users/%ff", "400"),
        ("GET /users/%00", "422"),
        ("GET /users?limit=0", "422 limit"),
        ("GET /users?limit=501", "422 limit"),
        ("GET /users?q=%00", "422 q"),
    ] {
        assert_eq!(wardkey.api(request, Value::Null).await.problem(), problem, "{request}");
    }
    let post = async |body: String| {
        wardkey.api_request(&wardkey.api_key, "POST /tenants", Value::Null).body(body).reply().await
    };
    for body in ["", "{", "[]", &"[".repeat(10_000)] {
        assert_eq!(post(body.to_owned()).await.problem(), "400");
    }
    assert_eq!(post("\u{feff}{\"id\": \"west\"}".to_owned()).await.status, 201);
}

#[tokio::test]
async fn lists_come_in_pages_without_gaps_or_repeats() {
    let wardkey = Wardkey::start().await;
    for route in
        ["/users", "/roles", "/clients", "/modules", "/tenants", "/tenants/north/members", "/audit"]
    {
        let whole = wardkey.read(&format!("{route}?limit=500")).await;
        let (mut items, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(after) = cursor {
            let page = wardkey.read(&format!("{route}?limit=1&cursor={after}")).await;
            items.extend(page["items"].as_array().unwrap().clone());
            cursor = page["next"].as_str().map(str::to_owned);
        }
        assert!(items.len() > 1, "{route}");
        assert_eq!(json!({ "items": items, "next": null }), whole, "{route}");
    }
}

#[tokio::test]
async fn a_search_ignores_case_and_has_no_wildcards() {
    let wardkey = Wardkey::start().await;
    wardkey.change("POST /users", json!({ "email": "e@example.com", "name": "ÉLODIE 100%" })).await;
    for (route, count) in [
        ("/users?q=élodie", 1),
        ("/users?q=p001", 1),
        ("/users?q=%25", 1),
        ("/users?q=_", 0),
        ("/tenants?q=HARBOUR", 2),
        ("/tenants?q=south", 1),
    ] {
        assert_eq!(wardkey.read(route).await["items"].as_array().unwrap().len(), count, "{route}");
    }
}

#[tokio::test]
async fn the_committed_description_is_the_served_one_and_its_references_resolve() {
    let mut served = Wardkey::empty().await.get("/api/v1/openapi.json").await;
    served.body = served.body.replace(ISSUER, "http://localhost:8080");
    let description = served.ok();
    for reference in
        served.body.split("\"$ref\": \"#").skip(1).map(|rest| rest.split('"').next().unwrap())
    {
        assert!(description.pointer(reference).is_some(), "{reference}");
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/openapi.json");
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(path, &served.body).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == served.body,
        "run: UPDATE_OPENAPI=1 cargo test description"
    );
}
