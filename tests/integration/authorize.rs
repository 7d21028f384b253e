use serde_json::json;
use url::Url;

use crate::harness::*;

#[tokio::test]
async fn an_unverified_redirect_uri_is_never_followed() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    web.sign_in_with(&browser, PAT, &[]).await;
    let wrong_uris = [
        "https://evil.example/callback",
        "https://app.example.com/callback/",
        "https://app.example.com/callback?a=1",
        "https://app.example.com/callback#a",
        "https://app.example.com/callback/../other",
        "https://app.example.com:443/callback",
        "https://APP.example.com/callback",
        "https://app.example.com.evil.example/callback",
        "http://app.example.com/callback",
        "",
    ];
    let mut faults: Vec<Vec<(&str, &str)>> =
        wrong_uris.map(|uri| vec![("redirect_uri", uri)]).into();
    faults.extend([
        vec![("client_id", "")],
        vec![("client_id", "nobody")],
        vec![("client_id", "web"), ("client_id", "spa")],
        vec![("redirect_uri", CALLBACK), ("redirect_uri", "https://evil.example/")],
        vec![
            ("redirect_uri", "https://evil.example/"),
            ("response_type", "token"),
            ("prompt", "none"),
        ],
        vec![("redirect_uri", "https://evil.example/"), ("response_mode", "form_post")],
    ]);
    for fault in faults {
        let page = web.authorize(&browser, &fault).await;
        assert_eq!(
            (page.page().as_str(), page.header("location")),
            ("400 /authorize", ""),
            "{fault:?}"
        );
        assert!(
            page.has("#bad-authorization") && page.has("#detail") && !page.body.contains("evil"),
            "{fault:?}"
        );
    }
}

#[tokio::test]
async fn each_bad_parameter_gets_the_error_that_the_spec_names() {
    let wardkey = Wardkey::start().await;
    let long = "n".repeat(513);
    let faults: [(&[(&str, &str)], &str); 24] = [
        (&[("response_type", "")], "invalid_request"),
        (&[("response_type", "token")], "unsupported_response_type"),
        (&[("response_type", "code id_token")], "unsupported_response_type"),
        (&[("response_mode", "fragment")], "invalid_request"),
        (&[("scope", "openid"), ("scope", "email")], "invalid_request"),
        (&[("code_challenge_method", "plain")], "invalid_request"),
        (&[("code_challenge_method", "")], "invalid_request"),
        (&[("code_challenge", "")], "invalid_request"),
        (&[("code_challenge", "too-short")], "invalid_request"),
        (&[("prompt", "none login")], "invalid_request"),
        (&[("prompt", "always")], "invalid_request"),
        (&[("max_age", "-1")], "invalid_request"),
        (&[("max_age", "soon")], "invalid_request"),
        (&[("nonce", &long)], "invalid_request"),
        (&[("nonce", "a\r\n")], "invalid_request"),
        (&[("claims", "{")], "invalid_request"),
        (&[("claims", "[null,null]")], "invalid_request"),
        (
            &[("claims", r#"{"id_token":{"acr":{"essential":true,"values":["gold"]}}}"#)],
            "unmet_authentication_requirements",
        ),
        (&[("id_token_hint", "a.b.c")], "invalid_request"),
        (&[("tenant", "no\0rth")], "invalid_request"),
        (&[("resource", "https://support.example.com/\"é\\")], "invalid_target"),
        (&[("request", "a.b.")], "invalid_request_object"),
        (&[("request_uri", "https://app.example.com/r")], "invalid_request_uri"),
        (&[("registration", "{}")], "registration_not_supported"),
    ];
    for (fault, error) in faults {
        let reply = wardkey.client("web").authorize(&wardkey.browser(), fault).await;
        assert_eq!(reply.redirected_error(), error, "{fault:?}");
        let names: Vec<String> =
            reply.location().query_pairs().map(|(name, _)| name.into_owned()).collect();
        assert_eq!(names, ["error", "error_description", "state", "iss"]);
        let description = reply.param("error_description").unwrap();
        assert!(
            description
                .bytes()
                .all(|byte| (b' '..=b'~').contains(&byte) && !b"\"\\".contains(&byte)),
            "{description}"
        );
    }
    assert_eq!(wardkey.rows("login_flows").await, 0);
}

#[tokio::test]
async fn state_is_optional_and_empty_or_unknown_parameters_are_ignored() {
    let wardkey = Wardkey::start().await;
    let spa = wardkey.client("spa");
    let params = [
        ("state", ""),
        ("nonce", ""),
        ("max_age", ""),
        ("extra", "1"),
        ("extra", "2"),
        ("display", "popup"),
        ("ui_locales", "xx"),
        ("claims_locales", "xx"),
        ("acr_values", "1 2"),
        ("scope", "unknown  email openid"),
    ];
    let callback = wardkey.browser().sign_in(&spa.authorize_url(&params), PAT).await;
    assert_eq!(callback.param("state"), None);
    let tokens = spa.redeem(&callback.code()).await.tokens();
    assert_eq!((tokens.scope.as_str(), tokens.id().get("nonce")), ("openid email", None));
}

#[tokio::test]
async fn state_and_nonce_come_back_exactly_up_to_their_limits() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let (state, nonce) = (format!("a b+c&d=e%f#\"<é>{}", "s".repeat(4000)), "n".repeat(512));
    let callback =
        browser.sign_in(&web.authorize_url(&[("state", &state), ("nonce", &nonce)]), PAT).await;
    assert_eq!(callback.param("state"), Some(state));
    assert_eq!(web.redeem(&callback.code()).await.tokens().id()["nonce"], nonce);
    assert_eq!(
        web.authorize(&browser, &[("state", &"s".repeat(4097))]).await.redirected_error(),
        "invalid_request"
    );
}

#[tokio::test]
async fn only_a_public_client_must_use_pkce() {
    let wardkey = Wardkey::start().await;
    let (without, browser) =
        ([("code_challenge", ""), ("code_challenge_method", "")], wardkey.browser());
    assert_eq!(
        wardkey.client("spa").authorize(&browser, &without).await.redirected_error(),
        "invalid_request"
    );
    let web = wardkey.client("web");
    let code = browser.sign_in(&web.authorize_url(&without), PAT).await.code();
    assert_eq!(web.redemption(&code, &[("code_verifier", "")]).reply().await.status, 200);
}

#[tokio::test]
async fn the_request_may_be_posted_also_from_another_site() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let fields: Vec<(String, String)> =
        Url::parse(&web.authorize_url(&[])).unwrap().query_pairs().into_owned().collect();
    let post = || browser.http.post(wardkey.url("/authorize")).form(&fields);
    let login = browser.follow(post()).await;
    assert_eq!(
        web.redeem(&browser.try_password(&login, PAT, PASSWORD).await.code()).await.status,
        200
    );

    // A browser sends that POST without its cookies, so it is turned into a GET, which has them.
    let bounced = wardkey
        .http
        .post(wardkey.url("/authorize"))
        .header("sec-fetch-site", "cross-site")
        .form(&fields)
        .reply()
        .await;
    assert_eq!(bounced.header("set-cookie"), "");
    assert_eq!(
        web.redeem(&browser.open(bounced.location().as_str()).await.code()).await.status,
        200
    );
}

