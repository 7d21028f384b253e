//! Clients that register themselves, at the endpoint or by a metadata document.

use reqwest::Method;
use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::site::Site;

const DISCOVERY: &str = "/.well-known/openid-configuration";

async fn open(settings: &[(&str, &str)]) -> Wardkey {
    let wardkey = Wardkey::start_with(settings).await;
    let policy = json!({ "client_registration": "open", "client_metadata_documents": true });
    wardkey.change("PATCH /policy", policy).await;
    wardkey.change("PATCH /modules/support", json!({ "allow_self_registered": true })).await;
    wardkey
}

async fn register(wardkey: &Wardkey, token: Option<&Value>, changes: Value) -> Reply {
    let mut metadata = json!({ "redirect_uris": [CALLBACK] });
    json_patch::merge(&mut metadata, &changes);
    let request = wardkey.http.post(wardkey.url("/registration")).json(&metadata);
    token.into_iter().fold(request, |request, token| request.bearer_auth(text(token))).reply().await
}

async fn manage(wardkey: &Wardkey, method: Method, made: &Value, body: Value) -> Reply {
    let request = wardkey.http.request(method, text(&made["registration_client_uri"]));
    request.bearer_auth(text(&made["registration_access_token"])).json(&body).reply().await
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn client_of<'a>(wardkey: &'a Wardkey, made: &Value) -> Client<'a> {
    let secret = made["client_secret"].as_str().map(str::to_owned);
    Client { wardkey, id: text(&made["client_id"]), secret }
}

async fn consented_code(
    client: &Client<'_>,
    browser: &Browser,
    changes: &[(&str, &str)],
) -> String {
    browser.click(&client.authorize(browser, changes).await, "#allow").await.code()
}

#[tokio::test]
async fn registration_is_closed_until_the_policy_opens_it_to_tokens() {
    let wardkey = Wardkey::start().await;
    let (route, made) =
        wardkey.create("/registration-tokens", json!({ "name": "Portal", "uses": 2 })).await;
    let token = Some(&made["secret"]);
    assert_eq!(register(&wardkey, token, json!({})).await.oauth_error(), "403 access_denied");
    let metadata = wardkey.get(DISCOVERY).await.ok();
    assert!(
        metadata["registration_endpoint"].is_null()
            && metadata["client_id_metadata_document_supported"].is_null()
    );

    wardkey.change("PATCH /policy", json!({ "client_registration": "token" })).await;
    assert_eq!(
        wardkey.get(DISCOVERY).await.ok()["registration_endpoint"],
        wardkey.url("/registration")
    );
    for wrong in [None, Some(&json!(wardkey.api_key))] {
        assert_eq!(register(&wardkey, wrong, json!({})).await.oauth_error(), "401 invalid_token");
    }
    assert_eq!(register(&wardkey, token, json!({ "redirect_uris": [] })).await.status, 400);
    for expected in [201, 201, 401] {
        assert_eq!(register(&wardkey, token, json!({})).await.status, expected);
    }
    wardkey.change(&format!("DELETE {route}"), Value::Null).await;
    let (_, brief) =
        wardkey.create("/registration-tokens", json!({ "name": "Brief", "lifetime": "1h" })).await;
    wardkey.advance(Span::days(2));
    assert_eq!(register(&wardkey, Some(&brief["secret"]), json!({})).await.status, 401);
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.list("/clients?q=app-", "self_registered").await, ["token"; 2]);
}

