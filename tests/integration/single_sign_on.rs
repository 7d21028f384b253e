//! Sessions, and the parameters that decide whether one is good enough.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn one_sign_in_serves_every_client_with_the_same_auth_time() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let first = wardkey.client("web").sign_in_with(&browser, PAT, &[]).await.id();
    wardkey.advance(Span::minutes(5));
    for params in [[("prompt", "")], [("prompt", "none")], [("max_age", "10000")]] {
        let second = wardkey.client("spa").tokens_for(&browser, &params).await.id();
        assert!(
            ["sub", "sid", "auth_time"].iter().all(|claim| first[claim] == second[claim]),
            "{first} {second}"
        );
        assert_eq!(second["aud"], "spa");
    }
    assert_eq!(wardkey.events("login_success").await.len(), 1);
}

#[tokio::test]
async fn prompt_none_without_a_session_is_login_required() {
    let wardkey = Wardkey::start().await;
    let reply = wardkey.client("web").authorize(&wardkey.browser(), &[("prompt", "none")]).await;
    assert_eq!(
        (reply.redirected_error().as_str(), reply.param("state").as_deref()),
        ("login_required", Some("the-state"))
    );
}

#[tokio::test]
async fn prompt_login_and_max_age_ask_again_and_move_auth_time_on() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let first = web.sign_in_with(&browser, PAT, &[]).await;
    let mut auth_time = first.id()["auth_time"].as_i64().unwrap();
    for demand in
        [("prompt", "login"), ("prompt", "select_account"), ("max_age", "1"), ("max_age", "0")]
    {
        wardkey.advance(Span::seconds(2));
        let login = web.authorize(&browser, &[demand]).await;
        assert_eq!(login.attribute("#login", "value"), PAT);
        // Skipping ahead does not help.
        assert_eq!(
            browser.open(&login.url.as_str().replace("/login", "/authorize/resume")).await.page(),
            "200 /login"
        );
        let again = web
            .redeem(&browser.try_password(&login, PAT, PASSWORD).await.code())
            .await
            .tokens()
            .id();
        auth_time += 2;
        assert_eq!(
            (&again["auth_time"], &again["sid"]),
            (&json!(auth_time), &first.id()["sid"]),
            "{demand:?}"
        );
    }
    wardkey.advance(Span::seconds(2));
    assert_eq!(
        web.authorize(&browser, &[("max_age", "1"), ("prompt", "none")]).await.redirected_error(),
        "login_required"
    );
    assert_eq!(web.refresh(&first.refresh_token).await.status, 200);
}

#[tokio::test]
async fn login_hint_fills_the_field_as_text() {
    let wardkey = Wardkey::start().await;
    let hint = r#"pat+"><b>@example.com"#;
    let login = wardkey.client("web").authorize(&wardkey.browser(), &[("login_hint", hint)]).await;
    assert_eq!(login.attribute("#login", "value"), hint);
}

#[tokio::test]
async fn id_token_hint_holds_the_request_to_its_user_even_when_expired() {
    let wardkey = Wardkey::start().await;
    let (web, pats, sams) = (wardkey.client("web"), wardkey.browser(), wardkey.browser());
    let pat = web.sign_in_with(&pats, PAT, &[]).await;
    web.sign_in_with(&sams, SAM, &[("tenant", "north")]).await;
    wardkey.advance(Span::hours(1));
    let silent = [("id_token_hint", pat.id_token.as_str()), ("prompt", "none")];
    assert_eq!(web.tokens_for(&pats, &silent).await.id()["sub"], pat.id()["sub"]);
    assert_eq!(web.authorize(&sams, &silent).await.redirected_error(), "login_required");
    assert_eq!(
        sams.sign_in(&web.authorize_url(&silent[..1]), SAM).await.redirected_error(),
        "login_required"
    );
    assert_eq!(
        wardkey.client("spa").authorize(&pats, &silent).await.redirected_error(),
        "invalid_request"
    );
    assert_eq!(
        web.authorize(&pats, &[("id_token_hint", &pat.access_token)]).await.redirected_error(),
        "invalid_request"
    );

    let only_pat = json!({ "id_token": { "sub": { "value": pat.id()["sub"] } } }).to_string();
    assert_eq!(
        web.authorize(&sams, &[("claims", &only_pat), ("prompt", "none")]).await.redirected_error(),
        "login_required"
    );
}

#[tokio::test]
async fn signing_in_as_someone_else_ends_the_former_session() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let pat = web.sign_in_with(&browser, PAT, &[]).await;
    let sam = web.sign_in_with(&browser, SAM, &[("prompt", "login"), ("tenant", "north")]).await;
    assert_ne!(pat.id()["sid"], sam.id()["sid"]);
    assert_eq!(web.refresh(&pat.refresh_token).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn a_session_lasts_a_day_from_its_last_use_and_thirty_with_remember_me() {
    let wardkey = Wardkey::start().await;
    let (web, brief, remembering) = (wardkey.client("web"), wardkey.browser(), wardkey.browser());
    let sign_in = async |browser: &Browser, remember| {
        let login = web.authorize(browser, &[]).await;
        let reply = browser
            .form(
                &login,
                "#sign-in",
                &[("login", PAT), ("password", PASSWORD), ("remember", remember)],
            )
            .reply()
            .await;
        reply.header("set-cookie").split_once("; ").unwrap().1.to_owned()
    };
    assert_eq!(sign_in(&brief, "").await, "HttpOnly; SameSite=Lax; Path=/");
    assert_eq!(
        sign_in(&remembering, "on").await,
        "HttpOnly; SameSite=Lax; Path=/; Max-Age=2592000"
    );

    for _ in 0..2 {
        wardkey.advance(Span::hours(23));
        assert!(wardkey.is_signed_in(&brief).await);
    }
    wardkey.advance(Span::hours(25));
    assert!(!wardkey.is_signed_in(&brief).await && wardkey.is_signed_in(&remembering).await);
    wardkey.advance(Span::days(28));
    assert!(!wardkey.is_signed_in(&remembering).await);
}

#[tokio::test]
async fn use_renews_a_session_only_up_to_its_maximum_age() {
    let wardkey = Wardkey::start().await;
    wardkey.apply(r#"policy.session_max_ttl = "2d""#).await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let mut token = web.sign_in_with(&browser, PAT, &[]).await.refresh_token;
    for _ in 0..2 {
        wardkey.advance(Span::hours(23));
        token = web.refresh(&token).await.tokens().refresh_token;
    }
    wardkey.advance(Span::hours(2));
    assert_eq!(web.refresh(&token).await.oauth_error(), "400 invalid_grant");

    wardkey.apply(r#"policy.session_max_ttl = "8h""#).await;
    web.sign_in_with(&browser, PAT, &[]).await;
    wardkey.advance(Span::hours(8));
    assert_eq!(web.authorize(&browser, &[]).await.page(), "200 /login");
}

#[tokio::test]
async fn signing_in_again_keeps_remember_me() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let fields = [("login", PAT), ("password", PASSWORD), ("remember", "on")];
    browser.submit(&web.authorize(&browser, &[]).await, "#sign-in", &fields).await.code();
    web.sign_in_with(&browser, PAT, &[("prompt", "login")]).await;
    wardkey.advance(Span::days(29));
    web.authorize(&browser, &[("prompt", "none")]).await.code();
}
