//! Clients with keys: assertions, request objects, pushed requests, and the FAPI 2.0 profile.

use serde_json::{Value, json};
use wardkey::clock::Span;
use wardkey::crypto::jws::Algorithm;

use crate::harness::*;
use crate::stand_ins::site::Site;

const OWN_TOKEN: &[(&str, &str)] = &[("grant_type", "client_credentials")];
const REQUEST: &[(&str, &str)] = &[
    ("response_type", "code"),
    ("redirect_uri", CALLBACK),
    ("scope", "openid"),
    ("state", "pushed"),
    ("code_challenge", CHALLENGE),
    ("code_challenge_method", "S256"),
];

async fn add_ledger(wardkey: &Wardkey, mut fields: Value) {
    let grant_types = ["authorization_code", "refresh_token", "client_credentials"];
    let base = json!({ "id": "ledger", "grant_types": grant_types, "redirect_uris": [CALLBACK] });
    json_patch::merge(&mut fields, &base);
    assert!(wardkey.change("POST /clients", fields).await["secret"].is_null());
}

async fn own_token(wardkey: &Wardkey, key: &Signer, changes: Value) -> Reply {
    let assertion = key.assertion(wardkey, "ledger", changes);
    Signer::post(wardkey, "/token", &assertion, OWN_TOKEN).reply().await
}

fn pushed_url(wardkey: &Wardkey, client_id: &str, pushed: &Reply) -> String {
    assert_eq!(pushed.status, 201, "{pushed:?}");
    let uri = pushed.json()["request_uri"].as_str().unwrap().to_owned();
    wardkey.url(&format!("/authorize?client_id={client_id}&request_uri={uri}&state=outside"))
}

#[tokio::test]
async fn an_assertion_works_once_and_only_if_it_is_the_clients_own_for_wardkey() {
    let wardkey = Wardkey::start().await;
    let keys = Algorithm::ALL.map(Signer::new);
    let set = keys.each_ref().map(|key| key.jwks()["keys"][0].clone());
    add_ledger(&wardkey, json!({ "jwks": json!({ "keys": set }).to_string() })).await;
    for key in &keys {
        assert_eq!(own_token(&wardkey, key, json!({})).await.tokens().access()["sub"], "ledger");
    }
    let (key, now) = (&keys[2], wardkey.app.clock.now().as_secs());
    for good in [
        json!({ "aud": [wardkey.url("/token")], "jti": "once" }),
        json!({ "nbf": now + 8, "header": { "kid": null } }),
    ] {
        assert_eq!(own_token(&wardkey, key, good.clone()).await.status, 200, "{good}");
    }
    for bad in [
        json!({ "jti": "once" }),
        json!({ "jti": null }),
        json!({ "aud": "https://other.example.com" }),
        json!({ "exp": now - 30 }),
        json!({ "exp": now + 7200 }),
        json!({ "exp": null }),
        json!({ "nbf": now + 61 }),
        json!({ "iss": "web" }),
        json!({ "iss": "export", "sub": "export" }),
        json!({ "response_type": "code" }),
        json!({ "header": { "alg": "HS256" } }),
    ] {
        let reply = own_token(&wardkey, key, bad.clone()).await;
        assert_eq!(reply.oauth_error(), "401 invalid_client", "{bad}");
    }
    let forged =
        own_token(&wardkey, &Signer::es256(), json!({ "header": { "kid": key.thumbprint() } }))
            .await;
    let unproved =
        wardkey.http.post(wardkey.url("/token")).form(&[OWN_TOKEN[0], ("client_id", "ledger")]);
    for reply in [forged, unproved.reply().await, wardkey.client("ledger").own_token(&[]).await] {
        assert_eq!(reply.oauth_error(), "401 invalid_client");
    }
    let assertion = key.assertion(&wardkey, "ledger", json!({}));
    let raced =
        all_at_once((0..8).map(|_| Signer::post(&wardkey, "/token", &assertion, OWN_TOKEN))).await;
    assert_eq!(raced.iter().filter(|reply| reply.status == 200).count(), 1);
}

