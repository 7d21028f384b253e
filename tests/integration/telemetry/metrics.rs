//! `/metrics`, and the dashboard and alerts that read it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use wardkey::clock::Span;
use wardkey::jobs::{self, Lane};

use crate::harness::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each sample, by its name and labels as they are served.
#[derive(Debug)]
struct Scrape(BTreeMap<String, f64>);

impl Scrape {
    async fn of(wardkey: &Wardkey) -> Self {
        let reply = wardkey.get("/metrics").await;
        assert!(reply.status == 200 && reply.header("content-type").contains("0.0.4"), "{reply:?}");
        let samples = reply.body.lines().filter(|line| !line.starts_with('#')).map(|line| {
            let (series, value) = line.rsplit_once(' ').unwrap();
            (series.to_owned(), value.parse().unwrap())
        });
        Self(samples.collect())
    }

    /// The sum of the samples that have these labels, which are written as `name=value …`.
    fn sum(&self, name: &str, labels: &str) -> Option<f64> {
        let has = |series: &str, label: &str| {
            let (name, value) = label.split_once('=').unwrap();
            series.contains(&format!("{name}=\"{value}\""))
        };
        let matching = self.0.iter().filter(|(series, _)| {
            series.split('{').next() == Some(name)
                && labels.split_whitespace().all(|label| has(series, label))
        });
        matching.map(|(_, value)| *value).reduce(|sum, value| sum + value)
    }

    fn gauge(&self, name: &str) -> Option<f64> {
        self.sum(&format!("wardkey_{name}"), "")
    }
}

#[tokio::test]
async fn without_a_token_no_request_through_a_proxy_is_answered() {
    let wardkey = Wardkey::empty_with(&[("issuer", "https://id.example/auth")]).await;
    let (http, node) = (http_client().build().unwrap(), wardkey.socket_address());
    for path in ["/metrics", "/auth/metrics"] {
        let ask = || http.get(format!("http://{node}{path}"));
        assert_eq!(ask().reply().await.status, 200);
        for (name, value) in [
            ("x-forwarded-for", "10.0.0.7"),
            ("x-forwarded-proto", "https"),
            ("forwarded", "for=10.0.0.7"),
            ("x-real-ip", "10.0.0.7"),
            ("via", "1.1 proxy"),
            ("host", "id.example"),
        ] {
            let refused = ask().header(name, value).reply().await;
            assert!(refused.status == 403 && !refused.body.contains("wardkey_"), "{name}");
        }
    }
    let mut as_nginx = TcpStream::connect(node).await.unwrap();
    as_nginx.write_all(b"GET /metrics HTTP/1.0\r\nhost: upstream\r\n\r\n").await.unwrap();
    assert_eq!(next_status(&mut as_nginx).await, "403");
}

#[tokio::test]
async fn with_a_token_only_its_bearer_is_answered_from_wherever() {
    let wardkey = Wardkey::empty_with(&[("metrics_token", "a-long-random-word")]).await;
    let ask = || wardkey.http.get(wardkey.url("/metrics"));
    for request in [ask(), ask().bearer_auth("a-long"), ask().bearer_auth(&wardkey.api_key)] {
        let refused = request.reply().await;
        assert_eq!((refused.status, refused.header("www-authenticate")), (401, "Bearer"));
    }
    let proxied = ask().bearer_auth("a-long-random-word").header("x-forwarded-for", "192.0.2.1");
    assert!(proxied.reply().await.body.contains("wardkey_build_info{version=\""));
}

