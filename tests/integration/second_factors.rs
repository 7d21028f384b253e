//! Authenticator apps, SMS codes, recovery codes and trusted devices.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;

/// A new browser that has given Pat's password to the application's sign-in.
async fn halfway(wardkey: &Wardkey) -> (Browser, Reply) {
    let browser = wardkey.browser();
    let page = browser.sign_in(&wardkey.client("web").authorize_url(&[]), PAT).await;
    assert_eq!(page.page(), "200 /login/factor");
    (browser, page)
}

async fn strength(wardkey: &Wardkey, answer: &Reply) -> Value {
    let tokens = wardkey.client("web").redeem(&answer.code()).await.tokens();
    assert_eq!(
        [&tokens.id()["acr"], &tokens.id()["amr"]],
        [&tokens.access()["acr"], &tokens.access()["amr"]]
    );
    json!([tokens.id()["acr"], tokens.id()["amr"]])
}

#[tokio::test]
async fn a_password_alone_opens_nothing_once_there_is_a_factor() {
    let posted = Posted::start().await;
    let earlier = posted.signed_in(PAT).await;
    let app = TotpApp::add(&posted, &posted.signed_in(PAT).await).await;
    assert_eq!(posted.mail().await.subject, "A second factor was added to your Wardkey account");
    assert_eq!(posted.visit(&earlier, "/account").await.page(), "200 /login/factor");

    let (browser, page) = halfway(&posted).await;
    for route in [
        "/authorize/resume",
        "/login/tenant",
        "/login/consent",
        "/login/add-factor",
        "/login/password",
        "/login/continue",
    ] {
        assert_eq!(
            browser.open(&page.url.as_str().replace("/login/factor", route)).await.page(),
            "200 /login",
            "{route}"
        );
    }
    assert_eq!(
        posted.browser().open(page.url.as_str()).await.page(),
        "200 /login",
        "nor in another browser"
    );
    assert_eq!(posted.events("login_success").await.len(), 2);
    assert_eq!(
        strength(&posted, &app.answer(&posted, &browser, &page).await).await,
        json!(["mfa", ["pwd", "otp"]])
    );
}

#[tokio::test]
async fn half_a_sign_in_ends_with_time_a_new_password_or_a_deactivation() {
    let wardkey = Wardkey::start().await;
    let app = TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await;
    for cause in ["time", "deactivation", "password"] {
        let (browser, page) = halfway(&wardkey).await;
        match cause {
            "time" => wardkey.advance(Span::minutes(15)),
            "deactivation" => drop((
                wardkey.act_on(PAT, "deactivate").await,
                wardkey.act_on(PAT, "activate").await,
            )),
            _ => {
                let (owner, link) = (wardkey.browser(), wardkey.reset_link(PAT).await);
                owner
                    .submit(
                        &owner.open(&link).await,
                        "#set-password",
                        &[("password", NEW_PASSWORD)],
                    )
                    .await;
            }
        }
        assert_eq!(app.answer(&wardkey, &browser, &page).await.page(), "200 /login", "{cause}");
    }
}

#[tokio::test]
async fn a_code_works_once_and_a_clock_may_be_25_seconds_off_at_enrolment_and_sign_in() {
    for drift in [-25, 25] {
        let wardkey = Wardkey::start().await;
        // To the middle of a step, so that either drift falls into a neighbouring one.
        wardkey.advance(Span::seconds(45 - wardkey.app.clock.now().as_secs() % 30));
        let browser = wardkey.signed_in(PAT).await;
        let page = wardkey.visit(&browser, "/account/security/add?kind=totp").await;
        let app = TotpApp::scan(&browser.open(page.url.as_str()).await);
        let enter = async |browser: &Browser, page: &Reply, ahead| {
            browser.submit(page, "#verify", &[("code", &app.code(&wardkey, ahead))]).await
        };
        enter(&browser, &page, 3 * drift).await.assert_refused(422, "clock");
        assert!(enter(&browser, &page, drift).await.has("#recovery-codes"));
        let (browser, page) = halfway(&wardkey).await;
        assert_eq!(enter(&browser, &page, drift).await.status, 401, "the enrolment spent it");

        wardkey.advance(Span::minutes(2));
        let mut requests = Vec::new();
        for _ in 0..3 {
            let (browser, page) = halfway(&wardkey).await;
            requests.push(browser.form(&page, "#verify", &[("code", &app.code(&wardkey, drift))]));
        }
        assert_eq!(
            all_at_once(requests).await.iter().filter(|reply| reply.status == 303).count(),
            1
        );
        assert_eq!(
            enter(&browser, &page, drift - 30).await.status,
            401,
            "nor does an earlier one work"
        );
    }
}

