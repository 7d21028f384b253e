//! The protocol towards upstream providers: their quirks, their faults, and where they may be.

use serde_json::{Value, json};
use wardkey::clock::Span;

use crate::harness::*;
use crate::stand_ins::upstream::{
    CLIENT_ID, CLIENT_SECRET, CONSUMERS, Fault, Flavour, TENANT, Upstream,
};

const OTHER_DIRECTORY: &str = "0b6d3c1e-52f8-4a97-9c40-e17a8d2b6f53";

#[tokio::test]
async fn google_is_limited_by_its_signed_domain_and_read_in_every_spelling() {
    let google = Federated::start(Flavour::Google, json!({ "domains": ["example.com"] })).await;
    assert!(google.depart(&google.browser()).await.contains("hd=example.com"));
    for outsider in
        [json!({}), json!({ "hd": "example.org" }), json!({ "email": "robin@gmail.com" })]
    {
        google.sign_in(outsider).await.assert_refused(403, "Use your work account");
    }
    let first = google.token(json!({ "hd": "example.com", "email_verified": "true" })).await;
    assert_eq!(
        [&first["roles"], &first["acr"], &first["amr"]],
        [&json!(["viewer"]), &json!("pwd"), &json!(["fed"])]
    );
    let user = google.user("robin").await;
    assert_eq!((&user["name"], &user["email_verified"]), (&json!("Robin Okafor"), &json!(true)));
    let legacy =
        google.token(json!({ "hd": "example.com", "iss": google.upstream.legacy_issuer() })).await;
    assert_eq!(legacy["sub"], first["sub"]);
    assert_eq!(
        google.sign_in(json!({})).await.status,
        403,
        "the limit holds for a linked identity too"
    );

    let browser = google.browser();
    let login = google.client("web").authorize(&browser, &[("prompt", "login")]).await;
    assert!(
        browser
            .click(&login, "#upstream-idp")
            .await
            .location()
            .as_str()
            .contains("prompt=select_account")
    );
}

#[tokio::test]
async fn microsoft_has_one_issuer_for_each_directory() {
    let of = |directory: &str| json!({ "tid": directory, "xms_edov": "1", "email": format!("{}@example.com", &directory[..4]) });
    for (authority, fields, statuses) in [
        ("common", json!({}), [303, 303, 303]),
        ("organizations", json!({}), [303, 303, 403]),
        ("common", json!({ "allowed_directories": [TENANT.to_uppercase()] }), [303, 403, 403]),
        (TENANT, json!({}), [303, 401, 401]),
    ] {
        let microsoft = Federated::start(Flavour::Microsoft(authority), fields).await;
        for (directory, status) in [TENANT, OTHER_DIRECTORY, CONSUMERS].into_iter().zip(statuses) {
            assert_eq!(
                microsoft.sign_in(of(directory)).await.status,
                status,
                "{authority}: {directory}"
            );
        }
        let admitted = statuses.iter().filter(|&&status| status == 303).count() as i64;
        assert_eq!(
            microsoft.rows("identities").await,
            admitted,
            "one object id in two directories is two people"
        );
    }

    let microsoft = Federated::start(Flavour::Microsoft("common"), json!({})).await;
    let issuer_of = |directory| microsoft.upstream.issuer().replace("common", directory);
    for claims in [
        json!({ "iss": issuer_of(OTHER_DIRECTORY) }),
        json!({ "iss": issuer_of("{tenantid}") }),
        json!({ "tid": "common" }),
    ] {
        assert_eq!(microsoft.sign_in(claims.clone()).await.status, 401, "{claims}");
    }
    microsoft.upstream.fail_next(Fault::ConsumersKey);
    assert_eq!(microsoft.sign_in(of(TENANT)).await.status, 401, "a key is bound to its own issuer");
    let first = microsoft.token(of(TENANT)).await;
    assert_eq!(
        microsoft.token(json!({ "sub": "under-a-new-client-id" })).await["sub"],
        first["sub"]
    );
}

