//! API keys and client secrets: shown once, limited, rotated and revoked.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

async fn status(wardkey: &Wardkey, key: &Value, request: &str) -> u16 {
    wardkey.api_request(key["secret"].as_str().unwrap(), request, Value::Null).reply().await.status
}

#[tokio::test]
async fn a_key_has_only_its_permissions_in_its_tenant_until_it_expires() {
    let wardkey = Wardkey::start().await;
    let now = wardkey.app.clock.now();
    let terms = json!({ "name": "Sync", "tenant": "south", "permissions": ["iam.members.view"], "expires_at": now + Span::days(1), "calls_per_minute": 5 });
    let (route, key) = wardkey.create("/api-keys", terms).await;
    assert_eq!(key["last_used_at"], Value::Null);
    let (sam, pat) = (wardkey.user_id(SAM).await, wardkey.user_id(PAT).await);
    for (request, expected) in [
        (format!("GET /users/{sam}"), 200),
        (format!("GET /users/{pat}"), 404),
        (format!("POST /users/{sam}/logout"), 403),
        ("GET /audit".into(), 403),
        ("GET /clients".into(), 403),
        ("GET /users".into(), 429),
    ] {
        assert_eq!(status(&wardkey, &key, &request).await, expected, "{request}");
    }
    let shown = wardkey.read(&route).await;
    assert!(shown["last_used_at"] == json!(now) && shown.get("secret").is_none());
    wardkey.advance(Span::days(1));
    assert_eq!(status(&wardkey, &key, "GET /users").await, 401);
}

#[tokio::test]
async fn a_rotated_key_works_for_a_day_more_and_a_revoked_one_not_at_all() {
    let wardkey = Wardkey::start().await;
    let (route, first) = wardkey.create("/api-keys", json!({ "name": "All" })).await;
    let rotate = async || wardkey.change(&format!("POST {route}/rotate"), Value::Null).await;
    let statuses = async |keys: [&Value; 2]| {
        [status(&wardkey, keys[0], "GET /keys").await, status(&wardkey, keys[1], "GET /keys").await]
    };
    let second = rotate().await;
    wardkey.advance(Span::minutes(24 * 60 - 1));
    assert_eq!(statuses([&first, &second]).await, [200, 200]);
    wardkey.advance(Span::minutes(1));
    assert_eq!(statuses([&first, &second]).await, [401, 200]);
    let third = rotate().await;
    let stored = String::from_utf8_lossy(&wardkey.storage.contents().await).into_owned();
    assert!(!stored.contains(third["secret"].as_str().unwrap()));
    wardkey.change(&format!("DELETE {route}"), Value::Null).await;
    assert_eq!(statuses([&second, &third]).await, [401, 401]);
}

#[tokio::test]
async fn a_delegates_key_never_does_more_than_its_maker_may() {
    let wardkey = Wardkey::start().await;
    wardkey.create("/roles", json!({ "id": "integrator", "level": 3, "permissions": ["iam.api_keys.*", "iam.members.view"] })).await;
    let maker = wardkey.person("maker", holding("north", "integrator")).await;
    for terms in [
        json!({ "name": "k", "permissions": ["iam.members.manage"] }),
        json!({ "name": "k", "permissions": ["iam.members.view"], "level": 2 }),
        json!({ "name": "k", "permissions": ["iam.members.view"], "calls_per_minute": 1_000_000 }),
    ] {
        assert_eq!(maker.status("POST /api-keys", terms).await, 403);
    }
    assert_eq!(
        maker.api("POST /api-keys", json!({ "name": "k" })).await.problem(),
        "422 permissions"
    );
    let terms = json!({ "name": "k", "permissions": ["iam.members.view", "iam.api_keys.manage"] });
    let key = maker.api("POST /api-keys", terms.clone()).await.json();
    assert_eq!(status(&wardkey, &key, "GET /users").await, 200);
    assert_eq!(
        wardkey
            .api_request(key["secret"].as_str().unwrap(), "POST /api-keys", terms)
            .reply()
            .await
            .status,
        403
    );
    wardkey.act_on("maker@example.com", "deactivate").await;
    assert_eq!(status(&wardkey, &key, "GET /users").await, 403);
}

#[tokio::test]
async fn a_clients_old_secret_works_for_the_overlap_alone() {
    let wardkey = Wardkey::start().await;
    let rotate = async |body| {
        let secret = wardkey.change("POST /clients/export/rotate-secret", body).await["secret"]
            .as_str()
            .map(str::to_owned);
        Client { secret, ..wardkey.client("export") }
    };
    let works = async |client: &Client<'_>| client.own_token(&[]).await.status == 200;
    let (first, second) = (wardkey.client("export"), rotate(json!({ "overlap": "1h" })).await);
    assert!(works(&first).await && works(&second).await);
    wardkey.advance(Span::hours(1));
    assert!(!works(&first).await && works(&second).await);
    let third = rotate(json!({ "overlap": "0s" })).await;
    assert!(!works(&second).await && works(&third).await);
    assert!(wardkey.try_apply(DIRECTORY, false).await.unwrap_err().contains("rotated out"));
    assert_eq!(wardkey.api("POST /clients/spa/rotate-secret", Value::Null).await.status, 409);
}

#[tokio::test]
async fn neither_a_key_nor_its_rotation_frees_its_maker_from_their_limits() {
    let wardkey = Wardkey::start().await;
    let rights = ["iam.api_keys.*", "iam.members.*", "iam.roles.assign"];
    wardkey.create("/roles", json!({ "id": "narrow", "level": 3, "permissions": rights, "assignable_roles": ["member"] })).await;
    let terms = json!({ "name": "k", "permissions": ["iam.members.manage"] });
    let reset = format!("POST /users/{}/reset-link", wardkey.user_id(PAT).await);
    let narrow = wardkey.person("narrow", holding("north", "narrow")).await;
    assert_eq!(
        status(&wardkey, &narrow.api("POST /api-keys", terms.clone()).await.json(), &reset).await,
        403
    );

    let leaver = wardkey.person("leaver", holding("north", "owner")).await;
    let old = leaver.api("POST /api-keys", terms).await.json();
    let (review, _) = wardkey.create("/tenants/north/access-reviews", json!({})).await;
    let confirming = wardkey.api_request(
        old["secret"].as_str().unwrap(),
        &format!("PUT {review}/members/{}", leaver.id),
        json!({ "outcome": "confirmed" }),
    );
    assert_eq!(confirming.reply().await.status, 403);
    let new = wardkey
        .change(&format!("POST /api-keys/{}/rotate", old["id"].as_str().unwrap()), Value::Null)
        .await;
    assert_eq!(status(&wardkey, &old, &reset).await, 200);
    wardkey.act_on("leaver@example.com", "deactivate").await;
    assert_eq!(
        [status(&wardkey, &old, &reset).await, status(&wardkey, &new, &reset).await],
        [401, 200]
    );
}
