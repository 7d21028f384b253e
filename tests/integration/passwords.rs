//! Set-password links, and what a password may be.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

async fn is_password(wardkey: &Wardkey, login: &str, password: &str) -> bool {
    let browser = wardkey.browser();
    browser.try_password(&browser.open(&wardkey.url("/login")).await, login, password).await.page()
        == "200 /account"
}

#[tokio::test]
async fn a_link_is_spent_by_its_post_alone_and_ends_every_sign_in() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let tokens = web.sign_in(PAT, &[("scope", "openid offline_access")]).await;
    let link = wardkey.reset_link(PAT).await;
    for scanner in [wardkey.http.get(&link), wardkey.http.head(&link)] {
        assert_eq!(scanner.reply().await.status, 200);
    }
    let browser = wardkey.browser();
    let form = browser.open(&link).await;
    let replies =
        all_at_once((0..4).map(|_| {
            browser.form(&form, "#set-password", &[("password", "quartz meadow bicycle")])
        }))
        .await;
    assert_eq!(replies.iter().filter(|reply| reply.has("#password-set")).count(), 1);
    assert_eq!(browser.open(&link).await.status, 410);
    assert!(
        is_password(&wardkey, PAT, "quartz meadow bicycle").await
            && !is_password(&wardkey, PAT, PASSWORD).await
    );
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
}

#[tokio::test]
async fn a_link_ends_with_a_newer_one_or_after_an_hour_but_a_first_one_lasts_a_week() {
    let wardkey = Wardkey::start().await;
    wardkey.change("POST /users", json!({ "email": "new@example.com" })).await;
    let links = [
        wardkey.reset_link(PAT).await,
        wardkey.reset_link(PAT).await,
        wardkey.reset_link("new@example.com").await,
    ];
    for (wait, expected) in [
        (Span::minutes(59), [410, 200, 200]),
        (Span::minutes(1), [410, 410, 200]),
        (Span::days(7), [410; 3]),
    ] {
        wardkey.advance(wait);
        for (link, status) in links.iter().zip(expected) {
            assert_eq!(wardkey.browser().open(link).await.status, status);
        }
    }
}

#[tokio::test]
async fn a_weak_password_is_refused_with_its_rule_and_the_link_stays_good() {
    let wardkey = Wardkey::start().await;
    let link = wardkey.reset_link(PAT).await;
    for (password, rule) in [
        ("ééé ïïï ööö", "at least 12"),
        (&"xq7 ".repeat(65), "at most 256"),
        ("password1234", "too common"),
    ] {
        let page = wardkey.browser().set_password(&link, password).await;
        assert!(page.status == 422 && page.text("#error").contains(rule), "{password}: {page:?}");
    }
    assert!(
        wardkey.browser().set_password(&link, "quartz meadow bicycle").await.has("#password-set")
    );
}

#[tokio::test]
async fn the_whole_password_counts_however_its_letters_are_composed() {
    let wardkey = Wardkey::start().await;
    let long: String = (0..25).map(|n| format!("é{n:02}x")).collect();
    assert!(
        wardkey
            .browser()
            .set_password(&wardkey.reset_link(PAT).await, &long)
            .await
            .has("#password-set")
    );
    assert!(is_password(&wardkey, PAT, &long.replace('é', "e\u{301}")).await);
    assert!(!is_password(&wardkey, PAT, &long[..long.len() - 1]).await);
}

#[tokio::test]
async fn a_hash_from_elsewhere_works_and_is_replaced_at_the_first_sign_in() {
    use argon2::{Algorithm, Argon2, Params, PasswordHasher, Version};

    let wardkey = Wardkey::start().await;
    let weaker =
        Argon2::new(Algorithm::Argon2i, Version::V0x13, Params::new(4096, 3, 1, None).unwrap());
    let hash = weaker.hash_password(b"short").unwrap().to_string();
    wardkey.apply(&json!({ "users": [{ "email": "old@example.com", "password_hash": hash, "instance_admin": true }] }).to_string()).await;
    let sign_in = || is_password(&wardkey, "old@example.com", "short");
    assert_eq!(tokio::join!(sign_in(), sign_in(), sign_in()), (true, true, true));
    assert!(sign_in().await);
    let stored: Vec<(String,)> = wardkey::db::query("SELECT hash FROM passwords")
        .all(&mut wardkey.app.db.reader())
        .await
        .unwrap();
    assert!(
        stored.len() == 5
            && stored.iter().all(|(hash,)| hash.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"))
    );
}
