//! Tokens that are bound to a key.

use serde_json::json;
use wardkey::crypto::jws::Algorithm;

use crate::harness::*;

#[tokio::test]
async fn a_bound_token_opens_userinfo_and_the_api_only_with_a_new_proof_by_its_key() {
    let wardkey = Wardkey::start().await;
    let (suite, other_node) = (wardkey.client("suite"), wardkey.another_node().await);
    let browser = wardkey.signed_in(ADA).await;
    for algorithm in [Algorithm::ES256, Algorithm::PS256, Algorithm::EdDSA] {
        let key = Signer::new(algorithm);
        let code = suite.authorize(&browser, &[("tenant", "north")]).await.code();
        let reply = key.prove(&wardkey, suite.redemption(&code, &[])).reply().await;
        let token = reply.tokens().access_token;
        assert_eq!(reply.ok()["token_type"], "DPoP");
        assert_eq!(claims_of(&token)["cnf"], json!({ "jkt": key.thumbprint() }));
        assert_eq!(suite.introspect(&token).await["token_type"], "DPoP");
        for route in ["/userinfo", "/api/v1/users", "/api/v1/me"] {
            let once = json!({ "jti": route });
            assert_eq!(key.call(&wardkey, route, &token, once.clone()).reply().await.status, 200);
            let replayed = key.call(&other_node, route, &token, once).reply().await;
            let challenge = replayed.header("www-authenticate");
            assert!(challenge.starts_with(r#"DPoP error="invalid_dpop_proof""#), "{replayed:?}");
            let by_thief = Signer::es256().call(&wardkey, route, &token, json!({})).reply().await;
            let as_bearer = wardkey.http.get(wardkey.url(route)).bearer_auth(&token).reply().await;
            assert_eq!([replayed.status, by_thief.status, as_bearer.status], [401; 3], "{route}");
        }
        let gate = wardkey.url("/forward-auth?audience=https://billing.example.com");
        assert_eq!(wardkey.http.get(gate).bearer_auth(&token).reply().await.status, 401);
    }
}

#[tokio::test]
async fn a_proof_must_be_for_this_request_and_this_moment() {
    let (wardkey, key) = (Wardkey::start().await, Signer::es256());
    let (web, now) = (wardkey.client("web"), wardkey.app.clock.now().as_secs());
    let redemption = web.redemption(&web.code_for(PAT, &[]).await, &[]);
    let token = key.prove(&wardkey, redemption).reply().await.tokens().access_token;
    let call = async |changes| key.call(&wardkey, "/userinfo", &token, changes).reply().await;
    for good in [
        json!({ "htu": "HTTP://ID.localhost:80/userinfo?a=b#c" }),
        json!({ "iat": now - 60 }),
        json!({ "iat": now + 60, "further": true }),
    ] {
        assert_eq!(call(good.clone()).await.status, 200, "{good}");
    }
    for bad in [
        json!({ "htu": wardkey.url("/token") }),
        json!({ "htu": null }),
        json!({ "htm": "POST" }),
        json!({ "iat": now - 61 }),
        json!({ "iat": now + 61 }),
        json!({ "iat": -1e300 }),
        json!({ "ath": null }),
        json!({ "jti": null }),
        json!({ "header": { "typ": "JWT" } }),
        json!({ "header": { "alg": "none" } }),
        json!({ "header": { "alg": "EdDSA" } }),
        json!({ "header": { "crit": ["b64"] } }),
        json!({ "header": { "jwk": { "d": "AA" } } }),
        json!({ "header": { "jwk": Signer::es256().jwks()["keys"][0] } }),
    ] {
        assert_eq!(call(bad.clone()).await.oauth_error(), "401 invalid_dpop_proof", "{bad}");
    }
    let doubled = key.call(&wardkey, "/userinfo", &token, json!({})).header("dpop", "another");
    assert_eq!(doubled.reply().await.oauth_error(), "401 invalid_dpop_proof");
    let unbound = web.sign_in(PAT, &[]).await.access_token;
    let reply = key.call(&wardkey, "/userinfo", &unbound, json!({})).reply().await;
    assert_eq!(reply.oauth_error(), "401 invalid_token");
}

#[tokio::test]
async fn a_public_clients_code_and_refresh_token_are_bound_to_its_key() {
    let (wardkey, key, thief) = (Wardkey::start().await, Signer::es256(), Signer::es256());
    let spa = wardkey.client("spa");
    let code = spa.code_for(PAT, &[("dpop_jkt", key.thumbprint())]).await;
    assert_eq!(spa.redeem(&code).await.oauth_error(), "400 invalid_dpop_proof");
    let stolen = thief.prove(&wardkey, spa.redemption(&code, &[])).reply().await;
    assert_eq!(stolen.oauth_error(), "400 invalid_dpop_proof");
    let mut token =
        key.prove(&wardkey, spa.redemption(&code, &[])).reply().await.tokens().refresh_token;
    for _ in 0..2 {
        assert_eq!(spa.refresh(&token).await.oauth_error(), "400 invalid_dpop_proof");
        let stolen = thief.prove(&wardkey, spa.refreshing(&token, &[])).reply().await;
        assert_eq!(stolen.oauth_error(), "400 invalid_dpop_proof");
        token =
            key.prove(&wardkey, spa.refreshing(&token, &[])).reply().await.tokens().refresh_token;
    }
}

#[tokio::test]
async fn requiring_proofs_ends_bearer_tokens_and_outlasts_a_file_that_does_not_name_it() {
    let wardkey = Wardkey::start().await;
    let export = wardkey.client("export");
    let earlier = export.own_token(&[]).await.tokens().access_token;
    wardkey.change("PATCH /clients/export", json!({ "dpop_bound_access_tokens": true })).await;
    wardkey.apply(DIRECTORY).await;
    assert_eq!(export.introspect(&earlier).await["active"], false);
    assert_eq!(export.own_token(&[]).await.oauth_error(), "400 invalid_dpop_proof");
    let request = export.request("/token", &[("grant_type", "client_credentials")]);
    assert_eq!(Signer::es256().prove(&wardkey, request).reply().await.ok()["token_type"], "DPoP");
}