#[tokio::test]
async fn the_qr_code_works_for_any_display_name_and_the_key_is_stored_sealed() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.signed_in(PAT).await;
    let long = "名".repeat(256);
    for (name, label) in [
        ("Acme: Staff", "Acme%20Staff:"),
        ("R&D Lab", "R%26D%20Lab:"),
        (":", ""),
        (&long, "%E5%90%8D"),
    ] {
        wardkey.change("PATCH /branding", json!({ "name": name })).await;
        let page = wardkey.visit(&browser, "/account/security/add?kind=totp").await;
        let uri = page.attribute("#totp-uri", "href");
        assert!(
            uri.starts_with(&format!("otpauth://totp/{label}"))
                && uri.contains("pat%40example.com?"),
            "{uri}"
        );
        assert!(!uri.contains(['+', ' ']) && !uri.contains("%3A") && page.has("#qr-code svg path"));
    }
    let key = wardkey
        .visit(&browser, "/account/security/add?kind=totp")
        .await
        .text("#totp-key")
        .replace(' ', "");
    let app = TotpApp::add(&wardkey, &browser).await;
    let stored = String::from_utf8_lossy(&wardkey.storage.contents().await).into_owned();
    assert!(!stored.contains(&key) && !stored.contains(&app.recovery_codes[0]));
}

#[tokio::test]
async fn wrong_codes_lock_for_longer_each_time_and_the_password_does_not_reset_that() {
    let posted = Posted::start().await;
    let app = TotpApp::add(&posted, &posted.signed_in(PAT).await).await;
    posted.mails().await;
    let (browser, page) = halfway(&posted).await;
    let guess = |n| {
        browser.form(
            &page,
            "#verify",
            &[("code", "x"), ("way", if n % 2 == 0 { "totp" } else { "recovery" })],
        )
    };
    let replies = all_at_once((0..10).map(guess)).await;
    assert_eq!(
        [401, 423].map(|status| replies.iter().filter(|reply| reply.status == status).count()),
        [4, 6]
    );
    assert_eq!(posted.mail().await.subject, "Too many wrong codes for your Wardkey account");

    let (browser, page) = halfway(&posted).await;
    assert_eq!(app.answer(&posted, &browser, &page).await.header("retry-after"), "270");
    posted.advance(Span::minutes(5));
    assert_eq!(
        browser.submit(&page, "#verify", &[("code", "x")]).await.header("retry-after"),
        "600"
    );
    posted.act_on(PAT, "unlock").await;
    app.answer(&posted, &browser, &page).await.code();
}

#[tokio::test]
async fn each_of_ten_recovery_codes_works_once_until_they_are_replaced() {
    let posted = Posted::start().await;
    let codes = TotpApp::add(&posted, &posted.signed_in(PAT).await).await.recovery_codes;
    let others = TotpApp::add(&posted, &posted.signed_in(SAM).await).await.recovery_codes;
    assert_eq!(codes.iter().collect::<std::collections::BTreeSet<_>>().len(), 10);
    let recover = async |code: &str| {
        let (browser, page) = halfway(&posted).await;
        let page = browser.follow_link(&page, "#way-recovery").await;
        (browser.submit(&page, "#verify", &[("code", code)]).await, browser)
    };
    posted.mails().await;
    let (answer, browser) = recover(&codes[0].to_lowercase()).await;
    assert_eq!(strength(&posted, &answer).await, json!(["mfa", ["pwd", "recovery"]]));
    assert!(posted.mail().await.text.contains("9 are left"));
    assert_eq!([recover(&codes[0]).await.0.status, recover(&others[0]).await.0.status], [401; 2]);

    let new =
        browser.click(&posted.visit(&browser, "/account/security").await, "#replace-codes").await;
    assert_eq!(recover(&codes[1]).await.0.status, 401);
    recover(&new.text("#recovery-codes li")).await.0.code();
}

