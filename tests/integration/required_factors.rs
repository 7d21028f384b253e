//! Who must have a second factor: by level, role or tenant, and by an application's `acr_values`.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::authenticator::Authenticator;

#[tokio::test]
async fn the_grace_period_is_quiet_then_reminds_and_then_insists() {
    let posted = Posted::start().await;
    posted
        .change(
            &format!("PUT /tenants/north/members/{}", posted.user_id(PAT).await),
            json!({ "roles": ["admin"] }),
        )
        .await;
    posted.mail().await;
    let (web, browser) = (posted.client("web"), posted.browser());
    let again = async || browser.sign_in(&web.authorize_url(&[("prompt", "login")]), PAT).await;
    posted.advance(Span::days(100));
    let offline =
        web.sign_in_with(&browser, PAT, &[("scope", "openid offline_access")]).await.refresh_token;
    assert!(posted.mail().await.text.contains("In 14 days"));
    assert!(posted.visit(&browser, "/account").await.text("#factor-due").contains("14 days"));

    posted.advance(Span::days(7));
    let reminder = again().await;
    assert!(reminder.text("#reason").contains("In 7 days"));
    browser.click(&reminder, "#later").await.code();
    assert!(posted.is_signed_in(&browser).await);
    let home = browser.sign_in(&posted.url("/login"), PAT).await;
    assert_eq!(browser.click(&home, "#later").await.page(), "200 /account");
    let offline = web.refresh(&offline).await.tokens().refresh_token;

    posted.advance(Span::days(7));
    assert_eq!(web.refresh(&offline).await.oauth_error(), "400 invalid_grant");
    let step = again().await;
    assert!(step.has("#kind-totp") && !step.has("#later"));
    let later = step.url.as_str().replace("add-factor", "add-factor/later");
    let csrf = step.attribute("[name=csrf]", "value");
    assert_eq!(
        browser.follow(browser.http.post(later).form(&[("csrf", csrf)])).await.page(),
        step.page()
    );
    assert_eq!(
        web.authorize(&browser, &[("prompt", "none")]).await.redirected_error(),
        "interaction_required"
    );
    let page = browser.follow_link(&step, "#kind-totp").await;
    let codes = TotpApp::scan(&page).answer(&posted, &browser, &page).await;
    assert_eq!(
        web.redeem(&browser.follow_link(&codes, "#continue").await.code()).await.tokens().id()["acr"],
        "mfa"
    );

    let security = posted.visit(&browser, "/account/security").await;
    browser
        .click(&security, "#factors [data-kind=totp] button")
        .await
        .assert_refused(409, "requires a second factor");
    assert_eq!(posted.rows("factors").await, 1);
}

#[tokio::test]
async fn a_level_a_role_or_a_tenant_can_require_one() {
    for (rule, required_of) in [
        ("", vec![ADA]),
        ("policy.mfa_required_levels = []", vec![]),
        ("policy.mfa_required_levels = [4]", vec![PAT, SAM]),
        (
            "policy.mfa_required_levels = []\nroles = [{ id = 'accountant', mfa_required = true }]",
            vec![PAT, SAM],
        ),
        (
            "policy.mfa_required_levels = []\ntenants = [{ id = 'south', policy.mfa_required = true }]",
            vec![SAM, ADA],
        ),
    ] {
        let wardkey = Wardkey::start().await;
        wardkey.apply(&format!("policy.mfa_grace = '0s'\n{rule}")).await;
        for login in [PAT, SAM, ADA] {
            let reply = wardkey
                .browser()
                .sign_in(&wardkey.client("web").authorize_url(&[("tenant", "north")]), login)
                .await;
            assert_eq!(
                reply.has("#add-factor-form"),
                required_of.contains(&login),
                "{rule}: {login}"
            );
        }
    }
}

#[tokio::test]
async fn acr_values_steps_a_session_up_and_the_tokens_say_what_was_met() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let first = web.sign_in_with(&browser, PAT, &[("acr_values", "gold pwd mfa")]).await;
    assert_eq!(first.id()["acr"], "pwd");
    let mfa = [("acr_values", "mfa")];
    wardkey.advance(Span::hours(1));
    let login = web.authorize(&browser, &mfa).await;
    assert_eq!(login.page(), "200 /login", "an old cookie alone adds no factor");
    let page =
        browser.follow_link(&browser.try_password(&login, PAT, PASSWORD).await, "#kind-totp").await;
    let app = TotpApp::scan(&page);
    app.answer(&wardkey, &browser, &page).await;
    let stepped = web.tokens_for(&browser, &mfa).await;
    assert_eq!([&stepped.id()["acr"], &stepped.id()["sid"]], [&json!("mfa"), &first.id()["sid"]]);
    assert_eq!(
        web.refresh(&first.refresh_token).await.tokens().id()["acr"],
        "pwd",
        "a grant keeps its own sign-in"
    );

    let essential = [("claims", r#"{"id_token":{"acr":{"essential":true,"value":"passkey"}}}"#)];
    let page = web.authorize(&browser, &essential).await;
    assert!(page.has("#passkey") && !page.has("#other-kind"));
    let answer = add_passkey(&browser, &page, &mut Authenticator::default()).await;
    assert_eq!(web.redeem(&answer.code()).await.tokens().id()["acr"], "passkey");
    assert_eq!(web.tokens_for(&browser, &mfa).await.id()["acr"], "mfa");

    let other = wardkey.browser();
    let page = other.sign_in(&web.authorize_url(&[]), PAT).await;
    app.answer(&wardkey, &other, &other.follow_link(&page, "#way-totp").await).await.code();
    assert_eq!(
        web.authorize(&other, &[essential[0], ("prompt", "none")]).await.redirected_error(),
        "login_required"
    );
    let page = web.authorize(&other, &essential).await;
    assert!(page.has("#passkey") && !page.has("#way-totp") && !page.has("#way-recovery"));
    let code = app.code(&wardkey, 30);
    assert_eq!(
        other.submit(&page, "#passkey", &[("way", "totp"), ("code", &code)]).await.status,
        401
    );
}

#[tokio::test]
async fn an_offline_token_from_before_the_rule_gets_the_grace_period_and_no_more() {
    for has_factor in [false, true] {
        let posted = Posted::start().await;
        let (web, browser) = (posted.client("web"), posted.browser());
        let scope = [("scope", "openid offline_access")];
        let mut token = web.sign_in_with(&browser, PAT, &scope).await.refresh_token;
        if has_factor {
            TotpApp::add(&posted, &browser).await;
        }
        posted.apply("policy.mfa_required_levels = [4]").await;
        posted.mails().await;
        for _ in 0..2 {
            token = web.refresh(&token).await.tokens().refresh_token;
            posted.advance(Span::days(7));
        }
        assert_eq!(web.refresh(&token).await.oauth_error(), "400 invalid_grant");
        assert_eq!(posted.mails().await.len(), usize::from(!has_factor));
    }
}

#[tokio::test]
async fn without_a_grace_period_the_first_refresh_under_the_rule_is_refused() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let token = web.sign_in(PAT, &[]).await.refresh_token;
    wardkey.apply("policy = { mfa_required_levels = [4], mfa_grace = '0s' }").await;
    assert_eq!(web.refresh(&token).await.oauth_error(), "400 invalid_grant");
}
