//! Open sign-up, approval, and the terms.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

const OPEN: &str = r#"policy = { sign_up = true, sign_up_domains = ["Example.com"], sign_up_tenant = "north", sign_up_roles = ["viewer"] }"#;
const KIM: &str = "kim+shop@example.com";

async fn sign_up(browser: &Browser, login_page: &Reply, email: &str, password: &str) -> Reply {
    let form = browser.follow_link(login_page, "#sign-up").await;
    browser
        .submit(
            &form,
            "#create-account",
            &[("email", email), ("name", "Kim"), ("password", password)],
        )
        .await
}

#[tokio::test]
async fn sign_up_is_closed_until_policy_opens_it_and_ends_at_the_application() {
    let posted = Posted::start().await;
    let (web, browser) = (posted.client("web"), posted.browser());
    assert!(!web.authorize(&browser, &[]).await.has("#sign-up"));
    assert!(!posted.visit(&browser, "/register").await.has("#password"));
    posted.apply(OPEN).await;
    let login = web.authorize(&browser, &[]).await;
    sign_up(&browser, &login, "kim@sub.example.com", PASSWORD).await.assert_refused(403, "domain");

    let page = sign_up(&browser, &login, "Kim+Shop@Example.com", PASSWORD).await;
    assert_eq!(posted.rows("users").await, 4, "no account exists before the mailbox is proved");
    posted
        .browser()
        .sign_in(&posted.url("/login"), KIM)
        .await
        .assert_refused(403, "Confirm your email address");
    assert_eq!(browser.try_password(&login, KIM, NEW_PASSWORD).await.status, 401);
    let answer = browser.submit(&page, "#continue", &[("code", &posted.mail().await.code())]).await;
    assert_eq!(web.redeem(&answer.code()).await.tokens().access()["roles"], json!(["viewer"]));
    assert_eq!(posted.user("kim").await["email_verified"], true);
}

#[tokio::test]
async fn only_the_mailbox_learns_that_an_address_has_an_account() {
    let posted = Posted::start().await;
    posted.apply(OPEN).await;
    posted.change("POST /users", json!({ "email": "pat+shop@example.com" })).await;
    let browser = posted.browser();
    let login = posted.visit(&browser, "/login").await;
    let mut seen = Vec::new();
    for email in [KIM, "pat+shop@example.com"] {
        let page = sign_up(&browser, &login, email, NEW_PASSWORD).await;
        let guess = browser.submit(&page, "#continue", &[("code", "00000000")]).await;
        let attempt = browser.try_password(&login, email, NEW_PASSWORD).await;
        seen.push([page.body.replace(email, ""), guess.refusal(), attempt.refusal()]);
    }
    assert_eq!(seen[0], seen[1]);
    let mail = posted.mails().await.remove(1);
    assert!(
        mail.subject.starts_with("You already have")
            && mail.link().ends_with("login_hint=pat%2Bshop%40example.com")
    );
    assert_eq!(
        browser.open(&mail.link()).await.attribute("#login", "value"),
        "pat+shop@example.com"
    );
}

#[tokio::test]
async fn in_another_browser_the_link_opens_no_account_with_a_strangers_password() {
    let posted = Posted::start().await;
    posted.apply(OPEN).await;
    let (first, other) = (posted.browser(), posted.browser());
    sign_up(&first, &posted.client("web").authorize(&first, &[]).await, KIM, PASSWORD).await;
    let page = other.open(&posted.mail().await.link()).await;
    assert_eq!(other.click(&page, "#continue").await.status, 401);
    assert_eq!(posted.rows("users").await, 4);
    let answer = other.submit(&page, "#continue", &[("password", PASSWORD)]).await;
    assert_eq!(answer.location().as_str(), "https://app.example.com/");
    assert!(posted.is_signed_in(&other).await && !posted.is_signed_in(&first).await);
}

#[tokio::test]
async fn where_approval_is_needed_no_method_gets_in_before_it() {
    let posted = Posted::start().await;
    posted.apply(OPEN).await;
    posted.apply("policy = { sign_up_approval = true, erasure = false }").await;
    let browser = posted.browser();
    let login = posted.visit(&browser, "/login").await;
    sign_up(&browser, &login, KIM, PASSWORD).await;
    let waits = |page: Reply| page.status == 403 && page.has("#awaits-approval");
    assert!(waits(
        browser.click(&browser.open(&posted.mail().await.link()).await, "#continue").await
    ));
    assert!(waits(browser.try_password(&login, KIM, PASSWORD).await));
    let page = browser.submit(&login, "#magic-link", &[("login", KIM)]).await;
    assert!(waits(
        browser.submit(&page, "#continue", &[("code", &posted.mail().await.code())]).await
    ));
    assert_eq!(posted.rows("sessions").await, 0);

    let pending = posted.read("/users?status=pending").await;
    assert_eq!(
        (pending["items"].as_array().unwrap().len(), &pending["items"][0]["email"]),
        (1, &json!(KIM))
    );
    assert_eq!(posted.act_on("kim", "approve").await["status"], "active");
    assert_eq!(browser.sign_in(&posted.mail().await.link(), KIM).await.page(), "200 /account");
    let erase = format!("DELETE /users/{}", posted.user_id("kim").await);
    assert_eq!(posted.api(&erase, json!(null)).await.problem(), "403");
}

#[tokio::test]
async fn the_terms_are_a_step_and_a_new_version_asks_again() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /tenants/north", json!({ "policy": { "terms_required": true } })).await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let terms = browser.sign_in(&web.authorize_url(&[]), PAT).await;
    assert_eq!(browser.click(&terms, "#continue").await.status, 422);
    assert_eq!(
        web.authorize(&browser, &[("prompt", "none")]).await.redirected_error(),
        "interaction_required"
    );
    assert_eq!(wardkey.visit(&browser, "/account").await.page(), "200 /login/terms");
    browser.submit(&terms, "#continue", &[("terms", "on")]).await.code();
    assert!(wardkey.is_signed_in(&browser).await);

    wardkey.apply(r#"policy.terms_version = "2027""#).await;
    let terms = web.authorize(&browser, &[]).await;
    assert_eq!(
        browser.submit(&terms, "#continue", &[("terms", "on"), ("version", "1")]).await.status,
        422
    );
    assert_eq!(browser.click(&terms, "#cancel").await.redirected_error(), "access_denied");
}

#[tokio::test]
async fn a_flood_of_sign_ups_displaces_the_oldest_of_its_kind_and_no_sign_in() {
    let posted = Posted::start().await;
    posted.apply(OPEN).await;
    let app = TotpApp::add(&posted, &posted.signed_in(PAT).await).await;
    let pat = posted.browser();
    let halfway = pat.sign_in(&posted.url("/login"), PAT).await;
    posted.mails().await;
    let mut links = Vec::new();
    for email in ["a@example.com", "b@example.com"] {
        posted.advance(Span::seconds(1));
        let browser = posted.browser();
        sign_up(&browser, &posted.visit(&browser, "/login").await, email, PASSWORD).await;
        links.push(posted.mail().await.link());
    }
    let mut tx = posted.app.db.begin().await.unwrap();
    wardkey::credentials::challenges::keep_newest_anonymous(&mut tx, 2).await.unwrap();
    tx.commit().await.unwrap();
    assert_eq!([pat.open(&links[0]).await.status, pat.open(&links[1]).await.status], [410, 200]);
    assert_eq!(app.answer(&posted, &pat, &halfway).await.page(), "200 /account");
}