#[tokio::test]
async fn a_faulty_token_or_provider_signs_nobody_in_and_leaves_a_working_form() {
    let posted = Posted::start_with(&[("outbound_timeout", "2s")]).await;
    let idp = Federated::around(posted, Flavour::Generic, json!({})).await;
    let (browser, now) = (idp.browser(), idp.app.clock.now().as_secs());
    idp.upstream.set_discovery_up(false);
    let down = browser.click(&idp.visit(&browser, "/login").await, "#upstream-idp").await;
    assert_eq!((down.status, down.header("retry-after")), (503, "5"));
    idp.upstream.set_discovery_up(true);

    for claims in [
        json!({ "iss": "https://other.example.com" }),
        json!({ "iss": idp.upstream.legacy_issuer() }),
        json!({ "aud": "another-client" }),
        json!({ "aud": [CLIENT_ID, "another-client"] }),
        json!({ "azp": "another-client" }),
        json!({ "nonce": "another" }),
        json!({ "nonce": null }),
        json!({ "exp": now - 121 }),
        json!({ "exp": null }),
        json!({ "nbf": now + 600 }),
        json!({ "sub": "" }),
    ] {
        assert_eq!(idp.sign_in(claims.clone()).await.status, 401, "{claims}");
    }
    use Fault::*;
    for fault in [
        InvalidGrant,
        InvalidClient,
        UnpublishedKey,
        WrongSignature,
        AlgNone,
        Hs256,
        OtherSubject,
        ServerError,
        Hang,
    ] {
        idp.upstream.fail_next(fault);
        assert_eq!(
            idp.sign_in(json!({})).await.status,
            if matches!(fault, ServerError | Hang) { 503 } else { 401 },
            "{fault:?}"
        );
    }
    assert_eq!(idp.rows("identities").await, 0);
    let cancelled =
        browser.open(&idp.upstream.refuse(&idp.depart(&browser).await, "access_denied")).await;
    cancelled.assert_refused(401, "cancelled");
    browser.try_password(&cancelled, PAT, PASSWORD).await.code();
    idp.sign_in(json!({ "exp": now - 60 })).await.code();
}

#[tokio::test]
async fn an_answer_counts_once_in_the_browser_that_left_and_also_by_cross_site_post() {
    let idp = Federated::start(Flavour::Generic, json!({})).await;
    let (browser, victim) = (idp.browser(), idp.browser());
    let callback = async || idp.upstream.sign_in(&idp.depart(&browser).await, json!({}));
    let mixed_up = callback().await.replace("iss=http", "iss=https");
    assert_eq!(browser.open(&mixed_up).await.status, 401);
    let late = callback().await;
    idp.advance(Span::minutes(15));
    assert_eq!(browser.open(&late).await.status, 410);

    let url = callback().await;
    idp.upstream.take();
    assert_eq!(victim.open(&url).await.status, 410);
    assert_eq!(browser.http.head(&url).reply().await.status, 204);
    assert!(idp.upstream.take().is_empty());
    // As a browser sends it: from another site, and without its cookies.
    let (route, fields) = url.split_once('?').unwrap();
    let post = idp.http.post(route).header("sec-fetch-site", "cross-site").body(fields.to_owned());
    let second_step =
        post.header("content-type", "application/x-www-form-urlencoded").reply().await;
    assert_eq!(second_step.header("set-cookie"), "");
    browser.open(second_step.location().as_str()).await.code();
    assert_eq!(browser.open(&url).await.status, 410);
}

#[tokio::test]
async fn keys_are_cached_and_an_unknown_one_is_fetched_at_a_limited_rate() {
    let google = Federated::start(Flavour::Google, json!({})).await;
    for _ in 0..2 {
        google.sign_in(json!({})).await.code();
    }
    assert_eq!(google.upstream.key_fetches(), 1);
    google.upstream.rotate_keys();
    google.sign_in(json!({})).await.code();
    for _ in 0..3 {
        google.upstream.fail_next(Fault::UnpublishedKey);
        assert_eq!(google.sign_in(json!({})).await.status, 401);
    }
    assert_eq!(google.upstream.key_fetches(), 2);
    google.advance(Span::days(1));
    google.sign_in(json!({})).await.code();
    assert_eq!(google.upstream.key_fetches(), 3);
}

