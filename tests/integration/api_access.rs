//! Who may call each route of the management API. A route that the table lacks fails the test.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::harness::*;

/// The statuses for a member, another tenant's admin, and a lower, an equal and a higher admin of
/// `north`, when the call is about an accountant of `north`. 200 stands for any success.
type Verdicts = [u16; 5];

const INSTANCE: Verdicts = [403; 5];
const OWN_VIEW: Verdicts = [403, 200, 200, 200, 200];
const SEE: Verdicts = [403, 404, 200, 200, 200];
const SEE_IN_TENANT: Verdicts = [403, 403, 200, 200, 200];
const MANAGE: Verdicts = [403, 404, 403, 403, 200];
const MANAGE_IN_TENANT: Verdicts = [403, 403, 403, 403, 200];
const HAND_OUT: Verdicts = [403, 403, 403, 200, 200];
const ANY_USER: Verdicts = [200; 5];

const PUBLIC: &str = "GET /public/config";
const ROUTES: &[(&str, &str, Verdicts)] = &[
    ("GET PATCH", "/me", ANY_USER),
    ("GET", "/users", OWN_VIEW),
    ("POST", "/users", HAND_OUT),
    ("GET", "/users/{id}", SEE),
    ("PATCH DELETE", "/users/{id}", MANAGE),
    ("POST", "/users/{id}/activate", MANAGE),
    ("POST", "/users/{id}/approve", MANAGE),
    ("POST", "/users/{id}/deactivate", MANAGE),
    ("POST", "/users/{id}/logout", MANAGE),
    ("POST", "/users/{id}/reset-link", MANAGE),
    ("POST", "/users/{id}/unlock", MANAGE),
    ("GET", "/users/{id}/factors", SEE),
    ("DELETE", "/users/{id}/factors/{factor}", MANAGE),
    ("GET", "/tenants/{id}/members", SEE_IN_TENANT),
    ("GET", "/tenants/{id}/members/{user}", SEE_IN_TENANT),
    ("PUT DELETE", "/tenants/{id}/members/{user}", MANAGE_IN_TENANT),
    ("GET", "/tenants/{id}/members/{user}/access", SEE_IN_TENANT),
    ("GET", "/tenants/{id}/invitations", SEE_IN_TENANT),
    ("POST", "/tenants/{id}/invitations", HAND_OUT),
    ("GET", "/tenants/{id}/invitations/{invitation}", SEE_IN_TENANT),
    ("DELETE", "/tenants/{id}/invitations/{invitation}", HAND_OUT),
    ("POST", "/tenants/{id}/invitations/{invitation}/resend", HAND_OUT),
    ("GET", "/tenants", OWN_VIEW),
    ("POST", "/tenants", INSTANCE),
    ("GET", "/tenants/{id}", SEE),
    ("PUT PATCH DELETE", "/tenants/{id}", INSTANCE),
    ("GET", "/roles", OWN_VIEW),
    ("POST", "/roles", INSTANCE),
    ("GET", "/roles/{id}", SEE),
    ("PUT PATCH DELETE", "/roles/{id}", INSTANCE),
    ("GET", "/modules", OWN_VIEW),
    ("POST", "/modules", INSTANCE),
    ("GET", "/modules/{id}", OWN_VIEW),
    ("PUT PATCH DELETE", "/modules/{id}", INSTANCE),
    ("GET POST", "/clients", INSTANCE),
    ("GET PUT PATCH DELETE", "/clients/{id}", INSTANCE),
    ("GET POST", "/upstreams", INSTANCE),
    ("GET PUT PATCH DELETE", "/upstreams/{id}", INSTANCE),
    ("GET", "/api-keys", INSTANCE),
    ("DELETE", "/api-keys/{id}", INSTANCE),
    ("GET PATCH", "/policy", INSTANCE),
    ("GET PATCH", "/branding", INSTANCE),
    ("GET", "/deliveries", INSTANCE),
    ("GET", "/audit", OWN_VIEW),
];

fn table() -> impl Iterator<Item = (String, Verdicts)> {
    ROUTES.iter().flat_map(|(methods, route, verdicts)| {
        methods.split(' ').map(move |method| (format!("{method} {route}"), *verdicts))
    })
}

