use futures_util::future::join_all;
use serde_json::json;
use wardkey::clock::Span;
use wardkey::crypto::base64url;

use crate::harness::*;

#[tokio::test]
async fn each_scope_gives_its_standard_claims() {
    let wardkey = Wardkey::start().await;
    let sub = wardkey.user_id(PAT).await;
    let mut profile = json!({
        "name": "Pat Example", "given_name": "Pat", "middle_name": "Q", "family_name": "Example", "nickname": "P",
        "profile": "https://example.com/pat", "picture": "https://example.com/pat.png", "website": "https://example.com/",
        "gender": "other", "birthdate": "1990-04-03", "zoneinfo": "Europe/Paris", "locale": "fr-FR",
    });
    wardkey.change(&format!("PATCH /users/{sub}"), profile.clone()).await;
    wardkey
        .change(
            &format!("PATCH /users/{sub}"),
            json!({ "phone_number": "+33123456789", "address": { "locality": "Paris" } }),
        )
        .await;
    profile["preferred_username"] = "P001".into();
    profile["updated_at"] = wardkey.app.clock.now().as_secs().into();

    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    web.sign_in_with(&browser, PAT, &[]).await;
    for (scope, mut expected) in [
        ("openid", json!({})),
        ("openid profile", profile),
        ("openid email", json!({ "email": PAT, "email_verified": true })),
        ("openid phone", json!({ "phone_number": "+33123456789", "phone_number_verified": false })),
        ("openid address", json!({ "address": { "locality": "Paris" } })),
        (
            "openid roles",
            json!({ "tenant": "north", "roles": ["accountant"], "landing": "/invoices", "onboarded": false }),
        ),
    ] {
        expected["sub"] = sub.as_str().into();
        let tokens = web.tokens_for(&browser, &[("scope", scope)]).await;
        assert_eq!(wardkey.userinfo(&tokens.access_token).await.ok(), expected);
        assert_eq!(tokens.id()["landing"], expected["landing"]);
    }
}

#[tokio::test]
async fn a_claim_without_a_value_is_left_out() {
    let wardkey = Wardkey::start().await;
    let tokens = wardkey
        .client("web")
        .sign_in(SAM, &[("scope", "openid profile phone address"), ("tenant", "north")])
        .await;
    let claims = wardkey.userinfo(&tokens.access_token).await.ok();
    assert_eq!(claims.as_object().unwrap().keys().collect::<Vec<_>>(), ["sub", "updated_at"]);
}

#[tokio::test]
async fn the_claims_parameter_puts_each_claim_where_it_was_asked_for() {
    let wardkey = Wardkey::start().await;
    let claims = r#"{"userinfo":{"name":{"essential":true},"unknown":null},"id_token":{"email":null,"acr":{"essential":true,"values":["pwd"]}}}"#;
    let web = wardkey.client("web");
    let first = web.sign_in(PAT, &[("claims", claims)]).await;
    for tokens in [&first, &web.refresh(&first.refresh_token).await.tokens()] {
        assert_eq!(
            wardkey.userinfo(&tokens.access_token).await.ok(),
            json!({ "sub": tokens.id()["sub"], "name": "Pat Example" })
        );
        assert_eq!((&tokens.id()["email"], tokens.id().get("name")), (&json!(PAT), None));
    }
}

#[tokio::test]
async fn the_token_comes_in_the_header_or_the_form_but_not_the_query() {
    let wardkey = Wardkey::start().await;
    let (token, url) =
        (wardkey.client("web").sign_in(PAT, &[]).await.access_token, wardkey.url("/userinfo"));
    let form = [("access_token", &token)];
    assert_eq!(wardkey.http.post(&url).bearer_auth(&token).reply().await.status, 200);
    assert_eq!(
        wardkey
            .http
            .get(&url)
            .header("authorization", format!("bEARER {token}"))
            .reply()
            .await
            .status,
        200
    );
    assert_eq!(wardkey.http.post(&url).form(&form).reply().await.status, 200);
    assert_eq!(
        wardkey.http.post(&url).bearer_auth(&token).form(&form).reply().await.oauth_error(),
        "400 invalid_request"
    );
    let in_query = wardkey.get(&format!("/userinfo?access_token={token}")).await;
    assert_eq!((in_query.status, in_query.header("www-authenticate")), (401, "Bearer"));
}