#[tokio::test]
async fn form_post_carries_codes_and_errors_as_escaped_fields() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let state = r#""><script>alert(1)</script>"#;
    let refused =
        web.authorize(&browser, &[("response_mode", "form_post"), ("prompt", "none")]).await;
    assert_eq!(refused.attribute("[name=error]", "value"), "login_required");

    let page = browser
        .sign_in(&web.authorize_url(&[("response_mode", "form_post"), ("state", state)]), PAT)
        .await;
    assert_eq!((page.status, page.header("cache-control")), (200, "no-store"));
    assert_eq!(page.attribute("form[method=post]", "action"), CALLBACK);
    assert_eq!(page.attributes("form input", "name"), ["code", "state", "iss"]);
    assert_eq!(page.attribute("[name=state]", "value"), state);
    assert!(page.has("button#continue") && !page.has("body script"));
    assert_eq!(web.redeem(&page.attribute("[name=code]", "value")).await.status, 200);
}

#[tokio::test]
async fn native_apps_get_their_redirect_uris_unchanged() {
    let wardkey = Wardkey::start().await;
    let registered = [
        "http://127.0.0.1/cb",
        "http://[::1]/cb",
        "http://localhost:3000/cb",
        "com.example.app:/cb",
        "com.example.app:///cb",
        "https://app.example.com/cb?a=%20b",
    ];
    wardkey.change("PATCH /clients/spa", json!({ "redirect_uris": registered })).await;
    let (spa, browser) = (wardkey.client("spa"), wardkey.browser());
    wardkey.client("web").sign_in_with(&browser, PAT, &[]).await;
    for (uri, separator) in [
        ("http://127.0.0.1:53211/cb", '?'),
        ("http://[::1]:53211/cb", '?'),
        ("com.example.app:/cb", '?'),
        ("com.example.app:///cb", '?'),
        ("https://app.example.com/cb?a=%20b", '&'),
    ] {
        let callback = spa.authorize(&browser, &[("redirect_uri", uri)]).await;
        assert!(
            callback.header("location").starts_with(&format!("{uri}{separator}code=")),
            "{callback:?}"
        );
        assert_eq!(
            spa.redemption(&callback.code(), &[("redirect_uri", uri)]).reply().await.status,
            200
        );
    }
    for uri in ["http://127.0.0.1:53211/other", "http://localhost:3001/cb"] {
        assert_eq!(
            spa.authorize(&browser, &[("redirect_uri", uri)]).await.page(),
            "400 /authorize"
        );
    }
}

#[tokio::test]
async fn plain_oauth_gives_no_id_token_and_may_leave_out_a_sole_redirect_uri() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let code = web.code_for(PAT, &[("scope", ""), ("redirect_uri", "")]).await;
    let answer = web.redemption(&code, &[("redirect_uri", "")]).reply().await.ok();
    assert!(answer.get("id_token").is_none() && answer["access_token"].is_string());
}

#[tokio::test]
async fn a_redirect_uri_that_is_withdrawn_during_the_sign_in_gets_no_code() {
    let wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let login = wardkey.client("web").authorize(&browser, &[]).await;
    wardkey
        .change("PATCH /clients/web", json!({ "redirect_uris": ["https://app.example.com/new"] }))
        .await;
    assert_eq!(browser.try_password(&login, PAT, PASSWORD).await.page(), "400 /authorize/resume");
    assert_eq!(wardkey.rows("grants").await, 0);
}

#[tokio::test]
async fn a_client_gets_only_the_scopes_and_claims_that_it_is_allowed() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /clients/web", json!({ "scope": "openid profile" })).await;
    let asked = [
        ("scope", "openid profile email offline_access"),
        ("claims", r#"{"id_token":{"email":null},"userinfo":{"email":null}}"#),
    ];
    let tokens = wardkey.client("web").sign_in(PAT, &asked).await;
    assert_eq!(tokens.scope, "openid profile");
    assert_eq!(
        (tokens.id().get("email"), wardkey.userinfo(&tokens.access_token).await.ok().get("email")),
        (None, None)
    );
}