#[tokio::test]
async fn requests_are_counted_by_template_and_no_visitor_can_name_a_series() {
    for issuer in [ISSUER, "http://id.localhost/auth"] {
        let wardkey = Wardkey::empty_with(&[("issuer", issuer)]).await;
        for word in ["ALPHA", "OMEGA"] {
            assert_eq!(wardkey.api(&format!("GET /users/{word}"), Value::Null).await.status, 404);
            assert_eq!(wardkey.get(&format!("/{word}")).await.status, 404);
            wardkey.http.request(word.parse().unwrap(), wardkey.url("/jwks")).reply().await;
            wardkey.client("web").post("/token", &[("grant_type", word)]).await;
        }
        let scrape = Scrape::of(&wardkey).await;
        let of_users = "route=/api/v1/users/{id} method=GET";
        for (name, labels) in [
            ("requests_total", &*format!("{of_users} status=404")),
            ("requests_total", "route=none status=404"),
            ("requests_total", "route=/jwks method=other status=405"),
            ("request_duration_seconds_count", of_users),
            ("request_duration_seconds_bucket", &format!("{of_users} le=+Inf")),
        ] {
            let counted = scrape.sum(&format!("wardkey_http_{name}"), labels);
            assert_eq!(counted, Some(2.0), "{issuer} {name} {labels} {scrape:#?}");
        }
        assert!(scrape.sum("wardkey_http_request_duration_seconds_sum", of_users) > Some(0.0));
        assert!(!format!("{scrape:?}").contains("ALPHA"));
    }
}

#[tokio::test]
async fn tokens_sign_ins_and_refusals_are_counted_by_outcome() {
    let wardkey = Wardkey::start().await;
    assert_eq!(
        Scrape::of(&wardkey).await.sum("wardkey_sign_ins_total", "outcome=locked"),
        Some(0.0)
    );
    let web = wardkey.client("web");
    web.refresh(&web.sign_in(PAT, &[]).await.refresh_token).await.tokens();
    assert_eq!(web.redeem("no-such-code").await.oauth_error(), "400 invalid_grant");
    wardkey.client("export").own_token(&[]).await.ok();

    TotpApp::add(&wardkey, &wardkey.signed_in(SAM).await).await;
    let browser = wardkey.browser();
    let asks_for_code = browser.sign_in(&wardkey.url("/login"), SAM).await;
    browser.submit(&asks_for_code, "#verify", &[("code", "12345")]).await;

    wardkey.act_on(NOOR, "deactivate").await;
    let policy = json!({
        "lockout": [{ "failures": 2, "lock": "1m" }], "failed_sign_ins_per_address_per_hour": 3
    });
    wardkey.change("PATCH /policy", policy).await;
    wardkey.advance(Span::hours(2));
    let browser = wardkey.browser();
    let form = wardkey.visit(&browser, "/login").await;
    for (login, password, status) in [
        (NOOR, PASSWORD, 403),
        ("nobody@example.com", "wrong", 401),
        (PAT, "wrong", 401),
        (PAT, "wrong", 423),
        (ADA, PASSWORD, 429),
    ] {
        assert_eq!(browser.try_password(&form, login, password).await.status, status, "{login}");
    }

    let scrape = Scrape::of(&wardkey).await;
    for (name, labels, expected) in [
        ("token_requests", "grant_type=authorization_code outcome=issued", 1),
        ("token_requests", "grant_type=authorization_code outcome=invalid_grant", 1),
        ("token_requests", "grant_type=refresh_token outcome=issued", 1),
        ("token_requests", "grant_type=client_credentials outcome=issued", 1),
        ("sign_ins", "outcome=success", 2),
        ("sign_ins", "outcome=wrong_code", 1),
        ("sign_ins", "outcome=barred", 1),
        ("sign_ins", "outcome=wrong_password", 2),
        ("sign_ins", "outcome=locked", 1),
        ("sign_ins", "outcome=rate_limited", 1),
        ("rate_limit_refusals", "", 1),
    ] {
        let counted = scrape.sum(&format!("wardkey_{name}_total"), labels);
        assert_eq!(counted, Some(expected.into()), "{name} {labels}");
    }
}

