//! Introspection and revocation.

use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

#[tokio::test]
async fn an_access_token_is_described_to_its_client_and_to_those_that_share_a_module() {
    let wardkey = Wardkey::start().await;
    let tokens = wardkey.client("web").sign_in(PAT, &[]).await;
    let mut expected = tokens.access();
    expected["active"] = true.into();
    expected["token_type"] = "Bearer".into();
    for (client, expected) in
        [("web", &expected), ("export", &expected), ("partner", &json!({ "active": false }))]
    {
        assert_eq!(
            wardkey.client(client).introspect(&tokens.access_token).await,
            *expected,
            "{client}"
        );
    }
    assert_eq!(
        wardkey
            .client("spa")
            .post("/introspect", &[("token", &tokens.access_token)])
            .await
            .oauth_error(),
        "401 invalid_client"
    );
    assert_eq!(
        wardkey.client("web").post("/introspect", &[]).await.oauth_error(),
        "400 invalid_request"
    );
    assert_eq!(
        wardkey.client("web").introspect(&tokens.id_token).await,
        json!({ "active": false })
    );
    wardkey.advance(Span::minutes(10));
    assert_eq!(
        wardkey.client("web").introspect(&tokens.access_token).await,
        json!({ "active": false })
    );
}

#[tokio::test]
async fn a_refresh_token_is_described_to_its_client_alone_until_it_is_spent() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let token = web.sign_in(PAT, &[]).await.refresh_token;
    let description = web.introspect(&token).await;
    assert_eq!(
        (&description["active"], &description["exp"]),
        (&json!(true), &json!(wardkey.app.clock.now().as_secs() + 86_400))
    );
    assert_eq!(wardkey.client("suite").introspect(&token).await, json!({ "active": false }));
    let successor = web.refresh(&token).await.tokens().refresh_token;
    wardkey.advance(Span::minutes(1));
    assert_eq!(web.introspect(&token).await, json!({ "active": false }));
    assert_eq!(
        web.introspect(&successor).await["active"],
        true,
        "looking at a spent token is no reuse"
    );
}

#[tokio::test]
async fn revoking_a_refresh_token_ends_its_access_tokens_too() {
    let wardkey = Wardkey::start().await;
    let spa = wardkey.client("spa");
    let tokens = spa.sign_in(PAT, &[]).await;
    for _ in 0..2 {
        assert_eq!(
            spa.post(
                "/revoke",
                &[("token", &tokens.refresh_token), ("token_type_hint", "access_token")]
            )
            .await
            .status,
            200
        );
    }
    assert_eq!(spa.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
}

#[tokio::test]
async fn revoking_an_access_token_ends_that_one_alone() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let old = web.sign_in(PAT, &[]).await;
    let new = web.refresh(&old.refresh_token).await.tokens();
    assert_eq!(web.post("/revoke", &[("token", &old.access_token)]).await.status, 200);
    assert_eq!(wardkey.userinfo(&old.access_token).await.status, 401);
    assert_eq!(wardkey.userinfo(&new.access_token).await.status, 200);
    assert_eq!(web.refresh(&new.refresh_token).await.status, 200);
}

#[tokio::test]
async fn a_client_revokes_only_its_own_tokens() {
    let wardkey = Wardkey::start().await;
    let (web, suite) = (wardkey.client("web"), wardkey.client("suite"));
    let tokens = web.sign_in(PAT, &[]).await;
    for token in [&tokens.access_token, &tokens.refresh_token] {
        assert_eq!(
            suite.post("/revoke", &[("token", token)]).await.oauth_error(),
            "400 invalid_grant"
        );
        assert_eq!(web.introspect(token).await["active"], true);
    }
    assert_eq!(suite.post("/revoke", &[("token", "never a token")]).await.status, 200);

    let export = wardkey.client("export");
    let [revoked, kept] = [export.own_token(&[]).await, export.own_token(&[]).await]
        .map(|reply| reply.tokens().access_token);
    export.post("/revoke", &[("token", &revoked)]).await;
    assert_eq!(
        [&export.introspect(&revoked).await["active"], &export.introspect(&kept).await["active"]],
        [false, true]
    );
}
