//! The device grant.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

const GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

async fn start() -> Wardkey {
    let wardkey = Wardkey::start().await;
    let fields = json!({ "grant_types": [GRANT, "authorization_code", "refresh_token"], "modules": ["billing"] });
    wardkey.change("PATCH /clients/spa", fields.clone()).await;
    wardkey.change("PATCH /clients/web", fields).await;
    wardkey
}

async fn ask(wardkey: &Wardkey) -> Value {
    wardkey
        .client("spa")
        .post("/device/authorize", &[("scope", "openid offline_access")])
        .await
        .ok()
}

async fn poll(client: &Client<'_>, asked: &Value) -> Reply {
    let code = asked["device_code"].as_str().unwrap();
    client.post("/token", &[("grant_type", GRANT), ("device_code", code)]).await
}

async fn enter(wardkey: &Wardkey, browser: &Browser, typed: &str) -> Reply {
    browser
        .submit(&wardkey.visit(browser, "/device").await, "#continue", &[("user_code", typed)])
        .await
}

#[tokio::test]
async fn a_device_gets_its_tokens_once_after_the_user_has_signed_in_and_consented() {
    let wardkey = start().await;
    let (spa, browser, asked) = (wardkey.client("spa"), wardkey.browser(), ask(&wardkey).await);
    let code = asked["user_code"].as_str().unwrap();
    assert_eq!(poll(&spa, &asked).await.oauth_error(), "400 authorization_pending");
    assert_eq!(poll(&spa, &asked).await.oauth_error(), "400 slow_down");
    wardkey.advance(Span::seconds(5));
    assert_eq!(poll(&spa, &asked).await.oauth_error(), "400 authorization_pending");
    let linked = browser.open(asked["verification_uri_complete"].as_str().unwrap()).await;
    assert_eq!(linked.attribute("#user_code", "value"), code);

    let login = enter(&wardkey, &browser, &code.to_lowercase().replace('-', " ")).await;
    let tenants = browser.try_password(&login, SAM, PASSWORD).await;
    let consent = browser.click(&tenants, "#tenant-south").await;
    assert!(consent.text("#consent-device").contains(code));
    assert!(browser.click(&consent, "#allow").await.has("#device-connected"));

    assert_eq!(poll(&wardkey.client("web"), &asked).await.oauth_error(), "400 invalid_grant");
    let as_code = spa.redemption(asked["device_code"].as_str().unwrap(), &[("redirect_uri", "")]);
    assert_eq!(as_code.reply().await.oauth_error(), "400 invalid_grant");
    let tokens = poll(&spa, &asked).await.tokens();
    assert_eq!(tokens.access()["tenant"], "south");
    assert_eq!(tokens.id()["sub"], wardkey.user_id(SAM).await);
    assert_eq!(poll(&spa, &asked).await.oauth_error(), "400 invalid_grant");
    assert_eq!(spa.refresh(&tokens.refresh_token).await.status, 200);
    assert_eq!(enter(&wardkey, &browser, code).await.status, 422);
}

#[tokio::test]
async fn a_request_ends_by_its_first_answer_or_after_ten_minutes() {
    let wardkey = start().await;
    let (spa, pat, ada) =
        (wardkey.client("spa"), wardkey.signed_in(PAT).await, wardkey.signed_in(PAT).await);
    for (answer, expected) in [("#deny", 400), ("#allow", 200), ("#allow", 200)] {
        let asked = ask(&wardkey).await;
        let code = asked["user_code"].as_str().unwrap();
        let (first, late) = (enter(&wardkey, &pat, code).await, enter(&wardkey, &ada, code).await);
        assert_eq!(first.page(), "200 /login/consent", "an earlier consent does not count");
        assert_eq!(pat.click(&first, answer).await.status, 200);
        assert!(ada.click(&late, "#allow").await.has("#device-ended"));
        let reply = poll(&spa, &asked).await;
        assert_eq!(reply.status, expected);
        assert!(expected == 200 || reply.oauth_error() == "400 access_denied");
    }
    let asked = ask(&wardkey).await;
    wardkey.advance(Span::minutes(10));
    wardkey.run_due_jobs().await;
    assert_eq!(poll(&spa, &asked).await.oauth_error(), "400 expired_token");
    let refused = wardkey.client("suite").post("/device/authorize", &[]).await;
    assert_eq!(refused.oauth_error(), "400 unauthorized_client");
}

#[tokio::test]
async fn ten_wrong_codes_shut_an_address_out_for_a_while() {
    let wardkey = start().await;
    let (browser, asked) = (wardkey.browser(), ask(&wardkey).await);
    for _ in 0..10 {
        enter(&wardkey, &browser, "AAAA-AAAA").await.assert_refused(422, "wrong or has expired");
    }
    assert_eq!(enter(&wardkey, &browser, asked["user_code"].as_str().unwrap()).await.status, 429);
    wardkey.advance(Span::minutes(10));
    let code = ask(&wardkey).await["user_code"].as_str().unwrap().to_owned();
    assert_eq!(enter(&wardkey, &browser, &code).await.page(), "200 /login");
}