#[tokio::test]
async fn only_a_live_access_token_of_this_issuer_is_accepted() {
    let wardkey = Wardkey::start().await;
    let tokens = wardkey.client("web").sign_in(PAT, &[]).await;
    let parts: Vec<&str> = tokens.access_token.split('.').collect();
    let (mut header, mut claims) = (header_of(&tokens.access_token), tokens.access());
    header["alg"] = "none".into();
    claims["sub"] = wardkey.user_id(ADA).await.into();
    let unsigned = format!("{}.{}.", base64url(header.to_string()), parts[1]);
    let altered = format!("{}.{}.{}", parts[0], base64url(claims.to_string()), parts[2]);
    let foreign = Wardkey::start().await.client("web").sign_in(PAT, &[]).await.access_token;
    for token in
        [&unsigned, &altered, &foreign, &tokens.id_token, &tokens.refresh_token, &wardkey.api_key]
    {
        assert_eq!(wardkey.userinfo(token).await.oauth_error(), "401 invalid_token");
    }
    wardkey.advance(Span::seconds(599));
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);
    wardkey.advance(Span::seconds(1));
    assert!(
        wardkey
            .userinfo(&tokens.access_token)
            .await
            .header("www-authenticate")
            .starts_with(r#"Bearer error="invalid_token""#)
    );
}

#[tokio::test]
async fn a_token_that_was_checked_before_still_needs_its_own_signature_and_its_time() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let (own, other) = (web.sign_in(PAT, &[]).await, web.sign_in(PAT, &[]).await);
    for token in [&own.access_token, &other.access_token, &own.access_token] {
        assert_eq!(wardkey.userinfo(token).await.status, 200);
    }
    let (content, _) = own.access_token.rsplit_once('.').unwrap();
    let (_, signature) = other.access_token.rsplit_once('.').unwrap();
    for _ in 0..2 {
        assert_eq!(wardkey.userinfo(&format!("{content}.{signature}")).await.status, 401);
    }
    wardkey.advance(Span::days(1));
    assert_eq!(wardkey.userinfo(&own.access_token).await.status, 401);
}

#[tokio::test]
async fn of_many_who_ask_at_once_each_gets_their_own_claims_and_a_damaged_account_fails_alone() {
    let wardkey = Wardkey::start().await;
    let (web, mut tokens) = (wardkey.client("web"), Vec::new());
    let kim = wardkey.with_password("kim", holding("north", "viewer")).await;
    for (login, tenant) in [(PAT, "north"), (SAM, "south"), (&kim, "north")] {
        let asked = [("scope", "openid email roles"), ("tenant", tenant)];
        tokens.push(web.sign_in(login, &asked).await.access_token);
    }
    let ask = async || {
        let asking =
            |token| wardkey.browser().http.get(wardkey.url("/userinfo")).bearer_auth(token).reply();
        let replies = join_all(tokens.iter().cycle().take(39).map(asking)).await;
        let told = |reply: &Reply| {
            json!([
                reply.status,
                reply.json()["email"],
                reply.json()["tenant"],
                reply.json()["roles"]
            ])
        };
        assert!(replies.iter().zip(&replies[3..]).all(|(one, next)| told(one) == told(next)));
        Vec::from_iter(replies[..3].iter().map(told))
    };
    let mut expected = [
        json!([200, PAT, "north", ["accountant"]]),
        json!([200, SAM, "south", ["accountant"]]),
        json!([200, kim, "north", ["viewer"]]),
    ];
    assert_eq!(ask().await, expected);
    let damage = format!("UPDATE users SET profile = '{{' WHERE email_key = '{kim}'");
    wardkey.storage.execute(damage).await;
    expected[2] = json!([500, null, null, null]);
    assert_eq!(ask().await, expected);
}
