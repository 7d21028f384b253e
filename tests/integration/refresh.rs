use serde_json::json;
use wardkey::clock::Span;
use wardkey::grants::RefreshToken;

use crate::harness::*;

#[tokio::test]
async fn a_refresh_rotates_and_keeps_the_claims_of_the_sign_in() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let first = web.sign_in(PAT, &[("nonce", "n"), ("scope", "openid roles")]).await;
    wardkey.advance(Span::minutes(5));
    let second = web.refresh(&first.refresh_token).await.tokens();
    assert_ne!(second.refresh_token, first.refresh_token);
    for claim in ["iss", "sub", "aud", "auth_time", "sid", "tenant", "roles"] {
        assert_eq!(
            (&second.id()[claim], &second.access()[claim]),
            (&first.id()[claim], &first.access()[claim]),
            "{claim}"
        );
    }
    assert_eq!(second.access()["permissions"], first.access()["permissions"]);
    assert_eq!(second.id()["iat"], first.id()["iat"].as_i64().unwrap() + 300);
}

#[tokio::test]
async fn tabs_that_refresh_at_once_all_get_the_same_successor() {
    let wardkey = Wardkey::start().await;
    let spa = wardkey.client("spa");
    let mut token = spa.sign_in(PAT, &[]).await.refresh_token;
    for _ in 0..5 {
        let replies = all_at_once((0..10).map(|_| spa.refreshing(&token, &[]))).await;
        token = replies[0].tokens().refresh_token;
        assert!(replies.iter().all(|reply| reply.tokens().refresh_token == token));
    }
}

#[tokio::test]
async fn reuse_after_ten_seconds_ends_that_family_alone() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let (first, other_family) =
        (web.sign_in_with(&browser, PAT, &[]).await, web.tokens_for(&browser, &[]).await);
    let second = web.refresh(&first.refresh_token).await.tokens();
    wardkey.advance(Span::seconds(10));
    assert_eq!(
        web.refresh(&first.refresh_token).await.tokens().refresh_token,
        second.refresh_token
    );

    wardkey.advance(Span::seconds(1));
    assert_eq!(web.refresh(&first.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(web.refresh(&second.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.userinfo(&second.access_token).await.status, 401);
    assert_eq!(web.refresh(&other_family.refresh_token).await.status, 200);
    assert_eq!(wardkey.events("refresh_token_reused").await.len(), 1);
}

#[tokio::test]
async fn a_token_from_two_rotations_ago_is_reuse_at_once() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let first = web.sign_in(PAT, &[]).await.refresh_token;
    let second = web.refresh(&first).await.tokens().refresh_token;
    let third = web.refresh(&second).await.tokens().refresh_token;
    assert_eq!(web.refresh(&first).await.oauth_error(), "400 invalid_grant");
    assert_eq!(web.refresh(&third).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn a_refused_refresh_does_not_spend_the_token() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let token = web.sign_in(PAT, &[]).await.refresh_token;
    assert_eq!(wardkey.client("suite").refresh(&token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(web.refresh(&token[..token.len() - 4]).await.oauth_error(), "400 invalid_grant");
    for (fault, error) in [
        (("scope", "openid email"), "400 invalid_scope"),
        (("resource", "https://support.example.com"), "400 invalid_target"),
        (("tenant", "south"), "400 invalid_request"),
    ] {
        assert_eq!(web.refreshing(&token, &[fault]).reply().await.oauth_error(), error);
    }
    wardkey.advance(Span::minutes(1));
    assert_eq!(web.refresh(&token).await.status, 200);
}

#[tokio::test]
async fn a_narrower_scope_holds_for_one_access_token() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let token = web.sign_in(PAT, &[("scope", "openid email")]).await.refresh_token;
    let narrowed = web.refreshing(&token, &[("scope", "openid")]).reply().await.tokens();
    assert_eq!(
        wardkey.userinfo(&narrowed.access_token).await.ok(),
        json!({ "sub": narrowed.id()["sub"] })
    );
    assert_eq!(web.refresh(&narrowed.refresh_token).await.tokens().scope, "openid email");
}

#[tokio::test]
async fn only_an_offline_token_outlives_the_session_and_lasts_thirty_days_from_its_last_use() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let online = web.sign_in_with(&browser, PAT, &[]).await.refresh_token;
    let mut offline =
        web.tokens_for(&browser, &[("scope", "openid offline_access")]).await.refresh_token;
    wardkey.advance(Span::hours(25));
    assert_eq!(web.refresh(&online).await.oauth_error(), "400 invalid_grant");
    for _ in 0..2 {
        wardkey.run_due_jobs().await;
        offline = web.refresh(&offline).await.tokens().refresh_token;
        wardkey.advance(Span::days(29));
    }
    wardkey.advance(Span::days(1));
    assert_eq!(web.refresh(&offline).await.oauth_error(), "400 invalid_grant");
}

#[tokio::test]
async fn a_rotation_that_waited_undoes_nothing_that_happened_to_the_session_meanwhile() {
    let wardkey = Wardkey::start().await;
    let (app, web) = (&wardkey.app, wardkey.client("web"));
    let lax = app.snapshot().await.unwrap().catalog;
    for (waited, is_spent) in [(Span::minutes(1), true), (Span::minutes(31), false)] {
        wardkey.change("PATCH /policy", json!({ "session_idle_timeout": "0s" })).await;
        let browser = wardkey.browser();
        let tokens = web.sign_in_with(&browser, PAT, &[]).await;
        let token = RefreshToken::parse(&tokens.refresh_token).unwrap();
        let found = app.refresh_tokens.find(&token, app.clock.now()).await.unwrap().unwrap();

        wardkey.change("PATCH /policy", json!({ "session_idle_timeout": "30m" })).await;
        web.tokens_for(&browser, &[]).await;
        wardkey.advance(waited);
        let (mut tx, successor) = (app.db.begin().await.unwrap(), token.successor(&app.master_key));
        assert_eq!(found.rotate(&mut tx, &token, &successor, &lax.policy).await.unwrap(), is_spent);
        tx.commit().await.unwrap();
        assert_eq!(wardkey.is_signed_in(&browser).await, is_spent);
        wardkey.advance(Span::minutes(30));
        assert!(!wardkey.is_signed_in(&browser).await);
    }
}

#[tokio::test]
async fn a_rotation_that_waited_does_not_revive_a_session_that_has_run_out() {
    let wardkey = Wardkey::start().await;
    wardkey.change("PATCH /policy", json!({ "session_idle_timeout": "30m" })).await;
    let (app, browser) = (&wardkey.app, wardkey.browser());
    let tokens = wardkey.client("web").sign_in_with(&browser, PAT, &[]).await;
    let token = RefreshToken::parse(&tokens.refresh_token).unwrap();
    let found = app.refresh_tokens.find(&token, app.clock.now()).await.unwrap().unwrap();
    wardkey.advance(Span::minutes(30));
    let (catalog, mut tx) = (app.snapshot().await.unwrap().catalog, app.db.begin().await.unwrap());
    let successor = token.successor(&app.master_key);
    assert!(!found.rotate(&mut tx, &token, &successor, &catalog.policy).await.unwrap());
    tx.commit().await.unwrap();
    assert!(!wardkey.is_signed_in(&browser).await);
}
