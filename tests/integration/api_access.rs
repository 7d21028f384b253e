//! Who may call each route of the management API. A route that the table lacks fails the test.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::harness::stage::*;
use crate::harness::*;

const ANY_USER: Verdicts = [200; 5];

const PUBLIC: &str = "GET /public/config";
const ROUTES: &[(&str, &str, Verdicts)] = &[
    ("GET PATCH", "/me", ANY_USER),
    ("GET", "/overview", OWN_VIEW),
    ("GET", "/notifications", OWN_VIEW),
    ("POST", "/notifications/read", OWN_VIEW),
    ("GET", "/users", OWN_VIEW),
    ("POST", "/users", EQUAL_RANK_IN_TENANT),
    ("POST", "/users/preview", EQUAL_RANK_IN_TENANT),
    ("POST", "/users/bulk", HIGHER_RANK),
    ("GET", "/users/{id}", ANY_RANK),
    ("PATCH DELETE", "/users/{id}", HIGHER_RANK),
    ("GET", "/users/{id}/allowed", ANY_RANK),
    ("POST", "/users/{id}/activate", HIGHER_RANK),
    ("POST", "/users/{id}/approve", HIGHER_RANK),
    ("POST", "/users/{id}/deactivate", HIGHER_RANK),
    ("POST", "/users/{id}/logout", HIGHER_RANK),
    ("POST", "/users/{id}/reset-link", HIGHER_RANK),
    ("POST", "/users/{id}/unlock", HIGHER_RANK),
    ("GET", "/users/{id}/factors", ANY_RANK),
    ("DELETE", "/users/{id}/factors/{factor}", HIGHER_RANK),
    ("GET", "/tenants", OWN_VIEW),
    ("POST", "/tenants", INSTANCE),
    ("GET PUT PATCH", "/tenants/{id}", ANY_RANK),
    ("DELETE", "/tenants/{id}", [403, 404, 403, 403, 403]),
    ("GET", "/tenants/{id}/members", ANY_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/members/{user}", ANY_RANK_IN_TENANT),
    ("PUT DELETE", "/tenants/{id}/members/{user}", HIGHER_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/members/{user}/access", ANY_RANK_IN_TENANT),
    ("POST", "/tenants/{id}/members/{user}/move", INSTANCE),
    ("GET", "/tenants/{id}/permissions/{permission}", ANY_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/invitations", ANY_RANK_IN_TENANT),
    ("POST", "/tenants/{id}/invitations", EQUAL_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/invitations/{invitation}", ANY_RANK_IN_TENANT),
    ("DELETE", "/tenants/{id}/invitations/{invitation}", EQUAL_RANK_IN_TENANT),
    ("POST", "/tenants/{id}/invitations/{invitation}/resend", EQUAL_RANK_IN_TENANT),
    ("GET POST", "/tenants/{id}/access-reviews", ANY_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/access-reviews/{review}", ANY_RANK_IN_TENANT),
    ("POST", "/tenants/{id}/access-reviews/{review}/close", ANY_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/access-reviews/{review}/members", ANY_RANK_IN_TENANT),
    ("PUT", "/tenants/{id}/access-reviews/{review}/members/{user}", HIGHER_RANK_IN_TENANT),
    ("GET POST", "/tenants/{id}/teams", ANY_RANK_IN_TENANT),
    ("GET PATCH", "/tenants/{id}/teams/{team}", ANY_RANK_IN_TENANT),
    ("DELETE", "/tenants/{id}/teams/{team}", EQUAL_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/teams/{team}/members", ANY_RANK_IN_TENANT),
    ("POST", "/tenants/{id}/teams/{team}/members", HIGHER_RANK_IN_TENANT),
    ("DELETE", "/tenants/{id}/teams/{team}/members/{user}", HIGHER_RANK_IN_TENANT),
    ("GET POST", "/tenants/{id}/imports", ANY_RANK_IN_TENANT),
    ("GET DELETE", "/tenants/{id}/imports/{import}", ANY_RANK_IN_TENANT),
    // The upload is an instance admin's.
    ("PATCH", "/tenants/{id}/imports/{import}", INSTANCE),
    ("POST", "/tenants/{id}/imports/{import}/run", INSTANCE),
    ("GET", "/tenants/{id}/imports/{import}/errors", ANY_RANK_IN_TENANT),
    ("GET", "/tenants/{id}/overrides", ANY_RANK_IN_TENANT),
    ("PUT DELETE", "/tenants/{id}/overrides/{role}", HIGHER_RANK_IN_TENANT),
    ("POST", "/tenants/{id}/overrides/{role}/preview", HIGHER_RANK_IN_TENANT),
    ("GET", "/roles", OWN_VIEW),
    ("POST", "/roles", HIGHER_RANK_IN_TENANT),
    ("GET", "/roles/{id}", ANY_RANK),
    ("PUT PATCH DELETE", "/roles/{id}", HIGHER_RANK),
    ("POST", "/roles/{id}/clone", HIGHER_RANK),
    ("POST", "/roles/{id}/preview", HIGHER_RANK),
    ("GET", "/role-counts", OWN_VIEW),
    ("GET", "/modules", OWN_VIEW),
    ("POST", "/modules", INSTANCE),
    ("GET", "/modules/{id}", OWN_VIEW),
    ("PUT PATCH DELETE", "/modules/{id}", INSTANCE),
    ("POST", "/modules/{id}/events", INSTANCE),
    ("GET POST", "/clients", INSTANCE),
    ("GET PUT PATCH DELETE", "/clients/{id}", INSTANCE),
    ("POST", "/clients/{id}/rotate-secret", INSTANCE),
    ("GET POST", "/registration-tokens", INSTANCE),
    ("DELETE", "/registration-tokens/{id}", INSTANCE),
    ("POST", "/upstreams", ANY_RANK_IN_TENANT),
    ("GET", "/upstreams", OWN_VIEW),
    ("GET PUT PATCH DELETE", "/upstreams/{id}", ANY_RANK),
    ("POST", "/api-keys", EQUAL_RANK_IN_TENANT),
    ("GET", "/api-keys", OWN_VIEW),
    ("GET", "/api-keys/{id}", ANY_RANK),
    ("DELETE", "/api-keys/{id}", EQUAL_RANK),
    ("POST", "/api-keys/{id}/rotate", EQUAL_RANK),
    ("POST", "/webhooks", ANY_RANK_IN_TENANT),
    ("GET", "/webhooks", OWN_VIEW),
    ("GET PATCH DELETE", "/webhooks/{id}", ANY_RANK),
    ("POST", "/webhooks/{id}/rotate-secret", ANY_RANK),
    ("POST", "/webhooks/{id}/test", ANY_RANK),
    ("GET", "/webhooks/{id}/deliveries", ANY_RANK),
    ("POST", "/webhooks/{id}/deliveries/{delivery}/replay", ANY_RANK),
    ("POST", "/notification-rules", ANY_RANK_IN_TENANT),
    ("GET", "/notification-rules", OWN_VIEW),
    ("GET PATCH DELETE", "/notification-rules/{id}", ANY_RANK),
    ("POST", "/export-schedules", ANY_RANK_IN_TENANT),
    ("GET", "/export-schedules", OWN_VIEW),
    ("GET PATCH DELETE", "/export-schedules/{id}", ANY_RANK),
    ("GET", "/exports", OWN_VIEW),
    ("GET", "/exports/{list}", OWN_VIEW),
    ("GET", "/cleanup", OWN_VIEW),
    ("GET", "/cleanup/duplicates", OWN_VIEW),
    ("GET", "/cleanup/accounts", OWN_VIEW),
    ("GET", "/cleanup/invitations", OWN_VIEW),
    ("POST", "/cleanup/merge/preview", HIGHER_RANK),
    ("POST", "/cleanup/merge", HIGHER_RANK),
    ("GET", "/mail-templates", OWN_VIEW),
    ("GET PUT DELETE", "/mail-templates/{name}/{language}", ANY_RANK_IN_TENANT),
    ("POST", "/mail-templates/{name}/{language}/preview", ANY_RANK_IN_TENANT),
    ("POST", "/mail-templates/{name}/{language}/test", ANY_RANK_IN_TENANT),
    ("GET", "/audit", OWN_VIEW),
    ("GET", "/audit/export", OWN_VIEW),
    ("GET", "/audit/{id}", ANY_RANK),
    ("POST", "/audit/{id}/revert", INSTANCE),
    ("GET", "/audit/checkpoint", INSTANCE),
    ("POST", "/audit/verify", INSTANCE),
    ("GET", "/audit/archives", INSTANCE),
    ("GET", "/audit/archives/{first_position}", INSTANCE),
    ("GET PATCH", "/policy", INSTANCE),
    ("GET PATCH", "/branding", INSTANCE),
    ("GET PATCH", "/organisation", INSTANCE),
    ("GET", "/directory", INSTANCE),
    ("POST", "/directory/plan", INSTANCE),
    ("POST", "/directory/apply", INSTANCE),
    ("GET POST", "/backups", INSTANCE),
    ("POST", "/backups/upload", INSTANCE),
    ("GET DELETE", "/backups/{id}", INSTANCE),
    ("GET", "/backups/{id}/archive", INSTANCE),
    ("POST", "/backups/{id}/restore", INSTANCE),
    ("GET", "/deliveries", INSTANCE),
    ("GET", "/health", INSTANCE),
    ("GET", "/jobs", INSTANCE),
    ("DELETE", "/jobs/{id}", INSTANCE),
    ("POST", "/jobs/{id}/retry", INSTANCE),
    ("GET", "/keys", INSTANCE),
    ("POST", "/keys/rotate", INSTANCE),
    // Last, since it ends the tokens of all.
    ("POST", "/logout", INSTANCE),
];

pub fn table() -> impl Iterator<Item = (String, Verdicts)> {
    ROUTES.iter().flat_map(|(methods, route, verdicts)| {
        methods.split(' ').map(move |method| (format!("{method} {route}"), *verdicts))
    })
}

pub fn body(operation: &str, scene: &Scene) -> Value {
    let Scene { route, unused, user, review } = scene;
    let (method, last) = (operation.split(' ').next().unwrap(), route.rsplit('/').next().unwrap());
    let steps: Vec<&str> =
        operation.split('/').skip(1).filter(|step| !step.starts_with('{')).collect();
    match (method, &steps[..]) {
        ("GET" | "DELETE", _) => Value::Null,
        (_, ["me"]) => json!({ "onboarded": true }),
        (_, ["users", "preview"]) => sample("users", unused),
        (_, ["users", "bulk"]) => json!({ "users": [user], "action": "deactivate" }),
        (_, ["tenants", "members"]) => json!({ "roles": ["viewer"] }),
        (_, ["tenants", "members", "move"]) => json!({ "tenant": "south" }),
        (_, ["tenants", "invitations"]) => sample("invitations", unused),
        (_, ["tenants", "access-reviews", "members"]) => json!({ "outcome": "removed" }),
        (_, ["tenants", "overrides", ..]) => json!({ "revoke": ["invoices.send"] }),
        (_, ["tenants", "imports", ..]) => json!({ "role": "accountant" }),
        ("PATCH", ["tenants", "teams"]) => json!({ "description": unused }),
        (_, ["tenants", "teams"]) => json!({ "name": unused }),
        (_, ["tenants", "teams", "members"]) => json!({ "user": user }),
        (_, ["cleanup", ..]) => json!({ "keep": PAT, "drop": user, "review": review }),
        (_, ["roles", "clone"]) => json!({ "id": unused, "level": 4 }),
        (_, ["modules", "events"]) => json!({ "type": "invoice_sent" }),
        (_, ["mail-templates", ..]) => json!({ "subject": unused, "body": "[Join]({{link}})" }),
        (_, ["directory", _]) => json!({ "file": "[[tenants]]\nid = \"west\"" }),
        (_, ["policy"]) => json!({ "recovery_codes": 12 }),
        (_, ["organisation"]) => json!({ "legal_name": unused }),
        (_, ["logout"] | ["backups"]) => json!({}),
        ("POST", [collection]) => sample(collection, unused),
        ("PUT", [collection]) => sample(collection, last),
        ("PATCH", ["clients"]) => json!({ "client_name": unused }),
        ("PATCH", _) | (_, ["roles", "preview"]) => json!({ "name": unused }),
        _ => json!({}),
    }
}

#[tokio::test]
async fn the_table_has_every_described_route() {
    let description = Wardkey::empty().await.get("/api/v1/openapi.json").await.ok();
    let described = description["paths"].as_object().unwrap().iter().flat_map(|(path, item)| {
        let methods = item.as_object().unwrap().keys();
        methods.map(move |method| format!("{} {path}", method.to_uppercase()))
    });
    let listed = table().map(|(operation, _)| operation).chain([PUBLIC.to_owned()]);
    assert_eq!(described.collect::<BTreeSet<_>>(), listed.collect());
}

#[tokio::test]
async fn each_route_answers_each_kind_of_admin_as_the_table_says() {
    let (mut stage, mut tokens, mut faults) = (Stage::start().await, Vec::new(), Vec::new());
    for (name, tenant, role) in CAST {
        tokens.push(stage.person(name, holding(tenant, role)).await.token);
    }
    tokens.push(stage.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token);
    for (operation, verdicts) in table() {
        let method = operation.split(' ').next().unwrap();
        let query = if operation.contains("{language}") { "?tenant=north" } else { "" };
        let call = async |wardkey: &Wardkey, caller: usize, scene: &Scene| {
            let request = format!("{method} {}{query}", scene.route);
            let reply = wardkey
                .api_request(&tokens[caller], &request, body(&operation, scene))
                .reply()
                .await;
            (reply.status, reply.body)
        };
        faults.extend(stage.play(&operation, verdicts, call).await);
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
async fn no_route_opens_without_an_access_token_for_iam() {
    let wardkey = Wardkey::start().await;
    let (north, browser) = ([("tenant", "north")], wardkey.signed_in(ADA).await);
    let for_billing = wardkey.client("web").tokens_for(&browser, &north).await.access_token;
    let id_token = wardkey.client("suite").tokens_for(&browser, &north).await.id_token;
    for (operation, verdicts) in table() {
        let (method, route) = operation.split_once(' ').unwrap();
        let url = wardkey.url(&format!("/api/v1{route}"));
        // It has the cookie that opens the console.
        let anonymous = browser.http.request(method.parse().unwrap(), url).reply().await;
        assert_eq!([&anonymous.problem(), anonymous.header("www-authenticate")], ["401", "Bearer"]);
        let tokens = ["wk_unknown", &id_token, &for_billing];
        for token in &tokens[..if verdicts == ANY_USER { 2 } else { 3 }] {
            let reply = wardkey.api_request(token, &operation, json!({})).reply().await;
            assert_eq!(reply.problem(), "401", "{operation}");
        }
    }
}