#[tokio::test]
async fn an_address_without_a_password_is_routed_by_its_domain() {
    let google = Federated::start(Flavour::Google, json!({ "domains": ["example.com"] })).await;
    let browser = google.browser();
    let login = google.visit(&browser, "/login").await;
    assert!(!login.has("#password[required]"));
    let away = browser.try_password(&login, "Robin+x@EXAMPLE.com", "").await;
    assert_eq!(away.param("login_hint").unwrap(), "Robin+x@EXAMPLE.com");
    let callback =
        google.upstream.sign_in(away.location().as_str(), json!({ "hd": "example.com" }));
    assert_eq!(browser.open(&callback).await.page(), "200 /account");
    assert_eq!(browser.try_password(&login, "robin@example.org", "").await.status, 401);
    assert_eq!(browser.try_password(&login, PAT, PASSWORD).await.page(), "200 /account");
}

#[tokio::test]
async fn an_issuer_from_the_api_reaches_a_private_address_only_where_that_is_allowed() {
    for (allowed, status) in [("", 503), ("127.0.0.0/8, ::1", 303)] {
        let wardkey = Wardkey::start_with(&[("outbound_allow", allowed)]).await;
        let upstream = Upstream::start(Flavour::Generic, &wardkey.app.clock).await;
        let browser = wardkey.browser();
        for (id, issuer) in [
            ("by-address", upstream.issuer()),
            ("by-name", upstream.issuer().replace("127.0.0.1", "localhost")),
        ] {
            let entry = json!({ "id": id, "kind": "oidc", "issuer": issuer, "client_id": CLIENT_ID, "client_secret": CLIENT_SECRET });
            wardkey.change("POST /upstreams", entry).await;
            let reply = browser
                .click(&wardkey.visit(&browser, "/login").await, &format!("#upstream-{id}"))
                .await;
            assert_eq!(upstream.take().is_empty(), allowed.is_empty(), "{id}");
            assert!(id == "by-name" || reply.status == status);
        }
    }
}

#[tokio::test]
async fn an_upstream_keeps_its_secret_to_itself_and_is_checked_when_saved() {
    let idp = Federated::start(Flavour::Generic, json!({})).await;
    let renamed = idp.change("PATCH /upstreams/idp", json!({ "name": "Staff login" })).await;
    idp.sign_in(json!({})).await.code();
    let stored = String::from_utf8_lossy(&idp.storage.contents().await).into_owned();
    assert!(!stored.contains(CLIENT_SECRET) && !renamed.to_string().contains(CLIENT_SECRET));
    assert_eq!(
        idp.get("/api/v1/public/config").await.ok()["upstreams"],
        json!([{ "id": "idp", "name": "Staff login" }])
    );
    let microsoft = |mut more: Value| {
        (more["kind"], more["issuer"], more["client_secret"]) =
            (json!("microsoft"), Value::Null, json!("s"));
        more
    };
    for (patch, expected) in [
        (json!({ "issuer": "https://elsewhere.example.com" }), "422 client_secret"),
        (json!({ "issuer": "http://idp.example.com" }), "422 issuer"),
        (json!({ "tenant": "south" }), "409 tenant"),
        (json!({ "provision": { "roles": ["pilot"] } }), "422 provision.roles"),
        (json!({ "role_mappings": [{ "roles": ["viewer"] }] }), "422 role_mappings[0]"),
        (microsoft(json!({ "directory": "common", "authoritative": true })), "422 authoritative"),
        (microsoft(json!({ "trust_mfa": "amr" })), "422 trust_mfa"),
        (
            microsoft(json!({ "role_mappings": [{ "app_role": "Lead", "roles": ["manager"] }] })),
            "422 role_mappings",
        ),
        (microsoft(json!({ "allowed_directories": ["example.com"] })), "422 allowed_directories"),
    ] {
        assert_eq!(
            idp.api("PATCH /upstreams/idp", patch.clone()).await.problem(),
            expected,
            "{patch}"
        );
    }
    let (browser, before) = (idp.browser(), idp.rows("sessions").await);
    let callback = idp.upstream.sign_in(&idp.depart(&browser).await, json!({}));
    idp.change("PATCH /upstreams/idp", json!({ "disabled": true })).await;
    assert_eq!((browser.open(&callback).await.status, idp.rows("sessions").await), (404, before));
}

