//! The rules for passwords, forced changes, and what the presets add to the lockout.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

async fn change_password(wardkey: &Wardkey, browser: &Browser, password: &str) -> Reply {
    browser
        .submit(
            &wardkey.visit(browser, "/account/password").await,
            "#set-password",
            &[("password", password)],
        )
        .await
}

async fn try_password(wardkey: &Wardkey, login: &str, password: &str) -> Reply {
    let browser = wardkey.browser();
    browser.try_password(&wardkey.visit(&browser, "/login").await, login, password).await
}

#[tokio::test]
async fn a_member_of_several_tenants_gets_the_strictest_rules_and_sees_them() {
    let wardkey = Wardkey::start().await;
    let tighten = async |tenant, policy| {
        wardkey.change(&format!("PATCH /tenants/{tenant}"), json!({ "policy": policy })).await
    };
    tighten("north", json!({ "password_classes": ["upper"], "password_min_length": 8 })).await;
    tighten("south", json!({ "password_min_classes": 3, "password_min_length": 16 })).await;
    wardkey.apply("tenants = [{ id = 'south' }]").await;
    let (sam, pat) = (wardkey.signed_in(SAM).await, wardkey.signed_in(PAT).await);
    let form = wardkey.visit(&sam, "/account/password").await;
    assert_eq!(form.attributes("#password-hint li", "data-rule"), ["length", "upper", "classes"]);
    for (password, cause) in [
        ("Otter 9 quarry", "at least 16"),
        ("otter 9 quarry mild", "an upper-case letter"),
        ("OtterQuarryMildFern", "at least 3 of"),
        ("Password1234567890", "too common"),
    ] {
        change_password(&wardkey, &sam, password).await.assert_refused(422, cause);
    }
    assert!(change_password(&wardkey, &sam, "Éléphant quarry mild").await.has("#news"));
    change_password(&wardkey, &pat, "Otter9quar").await.assert_refused(422, "at least 12");
    assert!(change_password(&wardkey, &pat, "OtterQuarryFern").await.has("#news"));
    let too_long = wardkey
        .api("PATCH /tenants/north", json!({ "policy": { "password_min_length": 900 } }))
        .await;
    assert_eq!(too_long.problem(), "422 policy.password_min_length");
}

#[tokio::test]
async fn the_last_passwords_cannot_come_back_by_any_way() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("policy.password_history = 3").await;
    let browser = wardkey.signed_in(PAT).await;
    for next in ["first maple harbour", "second maple harbour", "third maple harbour"] {
        change_password(&wardkey, &browser, PASSWORD).await.assert_refused(422, "last 3");
        assert!(change_password(&wardkey, &browser, next).await.has("#news"));
    }
    assert_eq!(wardkey.rows("password_history").await, 2);
    let form = browser.open(&wardkey.reset_link(PAT).await).await;
    browser
        .submit(&form, "#set-password", &[("password", "first maple harbour")])
        .await
        .assert_refused(422, "last 3");
    assert!(
        browser
            .submit(&form, "#set-password", &[("password", PASSWORD)])
            .await
            .has("#password-set")
    );
}

