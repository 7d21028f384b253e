//! hCaptcha and Turnstile.

use crate::harness::*;
use crate::stand_ins::captcha::{Captcha, Fault, Provider};

async fn start(provider: Provider, policy: &str, more: &[(&str, &str)]) -> (Posted, Captcha) {
    let captcha = Captcha::start(provider).await;
    let posted = Posted::start_with(&[&captcha.settings(), more].concat()).await;
    posted.apply(policy).await;
    (posted, captcha)
}

#[tokio::test]
async fn after_some_failures_any_login_needs_a_fresh_solution() {
    for (provider, host) in [
        (Provider::HCaptcha, "https://*.hcaptcha.com"),
        (Provider::Turnstile, "https://challenges.cloudflare.com"),
    ] {
        let (posted, captcha) = start(
            provider,
            r#"policy = { captcha = "after_failures", captcha_failures = 2 }"#,
            &[],
        )
        .await;
        let browser = posted.browser();
        let form = posted.visit(&browser, "/login").await;
        assert!(!form.has("#captcha") && !form.header("content-security-policy").contains(host));
        let attempt = async |login, password, token: &str| {
            browser
                .submit(
                    &form,
                    "#sign-in",
                    &[("login", login), ("password", password), (captcha.field(), token)],
                )
                .await
        };
        for login in [PAT, "who@example.com"] {
            assert!(!attempt(login, "wrong", "").await.has("#captcha"));
            let page = attempt(login, "wrong", "").await;
            assert!(
                page.has("#captcha[data-sitekey]")
                    && page.header("content-security-policy").contains(host)
            );
            let used = captcha.solve();
            attempt(login, "wrong", &used).await.assert_refused(401, "not right");
            for token in ["", "made-up", &used, &captcha.expired()] {
                attempt(login, PASSWORD, token).await.assert_refused(401, "Complete the check");
            }
        }
        assert_eq!(attempt(PAT, PASSWORD, &captcha.solve()).await.page(), "200 /account");
        assert_eq!(captcha.take().last().unwrap().get("remoteip"), "127.0.0.1");
    }
}

#[tokio::test]
async fn guesses_side_by_side_do_not_outrun_the_captcha() {
    let (posted, _captcha) = start(
        Provider::Turnstile,
        r#"policy = { captcha = "after_failures", captcha_failures = 2 }"#,
        &[],
    )
    .await;
    let browser = posted.browser();
    let form = posted.visit(&browser, "/login").await;
    let replies = all_at_once(
        (0..8).map(|_| browser.form(&form, "#sign-in", &[("login", PAT), ("password", "wrong")])),
    )
    .await;
    assert_eq!(replies.iter().filter(|reply| reply.refusal().contains("not right")).count(), 2);
}

#[tokio::test]
async fn always_covers_every_form_that_sends_mail() {
    let (posted, captcha) =
        start(Provider::HCaptcha, r#"policy = { captcha = "always", sign_up = true }"#, &[]).await;
    let browser = posted.browser();
    for (route, button) in [
        ("/login", "#magic-link"),
        ("/forgot-password", "#send-link"),
        ("/register", "#create-account"),
    ] {
        let form = posted.visit(&browser, route).await;
        assert!(form.has("#captcha"));
        for (token, mails) in [(String::new(), 0), (captcha.solve(), 1)] {
            let fields = [
                ("login", PAT),
                ("email", "kim@example.com"),
                ("name", "Kim"),
                ("password", PASSWORD),
                (captcha.field(), &token),
            ];
            browser.submit(&form, button, &fields).await;
            assert_eq!(posted.mails().await.len(), mails, "{route}");
        }
    }
}

#[tokio::test]
async fn a_provider_that_cannot_say_is_an_outage_and_no_failed_sign_in() {
    const ALWAYS: &str = r#"policy.captcha = "always""#;
    let attempt = async |posted: &Posted, captcha: &Captcha| {
        let (browser, token) = (posted.browser(), captcha.solve());
        let fields = [("login", PAT), ("password", PASSWORD), (captcha.field(), &token)];
        browser.submit(&posted.visit(&browser, "/login").await, "#sign-in", &fields).await.status
    };
    for provider in [Provider::HCaptcha, Provider::Turnstile] {
        let (posted, captcha) = start(provider, ALWAYS, &[("outbound_timeout", "1s")]).await;
        for (fault, status) in [
            (Fault::InternalError, 503),
            (Fault::BadGateway, 503),
            (Fault::Hang, 503),
            (Fault::RefusalWith400, 401),
        ] {
            captcha.fail_next(fault);
            assert_eq!(attempt(&posted, &captcha).await, status, "{fault:?}");
        }
        assert!(posted.events("login_failure").await.is_empty());
        let (misconfigured, captcha) =
            start(provider, ALWAYS, &[("captcha_secret", "wrong")]).await;
        assert_eq!(attempt(&misconfigured, &captcha).await, 503);
    }
}