#[tokio::test]
async fn a_phone_is_proved_by_a_code_and_then_gets_one_at_each_sign_in() {
    let posted = Posted::start().await;
    let browser = posted.signed_in(PAT).await;
    let form = posted.visit(&browser, "/account/security/add?kind=sms").await;
    browser
        .submit(&form, "#send-code", &[("phone_number", "07700 900123")])
        .await
        .assert_refused(422, "country code");
    for is_right in [false, true] {
        let page =
            browser.submit(&form, "#send-code", &[("phone_number", "+44 7700 900123")]).await;
        let code = posted.sms().await.code();
        for _ in 0..if is_right { 4 } else { 5 } {
            assert_eq!(browser.submit(&page, "#verify", &[("code", "x")]).await.status, 422);
        }
        assert_eq!(
            browser.submit(&page, "#verify", &[("code", &code)]).await.has("#recovery-codes"),
            is_right
        );
    }
    assert_eq!(posted.user(PAT).await["phone_number_verified"], true);
    posted.edit_user(PAT, json!({ "phone_number": "+15555550100" })).await;

    let (browser, first) = halfway(&posted).await;
    assert!(first.text(".lead").contains("••• 123") && !first.body.contains("7700"));
    let page = browser.click(&first, "#send-code").await;
    let old = posted.sms().await;
    assert_eq!(
        (old.to.as_str(), old.validity_period),
        ("+447700900123", Some(600)),
        "the profile does not redirect codes"
    );
    browser.click(&page, "#send-code").await;
    let expired = posted.sms().await.code();
    assert_eq!(browser.submit(&page, "#verify", &[("code", &old.code())]).await.status, 401);
    posted.advance(Span::minutes(10));
    assert_eq!(browser.submit(&page, "#verify", &[("code", &expired)]).await.status, 401);
    browser.click(&first, "#send-code").await;
    let code = posted.sms().await.code();
    assert_eq!(browser.click(&first, "#send-code").await.header("retry-after"), "3000");
    let answer = browser.submit(&page, "#verify", &[("code", &code)]).await;
    assert_eq!(strength(&posted, &answer).await, json!(["mfa", ["pwd", "sms"]]));
}

#[tokio::test]
async fn a_trusted_device_spares_the_factor_but_no_token_or_sensitive_change_believes_it() {
    let wardkey = Wardkey::start().await;
    let (web, app) =
        (wardkey.client("web"), TotpApp::add(&wardkey, &wardkey.signed_in(PAT).await).await);
    TotpApp::add(&wardkey, &wardkey.signed_in(SAM).await).await;
    let (browser, _) = halfway(&wardkey).await;
    let again = async |login| {
        browser
            .sign_in(&web.authorize_url(&[("prompt", "login"), ("tenant", "north")]), login)
            .await
    };
    let trust = async || {
        let page = again(PAT).await;
        wardkey.advance(Span::seconds(30));
        browser
            .submit(&page, "#verify", &[("code", &app.code(&wardkey, 0)), ("trust", "on")])
            .await
            .code();
    };
    trust().await;
    assert_eq!(strength(&wardkey, &again(PAT).await).await, json!(["pwd", ["pwd"]]));
    assert_eq!(web.authorize(&browser, &[("acr_values", "mfa")]).await.page(), "200 /login/factor");
    assert_eq!(
        wardkey.visit(&browser, "/account/security/add?kind=passkey").await.page(),
        "200 /login/factor"
    );
    assert_eq!(again(SAM).await.page(), "200 /login/factor", "it is trusted for one user");

    browser.click(&wardkey.visit(&browser, "/account/sign-ins").await, "#devices button").await;
    trust().await;
    wardkey.advance(Span::days(30));
    trust().await;
    wardkey
        .change("PATCH /tenants/north", json!({ "policy": { "trusted_device_ttl": "0s" } }))
        .await;
    let page = again(PAT).await;
    assert!(page.has("#code") && !page.has("#trust"));
}

