//! How long a sign-in lasts under each policy, and when its cookie is replaced.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

fn session_cookie(reply: &Reply) -> Option<String> {
    let mut cookies =
        reply.headers.get_all("set-cookie").iter().map(|value| value.to_str().unwrap());
    cookies.find(|cookie| cookie.starts_with("wardkey_session=")).map(str::to_owned)
}

#[tokio::test]
async fn use_renews_a_session_always_in_its_last_quarter_or_never() {
    for (renewal, used_after, lasts) in
        [("always", 1, 25), ("last_quarter", 17, 24), ("last_quarter", 18, 42), ("never", 23, 24)]
    {
        let wardkey = Wardkey::start().await;
        wardkey.apply(&format!("policy.session_renewal = '{renewal}'")).await;
        let browser = wardkey.signed_in(PAT).await;
        wardkey.advance(Span::hours(used_after));
        assert!(wardkey.is_signed_in(&browser).await);
        let left = wardkey.visit(&browser, "/session").await.ok()["expires_in"].as_i64().unwrap();
        assert_eq!(used_after + left / 3600, lasts, "{renewal}");
        wardkey.advance(Span::seconds(left));
        assert!(!wardkey.is_signed_in(&browser).await);
    }
}

#[tokio::test]
async fn an_idle_session_ends_unless_it_is_used_and_watching_it_is_no_use() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("tenants = [{ id = 'north', policy.session_idle_timeout = '30m' }]").await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let tokens = web.sign_in_with(&browser, PAT, &[]).await;
    let wait = || wardkey.advance(Span::minutes(29));
    wait();
    let tokens = web.refresh(&tokens.refresh_token).await.tokens();
    wait();
    let page = wardkey.visit(&browser, "/account").await;
    assert_eq!(
        [
            page.attribute("#idle-warning", "data-expires-in"),
            page.attribute("#idle-warning", "data-warning")
        ],
        ["1800", "60"]
    );
    wait();
    let keep_alive =
        |csrf: &str| browser.http.post(wardkey.url("/session")).form(&[("csrf", csrf)]).reply();
    assert_eq!(keep_alive("forged").await.status, 403);
    assert_eq!(
        keep_alive(&page.attribute("#idle-warning", "data-csrf")).await.ok()["expires_in"],
        1800
    );
    wait();
    assert_eq!(wardkey.visit(&browser, "/session").await.ok()["expires_in"], 60);
    wardkey.advance(Span::minutes(1));
    assert!(wardkey.visit(&browser, "/session").await.ok()["id"].is_null());
    assert_eq!(web.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn a_policy_without_remember_me_offers_and_honours_none() {
    let wardkey = Wardkey::start().await;
    wardkey.apply("policy = { remember_me_ttl = '0s', login_label = 'staff_id' }").await;
    let browser = wardkey.browser();
    let form = wardkey.visit(&browser, "/login").await;
    assert!(!form.has("#remember") && form.text("[for=login]") == "Staff ID or email");
    let reply = browser
        .form(&form, "#sign-in", &[("login", PAT), ("password", PASSWORD), ("remember", "on")])
        .reply()
        .await;
    assert!(!session_cookie(&reply).unwrap().contains("Max-Age"));
}

#[tokio::test]
async fn the_cookie_is_replaced_at_a_tenant_switch_and_the_old_one_is_dead() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let form = web.authorize(&browser, &[("tenant", "north")]).await;
    let signed_in = browser
        .form(&form, "#sign-in", &[("login", SAM), ("password", PASSWORD), ("remember", "on")])
        .reply()
        .await;
    let north =
        web.redeem(&browser.open(signed_in.location().as_str()).await.code()).await.tokens();
    let works = async |cookie: &str| {
        let request = wardkey
            .http
            .get(wardkey.url("/session"))
            .header("cookie", cookie.split(';').next().unwrap());
        request.reply().await.ok()["id"] == north.id()["sid"]
    };
    let first = session_cookie(&signed_in).unwrap();
    assert_eq!(session_cookie(&web.authorize(&browser, &[("tenant", "north")]).await), None);
    assert!(works(&first).await);

    let second = session_cookie(&web.authorize(&browser, &[("tenant", "south")]).await).unwrap();
    assert!(works(&second).await && !works(&first).await && second.contains("Max-Age"));
    assert_eq!(web.refresh(&north.refresh_token).await.tokens().access()["tenant"], "north");
    TotpApp::add(&wardkey, &browser).await;
    assert!(!works(&second).await, "a stronger sign-in gets a cookie of its own");
}

#[tokio::test]
async fn a_tenants_limits_reach_a_session_that_began_before_them_at_its_next_use() {
    for (limit, left) in [("session_idle_timeout = '30m'", 1800), ("session_max_ttl = '2h'", 6000)]
    {
        for by_refresh in [false, true] {
            let wardkey = Wardkey::start().await;
            let (web, browser) = (wardkey.client("web"), wardkey.browser());
            let mut token = web.sign_in_with(&browser, PAT, &[]).await.refresh_token;
            wardkey.apply(&format!("tenants = [{{ id = 'north', policy.{limit} }}]")).await;
            for _ in 0..2 {
                wardkey.advance(Span::minutes(20));
                match by_refresh {
                    true => token = web.refresh(&token).await.tokens().refresh_token,
                    false => assert!(wardkey.is_signed_in(&browser).await),
                }
            }
            assert_eq!(wardkey.visit(&browser, "/session").await.ok()["expires_in"], left);
        }
    }
}

#[tokio::test]
async fn the_token_response_tells_of_an_idle_timeout_that_applies() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let told = async |scope| {
        let answer = web.redeem(&web.code_for(PAT, &[("scope", scope)]).await).await.ok();
        ["idle_timeout", "idle_warning"].map(|name| answer[name].as_i64())
    };
    assert_eq!(told("openid").await, [None, None]);
    let policy = json!({ "session_idle_timeout": "15m", "session_idle_warning": "2m" });
    wardkey.change("PATCH /policy", policy).await;
    assert_eq!(told("openid").await, [Some(900), Some(120)]);
    assert_eq!(told("openid offline_access").await, [None, None]);
}
