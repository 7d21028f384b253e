use serde_json::json;
use wardkey::clock::Span;

use crate::harness::*;

const GRANT: (&str, &str) = ("grant_type", "client_credentials");

#[tokio::test]
async fn a_secret_works_by_basic_whether_form_encoded_or_not_and_in_the_body() {
    let wardkey = Wardkey::start().await;
    for secret in ["c2VjcmV0==", "a+b/c:d%e", "with space & é"] {
        wardkey.change("PATCH /clients/export", json!({ "secret": secret })).await;
        let encoded: String = form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        let post = || wardkey.http.post(wardkey.url("/token"));
        for request in [
            post().basic_auth("export", Some(&encoded)).form(&[GRANT]),
            post().basic_auth("export", Some(secret)).form(&[GRANT, ("client_id", "export")]),
            post().form(&[GRANT, ("client_id", "export"), ("client_secret", secret)]),
        ] {
            assert_eq!(request.reply().await.status, 200, "{secret}");
        }
    }
}

#[tokio::test]
async fn a_client_that_cannot_be_authenticated_gets_invalid_client() {
    let wardkey = Wardkey::start().await;
    let post = || wardkey.http.post(wardkey.url("/token"));
    for request in [
        post().form(&[GRANT]),
        post().form(&[GRANT, ("client_id", "export")]),
        post().form(&[GRANT, ("client_id", "spa"), ("client_secret", "any")]),
        post().basic_auth("export", Some("web-secret")).form(&[GRANT]),
        post().basic_auth("export", Some("")).form(&[GRANT]),
        post().basic_auth("nobody", Some("export-secret")).form(&[GRANT]),
        post().basic_auth("export", Some("export-secret")).form(&[GRANT, ("client_id", "web")]),
        post().header("authorization", "Basic !!!").form(&[GRANT]),
    ] {
        let reply = request.reply().await;
        assert_eq!(reply.oauth_error(), "401 invalid_client");
        assert!(reply.header("www-authenticate").starts_with("Basic"));
    }
    let both = wardkey.client("export").own_token(&[("client_secret", "export-secret")]).await;
    assert_eq!(both.oauth_error(), "400 invalid_request");
}

#[tokio::test]
async fn a_client_that_names_a_method_is_held_to_it() {
    let wardkey = Wardkey::start().await;
    wardkey
        .change(
            "PATCH /clients/export",
            json!({ "token_endpoint_auth_method": "client_secret_post" }),
        )
        .await;
    assert_eq!(wardkey.client("export").own_token(&[]).await.oauth_error(), "401 invalid_client");
    let in_body = wardkey.http.post(wardkey.url("/token")).form(&[
        GRANT,
        ("client_id", "export"),
        ("client_secret", "export-secret"),
    ]);
    assert_eq!(in_body.reply().await.status, 200);
}

#[tokio::test]
async fn guessing_a_secret_is_slowed_without_shutting_out_other_clients() {
    let wardkey = Wardkey::start().await;
    let guesser = Client { secret: Some("a guess".into()), ..wardkey.client("export") };
    for _ in 0..120 {
        assert_eq!(guesser.own_token(&[]).await.status, 401);
    }
    let limited = wardkey.client("export").own_token(&[]).await;
    assert_eq!((limited.status, limited.header("retry-after")), (429, "60"));
    assert_eq!(wardkey.client("web").introspect("x").await, json!({ "active": false }));
    wardkey.advance(Span::minutes(1));
    assert_eq!(wardkey.client("export").own_token(&[]).await.status, 200);

    let long =
        Client { secret: Some("exactly 24 characters!!!".into()), ..wardkey.client("export") };
    wardkey.change("PATCH /clients/export", json!({ "secret": long.secret })).await;
    while guesser.own_token(&[]).await.status == 401 {}
    assert_eq!(long.own_token(&[]).await.status, 200, "guesses cannot shut out a long secret");
}

#[tokio::test]
async fn a_malformed_token_request_gets_the_error_that_the_spec_names() {
    let wardkey = Wardkey::start().await;
    let web = wardkey.client("web");
    let faults: [(&[(&str, &str)], &str); 7] = [
        (&[], "400 invalid_request"),
        (
            &[("grant_type", "password"), ("username", PAT), ("password", PASSWORD)],
            "400 unsupported_grant_type",
        ),
        (&[GRANT], "400 unauthorized_client"),
        (&[("grant_type", "authorization_code")], "400 invalid_request"),
        (
            &[("grant_type", "authorization_code"), ("code", "a"), ("code", "b")],
            "400 invalid_request",
        ),
        (&[("grant_type", "authorization_code"), ("code", "un\0known")], "400 invalid_grant"),
        (&[("grant_type", "refresh_token"), ("refresh_token", "unknown")], "400 invalid_grant"),
    ];
    for (fields, error) in faults {
        assert_eq!(web.post("/token", fields).await.oauth_error(), error, "{fields:?}");
    }
    let as_json = wardkey
        .http
        .post(wardkey.url("/token"))
        .basic_auth("web", Some("web-secret"))
        .json(&json!({}))
        .reply()
        .await;
    assert!(
        as_json.json()["error_description"].as_str().unwrap().contains("x-www-form-urlencoded")
    );
    assert_eq!(wardkey.get("/token").await.oauth_error(), "405 invalid_request");
}