#[tokio::test]
async fn a_registered_client_needs_consent_and_gets_only_the_open_modules() {
    let wardkey = open(&[]).await;
    let claimed = json!({
        "client_name": "<b>Helper</b>", "modules": ["iam"], "require_consent": false, "self_registered": null,
        "client_id": "web", "grant_types": ["authorization_code", "client_credentials"],
        "logo_uri": "https://cdn.example.com/logo.png", "tos_uri": "https://app.example.com/terms",
    });
    let made = register(&wardkey, None, claimed).await.json();
    assert_eq!(made["grant_types"], json!(["authorization_code"]));
    let (client, browser, north) =
        (client_of(&wardkey, &made), wardkey.browser(), ("tenant", "north"));
    let login = client.authorize(&browser, &[north]).await;
    assert_eq!(login.attribute("#application-logo", "src"), "https://cdn.example.com/logo.png");
    assert!(
        login.header("content-security-policy").contains("img-src 'self' https://cdn.example.com;")
    );
    assert_eq!(login.attribute("#application-terms", "href"), "https://app.example.com/terms");
    let consent = browser.try_password(&login, ADA, PASSWORD).await;
    assert!(consent.text("h1").contains("<b>Helper</b>"));
    assert!(consent.text("#consent-stranger").contains("app.example.com"));
    let tokens = client.redeem(&browser.click(&consent, "#allow").await.code()).await.tokens();
    assert_eq!(tokens.access()["aud"], json!(["https://support.example.com"]));
    for closed in ["urn:wardkey:iam", "https://billing.example.com"] {
        let reply = client.authorize(&browser, &[north, ("resource", closed)]).await;
        assert_eq!(reply.redirected_error(), "invalid_target");
    }
    let others = wardkey.client("suite").tokens_for(&browser, &[north]).await.access_token;
    assert_eq!(client.introspect(&others).await["active"], false);

    let route = format!("PATCH /clients/{}", client.id);
    assert_eq!(wardkey.api(&route, json!({ "modules": ["iam"] })).await.problem(), "422 modules");
    assert_eq!(
        wardkey.api("PATCH /modules/iam", json!({ "allow_self_registered": true })).await.status,
        409
    );
    wardkey.change("PATCH /modules/support", json!({ "allow_self_registered": false })).await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
}

#[tokio::test]
async fn faulty_metadata_is_refused_with_its_field() {
    let site = Site::start().await;
    let wardkey = open(&site.settings()).await;
    let sector = site.publish("/sector", 200, json!(["https://other.example.com/"]));
    for (field, value) in [
        ("redirect_uris", json!(["https://app.example.com/#a"])),
        ("redirect_uris", json!(["javascript:alert(1)"])),
        ("grant_types", json!(["implicit"])),
        ("response_types", json!(["id_token"])),
        ("initiate_login_uri", json!("http://localhost/start")),
        ("logo_uri", json!("data:image/png;base64,AA")),
        ("id_token_signed_response_alg", json!("none")),
        ("id_token_encrypted_response_alg", json!("RSA-OAEP")),
        ("jwks", json!({ "keys": [{ "kty": "oct", "k": "AA" }] })),
        ("client_name", json!(7)),
        ("sector_identifier_uri", json!(sector)),
    ] {
        let reply = register(&wardkey, None, json!({ field: value })).await;
        let error = if field == "redirect_uris" {
            "invalid_redirect_uri"
        } else {
            "invalid_client_metadata"
        };
        assert_eq!(reply.oauth_error(), format!("400 {error}"), "{field}");
        assert!(text(&reply.json()["error_description"]).starts_with(field), "{reply:?}");
    }
    assert_eq!(register(&wardkey, None, json!({ "a": "a".repeat(16 * 1024) })).await.status, 413);
    site.publish("/sector", 200, json!([CALLBACK]));
    let with_short_scheme =
        json!({ "redirect_uris": ["cursor://a/cb", CALLBACK], "sector_identifier_uri": sector });
    assert_eq!(
        register(&wardkey, None, with_short_scheme).await.json()["redirect_uris"],
        json!([CALLBACK])
    );
}

#[tokio::test]
async fn a_client_manages_its_own_registration_until_an_admin_steps_in() {
    let wardkey = open(&[]).await;
    let mut made = register(&wardkey, None, json!({ "client_name": "First" })).await.json();
    let other = register(&wardkey, None, json!({})).await.json();
    made.as_object_mut().unwrap().remove("client_id_issued_at").unwrap();
    assert_eq!(manage(&wardkey, Method::GET, &made, Value::Null).await.ok(), made);
    let mut crossed = made.clone();
    crossed["registration_access_token"] = other["registration_access_token"].clone();
    for method in [Method::GET, Method::PUT, Method::DELETE] {
        assert_eq!(
            manage(&wardkey, method, &crossed, made.clone()).await.oauth_error(),
            "401 invalid_token"
        );
    }
    let mut new =
        json!({ "client_id": made["client_id"], "redirect_uris": ["https://new.example.com/"] });
    let replaced = manage(&wardkey, Method::PUT, &made, new.clone()).await.ok();
    assert_eq!(
        json!([replaced["client_name"], replaced["client_secret"]]),
        json!([null, made["client_secret"]])
    );
    assert_eq!(wardkey.events("client_updated").await[0]["actor"]["id"], made["client_id"]);
    new["client_secret"] = "chosen".into();
    assert_eq!(manage(&wardkey, Method::PUT, &made, new).await.status, 400);

    assert!(!wardkey.try_apply(DIRECTORY, true).await.unwrap().concat().contains("deleted client"));
    assert!(
        !wardkey.api("GET /directory", Value::Null).await.body.contains(&text(&made["client_id"]))
    );
    assert_eq!(manage(&wardkey, Method::DELETE, &other, Value::Null).await.status, 204);
    assert_eq!(manage(&wardkey, Method::GET, &other, Value::Null).await.status, 401);
    let route = format!("/clients/{}", text(&made["client_id"]));
    wardkey
        .change(
            &format!("PATCH {route}"),
            json!({ "self_registered": null, "modules": ["billing"] }),
        )
        .await;
    assert_eq!(manage(&wardkey, Method::DELETE, &made, Value::Null).await.status, 401);
    wardkey.advance(Span::days(100));
    wardkey.run_due_jobs().await;
    assert_eq!(wardkey.read(&route).await["modules"], json!(["billing"]));
}

