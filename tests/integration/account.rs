//! The pages under `/account`.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn the_profile_is_the_users_to_edit_and_nothing_else_is() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let form = browser.sign_in(&wardkey.url("/account/profile"), PAT).await;
    browser
        .submit(&form, "#save", &[("phone_number", "call me")])
        .await
        .assert_refused(422, "country code");
    browser.submit(&form, "#save", &[("name", &"x".repeat(257))]).await.assert_refused(422, "256");
    let name = "<b>Zoë</b> 李";
    let fields = [
        ("name", name),
        ("locale", "fr"),
        ("phone_number", "+33 6 39 98 12 34"),
        ("email", "x@example.com"),
        ("username", "root"),
    ];
    let saved = browser.submit(&form, "#save", &fields).await;
    assert_eq!([saved.attribute("#name", "value"), saved.attribute("html", "lang")], [name, "fr"]);
    let user = wardkey.user(PAT).await;
    assert_eq!(
        [&user["name"], &user["phone_number"], &user["username"]],
        [name, "+33639981234", "P001"]
    );
}

#[tokio::test]
async fn a_new_address_counts_once_its_mailbox_is_proved_in_any_spelling() {
    let posted = Posted::start().await;
    let (browser, stranger) = (posted.signed_in(PAT).await, posted.browser());
    let (form, reset_link) =
        (posted.visit(&browser, "/account/email").await, posted.reset_link(PAT).await);
    posted.mails().await;
    let taken = browser.submit(&form, "#send-code", &[("email", SAM)]).await;
    assert!(
        browser
            .submit(&taken, "#continue", &[("code", &posted.mail().await.code())])
            .await
            .has("#address-taken")
    );

    browser.submit(&form, "#send-code", &[("email", " Pat.Lee@Example.com")]).await;
    let mail = posted.mail().await;
    assert_eq!(mail.to, ["pat.lee@example.com"]);
    assert_eq!(
        stranger.click(&stranger.open(&mail.link()).await, "#continue").await.page(),
        "200 /login"
    );
    assert_eq!(posted.user("P001").await["email"], PAT);
    posted.advance(Span::hours(2));
    browser.click(&browser.open(&mail.link()).await, "#continue").await;
    let notice = posted.mail().await;
    assert!(notice.to == [PAT] && notice.text.contains("pat.lee@example.com"));
    assert_eq!(stranger.open(&reset_link).await.status, 410);
    assert_eq!(
        posted
            .visit(&posted.signed_in("Pat.Lee@Example.com").await, "/account")
            .await
            .text("#account-email"),
        "pat.lee@example.com"
    );
    assert_eq!(posted.rows("users").await, 4);

    posted.apply("policy.email_change = false").await;
    let browser = posted.signed_in(SAM).await;
    assert!(!posted.visit(&browser, "/account/profile").await.has("#change-email"));
    assert_eq!(posted.visit(&browser, "/account/email").await.status, 403);
}

#[tokio::test]
async fn a_signed_in_user_confirms_their_address_and_loses_nothing() {
    let posted = Posted::start().await;
    let browser = posted.signed_in(SAM).await;
    let step =
        browser.follow_link(&posted.visit(&browser, "/account").await, "#verify-email").await;
    browser.click(&step, "#send-code").await;
    let other = posted.browser();
    let login = other.click(&other.open(&posted.mail().await.link()).await, "#continue").await;
    let account = other.click(&other.try_password(&login, SAM, PASSWORD).await, "#continue").await;
    assert!(account.page() == "200 /account" && !account.has("#verify-email"));
    assert_eq!(posted.visit(&browser, "/account").await.page(), "200 /account");
    posted.signed_in(SAM).await;
}

#[tokio::test]
async fn each_sensitive_change_asks_for_a_fresh_sign_in_and_leads_back() {
    let posted = Posted::start().await;
    let browser = posted.signed_in(PAT).await;
    let app = TotpApp::add(&posted, &browser).await;
    posted.advance(Span::minutes(10));
    let (security, activity) = (
        posted.visit(&browser, "/account/security").await,
        posted.visit(&browser, "/account/activity").await,
    );
    let mut asked = Vec::new();
    for link in ["#change-password", "#add-passkey", "#add-totp"] {
        asked.push(browser.follow_link(&security, link).await);
    }
    asked.push(posted.visit(&browser, "/account/email").await);
    asked.push(browser.click(&activity, "#export").await);
    for button in ["#replace-codes", "#factors [data-kind=totp] button"] {
        asked.push(browser.click(&security, button).await);
    }
    assert!(
        asked
            .iter()
            .all(|page| page.page() == "200 /login" && page.attribute("#login", "value") == PAT)
    );
    assert_eq!(posted.rows("factors").await, 1);

    assert_eq!(
        browser.click(&asked[1], "#cancel").await.url.as_str(),
        posted.url("/account/security")
    );
    let factor = browser.try_password(&asked[6], PAT, PASSWORD).await;
    let back = app.answer(&posted, &browser, &factor).await;
    assert!(browser.click(&back, "#factors [data-kind=totp] button").await.has("#news"));
}

#[tokio::test]
async fn a_new_password_ends_the_other_sign_ins_and_is_announced() {
    let posted = Posted::start().await;
    let (web, here, elsewhere) = (posted.client("web"), posted.browser(), posted.browser());
    let (own, other) =
        (web.sign_in_with(&here, PAT, &[]).await, web.sign_in_with(&elsewhere, PAT, &[]).await);
    let form = posted.visit(&here, "/account/password").await;
    assert_eq!(
        here.submit(&form, "#set-password", &[("password", NEW_PASSWORD)]).await.text("#news"),
        "Your password is saved."
    );
    assert_eq!(posted.mail().await.subject, "Your Wardkey password was changed");
    assert_eq!(
        [
            web.refresh(&own.refresh_token).await.status,
            web.refresh(&other.refresh_token).await.status
        ],
        [200, 400]
    );
    assert!(posted.is_signed_in(&here).await && !posted.is_signed_in(&elsewhere).await);
}

