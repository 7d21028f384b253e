//! Signing keys and the master key.

use std::fs;

use serde_json::Value;
use wardkey::app::App;
use wardkey::audit::{Actor, Caller};
use wardkey::clock::{Clock, Span};
use wardkey::crypto::MasterKey;
use wardkey::directory;
use wardkey::keys::{self, NewKeys};

use crate::harness::*;
use crate::stock_libraries::verify_offline;

async fn rotate(wardkey: &Wardkey) {
    let next = NewKeys::generate().await.unwrap();
    let mut change = wardkey.app.begin(&Caller::local(Actor::CommandLine)).await.unwrap();
    keys::rotate(&mut change, &wardkey.app.master_key, next).await.unwrap();
    directory::commit(change).await.unwrap();
}

async fn signing_key(wardkey: &Wardkey) -> Value {
    header_of(&wardkey.client("export").own_token(&[]).await.tokens().access_token)["kid"].take()
}

async fn published(wardkey: &Wardkey) -> Vec<Value> {
    wardkey.get("/jwks").await.ok()["keys"]
        .as_array()
        .unwrap()
        .iter()
        .map(|key| key["kid"].clone())
        .collect()
}

#[tokio::test]
async fn tokens_and_sign_ins_survive_a_restart_and_a_key_rotation() {
    let wardkey = Wardkey::start().await;
    let (browser, halfway) = (wardkey.browser(), wardkey.browser());
    let before = wardkey.client("web").sign_in_with(&browser, PAT, &[]).await;
    let code = wardkey.client("web").authorize(&browser, &[]).await.code();
    let login_page = wardkey.client("web").authorize(&halfway, &[]).await;
    let cached_keys = wardkey.get("/jwks").await.ok();

    let wardkey = wardkey.restart().await;
    rotate(&wardkey).await;
    wardkey.run_due_jobs().await;
    let wardkey = wardkey.restart().await;

    let (web, audience) = (wardkey.client("web"), "https://billing.example.com");
    assert_eq!(wardkey.userinfo(&before.access_token).await.status, 200);
    verify_offline(&wardkey.get("/jwks").await.ok(), &before.access_token, audience).unwrap();
    let after = web.refresh(&before.refresh_token).await.tokens();
    assert_ne!(header_of(&after.access_token)["kid"], header_of(&before.access_token)["kid"]);
    verify_offline(&cached_keys, &after.access_token, audience)
        .expect("the new key was published ahead");
    let silent =
        web.tokens_for(&browser, &[("prompt", "none"), ("id_token_hint", &before.id_token)]).await;
    assert_eq!(silent.id()["sid"], before.id()["sid"]);
    assert_eq!(web.redeem(&code).await.status, 200);
    assert_eq!(
        web.redeem(&halfway.try_password(&login_page, PAT, PASSWORD).await.code()).await.status,
        200
    );
}

#[tokio::test]
async fn a_key_signs_only_after_it_has_been_published_for_a_cache_lifetime() {
    let wardkey = Wardkey::start().await;
    let first_published = published(&wardkey).await;
    rotate(&wardkey).await;
    rotate(&wardkey).await;
    let then_published = published(&wardkey).await;
    wardkey.advance(Span::seconds(599));
    assert!(first_published.contains(&signing_key(&wardkey).await));
    wardkey.advance(Span::seconds(1));
    let third = signing_key(&wardkey).await;
    assert!(!first_published.contains(&third) && then_published.contains(&third));
}

#[tokio::test]
async fn keys_rotate_on_schedule_and_an_old_one_stays_until_its_last_token_has_expired() {
    let wardkey = Wardkey::start().await;
    let step = async |wait| {
        wardkey.advance(wait);
        wardkey.run_due_jobs().await;
    };
    wardkey.apply(r#"policy = { signing_key_rotation = "2d", access_token_ttl = "2h" }"#).await;
    let first = signing_key(&wardkey).await;
    step(Span::hours(47)).await;
    let long_lived = wardkey.client("export").own_token(&[]).await.tokens().access_token;
    assert_eq!(header_of(&long_lived)["kid"], first);
    wardkey.apply(r#"policy.access_token_ttl = "1m""#).await;

    step(Span::hours(1)).await;
    assert_ne!(signing_key(&wardkey).await, first);
    step(Span::minutes(59)).await;
    assert!(published(&wardkey).await.contains(&first));
    assert_eq!(wardkey.client("export").introspect(&long_lived).await["active"], true);
    step(Span::minutes(3)).await;
    assert!(!published(&wardkey).await.contains(&first));
    assert_eq!(wardkey.events("keys_rotated").await.len(), 1);
}

#[tokio::test]
async fn a_missing_wrong_or_damaged_master_key_stops_the_start_and_makes_no_keys() {
    let wardkey = Wardkey::empty().await;
    let file = wardkey.storage.folder.path().join("keys/master.key");
    let (right, keys_before) = (fs::read_to_string(&file).unwrap(), published(&wardkey).await);
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&fs::metadata(&file).unwrap()) & 0o777, 0o600);
    let start = async |overrides: &[(&str, &str)]| {
        App::open(settings(&wardkey.storage, overrides), Clock::system())
            .await
            .map(drop)
            .map_err(|error| format!("{error:#}"))
    };

    for (content, cause) in [
        (MasterKey::generate().expose(), "is the wrong one"),
        ("", "is damaged"),
        (&right[..20], "is damaged"),
    ] {
        fs::write(&file, content).unwrap();
        let error = start(&[]).await.unwrap_err();
        assert!(error.contains(cause) && error.contains("master.key"), "{error}");
    }
    fs::remove_file(&file).unwrap();
    assert!(start(&[]).await.unwrap_err().contains("the master key is missing"));
    assert_eq!(start(&[("master_key", &right)]).await, Ok(()));
    assert!(!file.exists());
    assert_eq!(published(&wardkey).await, keys_before);
}

#[tokio::test]
async fn the_database_holds_no_secret_in_the_clear() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let login = web.authorize(&browser, &[]).await;
    browser.try_password(&login, "a password in the wrong field", "x").await;
    let signed_in =
        browser.form(&login, "#sign-in", &[("login", PAT), ("password", PASSWORD)]).reply().await;
    let cookie = signed_in.header("set-cookie").split(['=', ';']).nth(1).unwrap();
    let code = web.authorize(&browser, &[]).await.code();
    let refresh_token = web.redeem(&code).await.tokens().refresh_token;
    let link = wardkey.reset_link(SAM).await.split_once('=').unwrap().1.to_owned();

    let contents = wardkey.storage.contents().await;
    let holds = |bytes: &[u8]| {
        let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        contents.windows(bytes.len()).any(|window| window == bytes)
            || String::from_utf8_lossy(&contents).contains(&hex)
    };
    assert!(holds(PAT.as_bytes()));
    for secret in [
        PASSWORD,
        "a password in the wrong field",
        "web-secret",
        cookie,
        &code,
        &refresh_token,
        &link,
        &wardkey.api_key,
    ] {
        assert!(!holds(secret.as_bytes()), "{secret}");
    }
    let rsa_in_pkcs8 = [0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 0x01, 0x01, 0x01];
    assert!(!holds(&rsa_in_pkcs8));
}