#[tokio::test]
async fn strangers_are_limited_and_their_unused_clients_go() {
    let wardkey = open(&[]).await;
    let used = register(&wardkey, None, json!({})).await.json();
    consented_code(&client_of(&wardkey, &used), &wardkey.signed_in(PAT).await, &[]).await;
    for _ in 1..100 {
        assert_eq!(register(&wardkey, None, json!({})).await.status, 201);
    }
    assert_eq!(register(&wardkey, None, json!({})).await.status, 429);
    for (days, left) in [(1, vec![text(&used["client_id"])]), (89, vec![])] {
        wardkey.advance(Span::days(days));
        while wardkey.list("/clients?q=app-", "id").await.len() > left.len() {
            wardkey.run_due_jobs().await;
        }
        assert_eq!(wardkey.list("/clients?q=app-", "id").await, left);
        assert_eq!(wardkey.rows("revocations").await, 0);
    }
}

#[tokio::test]
async fn a_metadata_document_stands_for_a_registration() {
    let site = Site::start().await;
    let (wardkey, id) = (open(&site.settings()).await, site.url("/client.json"));
    let mut document = json!({
        "client_id": id, "client_name": "Assistant", "redirect_uris": ["http://localhost/callback"],
        "grant_types": ["authorization_code", "refresh_token", "urn:ietf:params:oauth:grant-type:jwt-bearer"],
    });
    site.publish("/client.json", 200, &document);
    let (client, browser) =
        (Client { wardkey: &wardkey, id: id.clone(), secret: None }, wardkey.signed_in(PAT).await);
    let asked = [
        ("redirect_uri", "http://localhost:53211/callback"),
        ("resource", "HTTPS://Support.example.com/"),
    ];
    let code = consented_code(&client, &browser, &asked).await;
    let tokens = client.redemption(&code, &asked).reply().await.tokens();
    assert_eq!(json!([tokens.access()["client_id"], tokens.id()["aud"]]), json!([id, id]));
    let again = client.authorize(&browser, &asked).await;
    assert!(again.text("#consent-stranger").contains("any program can claim"), "{again:?}");
    assert_eq!(site.requests(), 1);

    document["redirect_uris"] = json!([CALLBACK]);
    site.publish("/client.json", 200, &document);
    wardkey.advance(Span::hours(1));
    assert_eq!(client.authorize(&browser, &asked).await.page(), "400 /authorize");
    let tokens = client.refresh(&tokens.refresh_token).await.tokens();
    let stored = &wardkey.list("/clients?q=assistant", "id").await[0];
    wardkey.change(&format!("PATCH /clients/{stored}"), json!({ "disabled": true })).await;
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 401);
    wardkey.advance(Span::days(100));
    wardkey.run_due_jobs().await;
    assert_eq!(client.authorize(&browser, &[]).await.page(), "400 /authorize");
}

