//! A forgotten password, by mail.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::authenticator::Authenticator;

async fn ask(wardkey: &Wardkey, browser: &Browser, login: &str) -> Reply {
    browser
        .submit(
            &wardkey.visit(browser, "/forgot-password").await,
            "#send-link",
            &[("login", login)],
        )
        .await
}

#[tokio::test]
async fn the_link_works_in_another_browser_ends_other_sign_ins_and_leads_back_to_the_application() {
    let posted = Posted::start().await;
    let (web, elsewhere, browser) = (posted.client("web"), posted.browser(), posted.browser());
    let tokens = web.sign_in_with(&elsewhere, PAT, &[("scope", "openid offline_access")]).await;
    let wrong = browser.try_password(&web.authorize(&browser, &[]).await, PAT, "wrong").await;
    let form = browser.follow_link(&wrong, "#forgot-password").await;
    assert!(browser.follow_link(&form, "#back").await.has("#login-form"));
    assert!(browser.submit(&form, "#send-link", &[("login", " p001 ")]).await.has("#reset-sent"));

    let link = posted.mail().await.link();
    for method in ["GET", "HEAD"] {
        assert_eq!(posted.http.request(method.parse().unwrap(), &link).reply().await.status, 200);
    }
    let done = posted.browser().set_password(&link, NEW_PASSWORD).await;
    assert_eq!(done.attribute("#action", "href"), "https://app.example.com/");
    assert_eq!(posted.mail().await.subject, "Your Wardkey password was changed");
    assert!(!posted.is_signed_in(&elsewhere).await);
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(browser.open(&link).await.status, 410);
    browser.try_password(&wrong, PAT, NEW_PASSWORD).await.code();
}

#[tokio::test]
async fn known_unknown_and_deactivated_logins_get_the_same_answers_and_the_same_limit() {
    let posted = Posted::start().await;
    posted.act_on(SAM, "deactivate").await;
    posted.mail().await;
    let (browser, mut seen) = (posted.browser(), Vec::new());
    for login in [PAT, "who@example.com", SAM] {
        let mut answers = Vec::new();
        for _ in 0..4 {
            let reply = ask(&posted, &browser, login).await;
            answers.push((
                reply.status,
                reply.header("retry-after").to_owned(),
                reply.body.replace(login, ""),
            ));
        }
        seen.push(answers);
    }
    assert!(seen[0] == seen[1] && seen[0] == seen[2]);
    assert_eq!((seen[0][2].0, seen[0][3].0, seen[0][3].1.as_str()), (200, 429, "3600"));
    assert_eq!(ask(&posted, &browser, "P001").await.status, 200, "the other name betrays nothing");
    let mails = posted.mails().await;
    assert!(mails.len() == 3 && mails.iter().all(|mail| mail.to == [PAT]), "and adds no mail");

    browser.set_password(&mails[0].link(), NEW_PASSWORD).await;
    assert_eq!(browser.open(&mails[1].link()).await.status, 410, "one use ends them all");
    posted.advance(Span::hours(1));
    assert_eq!(ask(&posted, &browser, PAT).await.status, 200);
}

#[tokio::test]
async fn a_link_ends_with_its_hour_a_deactivation_or_a_new_address() {
    let posted = Posted::start().await;
    let browser = posted.browser();
    for cause in ["time", "deactivation", "address"] {
        ask(&posted, &browser, "P001").await;
        let link = posted.mail().await.link();
        let form = browser.open(&link).await;
        match cause {
            "time" => posted.advance(Span::hours(1)),
            "address" => drop(posted.edit_user(PAT, json!({ "email": "lee@example.com" })).await),
            _ => {
                posted.act_on(PAT, "deactivate").await;
                posted.mail().await;
                posted.act_on(PAT, "activate").await;
            }
        }
        assert_eq!(
            browser.submit(&form, "#set-password", &[("password", NEW_PASSWORD)]).await.status,
            410,
            "{cause}"
        );
    }
}

