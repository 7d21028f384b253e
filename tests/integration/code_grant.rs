use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn the_tokens_hold_the_claims_of_the_contract_and_no_others() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let code = web.code_for(PAT, &[("scope", "openid email profile"), ("nonce", "n")]).await;
    let reply = web.redeem(&code).await;
    assert_eq!(reply.header("cache-control"), "no-store");
    assert_eq!(
        (&reply.ok()["token_type"], &reply.ok()["expires_in"]),
        (&json!("Bearer"), &json!(600))
    );

    let (tokens, now, sub) =
        (reply.tokens(), wardkey.app.clock.now().as_secs(), wardkey.user_id(PAT).await);
    let (access, id) = (tokens.access(), tokens.id());
    assert!(
        ["jti", "sid", "gid"].iter().all(|claim| access[claim].is_string())
            && access["rev"].is_i64()
    );
    let expected = json!({
        "iss": ISSUER, "sub": sub, "aud": ["https://billing.example.com"], "client_id": "web", "iat": now, "exp": now + 600,
        "jti": access["jti"], "scope": "openid profile email", "sid": id["sid"], "auth_time": now, "acr": "pwd", "amr": ["pwd"],
        "gid": access["gid"], "rev": access["rev"],
        "tenant": "north", "roles": ["accountant"], "permissions": ["invoices.send:own", "invoices.view"],
    });
    assert_eq!(access, expected);
    let expected = json!({
        "iss": ISSUER, "sub": sub, "aud": "web", "iat": now, "exp": now + 600, "nonce": "n", "at_hash": id["at_hash"],
        "sid": access["sid"], "auth_time": now, "acr": "pwd", "amr": ["pwd"],
    });
    assert_eq!(id, expected);
    assert_eq!(
        [&header_of(&tokens.access_token)["alg"], &header_of(&tokens.id_token)["alg"]],
        ["ES256", "RS256"]
    );
}

#[tokio::test]
async fn twenty_concurrent_redemptions_of_one_code_give_one_success() {
    let wardkey = Wardkey::start().await;
    let other_node = wardkey.another_node().await;
    let (clients, browser) = ([wardkey.client("web"), other_node.client("web")], wardkey.browser());
    clients[0].sign_in_with(&browser, PAT, &[]).await;
    for _ in 0..5 {
        let code = clients[0].authorize(&browser, &[]).await.code();
        let replies = all_at_once(
            clients.iter().cycle().take(20).map(|client| client.redemption(&code, &[])),
        )
        .await;
        let (won, lost): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 200);
        assert_eq!(won.len(), 1);
        assert!(lost.iter().all(|reply| reply.oauth_error() == "400 invalid_grant"), "{lost:?}");
    }
}

#[tokio::test]
async fn a_replayed_code_revokes_what_it_gave_and_nothing_else() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let other = web.sign_in_with(&browser, PAT, &[]).await;
    let code = web.authorize(&browser, &[]).await.code();
    let first = web.redeem(&code).await.tokens();
    wardkey.advance(Span::minutes(2));
    wardkey.run_due_jobs().await;
    let refreshed = web.refresh(&first.refresh_token).await.tokens();

    assert_eq!(web.redeem(&code).await.oauth_error(), "400 invalid_grant");
    for token in [&first.access_token, &refreshed.access_token] {
        assert_eq!(wardkey.userinfo(token).await.oauth_error(), "401 invalid_token");
    }
    assert_eq!(web.refresh(&refreshed.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.userinfo(&other.access_token).await.status, 200);
    assert_eq!(wardkey.events("code_replayed").await[0]["severity"], "warning");
}

#[tokio::test]
async fn a_replay_also_revokes_where_no_refresh_token_was_given() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /clients/web", json!({ "grant_types": ["authorization_code"] })).await;
    let web = wardkey.client("web");
    let code = web.code_for(PAT, &[("scope", "openid offline_access")]).await;
    let tokens = web.redeem(&code).await.tokens();
    assert_eq!((tokens.refresh_token.as_str(), tokens.scope.as_str()), ("", "openid"));
    wardkey.advance(Span::minutes(9));
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);
    assert_eq!(web.redeem(&code).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
}

#[tokio::test]
async fn a_code_is_bound_to_its_client_uri_and_verifier_and_a_miss_costs_nothing() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let code = web.code_for(PAT, &[]).await;
    let wrong_verifier = VERIFIER.to_uppercase();
    let try_all = async || {
        for fault in [
            ("redirect_uri", ""),
            ("redirect_uri", "https://app.example.com/other"),
            ("code_verifier", ""),
            ("code_verifier", &wrong_verifier),
            ("code_verifier", CHALLENGE),
        ] {
            assert_eq!(
                web.redemption(&code, &[fault]).reply().await.oauth_error(),
                "400 invalid_grant",
                "{fault:?}"
            );
        }
        assert_eq!(wardkey.client("suite").redeem(&code).await.oauth_error(), "400 invalid_grant");
    };
    try_all().await;
    let tokens = web.redeem(&code).await.tokens();
    try_all().await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 200);
}

#[tokio::test]
async fn a_verifier_without_a_challenge_is_a_downgrade() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let url = web.authorize_url(&[("code_challenge", ""), ("code_challenge_method", "")]);
    assert_eq!(
        web.redeem(&wardkey.browser().sign_in(&url, PAT).await.code()).await.oauth_error(),
        "400 invalid_grant"
    );
}

#[tokio::test]
async fn a_code_lasts_a_minute() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let codes = [
        browser.sign_in(&web.authorize_url(&[]), PAT).await.code(),
        web.authorize(&browser, &[]).await.code(),
    ];
    wardkey.advance(Span::seconds(59));
    assert_eq!(web.redeem(&codes[0]).await.status, 200);
    wardkey.advance(Span::seconds(1));
    assert_eq!(web.redeem(&codes[1]).await.oauth_error(), "400 invalid_grant");
}
