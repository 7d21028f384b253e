//! Wardkey as other people's libraries see it: `openidconnect` as the client, `jsonwebtoken` as a module.

use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{DecodingKey, Validation};
use openidconnect::core::{
    CoreAuthenticationFlow, CoreClient, CoreErrorResponseType, CoreUserInfoClaims,
};
use openidconnect::*;
use serde_json::{Value, json};

use crate::harness::*;

/// What a module does: it has the key set, and makes no other call.
pub fn verify_offline(
    jwks: &Value,
    token: &str,
    audience: &str,
) -> jsonwebtoken::errors::Result<Value> {
    let keys: JwkSet = serde_json::from_value(jwks.clone()).unwrap();
    let header = jsonwebtoken::decode_header(token)?;
    assert_eq!(header.typ.as_deref(), Some("at+jwt"));
    let key =
        keys.find(&header.kid.unwrap()).ok_or(jsonwebtoken::errors::ErrorKind::InvalidKeyFormat)?;
    let mut validation = Validation::new(key.common.key_algorithm.unwrap().to_string().parse()?);
    validation.set_issuer(&[ISSUER]);
    validation.set_audience(&[audience]);
    validation.set_required_spec_claims(&["iss", "aud", "exp", "sub"]);
    Ok(jsonwebtoken::decode(token, &DecodingKey::from_jwk(key)?, &validation)?.claims)
}

async fn sign_in_refresh_userinfo_and_logout(issuer: &str, id_token_algorithm: &str) {
    let wardkey = Wardkey::start_with(&[("issuer", issuer)]).await;
    wardkey
        .change("PATCH /clients/web", json!({ "id_token_signed_response_alg": id_token_algorithm }))
        .await;
    let http = |request: HttpRequest| {
        let sending = wardkey.http.execute(request.try_into().unwrap());
        async move {
            let response = sending.await?;
            let mut converted = HttpResponse::default();
            (*converted.status_mut(), *converted.headers_mut()) =
                (response.status(), response.headers().clone());
            *converted.body_mut() = response.bytes().await?.into();
            Ok::<_, ::reqwest::Error>(converted)
        }
    };

    let metadata =
        ProviderMetadataWithLogout::discover_async(IssuerUrl::new(issuer.into()).unwrap(), &http)
            .await
            .unwrap();
    let end_session = metadata.additional_metadata().end_session_endpoint.clone().unwrap();
    let client = CoreClient::from_provider_metadata(
        metadata,
        ClientId::new("web".into()),
        Some(ClientSecret::new("web-secret".into())),
    )
    .set_redirect_uri(RedirectUrl::new(CALLBACK.into()).unwrap());
    let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
    let (url, state, nonce) = client
        .authorize_url(
            CoreAuthenticationFlow::AuthorizationCode,
            CsrfToken::new_random,
            Nonce::new_random,
        )
        .add_scope(Scope::new("email".into()))
        .set_pkce_challenge(challenge)
        .url();

    let browser = wardkey.browser();
    let callback = browser.sign_in(url.as_str(), PAT).await;
    assert_eq!(callback.param("state").as_ref(), Some(state.secret()));
    assert_eq!(callback.param("iss").as_deref(), Some(issuer));
    let exchange = client.exchange_code(AuthorizationCode::new(callback.code())).unwrap();
    let tokens = exchange.set_pkce_verifier(verifier).request_async(&http).await.unwrap();
    let (id_token, id_verifier) = (tokens.id_token().unwrap(), client.id_token_verifier());
    let claims = id_token.claims(&id_verifier, &nonce).unwrap();
    assert_eq!(claims.subject().as_str(), wardkey.user_id(PAT).await);
    assert_eq!(json!(id_token.signing_alg().unwrap()), id_token_algorithm);
    let (algorithm, key) =
        (id_token.signing_alg().unwrap(), id_token.signing_key(&id_verifier).unwrap());
    assert_eq!(
        claims.access_token_hash(),
        Some(&AccessTokenHash::from_token(tokens.access_token(), algorithm, key).unwrap())
    );

    let refresh = async |token: &RefreshToken| {
        client.exchange_refresh_token(token).unwrap().request_async(&http).await
    };
    let refreshed = refresh(tokens.refresh_token().unwrap()).await.unwrap();
    let no_nonce =
        |nonce: Option<&Nonce>| nonce.map_or(Ok(()), |_| Err("a refresh has no nonce".to_owned()));
    assert_eq!(
        refreshed.id_token().unwrap().claims(&id_verifier, no_nonce).unwrap().subject(),
        claims.subject()
    );

    let userinfo =
        client.user_info(refreshed.access_token().clone(), Some(claims.subject().clone())).unwrap();
    let userinfo: CoreUserInfoClaims = userinfo.request_async(&http).await.unwrap();
    assert_eq!((userinfo.email().unwrap().as_str(), userinfo.email_verified()), (PAT, Some(true)));

    let logout = LogoutRequest::from(end_session)
        .set_id_token_hint(id_token)
        .set_post_logout_redirect_uri(
            PostLogoutRedirectUrl::new("https://app.example.com/bye".into()).unwrap(),
        )
        .set_state(CsrfToken::new("done".into()));
    assert_eq!(
        browser.open(logout.http_get_url().as_str()).await.header("location"),
        "https://app.example.com/bye?state=done"
    );
    let Err(RequestTokenError::ServerResponse(refusal)) =
        refresh(refreshed.refresh_token().unwrap()).await
    else {
        panic!("the refresh token outlived the logout");
    };
    assert_eq!(*refusal.error(), CoreErrorResponseType::InvalidGrant);
    assert!(browser.open(url.as_str()).await.has("#login-form"));
}