#[tokio::test]
async fn keys_are_fetched_again_for_a_new_one_but_not_for_every_guess() {
    let (site, old, new) = (Site::start().await, Signer::es256(), Signer::es256());
    let wardkey = Wardkey::start_with(&site.settings()).await;
    add_ledger(&wardkey, json!({ "jwks_uri": site.publish("/jwks", 200, old.jwks()) })).await;
    assert_eq!(own_token(&wardkey, &old, json!({})).await.status, 200);
    for _ in 0..3 {
        assert_eq!(own_token(&wardkey, &new, json!({})).await.status, 401);
    }
    assert_eq!(site.requests(), 2);
    site.publish("/jwks", 200, new.jwks());
    wardkey.advance(Span::seconds(30));
    assert_eq!(own_token(&wardkey, &new, json!({})).await.status, 200);
    assert_eq!(own_token(&wardkey, &old, json!({})).await.status, 401);
}

#[tokio::test]
async fn a_clients_url_is_fetched_under_the_outbound_rules() {
    let (site, key) = (Site::start().await, Signer::es256());
    let keys = json!({ "jwks_uri": site.publish("/jwks", 200, key.jwks()) });
    let guarded = Wardkey::start_with(&site.settings()[..1]).await;
    add_ledger(&guarded, keys.clone()).await;
    let refused = own_token(&guarded, &key, json!({})).await;
    assert_eq!((refused.oauth_error(), site.requests()), ("503 temporarily_unavailable".into(), 0));
    assert!(!refused.body.contains("private"), "{refused:?}");

    let wardkey = Wardkey::start_with(&site.settings()).await;
    add_ledger(&wardkey, keys).await;
    site.publish("/moved", 200, key.jwks());
    for (status, padding, expected) in [(302, 0, 503), (200, 64 * 1024, 503), (200, 60 * 1024, 200)]
    {
        site.publish("/jwks", status, format!("{}{}", key.jwks(), " ".repeat(padding)));
        assert_eq!(
            own_token(&wardkey, &key, json!({})).await.status,
            expected,
            "{status} {padding}"
        );
    }
}

#[tokio::test]
async fn only_what_a_request_object_holds_counts() {
    let (site, key) = (Site::start().await, Signer::es256());
    let wardkey = Wardkey::start_with(&site.settings()).await;
    let fields = json!({
        "jwks": key.jwks(), "request_uris": [site.url("/request#a")], "require_signed_request_object": true,
    });
    wardkey.change("PATCH /clients/web", fields).await;
    let (web, browser) = (wardkey.client("web"), wardkey.signed_in(PAT).await);
    let inside = json!({
        "iss": "web", "aud": ISSUER, "response_type": "code", "redirect_uri": CALLBACK, "scope": "openid",
        "state": "inside", "max_age": 600, "claims": { "id_token": { "name": null } },
    });
    let object = |changes| key.sign(json!({}), inside.clone(), changes);
    let by_reference = format!("{}#b", site.publish("/request", 200, object(json!({}))));
    for sent in [("request", &*object(json!({}))), ("request_uri", &by_reference)] {
        let reply = web.authorize(&browser, &[sent, ("nonce", "outside")]).await;
        assert_eq!(reply.param("state").unwrap(), "inside");
        let id =
            web.redemption(&reply.code(), &[("code_verifier", "")]).reply().await.tokens().id();
        assert_eq!([&id["name"], &id["nonce"]], [&json!("Pat Example"), &Value::Null]);
    }
    for bad in [
        object(json!({ "iss": "suite" })),
        object(json!({ "aud": "https://other.example.com" })),
        object(json!({ "exp": 1 })),
        object(json!({ "header": { "alg": "none" } })),
        Signer::es256().sign(json!({}), inside.clone(), json!({})),
    ] {
        let reply = web.authorize(&browser, &[("request", &bad)]).await;
        assert_eq!(reply.redirected_error(), "invalid_request_object");
    }
    let elsewhere = object(json!({ "redirect_uri": "https://other.example.com/" }));
    assert_eq!(web.authorize(&browser, &[("request", &elsewhere)]).await.page(), "400 /authorize");
    let unlisted = web.authorize(&browser, &[("request_uri", &site.url("/other"))]).await;
    assert_eq!((unlisted.redirected_error(), site.requests()), ("invalid_request_uri".into(), 1));
    assert_eq!(web.authorize(&browser, &[]).await.redirected_error(), "invalid_request");
}