#[tokio::test]
async fn an_admin_removes_a_lost_factor_but_not_their_own() {
    let posted = Posted::start().await;
    let thief = posted.signed_in(PAT).await;
    TotpApp::add(&posted, &thief).await;
    posted.mails().await;
    let route = format!("/users/{}/factors", posted.user_id(PAT).await);
    let factor = posted.read(&route).await["items"][0].clone();
    assert_eq!(
        factor.as_object().unwrap().keys().collect::<Vec<_>>(),
        ["created_at", "id", "kind", "last_used_at", "name"]
    );
    posted.change(&format!("DELETE {route}/{}", factor["id"].as_str().unwrap()), Value::Null).await;
    assert_eq!(
        posted.mail().await.subject,
        "A second factor was removed from your Wardkey account"
    );
    assert!(!posted.is_signed_in(&thief).await);
    assert_eq!(posted.rows("recovery_codes").await, 0);
    posted.signed_in(PAT).await;

    let admin = posted.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    let own = format!("DELETE /users/{}/factors/any", posted.user_id(ADA).await);
    assert_eq!(posted.api_request(&admin, &own, Value::Null).reply().await.problem(), "403");
}

#[tokio::test]
async fn giving_up_a_factor_ends_the_other_sign_ins_and_adding_one_does_not() {
    for replaces in [false, true] {
        let wardkey = Wardkey::start().await;
        let (earlier, owner) = (wardkey.signed_in(PAT).await, wardkey.signed_in(PAT).await);
        let app = TotpApp::add(&wardkey, &owner).await;
        assert!(!wardkey.visit(&earlier, "/session").await.ok()["id"].is_null());
        let (thief, page) = halfway(&wardkey).await;
        app.answer(&wardkey, &thief, &page).await;
        let web = wardkey.client("web");
        let stolen = web.tokens_for(&thief, &[("scope", "openid offline_access")]).await;

        if replaces {
            let page = wardkey.visit(&owner, "/account/security/add?kind=totp").await;
            TotpApp::scan(&page).answer(&wardkey, &owner, &page).await;
        } else {
            let page = wardkey.visit(&owner, "/account/security").await;
            owner.click(&page, "#factors [data-kind=totp] button").await;
        }
        assert_eq!(wardkey.rows("factors").await, i64::from(replaces));
        assert!(wardkey.is_signed_in(&owner).await && !wardkey.is_signed_in(&thief).await);
        assert_eq!(web.refresh(&stolen.refresh_token).await.oauth_error(), "400 invalid_grant");
    }
}

#[tokio::test]
async fn setting_up_someone_elses_number_leaves_them_their_sign_in_codes() {
    let posted = Posted::start().await;
    posted.apply("policy.sms_per_user_per_hour = 2").await;
    let text = async |browser: &Browser| {
        let page = posted.visit(browser, "/account/security/add?kind=sms").await;
        browser.submit(&page, "#send-code", &[("phone_number", "+33639981234")]).await
    };
    let (owner, other) = (posted.signed_in(PAT).await, posted.signed_in(SAM).await);
    let page = text(&owner).await;
    owner.submit(&page, "#verify", &[("code", &posted.sms().await.code())]).await;
    assert_eq!([text(&other).await.status, text(&other).await.status], [200, 429]);
    let (browser, page) = halfway(&posted).await;
    assert_eq!(browser.click(&page, "#send-code").await.status, 200);
}