#[tokio::test]
async fn ages_grow_while_work_waits_and_fall_when_it_is_done() {
    let wardkey = Wardkey::start().await;
    let app = &wardkey.app;
    let mut tx = app.db.begin().await.unwrap();
    wardkey::db::query("DELETE FROM jobs").run(&mut tx).await.unwrap();
    let hopeless = ("of no known kind", Lane::Prompt);
    jobs::enqueue(&mut tx, &app.master_key, hopeless, &"", app.clock.now()).await.unwrap();
    tx.commit().await.unwrap();
    assert_eq!(Scrape::of(&wardkey).await.gauge("backup_age_seconds"), None);
    wardkey.change("POST /backups", Value::Null).await;
    wardkey.advance(Span::seconds(90));

    let gauges = async || {
        let scrape = Scrape::of(&wardkey).await;
        let of_work = ["jobs_waiting", "jobs_failed", "jobs_oldest_age_seconds"];
        let ages = ["audit_unsealed_age_seconds", "backup_age_seconds", "signing_key_age_seconds"];
        [of_work, ages].map(|names| names.map(|name| scrape.gauge(name).unwrap() as i64))
    };
    assert_eq!(gauges().await, [[1, 0, 90], [90, 90, 90]]);
    for _ in 0..6 {
        wardkey.run_due_jobs().await;
        wardkey.advance(Span::hours(6));
    }
    let later = 90 + 36 * 3600;
    assert_eq!(gauges().await, [[0, 1, 0], [0, later, later]]);
    let scrape = Scrape::of(&wardkey).await;
    assert_eq!(scrape.sum("wardkey_job_attempts_total", "kind=other outcome=failure"), Some(6.0));

    wardkey.change("POST /keys/rotate", json!({})).await;
    assert_eq!(Scrape::of(&wardkey).await.gauge("signing_key_age_seconds"), Some(0.0));
}

#[tokio::test]
async fn a_scrape_tells_of_an_outage_and_leaves_out_what_it_cannot_read() {
    let wardkey = Wardkey::empty().await;
    assert_eq!(Scrape::of(&wardkey).await.gauge("database_up"), Some(1.0));
    let held = wardkey.app.db.begin().await.unwrap();
    assert!(Scrape::of(&wardkey).await.gauge("database_connections_in_use") >= Some(1.0));
    drop(held);
    match wardkey.storage.is_postgres() {
        true => wardkey.storage.set_postgres_up(false).await,
        false => wardkey.app.db.close().await,
    }
    let scrape = Scrape::of(&wardkey).await;
    assert_eq!((scrape.gauge("database_up"), scrape.gauge("jobs_waiting")), (Some(0.0), None));
    assert_eq!(scrape.sum("wardkey_http_requests_total", "route=/metrics"), Some(2.0));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn the_dashboard_and_the_alerts_name_only_what_is_served_and_the_manual_names_it_all() {
    let (_held, address) = super::refusing_port();
    let wardkey = Wardkey::start_with(&[("redis_url", &format!("redis://{address}"))]).await;
    wardkey.client("export").own_token(&[]).await.ok();
    wardkey.change("POST /backups", Value::Null).await;
    wardkey.run_due_jobs().await;
    let scrape = Scrape::of(&wardkey).await;
    assert_eq!(scrape.gauge("redis_up"), Some(0.0));
    assert!(scrape.sum("process_resident_memory_bytes", "") > Some(1e6));

    let served: BTreeSet<&str> =
        scrape.0.keys().map(|series| series.split('{').next().unwrap()).collect();
    let named_in = |file: &str| -> BTreeSet<String> {
        let text = fs::read_to_string(format!("{ROOT}/{file}")).unwrap();
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let is_metric = |word: &&str| word.starts_with("wardkey_") || word.starts_with("process_");
        words.filter(is_metric).map(str::to_owned).collect()
    };
    for file in ["deploy/monitoring/alerts.yml", "deploy/monitoring/dashboard.json"] {
        let named = named_in(file);
        assert!(named.len() > 10);
        for name in named {
            assert!(served.contains(&*name), "{file} names {name}");
        }
    }
    let documented = named_in("docs/monitoring.md");
    for name in served {
        let family = ["_bucket", "_sum", "_count"].iter().find_map(|end| name.strip_suffix(end));
        assert!(documented.contains(family.unwrap_or(name)), "the manual lacks {name}");
    }
}