#[tokio::test]
async fn a_pushed_request_opens_for_a_minute_and_gives_one_code() {
    let wardkey = Wardkey::start().await;
    let (web, browser) = (wardkey.client("web"), wardkey.browser());
    let pushed = web.post("/par", REQUEST).await;
    let url = pushed_url(&wardkey, "web", &pushed);
    assert_eq!(
        browser.open(&pushed_url(&wardkey, "suite", &pushed)).await.page(),
        "400 /authorize"
    );
    let (first, second) = (browser.open(&url).await, browser.open(&url).await);
    wardkey.advance(Span::seconds(60));
    assert_eq!(browser.open(&url).await.page(), "400 /authorize");
    let answer = browser.try_password(&first, PAT, PASSWORD).await;
    assert_eq!(answer.param("state").unwrap(), "pushed");
    assert_eq!(web.redeem(&answer.code()).await.status, 200);
    assert_eq!(browser.try_password(&second, PAT, PASSWORD).await.page(), "400 /authorize/resume");

    let url = pushed_url(&wardkey, "web", &web.post("/par", REQUEST).await);
    assert!(browser.open(&url).await.param("code").is_some());
    assert_eq!(browser.open(&url).await.page(), "400 /authorize");
    for fault in
        [("request_uri", "urn:a"), ("prompt", "never"), ("redirect_uri", "https://a.example/")]
    {
        let reply = web.post("/par", &[&REQUEST[..1], &REQUEST[2..], &[fault]].concat()).await;
        assert_eq!(reply.oauth_error(), "400 invalid_request", "{fault:?}");
    }
    wardkey
        .change("PATCH /clients/web", json!({ "require_pushed_authorization_requests": true }))
        .await;
    assert_eq!(web.authorize(&browser, &[]).await.redirected_error(), "invalid_request");
}

#[tokio::test]
async fn the_fapi_profile_requires_all_of_it_and_does_not_rotate() {
    let (wardkey, key, device) = (Wardkey::start().await, Signer::es256(), Signer::es256());
    let with_secret = wardkey.api("PATCH /clients/web", json!({ "profile": "fapi2" })).await;
    assert_eq!(with_secret.problem(), "422 token_endpoint_auth_method");
    add_ledger(&wardkey, json!({ "profile": "fapi2", "jwks": key.jwks() })).await;
    let weak = json!({ "id_token_signed_response_alg": "RS256" });
    assert_eq!(
        wardkey.api("PATCH /clients/ledger", weak).await.problem(),
        "422 id_token_signed_response_alg"
    );
    let post = |route, fields: &[(&str, &str)]| {
        Signer::post(&wardkey, route, &key.assertion(&wardkey, "ledger", json!({})), fields)
    };
    for audience in [json!([ISSUER]), json!(wardkey.url("/token"))] {
        let reply = own_token(&wardkey, &key, json!({ "aud": audience })).await;
        assert_eq!(reply.oauth_error(), "401 invalid_client");
    }
    let browser = wardkey.signed_in(PAT).await;
    assert_eq!(
        wardkey.client("ledger").authorize(&browser, &[]).await.redirected_error(),
        "invalid_request"
    );
    assert_eq!(post("/par", &REQUEST[..4]).reply().await.oauth_error(), "400 invalid_request");

    let proof = device.proof(&wardkey, "POST /par", json!({}));
    let pushed = post("/par", REQUEST).header("dpop", proof).reply().await;
    let code = browser.open(&pushed_url(&wardkey, "ledger", &pushed)).await.code();
    let redemption = || {
        post(
            "/token",
            &[
                ("grant_type", "authorization_code"),
                ("code", &code),
                REQUEST[1],
                ("code_verifier", VERIFIER),
            ],
        )
    };
    for request in [redemption(), key.prove(&wardkey, redemption())] {
        assert_eq!(request.reply().await.oauth_error(), "400 invalid_dpop_proof");
    }
    let tokens = device.prove(&wardkey, redemption()).reply().await.tokens();
    assert_eq!(header_of(&tokens.id_token)["alg"], "PS256");
    for _ in 0..2 {
        wardkey.advance(Span::seconds(30));
        let new_key = Signer::es256();
        let request = post(
            "/token",
            &[("grant_type", "refresh_token"), ("refresh_token", &tokens.refresh_token)],
        );
        let refreshed = new_key.prove(&wardkey, request).reply().await.tokens();
        assert_eq!(refreshed.refresh_token, tokens.refresh_token);
        assert_eq!(refreshed.access()["cnf"]["jkt"], new_key.thumbprint());
    }
}

