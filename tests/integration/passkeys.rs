//! Passkeys, with an authenticator in software. The browser tests have Chromium's.

use serde_json::json;

use crate::harness::*;
use crate::stand_ins::authenticator::{Authenticator, Counter};

async fn register(wardkey: &Wardkey, login: &str, authenticator: &mut Authenticator) -> Reply {
    let browser = wardkey.signed_in(login).await;
    add_passkey(
        &browser,
        &wardkey.visit(&browser, "/account/security/add?kind=passkey").await,
        authenticator,
    )
    .await
}

async fn post(browser: &Browser, page: &Reply, fields: &[(&str, String); 2]) -> Reply {
    browser
        .submit(page, "#passkey", &fields.each_ref().map(|(name, value)| (*name, value.as_str())))
        .await
}

async fn answer(browser: &Browser, page: &Reply, authenticator: &mut Authenticator) -> Reply {
    post(browser, page, &use_passkey(browser, page, authenticator, ISSUER).await).await
}

async fn sign_in(wardkey: &Wardkey, authenticator: &mut Authenticator) -> Reply {
    let browser = wardkey.browser();
    answer(&browser, &wardkey.client("web").authorize(&browser, &[]).await, authenticator).await
}

#[tokio::test]
async fn a_passkey_is_the_sole_factor_or_the_second() {
    let wardkey = Wardkey::start().await;
    let (web, mut key, mut sams) =
        (wardkey.client("web"), Authenticator::default(), Authenticator::default());
    assert!(register(&wardkey, PAT, &mut key).await.has("#recovery-codes"));
    register(&wardkey, SAM, &mut sams).await;
    let claims = web.redeem(&sign_in(&wardkey, &mut key).await.code()).await.tokens().access();
    assert_eq!(
        [&claims["sub"], &claims["acr"], &claims["amr"]],
        [&json!(wardkey.user_id(PAT).await), &json!("passkey"), &json!(["hwk", "user"])]
    );
    assert_eq!(sign_in(&wardkey, &mut sams).await.page(), "200 /login/tenant");

    let browser = wardkey.browser();
    let login = web.authorize(&browser, &[]).await;
    let page = browser.try_password(&login, PAT, PASSWORD).await;
    let of_sam = use_passkey(&browser, &login, &mut sams, ISSUER).await;
    assert_eq!(
        post(&browser, &page, &of_sam).await.status,
        401,
        "another user's passkey is no second factor"
    );
    let claims =
        web.redeem(&answer(&browser, &page, &mut key).await.code()).await.tokens().access();
    assert_eq!(claims["amr"], json!(["pwd", "hwk", "user"]));

    let security = wardkey.visit(&browser, "/account/security").await;
    assert_eq!(security.text("#factors strong"), "Passkey · Work <laptop>");
    assert!(browser.click(&security, "#factors [data-kind=passkey] button").await.has("#news"));
    assert_eq!(sign_in(&wardkey, &mut key).await.status, 401);
}

#[tokio::test]
async fn a_backup_flag_that_changes_and_a_counter_that_stays_zero_are_tolerated() {
    let wardkey = Wardkey::start().await;
    let mut key = Authenticator::default();
    (key.counter, key.backup_eligible, key.backed_up) = (Counter::Zero, false, false);
    register(&wardkey, PAT, &mut key).await;
    for (is_synced, amr) in [(true, "swk"), (false, "hwk"), (true, "swk")] {
        (key.backup_eligible, key.backed_up) = (is_synced, is_synced);
        let tokens =
            wardkey.client("web").redeem(&sign_in(&wardkey, &mut key).await.code()).await.tokens();
        assert_eq!(tokens.id()["amr"][0], amr);
    }
    let browser = wardkey.browser();
    let login = wardkey.visit(&browser, "/login").await;
    let fields = use_passkey(&browser, &login, &mut key, ISSUER).await;
    let thief = wardkey.browser();
    assert_eq!(post(&thief, &wardkey.visit(&thief, "/login").await, &fields).await.status, 401);
    assert_eq!(post(&browser, &login, &fields).await.page(), "200 /account");
    assert_eq!(post(&browser, &login, &fields).await.status, 401, "an answer works once");
}

#[tokio::test]
async fn another_origin_no_user_verification_a_cloned_key_or_nonsense_is_refused() {
    let wardkey = Wardkey::start().await;
    let mut key = Authenticator::default();
    key.user_verified = false;
    register(&wardkey, PAT, &mut key).await.assert_refused(422, "screen lock");
    let mut key = Authenticator::default();
    register(&wardkey, PAT, &mut key).await;
    sign_in(&wardkey, &mut key).await.code();

    let browser = wardkey.browser();
    let login = wardkey.visit(&browser, "/login").await;
    let mut fields = use_passkey(&browser, &login, &mut key, "http://phish.id.localhost").await;
    post(&browser, &login, &fields).await.assert_refused(401, "use another way");
    fields[0].1 = "{".to_owned();
    assert_eq!(post(&browser, &login, &fields).await.status, 401);
    key.user_verified = false;
    assert_eq!(sign_in(&wardkey, &mut key).await.status, 401);
    key.user_verified = true;
    sign_in(&wardkey, &mut key).await.code();
    key.counter = Counter::SetBack;
    assert_eq!(sign_in(&wardkey, &mut key).await.status, 401);
}

#[tokio::test]
async fn a_passkey_skips_no_lock_or_deactivation() {
    let wardkey = Wardkey::start().await;
    let mut key = Authenticator::default();
    register(&wardkey, PAT, &mut key).await;
    wardkey.apply(r#"policy.lockout = [{ failures = 1, lock = "5m" }]"#).await;
    let browser = wardkey.browser();
    browser.try_password(&wardkey.visit(&browser, "/login").await, "P001", "wrong").await;
    assert_eq!(sign_in(&wardkey, &mut key).await.header("retry-after"), "300");
    wardkey.act_on(PAT, "unlock").await;
    wardkey.act_on(PAT, "deactivate").await;
    sign_in(&wardkey, &mut key).await.assert_refused(403, "deactivated");
}

#[tokio::test]
async fn an_issuer_that_is_an_ip_address_offers_none() {
    let wardkey = Wardkey::empty_with(&[("issuer", "http://127.0.0.1:8080")]).await;
    let config = wardkey
        .http
        .get(format!("http://{}/api/v1/public/config", wardkey.app.settings.listen))
        .reply()
        .await;
    assert_eq!(config.ok()["sign_in_methods"], json!(["password"]));
}
