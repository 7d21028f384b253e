use url::Url;
use wardkey::clock::Span;

use crate::harness::*;

const BYE: (&str, &str) = ("post_logout_redirect_uri", "https://app.example.com/bye");

fn logout_url(wardkey: &Wardkey, params: &[(&str, &str)]) -> String {
    Url::parse_with_params(&wardkey.url("/logout"), params).unwrap().into()
}

#[tokio::test]
async fn logout_ends_the_session_in_every_client_but_not_offline_access_or_other_browsers() {
    let wardkey = Wardkey::start().await;
    let (web, spa, browser) = (wardkey.client("web"), wardkey.client("spa"), wardkey.browser());
    let (tokens, elsewhere) =
        (web.sign_in_with(&browser, PAT, &[]).await, web.sign_in(PAT, &[]).await);
    let (other_client, pending_code) =
        (spa.tokens_for(&browser, &[]).await, spa.authorize(&browser, &[]).await.code());
    let offline = spa.tokens_for(&browser, &[("scope", "openid offline_access")]).await;

    let state = "a b+c&d=/?é";
    let reply = browser
        .open(&logout_url(&wardkey, &[("id_token_hint", &tokens.id_token), BYE, ("state", state)]))
        .await;
    assert_eq!(
        reply.location().query_pairs().collect::<Vec<_>>(),
        [("state".into(), state.into())]
    );
    assert!(
        reply.header("set-cookie").contains("Max-Age=0") && !wardkey.is_signed_in(&browser).await
    );
    assert_eq!(wardkey.userinfo(&other_client.access_token).await.status, 401);
    assert_eq!(spa.refresh(&other_client.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(spa.redeem(&pending_code).await.oauth_error(), "400 invalid_grant");
    assert_eq!(
        wardkey
            .userinfo(&spa.refresh(&offline.refresh_token).await.tokens().access_token)
            .await
            .status,
        200
    );
    assert_eq!(wardkey.userinfo(&elsewhere.access_token).await.status, 200);
}

#[tokio::test]
async fn an_expired_hint_works_by_post_and_without_state_nothing_is_added() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let hint = wardkey.client("web").sign_in_with(&browser, PAT, &[]).await.id_token;
    wardkey.advance(Span::hours(2));
    let post = browser
        .http
        .post(wardkey.url("/logout"))
        .header("sec-fetch-site", "cross-site")
        .form(&[("id_token_hint", hint.as_str()), BYE]);
    assert_eq!(browser.follow(post).await.header("location"), BYE.1);
    assert!(!wardkey.is_signed_in(&browser).await);
}

#[tokio::test]
async fn without_this_sessions_hint_the_user_is_asked_first() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let another_sessions = web.sign_in(PAT, &[]).await.id_token;
    let requests: [(&[(&str, &str)], &str); 4] = [
        (&[], ""),
        (&[("state", "s")], ""),
        (&[("client_id", "web"), BYE, ("state", "s")], "https://app.example.com/bye?state=s"),
        (&[("id_token_hint", &another_sessions), BYE], BYE.1),
    ];
    for (params, location) in requests {
        let browser = wardkey.browser();
        web.sign_in_with(&browser, PAT, &[]).await;
        let page = browser.open(&logout_url(&wardkey, params)).await;
        assert_eq!(page.page(), "200 /logout/confirm");
        let way_back = if location.is_empty() { "/account" } else { "https://app.example.com/" };
        assert_eq!(page.attribute("#stay", "href"), way_back);
        assert_eq!(browser.submit(&page, "#sign-out", &[("csrf", "forged")]).await.status, 403);
        assert!(wardkey.is_signed_in(&browser).await);
        let done = browser.click(&page, "#sign-out").await;
        assert_eq!(
            (done.header("location"), done.has("#signed-out")),
            (location, location.is_empty())
        );
        assert!(!wardkey.is_signed_in(&browser).await);
    }
}

#[tokio::test]
async fn a_request_that_cannot_be_verified_is_never_redirected_and_ends_nothing() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let tokens = wardkey.client("web").sign_in_with(&browser, PAT, &[]).await;
    let hint = ("id_token_hint", tokens.id_token.as_str());
    let unsigned = format!("{}.", tokens.id_token.rsplit_once('.').unwrap().0);
    let faults: [&[(&str, &str)]; 7] = [
        &[hint, (BYE.0, "https://evil.example/")],
        &[hint, (BYE.0, "https://app.example.com/bye?a=1")],
        &[hint, (BYE.0, CALLBACK)],
        &[hint, BYE, ("client_id", "spa")],
        &[("id_token_hint", &unsigned), BYE],
        &[("id_token_hint", &tokens.access_token), BYE],
        &[BYE],
    ];
    for fault in faults {
        let page = browser.open(&logout_url(&wardkey, fault)).await;
        assert_eq!(
            (page.page().as_str(), page.attribute("#action", "href").as_str()),
            ("400 /logout", "/logout/confirm"),
            "{fault:?}"
        );
    }
    browser.http.head(logout_url(&wardkey, &[hint])).reply().await;
    assert!(wardkey.is_signed_in(&browser).await);
}

#[tokio::test]
async fn a_hint_ends_its_session_also_when_the_browser_has_lost_its_cookie() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let tokens = web.sign_in(PAT, &[]).await;
    for _ in 0..2 {
        assert_eq!(
            wardkey
                .browser()
                .open(&logout_url(&wardkey, &[("id_token_hint", &tokens.id_token), BYE]))
                .await
                .header("location"),
            BYE.1
        );
    }
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn the_hinted_session_ends_also_when_the_browser_has_begun_another() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let earlier = web.sign_in(PAT, &[]).await;
    wardkey.client("spa").sign_in_with(&browser, PAT, &[]).await;
    let page = browser.open(&logout_url(&wardkey, &[("id_token_hint", &earlier.id_token)])).await;
    browser.click(&page, "#sign-out").await;
    assert_eq!(web.refresh(&earlier.refresh_token).await.oauth_error(), "400 invalid_grant");
    let actors: Vec<_> =
        wardkey.events("logout").await.iter().map(|event| event["actor"]["type"].clone()).collect();
    assert_eq!(actors, ["user", "client"]);
}

#[tokio::test]
async fn a_disabled_client_signs_nobody_out() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let hint = wardkey.client("spa").sign_in_with(&browser, PAT, &[]).await.id_token;
    wardkey.change("PATCH /clients/spa", serde_json::json!({ "disabled": true })).await;
    assert_eq!(
        wardkey.browser().open(&logout_url(&wardkey, &[("id_token_hint", &hint)])).await.status,
        400
    );
    assert!(wardkey.is_signed_in(&browser).await);
}