#[tokio::test]
async fn auth_time_is_the_providers_and_an_old_sign_in_there_does_not_pass_for_a_new_one() {
    let idp = Federated::start(Flavour::Generic, json!({})).await;
    let (browser, now) = (idp.browser(), idp.app.clock.now().as_secs());
    let old = json!({ "auth_time": now - 86_400 });
    assert_eq!(
        idp.redeemed(&idp.sign_in_with(&browser, old.clone()).await).await["auth_time"],
        now - 86_400
    );
    assert_eq!(idp.token(json!({ "auth_time": now + 60 })).await["auth_time"], now);

    let away = browser
        .click(&idp.visit(&browser, "/account/security/add?kind=totp").await, "#upstream-idp")
        .await;
    assert_eq!([away.param("prompt").unwrap(), away.param("max_age").unwrap()], ["login", "0"]);
    assert_eq!(
        browser.open(&idp.upstream.sign_in(away.location().as_str(), old.clone())).await.status,
        401
    );

    for (claims, status) in [(old, 401), (json!({ "auth_time": now - 3000 }), 303)] {
        let browser = idp.browser();
        let login = idp.client("web").authorize(&browser, &[("max_age", "3600")]).await;
        let away = browser.click(&login, "#upstream-idp").await;
        assert_eq!((away.param("prompt"), away.param("max_age")), (None, Some("3600".into())));
        assert_eq!(
            browser.open(&idp.upstream.sign_in(away.location().as_str(), claims)).await.status,
            status
        );
    }
}

#[tokio::test]
async fn disabling_an_upstream_stops_the_sign_ins_that_came_through_it() {
    let idp = Federated::start(Flavour::Generic, json!({})).await;
    let (web, browser) = (idp.client("web"), idp.browser());
    let tokens = web.redeem(&idp.sign_in_with(&browser, json!({})).await.code()).await.tokens();
    assert!(idp.is_signed_in(&browser).await);
    idp.change("PATCH /upstreams/idp", json!({ "disabled": true })).await;
    assert!(!idp.is_signed_in(&browser).await);
    assert_eq!(web.refresh(&tokens.refresh_token).await.status, 400);
    assert!(idp.visit(&browser, "/account").await.has("#other-method"));
}

#[tokio::test]
async fn a_tenants_provider_cannot_point_wardkey_at_another_private_host() {
    let google = Federated::start(Flavour::Google, json!({ "tenant": "north" })).await;
    assert_eq!(google.sign_in(json!({})).await.status, 503);
    assert_eq!(google.upstream.take(), ["discovery"]);
}

#[tokio::test]
async fn a_refusal_at_userinfo_matters_only_where_its_claims_are_needed() {
    let mappings = json!({ "role_mappings": [{ "group": "g-1", "roles": ["accountant"] }] });
    for (flavour, mut fields, status) in [
        (Flavour::Google, json!({}), 303),
        (Flavour::Google, mappings, 401),
        (Flavour::Generic, json!({}), 401),
    ] {
        fields["kind"] = "oidc".into();
        let idp = Federated::start(flavour, fields).await;
        idp.upstream.fail_next(Fault::NoUserinfo);
        assert_eq!(idp.sign_in(json!({})).await.status, status, "{flavour:?}");
    }
}