/// The request and its body, about a user and an invitation that are made for it.
async fn call(wardkey: &Wardkey, operation: &str, serial: usize) -> (String, Value) {
    let offer =
        |name| json!({ "email": format!("{name}{serial}@example.com"), "roles": ["accountant"] });
    let mut request = operation.to_owned();
    if operation.contains("{factor}") {
        let pat = wardkey.user_id(PAT).await;
        let factors = wardkey.read(&format!("/users/{pat}/factors")).await;
        let factor = factors["items"][0]["id"].as_str().unwrap();
        request = request.replace("{id}", &pat).replace("{factor}", factor);
    }
    if request.contains("/users/{id}") || request.contains("{user}") {
        let user = wardkey.member(&format!("user{serial}"), holding("north", "accountant")).await;
        request = request.replace("/users/{id}", "/users/{user}").replace("{user}", &user);
    }
    if request.contains("{invitation}") {
        let sent = wardkey.change("POST /tenants/north/invitations", offer("invited")).await;
        request = request.replace("{invitation}", sent["id"].as_str().unwrap());
    }
    let id = match operation.split('/').nth(1).unwrap() {
        "roles" => "of-north",
        "modules" => "billing",
        "clients" => "web",
        _ => "north",
    };
    let body = match operation {
        "PATCH /me" => json!({ "onboarded": true }),
        "POST /users" => {
            json!({ "email": offer("new")["email"], "memberships": holding("north", "accountant") })
        }
        "POST /tenants/{id}/invitations" => offer("new"),
        "PUT /tenants/{id}/members/{user}" => json!({ "roles": ["viewer"] }),
        _ => json!({ "name": "Changed" }),
    };
    (request.replace("{id}", id), body)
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
    let wardkey = Wardkey::start().await;
    let admin = |id, level| json!({ "id": id, "level": level, "permissions": ["iam.*"] });
    let custom = json!({ "id": "of-north", "tenant": "north" });
    let roles = [admin("lower", 6), admin("equal", 4), admin("higher", 3), custom];
    wardkey.apply(&json!({ "roles": roles }).to_string()).await;
    TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    let callers = [
        wardkey.person("member", holding("north", "member")).await,
        wardkey.person("other", holding("south", "owner")).await,
        wardkey.person("lower", holding("north", "lower")).await,
        wardkey.person("equal", holding("north", "equal")).await,
        wardkey.person("higher", holding("north", "higher")).await,
    ];
    let mut serials = 0..;
    for (operation, verdicts) in table() {
        for (index, (caller, verdict)) in callers.iter().zip(verdicts).enumerate() {
            let (request, body) = call(&wardkey, &operation, serials.next().unwrap()).await;
            let events = wardkey.rows("audit_events").await;
            let reply = caller.api(&request, body).await;
            let status = if reply.status < 300 { 200 } else { reply.status };
            assert_eq!(status, verdict, "{operation} by caller {index}: {}", reply.body);
            assert!(status == 200 || wardkey.rows("audit_events").await == events, "{operation}");
            if index == 1 && status == 200 {
                assert!(!reply.body.contains("north"), "{operation}: {}", reply.body);
            }
        }
    }
}

#[tokio::test]
async fn no_route_opens_without_an_access_token_for_iam() {
    let wardkey = Wardkey::start().await;
    let north = [("tenant", "north")];
    let for_billing = wardkey.client("web").sign_in(ADA, &north).await.access_token;
    let id_token = wardkey.client("suite").sign_in(ADA, &north).await.id_token;
    for (operation, verdicts) in table() {
        let (method, route) = operation.split_once(' ').unwrap();
        let url = wardkey.url(&format!("/api/v1{route}"));
        let anonymous = wardkey.http.request(method.parse().unwrap(), url).reply().await;
        assert_eq!([&anonymous.problem(), anonymous.header("www-authenticate")], ["401", "Bearer"]);
        let tokens = ["wk_unknown", &id_token, &for_billing];
        for token in &tokens[..if verdicts == ANY_USER { 2 } else { 3 }] {
            let reply = wardkey.api_request(token, &operation, json!({})).reply().await;
            assert_eq!(reply.problem(), "401", "{operation}");
        }
    }
}