#[tokio::test]
async fn userinfo_is_signed_for_a_client_that_asks() {
    let wardkey = Wardkey::start().await;
    for algorithm in Algorithm::ALL {
        wardkey
            .change("PATCH /clients/web", json!({ "userinfo_signed_response_alg": algorithm }))
            .await;
        let tokens = wardkey.client("web").sign_in(PAT, &[("scope", "openid email")]).await;
        let reply = wardkey.userinfo(&tokens.access_token).await;
        assert_eq!(reply.header("content-type"), "application/jwt");
        assert_eq!(header_of(&reply.body)["alg"], algorithm.name());
        let expected = json!({
            "iss": ISSUER, "aud": "web", "sub": tokens.id()["sub"], "email": PAT, "email_verified": true,
        });
        assert_eq!(wardkey.verified(&reply.body).await, expected);
    }
}

#[tokio::test]
async fn adding_keys_takes_no_secret_away_and_stores_only_the_keys() {
    let (wardkey, key) = (Wardkey::start().await, Signer::es256());
    let entry =
        format!("[[clients]]\nid = 'web'\nredirect_uris = ['{CALLBACK}']\njwks = '{}'", key.jwks());
    assert!(wardkey.try_apply(&entry, false).await.unwrap_err().contains("secret"));
    let mut padded = key.jwks();
    (padded["padding"], padded["keys"][0]["x5c"]) = (json!([{}, {}]), json!(["", ""]));
    assert_eq!(
        wardkey.change("PATCH /clients/web", json!({ "jwks": padded })).await["jwks"],
        key.jwks()
    );
    assert_eq!(wardkey.client("web").introspect("none").await["active"], false);
}

#[tokio::test]
async fn each_advertised_algorithm_works_at_each_endpoint() {
    let (wardkey, keys) = (Wardkey::start().await, Algorithm::ALL.map(Signer::new));
    let set = keys.each_ref().map(|key| key.jwks()["keys"][0].clone());
    add_ledger(&wardkey, json!({ "jwks": { "keys": set } })).await;
    let inside =
        Value::Object(REQUEST.iter().map(|&(name, value)| (name.into(), value.into())).collect());
    let by_new_name = (&keys[3], json!({ "header": { "alg": "Ed25519" } }));
    for (key, changes) in keys.iter().map(|key| (key, json!({}))).chain([by_new_name]) {
        let post = async |route, fields: &[(&str, &str)]| {
            let assertion = key.assertion(&wardkey, "ledger", changes.clone());
            Signer::post(&wardkey, route, &assertion, fields).reply().await
        };
        let object = key.sign(json!({}), inside.clone(), changes.clone());
        assert_eq!(post("/par", &[("request", &object)]).await.status, 201);
        let token = post("/token", OWN_TOKEN).await.tokens().access_token;
        assert_eq!(post("/introspect", &[("token", &token)]).await.ok()["active"], true);
        assert_eq!(post("/revoke", &[("token", &token)]).await.status, 200);
        assert_eq!(post("/introspect", &[("token", &token)]).await.ok()["active"], false);
    }
    let only = json!({ "token_endpoint_auth_signing_alg": "ES256" });
    wardkey.change("PATCH /clients/ledger", only).await;
    assert_eq!(own_token(&wardkey, &keys[0], json!({})).await.status, 401);
    assert_eq!(own_token(&wardkey, &keys[2], json!({})).await.status, 200);
}