#[tokio::test]
async fn sign_ins_are_listed_and_ended_one_by_one_or_all() {
    let wardkey = Wardkey::start().await;
    let agent =
        "Mozilla/5.0 (Windows NT 10.0) AppleWebKit/537.36 Chrome/140.0 Safari/537.36 Edg/140.0";
    let (web, laptop) =
        (wardkey.client("web"), Browser::new(wardkey.http_client().user_agent(agent), ISSUER));
    let offline = web.sign_in_with(&laptop, PAT, &[("scope", "openid offline_access")]).await;
    let (here, sam) = (wardkey.signed_in(PAT).await, wardkey.browser());
    let of_sam = web.sign_in_with(&sam, SAM, &[("tenant", "north")]).await;
    let page = wardkey.visit(&here, "/account/sign-ins").await;
    assert_eq!(page.text("#sign-ins li:not(#this-sign-in) strong"), "Edge · Windows");

    here.submit(&page, "#sign-ins [name=id]", &[("id", of_sam.id()["sid"].as_str().unwrap())])
        .await;
    assert_eq!(wardkey.userinfo(&of_sam.access_token).await.status, 200, "only one's own");
    here.click(&page, "#sign-ins [name=id]").await;
    assert!(!wardkey.is_signed_in(&laptop).await);
    assert_eq!(
        [
            web.refresh(&offline.refresh_token).await.status,
            wardkey.userinfo(&offline.access_token).await.status
        ],
        [400, 401]
    );

    let third = wardkey.signed_in(PAT).await;
    here.click(&page, "#sign-out-others").await;
    assert!(wardkey.is_signed_in(&here).await && !wardkey.is_signed_in(&third).await);
    assert_eq!(here.click(&page, "#sign-out-all").await.text("#news"), "You have been signed out.");
    assert_eq!(wardkey.rows("sessions").await, 1);
}

#[tokio::test]
async fn removing_an_application_ends_its_tokens_and_its_consent() {
    let wardkey = Wardkey::start().await;
    let (web, partner, browser) =
        (wardkey.client("web"), wardkey.client("partner"), wardkey.browser());
    let kept = web.sign_in_with(&browser, PAT, &[]).await;
    let consent = partner.authorize(&browser, &[("scope", "openid email")]).await;
    let ended = partner.redeem(&browser.click(&consent, "#allow").await.code()).await.tokens();
    let page = wardkey.visit(&browser, "/account/applications").await;
    assert!(page.text("#application-partner").contains("See your email address"));
    let page = browser.click(&page, "#application-partner button").await;
    assert_eq!(page.attributes("#applications li", "id"), ["application-web"]);
    assert_eq!(
        [
            wardkey.userinfo(&ended.access_token).await.status,
            wardkey.userinfo(&kept.access_token).await.status
        ],
        [401, 200]
    );
    assert_eq!(partner.authorize(&browser, &[]).await.page(), "200 /login/consent");
}

#[tokio::test]
async fn the_activity_and_the_download_hold_ones_own_data_and_no_secret() {
    let wardkey = Wardkey::start().await;
    wardkey.signed_in(SAM).await;
    let browser = wardkey.browser();
    browser.try_password(&wardkey.visit(&browser, "/login").await, PAT, "wrong").await;
    browser.sign_in(&wardkey.url("/login"), PAT).await;
    let app = TotpApp::add(&wardkey, &browser).await;
    wardkey.act_on(PAT, "unlock").await;
    let page = wardkey.visit(&browser, "/account/activity").await;
    assert_eq!(
        page.attributes("#events li", "data-type")[..4],
        ["account_unlocked", "2fa_enabled", "login_success", "login_failure"]
    );

    let download = browser.click(&page, "#export").await;
    assert!(download.header("content-disposition").starts_with("attachment"));
    let data = download.ok();
    assert_eq!(
        [
            &data["account"]["email"],
            &data["memberships"][0]["tenant"],
            &data["second_factors"][0]["kind"]
        ],
        [PAT, "north", "totp"]
    );
    assert_eq!(data["events"][0]["actor"], json!({ "type": "api_key", "id": null }));
    for secret in [SAM, "argon2", "secret", &app.recovery_codes[0]] {
        assert!(!download.body.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn declining_the_fresh_sign_in_leads_back_to_the_account() {
    let posted = Posted::start().await;
    let browser = posted.signed_in(PAT).await;
    posted.advance(Span::hours(1));
    let login = posted.visit(&browser, "/account/email").await;
    assert_eq!(browser.click(&login, "#cancel").await.page(), "200 /account");
}

#[tokio::test]
async fn a_directory_file_does_not_open_a_second_account_for_an_address_that_its_user_gave_up() {
    let posted = Posted::start().await;
    let browser = posted.signed_in(PAT).await;
    let form = posted.visit(&browser, "/account/email").await;
    let page = browser.submit(&form, "#send-code", &[("email", "lee@example.com")]).await;
    browser.submit(&page, "#continue", &[("code", &posted.mail().await.code())]).await;
    let error = posted.try_apply("users = [{ email = 'pat@example.com' }]", false).await;
    assert!(error.unwrap_err().contains("lee@example.com"));
    assert_eq!(posted.rows("users").await, 4);
}