#[tokio::test]
async fn a_faulty_document_registers_nothing_and_is_not_kept() {
    let site = Site::start().await;
    let (wardkey, id) = (open(&site.settings()).await, site.url("/client.json"));
    let good = json!({ "client_id": id, "redirect_uris": [CALLBACK] });
    let begin = async |id: &str| {
        Client { wardkey: &wardkey, id: id.to_owned(), secret: None }
            .authorize(&wardkey.browser(), &[])
            .await
            .page()
    };
    site.publish("/moved", 200, &good);
    for (status, changes) in [
        (302, json!({})),
        (200, json!({ "client_id": site.url("/other.json") })),
        (200, json!({ "token_endpoint_auth_method": "client_secret_basic" })),
        (200, json!({ "redirect_uris": null })),
        (200, json!({ "padding": "a".repeat(16 * 1024) })),
    ] {
        let mut document = good.clone();
        json_patch::merge(&mut document, &changes);
        site.publish("/client.json", status, document);
        assert_eq!(begin(&id).await, "400 /authorize", "{status} {changes}");
    }
    site.publish("/client.json", 200, &good);
    for path in ["", "/", "/a/../client.json", "/client.json#a"] {
        assert_eq!(begin(&site.url(path)).await, "400 /authorize", "{path}");
    }
    assert_eq!((site.requests(), wardkey.list("/clients?q=url-", "id").await.len()), (5, 0));
    assert_eq!(begin(&id).await, "200 /login");
    assert_eq!(begin(&wardkey.list("/clients?q=url-", "id").await[0]).await, "400 /authorize");
    let client = Client { wardkey: &wardkey, id: id.clone(), secret: None };
    let code = consented_code(&client, &wardkey.signed_in(PAT).await, &[]).await;
    let token = client.redeem(&code).await.tokens().access_token;
    wardkey.change("PATCH /policy", json!({ "client_metadata_documents": false })).await;
    assert_eq!(wardkey.userinfo(&token).await.status, 401);
    assert_eq!(begin(&id).await, "400 /authorize");
}

#[tokio::test]
async fn consent_for_one_host_opens_no_other_and_gives_no_hold_on_the_session() {
    let (wardkey, other) = (open(&[]).await, "https://other.example.net/");
    let uris = json!({ "redirect_uris": [CALLBACK, other], "post_logout_redirect_uris": [other] });
    let client = client_of(&wardkey, &register(&wardkey, None, uris).await.json());
    let browser = wardkey.signed_in(PAT).await;
    let tokens = client.redeem(&consented_code(&client, &browser, &[]).await).await.tokens();
    let silently =
        async |uri| client.authorize(&browser, &[("prompt", "none"), ("redirect_uri", uri)]).await;
    assert!(silently(CALLBACK).await.param("code").is_some());
    assert_eq!(silently(other).await.redirected_error(), "consent_required");

    let flags =
        wardkey.api_request(&tokens.access_token, "PATCH /me", json!({ "onboarded": true }));
    assert_eq!(flags.reply().await.status, 403);
    wardkey.get(&format!("/logout?id_token_hint={}", tokens.id_token)).await;
    assert!(wardkey.is_signed_in(&browser).await);
    let query = format!("?client_id={}&post_logout_redirect_uri={other}", client.id);
    for route in ["/logout", "/logout/confirm"] {
        assert!(wardkey.get(&format!("{route}{query}")).await.has("#signed-out"));
    }
    let asked = wardkey.visit(&browser, &format!("/logout{query}")).await;
    assert_eq!(browser.click(&asked, "#sign-out").await.location().as_str(), other);
}

#[tokio::test]
async fn naming_another_applications_host_does_not_give_its_pairwise_subjects() {
    let (wardkey, local) = (open(&[]).await, ("redirect_uri", "http://127.0.0.1/cb"));
    wardkey.change("PATCH /clients/web", json!({ "subject_type": "pairwise" })).await;
    let browser = wardkey.signed_in(PAT).await;
    let known = wardkey.client("web").tokens_for(&browser, &[]).await.id()["sub"].clone();
    let mut metadata = json!({
        "subject_type": "pairwise", "redirect_uris": [CALLBACK, local.1],
        "grant_types": ["authorization_code", "refresh_token"],
    });
    let made = register(&wardkey, None, metadata.clone()).await.json();
    let client = client_of(&wardkey, &made);
    let code = consented_code(&client, &browser, &[local]).await;
    let tokens = client.redemption(&code, &[local]).reply().await.tokens();
    assert_ne!(tokens.id()["sub"], known);
    (metadata["client_id"], metadata["redirect_uris"]) = (json!(client.id), json!([CALLBACK]));
    manage(&wardkey, Method::PUT, &made, metadata).await.ok();
    assert_eq!(client.refresh(&tokens.refresh_token).await.oauth_error(), "400 invalid_grant");
    let on_that_host = client.redeem(&consented_code(&client, &browser, &[]).await).await.tokens();
    assert_eq!(on_that_host.id()["sub"], known);
}
