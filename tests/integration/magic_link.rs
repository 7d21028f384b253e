//! Signing in by a mailed link, or its code.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

async fn ask(posted: &Posted, browser: &Browser, login: &str) -> Reply {
    browser
        .submit(
            &posted.client("web").authorize(browser, &[]).await,
            "#magic-link",
            &[("login", login)],
        )
        .await
}

#[tokio::test]
async fn the_link_survives_a_scanner_and_works_once_with_its_code() {
    let posted = Posted::start().await;
    let (browser, scanner) = (posted.browser(), posted.browser());
    let code_page = ask(&posted, &browser, "P001").await;
    assert!(!code_page.body.contains(PAT), "a username does not show its address");
    let mail = posted.mail().await;
    assert_eq!(scanner.http.head(mail.link()).reply().await.status, 200);
    let scanned = scanner.open(&mail.link()).await;
    assert_eq!(posted.rows("sessions").await, 0);

    let answer = browser.click(&browser.open(&mail.link()).await, "#continue").await;
    let claims = posted.client("web").redeem(&answer.code()).await.tokens().access();
    assert_eq!((&claims["acr"], &claims["amr"]), (&json!("pwd"), &json!(["email"])));
    assert_eq!(scanner.click(&scanned, "#continue").await.status, 410);
    assert_eq!(
        browser.submit(&code_page, "#continue", &[("code", &mail.code())]).await.status,
        410
    );
}

#[tokio::test]
async fn the_code_works_only_where_it_was_asked_for_and_the_link_signs_in_only_where_it_is_opened()
{
    let posted = Posted::start().await;
    let (asker, other) = (posted.browser(), posted.browser());
    let page = ask(&posted, &asker, PAT).await;
    let mail = posted.mail().await;
    let foreign = ask(&posted, &other, "who@example.com").await;
    assert_eq!(other.submit(&foreign, "#continue", &[("code", &mail.code())]).await.status, 401);
    let answer = other.click(&other.open(&mail.link()).await, "#continue").await;
    assert_eq!(answer.location().as_str(), "https://app.example.com/");
    assert!(posted.is_signed_in(&other).await && !posted.is_signed_in(&asker).await);
    assert_eq!(asker.open(page.url.as_str()).await.page(), "200 /login");

    let page = ask(&posted, &asker, PAT).await;
    let spaced = format!(" {} ", posted.mail().await.code());
    asker.submit(&page, "#continue", &[("code", &spaced)]).await.code();
}

#[tokio::test]
async fn guesses_and_requests_are_limited_alike_for_known_and_unknown_logins() {
    let posted = Posted::start().await;
    let mut seen = Vec::new();
    for login in [PAT, "who@example.com"] {
        let browser = posted.browser();
        let page = ask(&posted, &browser, login).await;
        let guesses =
            all_at_once((0..12).map(|_| browser.form(&page, "#continue", &[("code", "x")]))).await;
        let mut answers: Vec<String> = guesses.iter().map(Reply::refusal).collect();
        answers.sort();
        let code = posted.mails().await.pop().map_or("0".to_owned(), |mail| mail.code());
        answers.push(browser.submit(&page, "#continue", &[("code", &code)]).await.refusal());
        for _ in 0..3 {
            answers.push(ask(&posted, &browser, login).await.page());
        }
        posted.mails().await;
        seen.push(answers);
    }
    assert_eq!(seen[0], seen[1]);
    let statuses: Vec<&str> = seen[0].iter().map(|answer| &answer[..3]).collect();
    assert_eq!(statuses, [&["401"; 4][..], &["410"; 9], &["200", "200", "429"]].concat());
}

#[tokio::test]
async fn it_skips_no_expiry_deactivation_lock_factor_or_tenant_choice() {
    let posted = Posted::start().await;
    posted.apply(r#"policy = { mails_per_mailbox_per_hour = 10, lockout = [{ failures = 1, lock = "5m" }] }"#).await;
    posted.edit_user(SAM, json!({ "email_verified": true })).await;
    let app = TotpApp::add(&posted, &posted.signed_in(SAM).await).await;
    let browser = posted.browser();
    let mailed = async || {
        ask(&posted, &browser, SAM).await;
        browser.open(&posted.mails().await.pop().unwrap().link()).await
    };

    let page = mailed().await;
    posted.advance(Span::minutes(15));
    assert_eq!(browser.click(&page, "#continue").await.status, 410);
    let page = mailed().await;
    posted.act_on(SAM, "deactivate").await;
    assert_eq!(browser.click(&page, "#continue").await.status, 410);
    posted.act_on(SAM, "activate").await;
    let page = mailed().await;
    browser.try_password(&posted.visit(&browser, "/login").await, SAM, "wrong").await;
    browser.click(&page, "#continue").await.assert_refused(423, "5 minutes");
    posted.advance(Span::minutes(5));

    let factor = browser.click(&mailed().await, "#continue").await;
    let chooser = app.answer(&posted, &browser, &factor).await;
    let tokens = posted
        .client("web")
        .redeem(&browser.click(&chooser, "#tenant-south").await.code())
        .await
        .tokens();
    assert_eq!(
        (&tokens.id()["acr"], &tokens.id()["amr"]),
        (&json!("mfa"), &json!(["email", "otp"]))
    );
}

#[tokio::test]
async fn a_method_that_the_instance_or_the_tenant_forbids_opens_nothing() {
    let posted = Posted::start().await;
    let (web, browser) = (posted.client("web"), posted.browser());
    let earlier = web.sign_in(PAT, &[]).await;
    posted
        .change("PATCH /tenants/north", json!({ "policy": { "sign_in_methods": ["magic_link"] } }))
        .await;
    assert_eq!(web.refresh(&earlier.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert!(!web.authorize(&browser, &[("tenant", "north")]).await.has("#password"));
    let refused = browser.sign_in(&web.authorize_url(&[]), PAT).await;
    assert_eq!((refused.status, refused.text(".ticks").as_str()), (403, "A link by email"));
    let login = browser.follow_link(&refused, "#sign-in-again").await;
    let page = browser.submit(&login, "#magic-link", &[("login", PAT)]).await;
    browser.submit(&page, "#continue", &[("code", &posted.mail().await.code())]).await.code();

    let form = posted.visit(&browser, "/login").await;
    posted.change("PATCH /tenants/north", json!({ "policy": null })).await;
    posted.apply(r#"policy.sign_in_methods = ["passkey"]"#).await;
    for button in ["#magic-link", "#sign-in"] {
        browser
            .submit(&form, button, &[("login", PAT), ("password", PASSWORD)])
            .await
            .assert_refused(403, "not available");
    }
}