#[tokio::test]
async fn a_stock_client_signs_in_refreshes_reads_userinfo_and_logs_out() {
    sign_in_refresh_userinfo_and_logout(ISSUER, "RS256").await;
}

#[tokio::test]
async fn a_stock_client_works_with_an_issuer_that_has_a_path() {
    sign_in_refresh_userinfo_and_logout("http://id.localhost/auth/oidc", "RS256").await;
}

#[tokio::test]
async fn a_stock_client_works_with_an_issuer_that_ends_in_a_slash() {
    sign_in_refresh_userinfo_and_logout("http://id.localhost/oidc/", "RS256").await;
}

#[tokio::test]
async fn a_stock_client_accepts_every_other_id_token_algorithm() {
    for algorithm in ["PS256", "ES256", "EdDSA"] {
        sign_in_refresh_userinfo_and_logout(ISSUER, algorithm).await;
    }
}

#[tokio::test]
async fn a_second_jose_library_verifies_access_tokens_from_the_key_set_alone() {
    let wardkey = Wardkey::start().await;
    let jwks = wardkey.get("/jwks").await.ok();
    let mut tokens = vec![("ES256", wardkey.client("web").sign_in(PAT, &[]).await.access_token)];
    for algorithm in ["RS256", "PS256", "EdDSA"] {
        wardkey
            .change("PATCH /clients/web", json!({ "access_token_signed_response_alg": algorithm }))
            .await;
        tokens.push((algorithm, wardkey.client("web").sign_in(PAT, &[]).await.access_token));
    }
    wardkey.stop.cancel();
    wardkey.serving.await.unwrap();

    for (algorithm, token) in &tokens {
        assert_eq!(header_of(token)["alg"], *algorithm);
        let claims = verify_offline(&jwks, token, "https://billing.example.com").unwrap();
        assert_eq!(claims["permissions"], json!(["invoices.send:own", "invoices.view"]));
        assert!(verify_offline(&jwks, token, "https://support.example.com").is_err());

        let mut forged = claims;
        forged["permissions"] = json!(["invoices.send"]);
        let parts: Vec<&str> = token.split('.').collect();
        let forged =
            [parts[0], &wardkey::crypto::base64url(forged.to_string()), parts[2]].join(".");
        assert!(verify_offline(&jwks, &forged, "https://billing.example.com").is_err());
    }
}
