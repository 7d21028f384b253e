//! Lockout and the rate limits of the login page.

use wardkey::clock::Span;

use crate::harness::*;

const STRICT: &str =
    r#"policy.lockout = [{ failures = 3, lock = "1m" }, { failures = 4, lock = "5m" }]"#;

/// Tries a password, and returns the status with any `Retry-After`.
async fn attempt(wardkey: &Wardkey, login: &str, password: &str, forwarded_for: &str) -> String {
    let browser = wardkey.browser();
    let form = browser.open(&wardkey.url("/login")).await;
    let request = browser.form(&form, "#sign-in", &[("login", login), ("password", password)]);
    let reply = request.header("x-forwarded-for", forwarded_for).reply().await;
    assert!(reply.status == 303 || reply.has("#error"), "{reply:?}");
    format!("{} {}", reply.status, reply.header("retry-after")).trim().to_owned()
}

#[tokio::test]
async fn known_and_unknown_logins_lock_alike_and_for_longer_each_time() {
    let wardkey = Wardkey::start().await;
    wardkey.apply(STRICT).await;
    for login in [PAT, "who@example.com"] {
        let mut seen = Vec::new();
        for (wait, password) in
            [(0, "wrong"), (0, "wrong"), (0, "wrong"), (20, PASSWORD), (40, "wrong")]
        {
            wardkey.advance(Span::seconds(wait));
            seen.push(attempt(&wardkey, login, password, "").await);
        }
        assert_eq!(seen, ["401", "401", "423 60", "423 40", "423 300"], "{login}");
    }
    wardkey.advance(Span::minutes(5));
    assert_eq!(attempt(&wardkey, PAT, PASSWORD, "").await, "303");
    assert_eq!(
        attempt(&wardkey, PAT, "wrong", "").await,
        "401",
        "a success starts the count afresh"
    );
}

#[tokio::test]
async fn under_its_other_name_a_locked_account_is_a_plain_401_until_it_is_unlocked() {
    let wardkey = Wardkey::start().await;
    wardkey.apply(STRICT).await;
    for _ in 0..3 {
        attempt(&wardkey, PAT, "wrong", "").await;
    }
    assert_eq!(attempt(&wardkey, "P001", PASSWORD, "").await, "401");
    assert_eq!(wardkey.events("account_locked").await.len(), 1);
    wardkey.act_on(PAT, "unlock").await;
    assert_eq!(attempt(&wardkey, PAT, PASSWORD, "").await, "303");
}

#[tokio::test]
async fn guesses_that_run_side_by_side_get_no_more_answers_than_the_policy_allows() {
    let wardkey = Wardkey::start().await;
    wardkey.apply(STRICT).await;
    let browser = wardkey.browser();
    let form = browser.open(&wardkey.url("/login")).await;
    let replies = all_at_once(
        (0..16).map(|_| browser.form(&form, "#sign-in", &[("login", PAT), ("password", "wrong")])),
    )
    .await;
    let count = |status| replies.iter().filter(|reply| reply.status == status).count();
    assert_eq!((count(401), count(423)), (2, 14));
}

#[tokio::test]
async fn an_address_is_limited_and_only_a_trusted_proxy_can_name_it() {
    let limited = ["401", "401", "429 3600"];
    for (settings, expected) in [
        (("trusted_proxies", ""), limited),
        (("trusted_proxies", "127.0.0.0/8"), ["401"; 3]),
        (("rate_limits", "off"), ["401"; 3]),
    ] {
        let wardkey = Wardkey::empty_with(&[settings]).await;
        wardkey.apply("policy.failed_sign_ins_per_address_per_hour = 2").await;
        for (n, expected) in expected.into_iter().enumerate() {
            assert_eq!(
                attempt(&wardkey, &format!("user{n}"), "wrong", &format!("192.0.2.{n}")).await,
                expected,
                "{settings:?}"
            );
        }
    }
}