#[tokio::test]
async fn an_old_password_or_an_admin_forces_a_change_that_nothing_gets_around() {
    for is_old in [true, false] {
        let wardkey = Wardkey::start().await;
        let (web, browser) = (wardkey.client("web"), wardkey.browser());
        if is_old {
            wardkey.apply(r#"policy.password_max_age = "90d""#).await;
            wardkey.advance(Span::days(90));
        } else {
            wardkey.edit_user(PAT, json!({ "must_change_password": true })).await;
        }
        let step = browser.sign_in(&web.authorize_url(&[]), PAT).await;
        assert_eq!(step.page(), "200 /login/password");
        assert_eq!(
            browser
                .open(&step.url.as_str().replace("/login/password", "/authorize/resume"))
                .await
                .page(),
            step.page()
        );
        assert_eq!(wardkey.visit(&browser, "/account").await.page(), step.page());
        browser
            .submit(&step, "#set-password", &[("password", PASSWORD)])
            .await
            .assert_refused(422, "present password");

        wardkey.advance(Span::minutes(10));
        let login = browser.submit(&step, "#set-password", &[("password", NEW_PASSWORD)]).await;
        assert_eq!(login.page(), "200 /login", "an old cookie alone sets no password");
        let step = browser.try_password(&login, PAT, PASSWORD).await;
        browser.submit(&step, "#set-password", &[("password", NEW_PASSWORD)]).await.code();
        assert_eq!(try_password(&wardkey, PAT, NEW_PASSWORD).await.page(), "200 /account");
    }
}

#[tokio::test]
async fn known_and_unknown_logins_get_the_same_countdown_up_to_a_suspension() {
    let posted = Posted::start().await;
    posted
        .apply(r#"policy = { show_attempts_left = true, lockout = [{ failures = 3, lock = "15m" }, { failures = 4, suspend = true }] }"#)
        .await;
    let mut seen = Vec::new();
    for login in [PAT, "who@example.com"] {
        let mut answers = Vec::new();
        for wait in [0, 0, 0, 15, 60 * 24 * 30] {
            posted.advance(Span::minutes(wait));
            answers.push(try_password(&posted, login, "wrong").await.refusal());
        }
        seen.push(answers);
    }
    assert_eq!(seen[0], seen[1]);
    for (answer, words) in seen[0].iter().zip([
        "2 attempts are left",
        "One attempt is left",
        "in 15 minutes",
        "suspended",
        "suspended",
    ]) {
        assert!(answer.contains(words), "{answer}");
    }
    assert_eq!(
        posted.subjects().await,
        ["Your Wardkey account is locked", "Your Wardkey account is suspended"]
    );

    // Neither a year, nor a reset by mail, nor another method ends it.
    posted.advance(Span::days(365));
    let browser = posted.browser();
    browser
        .submit(&posted.visit(&browser, "/forgot-password").await, "#send-link", &[("login", PAT)])
        .await;
    browser
        .submit(
            &browser.open(&posted.mail().await.link()).await,
            "#set-password",
            &[("password", NEW_PASSWORD)],
        )
        .await;
    assert_eq!(try_password(&posted, PAT, NEW_PASSWORD).await.status, 401);
    posted.mails().await;
    let page = browser
        .submit(&posted.visit(&browser, "/login").await, "#magic-link", &[("login", PAT)])
        .await;
    browser
        .submit(&page, "#continue", &[("code", &posted.mail().await.code())])
        .await
        .assert_refused(423, "suspended");
    posted.act_on(PAT, "unlock").await;
    assert_eq!(try_password(&posted, PAT, NEW_PASSWORD).await.page(), "200 /account");
}

#[tokio::test]
async fn with_a_window_only_failures_close_together_lock() {
    let wardkey = Wardkey::start().await;
    wardkey
        .apply(r#"policy = { lockout_window = "15m", lockout = [{ failures = 3, lock = "15m" }] }"#)
        .await;
    let mut statuses = Vec::new();
    for wait in [0, 8, 8, 1, 1, 15] {
        wardkey.advance(Span::minutes(wait));
        statuses.push(try_password(&wardkey, PAT, "wrong").await.status);
    }
    assert_eq!(statuses, [401, 401, 401, 401, 423, 401]);
}

#[tokio::test]
async fn the_api_limits_each_key_and_each_user() {
    let wardkey = Wardkey::start().await;
    let admin = wardkey.client("suite").sign_in(ADA, &[("tenant", "north")]).await.access_token;
    wardkey
        .apply("policy = { api_calls_per_user_per_minute = 1, api_calls_per_key_per_minute = 2 }")
        .await;
    let mut answers = Vec::new();
    for token in [&admin, &admin, &wardkey.api_key, &wardkey.api_key, &wardkey.api_key] {
        let reply = wardkey.api_request(token, "GET /policy", json!(null)).reply().await;
        answers.push(format!("{}{}", reply.status, reply.header("retry-after")));
    }
    assert_eq!(answers, ["200", "42960", "200", "200", "42960"]);
}

#[tokio::test]
async fn a_policy_that_contradicts_itself_or_the_directory_is_refused() {
    let wardkey = Wardkey::start().await;
    for (patch, expected) in [
        (json!({ "sign_in_methods": [] }), "422 sign_in_methods"),
        (json!({ "lockout": [{ "failures": 3 }] }), "422 lockout[0].lock"),
        (json!({ "demo_mode": true }), "422 demo_tenant"),
        (json!({ "demo_tenant": "west" }), "422 demo_tenant"),
        (json!({ "sign_up_tenant": "north", "sign_up_roles": ["pilot"] }), "422 sign_up_roles"),
        (json!({ "sign_up_domains": ["not a domain"] }), "422 sign_up_domains[0]"),
        (json!({ "mfa_grace": "soon" }), "422 mfa_grace"),
    ] {
        assert_eq!(
            wardkey.api("PATCH /policy", patch.clone()).await.problem(),
            expected,
            "{patch}"
        );
    }
    wardkey.change("POST /tenants", json!({ "id": "west" })).await;
    wardkey.change("PATCH /policy", json!({ "sign_up_tenant": "west" })).await;
    assert_eq!(wardkey.api("DELETE /tenants/west", json!(null)).await.problem(), "409");
}
