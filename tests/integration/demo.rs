//! Demo mode.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

async fn start() -> Wardkey {
    let wardkey = Wardkey::start().await;
    wardkey
        .change(
            "PATCH /policy",
            json!({ "demo_mode": true, "demo_tenant": "south", "terms_required": true }),
        )
        .await;
    wardkey.change("PATCH /clients/suite", json!({ "allow_demo": true })).await;
    wardkey.change("PATCH /modules/billing", json!({ "allow_demo": true, "permissions": ["invoices.view", "invoices.send", "invoices.view_all", "invoices.review"] })).await;
    wardkey
}

async fn visit(wardkey: &Wardkey, browser: &Browser, role: &str) -> Reply {
    let login = wardkey
        .client("suite")
        .authorize(browser, &[("scope", "openid roles offline_access")])
        .await;
    browser.submit(&login, "#start-demo", &[("role", role)]).await
}

#[tokio::test]
async fn a_visitor_gets_only_the_view_permissions_of_the_role_in_modules_that_opt_in() {
    let wardkey = start().await;
    let (suite, browser) = (wardkey.client("suite"), wardkey.browser());
    let tokens = suite.redeem(&visit(&wardkey, &browser, "owner").await.code()).await.tokens();
    let claims = tokens.access();
    let seen = ["demo", "demo_role", "roles", "tenant", "permissions", "aud", "scope", "acr"]
        .map(|name| claims[name].clone());
    let expected = json!([
        true,
        "owner",
        ["demo_user"],
        "south",
        ["invoices.view", "invoices.view_all"],
        ["https://billing.example.com"],
        "openid roles",
        "0"
    ]);
    assert_eq!(json!(seen), expected);
    let userinfo = wardkey.userinfo(&tokens.access_token).await.ok();
    assert_eq!(
        [&tokens.id()["demo"], &userinfo["demo"], &userinfo["roles"]],
        [&json!(true), &json!(true), &json!(["demo_user"])]
    );

    assert_eq!(
        suite
            .refreshing(&tokens.refresh_token, &[("resource", "urn:wardkey:iam")])
            .reply()
            .await
            .oauth_error(),
        "400 invalid_target"
    );
    assert_eq!(
        wardkey
            .api_request(&tokens.access_token, "GET /users", Value::Null)
            .reply()
            .await
            .problem(),
        "401"
    );
    assert_eq!(
        wardkey.api_request(&tokens.access_token, "GET /me", Value::Null).reply().await.problem(),
        "403"
    );
    for route in ["/account", "/account/password", "/account/security/add?kind=totp"] {
        let page = wardkey.visit(&browser, route).await;
        assert!(page.status == 403 && page.text("#demo-banner").contains("Owner"), "{route}");
    }
    assert_eq!(wardkey.read("/users").await["items"].as_array().unwrap().len(), 4);
    let promote = format!("PATCH /users/{}", claims["sub"].as_str().unwrap());
    assert_eq!(wardkey.api(&promote, json!({ "instance_admin": true })).await.problem(), "409");
}

#[tokio::test]
async fn only_clients_that_opt_in_offer_or_accept_a_visit_and_only_while_it_is_on() {
    let off = Wardkey::start().await;
    assert!(!off.visit(&off.browser(), "/login").await.has("#demo-form"));
    let wardkey = start().await;
    let (web, suite, browser) = (wardkey.client("web"), wardkey.client("suite"), wardkey.browser());
    let offered = wardkey.visit(&browser, "/login").await;
    let landing = browser.submit(&offered, "#start-demo", &[("role", "accountant")]).await;
    assert_eq!(
        (
            landing.text("#demo-countdown").as_str(),
            landing.attributes("#demo-applications a", "href").len()
        ),
        ("60 min", 1)
    );

    for login in [
        web.authorize(&browser, &[]).await,
        suite.authorize(&browser, &[("tenant", "north")]).await,
        suite.authorize(&browser, &[("acr_values", "pwd")]).await,
    ] {
        assert!(login.has("#login-form") && !login.has("#demo-form"));
        let forced = browser.http.post(login.url.as_str().replace("/login", "/login/demo"));
        let fields = [("csrf", &*login.attribute("[name=csrf]", "value")), ("role", "owner")];
        assert_eq!(forced.form(&fields).reply().await.status, 403);
    }
    wardkey.change("PATCH /policy", json!({ "demo_roles": ["accountant"] })).await;
    assert_eq!(visit(&wardkey, &wardkey.browser(), "owner").await.status, 403);

    let tokens = suite.tokens_for(&browser, &[]).await;
    wardkey.change("PATCH /policy", json!({ "demo_mode": false })).await;
    assert_eq!(suite.introspect(&tokens.access_token).await["active"], false);
    assert_eq!(suite.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(
        suite.authorize(&browser, &[("prompt", "none")]).await.redirected_error(),
        "login_required"
    );
}

#[tokio::test]
async fn a_visit_and_its_tokens_end_after_an_hour_and_the_visitor_is_swept() {
    let wardkey = start().await;
    let (suite, browser) = (wardkey.client("suite"), wardkey.browser());
    wardkey.run_due_jobs().await;
    let first = suite.redeem(&visit(&wardkey, &browser, "viewer").await.code()).await.tokens();
    wardkey.advance(Span::minutes(55));
    let reply = suite.refresh(&first.refresh_token).await;
    let (last, end) = (reply.tokens(), first.access()["iat"].as_i64().unwrap() + 3600);
    assert_eq!(
        [&reply.json()["expires_in"], &last.access()["exp"], &last.id()["exp"]],
        [300, end, end]
    );
    wardkey.advance(Span::minutes(5));
    assert_eq!(suite.refresh(&last.refresh_token).await.oauth_error(), "400 invalid_grant");

    wardkey.advance(Span::hours(23));
    visit(&wardkey, &browser, "viewer").await.code();
    assert_eq!(wardkey.rows("users").await, 6);
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.rows("users").await, 5, "one who is still visiting stays");
}

#[tokio::test]
async fn a_visitor_adds_nothing_to_the_audit_log_and_only_so_many_grants() {
    let wardkey = start().await;
    let (suite, browser) = (wardkey.client("suite"), wardkey.browser());
    let events = wardkey.rows("audit_events").await;
    let first = suite.redeem(&visit(&wardkey, &browser, "viewer").await.code()).await.tokens();
    suite.post("/revoke", &[("token", &first.access_token)]).await;
    assert_eq!(suite.introspect(&first.access_token).await["active"], false);
    assert_eq!(suite.refresh(&first.refresh_token).await.oauth_error(), "400 invalid_grant");
    let consent = suite.authorize(&browser, &[("prompt", "consent")]).await;
    let second = suite.redeem(&browser.click(&consent, "#allow").await.code()).await.tokens();
    suite.post("/revoke", &[("token", &second.refresh_token)]).await;
    assert_eq!(suite.introspect(&second.access_token).await["active"], false);

    for _ in 2..100 {
        suite.authorize(&browser, &[]).await.code();
    }
    assert_eq!(suite.authorize(&browser, &[]).await.status, 429);
    browser.click(&wardkey.visit(&browser, "/logout").await, "#sign-out").await;
    assert_eq!(wardkey.rows("sessions").await, 0);
    assert_eq!(wardkey.rows("audit_events").await, events);
}
