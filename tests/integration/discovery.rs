use serde_json::json;

use crate::harness::*;

#[tokio::test]
async fn the_issuer_is_published_byte_for_byte_and_never_taken_from_the_request() {
    let wardkey = Wardkey::start().await;
    let request = wardkey.http.get(wardkey.url("/.well-known/openid-configuration"));
    let metadata = request
        .header("host", "evil.example")
        .header("x-forwarded-host", "evil.example")
        .reply()
        .await
        .ok();
    assert_eq!(metadata["issuer"], "http://id.localhost");
    assert_eq!(metadata["token_endpoint"], "http://id.localhost/token");
    assert_eq!(wardkey.get("/.well-known/oauth-authorization-server").await.ok(), metadata);
    let tokens = wardkey.client("web").sign_in(PAT, &[]).await;
    assert_eq!([&tokens.access()["iss"], &tokens.id()["iss"]], [&metadata["issuer"]; 2]);
}

#[tokio::test]
async fn an_issuer_with_a_path_has_metadata_at_the_places_of_both_specs() {
    let wardkey = Wardkey::empty_with(&[("issuer", "http://id.localhost/oidc")]).await;
    for path in [
        "/oidc/.well-known/openid-configuration",
        "/oidc/.well-known/oauth-authorization-server",
        "/.well-known/openid-configuration/oidc",
        "/.well-known/oauth-authorization-server/oidc",
    ] {
        let metadata = wardkey.http.get(format!("{ISSUER}{path}")).reply().await.ok();
        assert_eq!(
            (&metadata["issuer"], &metadata["jwks_uri"]),
            (&json!("http://id.localhost/oidc"), &json!("http://id.localhost/oidc/jwks"))
        );
    }
}

#[tokio::test]
async fn every_listed_endpoint_exists() {
    let wardkey = Wardkey::empty().await;
    let metadata = wardkey.get("/.well-known/openid-configuration").await.ok();
    let endpoints: Vec<_> = metadata
        .as_object()
        .unwrap()
        .iter()
        .filter(|(name, _)| name.ends_with("_endpoint"))
        .collect();
    assert_eq!(endpoints.len(), 8);
    for (name, url) in endpoints {
        let reply = wardkey.http.post(url.as_str().unwrap()).reply().await;
        assert!(matches!(reply.status, 200 | 400 | 401), "{name}: {reply:?}");
    }
}

#[tokio::test]
async fn the_key_set_is_cacheable_and_holds_public_parts_only() {
    let reply = Wardkey::empty().await.get("/jwks").await;
    assert_eq!(reply.header("cache-control"), "public, max-age=600, s-maxage=1");
    let keys = reply.ok()["keys"].as_array().unwrap().clone();
    for algorithm in ["RS256", "PS256", "ES256", "EdDSA"] {
        assert_eq!(
            keys.iter().filter(|key| key["alg"] == algorithm).count(),
            2,
            "the signing key and the next"
        );
    }
    let public = ["kty", "kid", "alg", "use", "n", "e", "crv", "x", "y"];
    assert!(
        keys.iter()
            .flat_map(|key| key.as_object().unwrap().keys())
            .all(|member| public.contains(&member.as_str()))
    );
}

#[tokio::test]
async fn eddsa_can_be_left_out_while_no_client_uses_it() {
    let wardkey = Wardkey::start().await;
    let uses = |algorithm| json!({ "access_token_signed_response_alg": algorithm });
    wardkey.change("PATCH /clients/web", uses("EdDSA")).await;
    let off = json!({ "eddsa_keys": false });
    assert_eq!(wardkey.api("PATCH /policy", off.clone()).await.status, 409);
    wardkey.change("PATCH /clients/web", uses("ES256")).await;
    wardkey.change("PATCH /policy", off).await;
    assert_eq!(wardkey.get("/jwks").await.ok()["keys"].as_array().unwrap().len(), 6);
    let metadata = wardkey.get("/.well-known/openid-configuration").await.ok();
    assert_eq!(
        metadata["id_token_signing_alg_values_supported"],
        json!(["RS256", "PS256", "ES256"])
    );
    let refused = wardkey.api("PATCH /clients/web", uses("EdDSA")).await;
    assert_eq!(refused.problem(), "422 access_token_signed_response_alg");
}
