//! The server as an operator meets it: headers, limits, TLS, several nodes, outages and shutdown.

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use wardkey::clock::Clock;
use wardkey::server::Server;

use crate::harness::*;

#[tokio::test]
async fn every_answer_has_the_security_headers_and_a_request_id() {
    let wardkey = Wardkey::empty().await;
    for (route, status) in [
        ("/login", 200),
        ("/nothing", 404),
        ("/login/cancel", 405),
        ("/userinfo", 401),
        ("/api/v1/users", 401),
        ("/healthz", 200),
        ("/readyz", 200),
    ] {
        let reply = wardkey.get(route).await;
        assert_eq!(reply.status, status);
        assert_eq!(
            ["x-content-type-options", "x-frame-options", "cache-control"]
                .map(|name| reply.header(name)),
            ["nosniff", "DENY", "no-store"]
        );
        let policy = reply.header("content-security-policy");
        assert!(
            policy.contains("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("unsafe")
        );
        assert_eq!(reply.header("x-request-id").len(), 16);
    }
    let with_id = async |id| {
        wardkey.http.get(wardkey.url("/healthz")).header("x-request-id", id).reply().await
    };
    assert_eq!(with_id("from-the-proxy").await.header("x-request-id"), "from-the-proxy");
    assert_eq!(with_id("\"} forged log line").await.header("x-request-id").len(), 16);
}

#[tokio::test]
async fn scripts_of_other_origins_can_read_the_endpoints_errors_included_but_no_page() {
    let wardkey = Wardkey::empty().await;
    let from_app = |method: &str, route| {
        wardkey
            .http
            .request(method.parse().unwrap(), wardkey.url(route))
            .header("origin", "https://app.example.com")
    };
    for (method, route) in [
        ("GET", "/.well-known/openid-configuration"),
        ("GET", "/jwks"),
        ("POST", "/token"),
        ("GET", "/userinfo"),
        ("POST", "/introspect"),
        ("POST", "/revoke"),
        ("GET", "/api/v1/users"),
    ] {
        let preflight = from_app("OPTIONS", route).header("access-control-request-method", method);
        let preflight =
            preflight.header("access-control-request-headers", "authorization").reply().await;
        assert_eq!(
            (preflight.status, preflight.header("access-control-allow-headers")),
            (200, "authorization"),
            "{route}"
        );
        let reply = from_app(method, route).bearer_auth("expired").reply().await;
        assert_eq!(
            (
                reply.header("access-control-allow-origin"),
                reply.header("access-control-allow-credentials")
            ),
            ("*", ""),
            "{route}"
        );
        assert_eq!(
            reply.header("access-control-expose-headers"),
            "www-authenticate,retry-after,location,x-request-id",
            "{route}"
        );
    }
    for route in ["/login", "/authorize", "/account", "/logout"] {
        assert_eq!(
            from_app("GET", route).reply().await.header("access-control-allow-origin"),
            "",
            "{route}"
        );
    }
}

#[tokio::test]
async fn under_an_issuer_with_a_path_forms_assets_cookies_and_links_all_have_it() {
    let wardkey = Wardkey::start_with(&[("issuer", "http://id.localhost/oidc")]).await;
    assert!(wardkey.get("/login").await.header("set-cookie").ends_with("Path=/oidc"));
    let browser = wardkey.browser();
    let login = wardkey.client("partner").authorize(&browser, &[]).await;
    let chooser = browser.try_password(&login, SAM, PASSWORD).await;
    let mut pages = vec![browser.click(&chooser, "#tenant-north").await, login, chooser];
    let link = wardkey.reset_link(PAT).await;
    for url in [
        "http://id.localhost/oidc",
        "http://id.localhost/oidc/",
        "http://id.localhost/oidc/logout",
        &link,
    ] {
        pages.push(browser.open(url).await);
    }
    for page in pages {
        assert_eq!(page.status, 200, "{page:?}");
        let targets =
            ["href", "src", "action", "formaction"].map(|name| page.attributes("*", name)).concat();
        assert!(targets.iter().all(|target| target.starts_with("/oidc/")), "{targets:?}");
        for asset in targets.iter().filter(|target| target.contains("/assets/")) {
            assert_eq!(browser.open(&format!("{ISSUER}{asset}")).await.status, 200);
        }
    }
    for (path, status) in [
        ("/healthz", 200),
        ("/oidc/readyz", 200),
        ("/login", 404),
        ("/oidc/api/v1/public/config", 200),
    ] {
        assert_eq!(browser.open(&format!("{ISSUER}{path}")).await.status, status, "{path}");
    }
}

#[tokio::test]
async fn input_past_a_limit_is_refused_before_it_is_read() {
    let wardkey = Wardkey::empty().await;
    let key = format!("authorization: Bearer {}", wardkey.api_key);
    for (route, header, length) in
        [("/token", "a: b", 65_537), ("/login", "a: b", 65_537), ("/api/v1/users", &key, 3_145_729)]
    {
        let mut stream = connect(
            &wardkey,
            &format!("POST {route} HTTP/1.1\r\n{header}\r\ncontent-length: {length}"),
        )
        .await;
        assert_eq!(next_status(&mut stream).await, "413", "{route}");
    }
    let head = format!("GET /login HTTP/1.1\r\ncookie: {}", "c".repeat(65_536));
    assert_eq!(next_status(&mut connect(&wardkey, &head).await).await, "431");
    let too_long = async |route| wardkey.get(&format!("{route}?q={}", "s".repeat(16_384))).await;
    assert_eq!(too_long("/authorize").await.oauth_error(), "414 invalid_request");
    assert_eq!(too_long("/api/v1/users").await.problem(), "414");
}

#[tokio::test]
async fn a_shutdown_lets_an_open_request_finish_and_takes_no_new_one() {
    let wardkey = Wardkey::empty().await;
    let body = r#"{"id":"west"}"#;
    let head = format!(
        "POST /api/v1/tenants HTTP/1.1\r\nauthorization: Bearer {}\r\nexpect: 100-continue\r\ncontent-length: {}",
        wardkey.api_key,
        body.len()
    );
    let mut idle = connect(&wardkey, "HEAD /healthz HTTP/1.1").await;
    let mut open = connect(&wardkey, &head).await;
    assert_eq!([next_status(&mut idle).await, next_status(&mut open).await], ["200", "100"]);

    wardkey.stop.cancel();
    assert_eq!(idle.read(&mut [0]).await.unwrap(), 0, "the idle connection is closed");
    assert!(!wardkey.serving.is_finished());
    open.write_all(body.as_bytes()).await.unwrap();
    assert_eq!(next_status(&mut open).await, "201");
    wardkey.serving.await.unwrap();
}

#[tokio::test]
async fn built_in_tls_serves_both_http_versions_with_secure_cookies() {
    let (folder, made) = (
        tempfile::tempdir().unwrap(),
        rcgen::generate_simple_self_signed(["id.localhost".to_owned()]).unwrap(),
    );
    let write = |name, pem: String| {
        std::fs::write(folder.path().join(name), pem).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let (certificate, key) =
        (write("cert.pem", made.cert.pem()), write("key.pem", made.signing_key.serialize_pem()));
    let mut tls =
        [("issuer", "https://id.localhost"), ("tls_cert", &certificate), ("tls_key", &key)];
    let wardkey = Wardkey::start_with(&tls).await;
    let trusting = || {
        wardkey
            .http_client()
            .tls_certs_only([reqwest::Certificate::from_der(made.cert.der()).unwrap()])
    };
    for (builder, version) in [
        (trusting(), reqwest::Version::HTTP_2),
        (trusting().http1_only(), reqwest::Version::HTTP_11),
    ] {
        let browser = Browser::new(builder, "https://id.localhost");
        let first = browser.http.get(wardkey.url("/login")).send().await.unwrap();
        assert_eq!(first.version(), version);
        let cookie = first.headers()["set-cookie"].to_str().unwrap();
        assert!(
            cookie.starts_with("__Host-")
                && cookie.contains("; Secure")
                && first.headers().contains_key("strict-transport-security")
        );
        browser.sign_in(&wardkey.client("web").authorize_url(&[]), PAT).await.code();
    }

    let other_key = write("other.pem", rcgen::KeyPair::generate().unwrap().serialize_pem());
    for (file, cause) in [
        (&other_key, "does not fit the certificate"),
        (&certificate, "holds no unencrypted PEM private key"),
    ] {
        tls[2].1 = file;
        let error =
            Server::bind(settings(&wardkey.storage, &tls), Clock::system()).await.err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[tokio::test]
async fn nodes_that_start_together_on_an_empty_database_share_one_key_set() {
    let storage = Storage::new().await;
    let start = async || Server::bind(settings(&storage, &[]), Clock::system()).await.unwrap().app;
    let nodes: [_; 4] = tokio::join!(start(), start(), start(), start()).into();
    let key_ids = nodes.map(|node| {
        node.last_known_snapshot().keys.all().map(|key| key.id().to_owned()).collect::<Vec<_>>()
    });
    assert!(key_ids.iter().all(|ids| ids.len() == 8 && *ids == key_ids[0]));
}

#[tokio::test]
async fn a_change_on_one_node_holds_on_another_at_once() {
    let first = Wardkey::start().await;
    let second = first.another_node().await;
    let tokens = first.client("web").sign_in(PAT, &[]).await;
    assert_eq!(second.userinfo(&tokens.access_token).await.status, 200);
    first.change("PATCH /roles/accountant", json!({ "permissions": ["invoices.view"] })).await;
    assert_eq!(second.userinfo(&tokens.access_token).await.status, 401);
    assert_eq!(
        second.client("web").refresh(&tokens.refresh_token).await.tokens().access()["permissions"],
        json!(["invoices.view"])
    );
}

#[tokio::test]
async fn a_database_outage_is_a_503_and_costs_no_token() {
    let mut wardkey = Wardkey::start().await;
    let browser = wardkey.browser();
    let (tokens, login) = (
        wardkey.client("web").sign_in(PAT, &[]).await,
        wardkey.client("web").authorize(&browser, &[]).await,
    );
    match wardkey.storage.is_postgres() {
        true => wardkey.storage.set_postgres_up(false).await,
        false => wardkey.app.db.close().await,
    }

    let refused = wardkey.client("web").refresh(&tokens.refresh_token).await;
    assert_eq!(
        (refused.oauth_error().as_str(), refused.header("retry-after")),
        ("503 temporarily_unavailable", "5")
    );
    assert_eq!(wardkey.userinfo(&tokens.access_token).await.status, 503);
    assert_eq!(wardkey.api("GET /users", Value::Null).await.problem(), "503");
    let page = browser.try_password(&login, PAT, PASSWORD).await;
    assert!(page.status == 503 && page.has("#unavailable"), "{page:?}");
    for (route, status) in [
        ("/readyz", 503),
        ("/healthz", 200),
        ("/jwks", 200),
        ("/.well-known/openid-configuration", 200),
    ] {
        assert_eq!(wardkey.get(route).await.status, status, "{route}");
    }

    match wardkey.storage.is_postgres() {
        true => wardkey.storage.set_postgres_up(true).await,
        false => wardkey = wardkey.restart().await,
    }
    assert_eq!(wardkey.get("/readyz").await.status, 200);
    assert_eq!(wardkey.client("web").refresh(&tokens.refresh_token).await.status, 200);
}

#[tokio::test]
async fn a_database_of_a_newer_version_is_refused() {
    let wardkey = Wardkey::empty().await;
    let mut tx = wardkey.app.db.begin().await.unwrap();
    let insert = wardkey::db::query(
        "INSERT INTO schema_migrations (name, checksum) VALUES ('9999_future', $1)",
    );
    insert.bind(vec![0_u8]).execute(&mut tx).await.unwrap();
    tx.commit().await.unwrap();
    let error = Server::bind(settings(&wardkey.storage, &[]), Clock::system()).await.err().unwrap();
    assert!(error.to_string().contains("upgraded by a newer Wardkey"), "{error}");
}

#[cfg(unix)]
#[tokio::test]
async fn sqlites_main_file_catches_up_each_minute_and_its_loss_shows_in_readiness() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("own.db");
    let wardkey =
        Wardkey::start_with(&[("database_url", &format!("sqlite:{}", file.display()))]).await;
    wardkey.run_due_jobs().await;
    assert!(String::from_utf8_lossy(&std::fs::read(&file).unwrap()).contains(PAT));
    std::fs::remove_file(&file).unwrap();
    assert_eq!(wardkey.get("/readyz").await.status, 503);
}