#[tokio::test]
async fn only_the_mailed_form_of_an_admins_link_proves_the_mailbox() {
    let posted = Posted::start().await;
    posted.browser().set_password(&posted.reset_link(SAM).await, NEW_PASSWORD).await;
    assert_eq!(posted.user(SAM).await["email_verified"], false);
    posted.mails().await;
    posted.reset_link(SAM).await;
    posted.browser().set_password(&posted.mail().await.link(), NEW_PASSWORD).await;
    assert_eq!(posted.user(SAM).await["email_verified"], true);
}

#[tokio::test]
async fn a_reset_skips_no_second_factor() {
    let posted = Posted::start().await;
    // Pat's address is verified and Sam's is not, so Sam's reset takes the account over.
    for (email, asks_first) in [(PAT, false), (SAM, true)] {
        let (holder, browser) = (posted.signed_in(email).await, posted.browser());
        let app = TotpApp::add(&posted, &holder).await;
        posted.mails().await;
        ask(&posted, &browser, email).await;
        let mut page = browser.set_password(&posted.mail().await.link(), NEW_PASSWORD).await;
        assert_eq!(posted.visit(&holder, "/account").await.page() == "200 /account", asks_first);
        assert_eq!(posted.user(email).await["email_verified"], !asks_first);
        if !asks_first {
            page = browser
                .try_password(&posted.visit(&browser, "/login").await, email, NEW_PASSWORD)
                .await;
        }
        assert_eq!(page.page(), "200 /login/factor");
        assert_eq!(app.answer(&posted, &browser, &page).await.page(), "200 /account");
        assert_eq!(posted.visit(&holder, "/account").await.page(), "200 /login");
        assert_eq!(posted.browser().sign_in(&posted.url("/login"), email).await.status, 401);
    }
}

#[tokio::test]
async fn a_reset_lifts_a_timed_lock_before_the_second_factor_and_says_if_a_suspension_stays() {
    let posted = Posted::start().await;
    let app = TotpApp::add(&posted, &posted.signed_in(SAM).await).await;
    let browser = posted.browser();
    let reset_after = async |step: &str, login| {
        posted.apply(&format!("policy.lockout = [{{ failures = 3, {step} }}]")).await;
        let form = posted.visit(&browser, "/login").await;
        for status in [401, 401, 423] {
            assert_eq!(browser.try_password(&form, login, "wrong").await.status, status);
        }
        posted.mails().await;
        ask(&posted, &browser, login).await;
        browser.set_password(&posted.mail().await.link(), NEW_PASSWORD).await
    };
    assert!(reset_after("suspend = true", PAT).await.has("#password-set-suspended"));
    let page = reset_after("lock = '1h'", SAM).await;
    assert_eq!(app.answer(&posted, &browser, &page).await.page(), "200 /account");
}

#[tokio::test]
async fn a_link_does_not_keep_a_password_that_must_change() {
    let wardkey = Wardkey::start().await;
    wardkey.edit_user(PAT, json!({ "must_change_password": true })).await;
    let browser = wardkey.browser();
    let form = browser.open(&wardkey.reset_link(PAT).await).await;
    assert_eq!(browser.submit(&form, "#set-password", &[("password", PASSWORD)]).await.status, 422);
    assert_eq!(wardkey.user(PAT).await["must_change_password"], true);
}

#[tokio::test]
async fn without_passwords_an_admins_link_sets_up_a_passkey_after_any_second_factor() {
    let posted = Posted::start().await;
    let app = TotpApp::add(&posted, &posted.signed_in(PAT).await).await;
    posted.apply("policy.sign_in_methods = ['passkey']").await;
    posted.mails().await;
    let (link, browser) = (posted.reset_link(PAT).await, posted.browser());
    assert_eq!(posted.mail().await.subject, "Set up your Wardkey passkey");
    let page = browser.click(&browser.open(&link).await, "#continue").await;
    assert_eq!(page.page(), "200 /login/factor");
    let page = app.answer(&posted, &browser, &page).await;
    assert!(!posted.is_signed_in(&browser).await);
    let home = add_passkey(&browser, &page, &mut Authenticator::default()).await;
    assert_eq!(home.page(), "200 /account");
    assert_eq!(browser.open(&link).await.status, 410);
}
