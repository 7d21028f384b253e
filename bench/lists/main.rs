//! Times the lists and searches of the API and the console over loopback HTTP, with 100,000 users
//! and 1,000,000 audit entries. `docs/performance.md` has the method and the figures.
//!
//! `cargo bench --bench lists` uses SQLite, or the empty database that `BENCH_DATABASE_URL` names.

mod fill;
#[path = "../login.rs"]
mod login;

use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;
use wardkey::clock::{Clock, Span};
use wardkey::config::{Settings, Sources};
use wardkey::server::Server;

const TARGET: Duration = Duration::from_millis(100);
const RUNS: usize = 20;

/// A route after `?` is known to match nothing, which is the slowest search. Any other must find something.
const OF_ANY_ADMIN: &str = "/users /users?sort=name /users?sort=-email /users?sort=-last_sign_in
    /users?q=okafor /users?q=user49998@ ?/users?q=nobody ?/users?q=nobody&sort=name
    /users?role=member /users?role=admin&sort=name /users?status=deactivated /users?second_factor=false
    ?/users?second_factor=true ?/users?locked=true /users?team=team7 /users?region=region3&sort=name
    ?/users?department=nowhere ?/users?role=member&team=team7&q=nobody /users?role=member&team=team7 /users?q=user49 /users?q=user499
    /tenants/t0/members ?/tenants/t0/members?q=nobody /tenants/t0/permissions/iam.audit.view
    /audit /audit?type=login_failure /audit?type=user_created /audit?type=log*,member_* /audit?q=login ?/audit?q=nothing
    /audit?actor=user40000@example.com /audit?target=user40000@example.com&type=log* /audit?address=192.0.2.7
    /audit?severity=warning ?/audit?severity=warning&type=login_success ?/audit?severity=info&type=login_failure ?/audit?address=192.0.2.7&type=user_created
    /audit?to=HALF_A_YEAR_AGO /audit?to=HALF_A_YEAR_AGO&type=login_failure /overview /role-counts";
const OF_INSTANCE_ADMINS: &str = "/users?tenant=t7&sort=name /users?instance_admin=true ?/users?tenant=t7&q=nobody
    /audit?tenant=t7 /audit?tenant=t7&type=login_failure /audit?tenant=t7&severity=warning /audit?tenant=t7&address=192.0.2.7";
const PAGES: &str = "/admin /admin/users /admin/users?q=nobody /admin/roles /admin/audit";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    let sqlite = format!("sqlite:{}", folder.path().join("wardkey.db").display());
    let (mut sources, keys) =
        (Sources::default(), folder.path().join("keys").display().to_string());
    let database = std::env::var("BENCH_DATABASE_URL").unwrap_or(sqlite);
    for (name, value) in [
        ("listen", "127.0.0.1:0"),
        ("database_url", &database),
        ("keys_dir", &keys),
        ("rate_limits", "off"),
    ] {
        sources.add(name, value, "the benchmark".to_owned());
    }
    let server = Server::bind(Settings::read(&sources)?, Clock::system()).await?;
    let app = server.app.clone();
    tokio::spawn(server.serve(CancellationToken::new()));
    let key = fill::fill(&app).await?;

    let http = Client::builder().no_proxy().tls_certs_only([]).cookie_store(true).build()?;
    let terms = json!({ "name": "tenant", "tenant": "t0", "permissions": ["iam.*"] });
    let made = http.post(app.issuer.url("/api/v1/api-keys")).bearer_auth(key.expose()).json(&terms);
    let made: Value = made.send().await?.error_for_status()?.json().await?;
    let of_tenant = made["secret"].as_str().context("no key")?;
    let half_a_year_ago = (app.clock.now() - Span::days(180)).to_string();
    let mut slowest = Duration::ZERO;
    println!("{:>7} {:>7}  caller   route", "median", "worst");
    for (caller, key, routes) in [
        ("instance", key.expose(), OF_ANY_ADMIN),
        ("instance", key.expose(), OF_INSTANCE_ADMINS),
        ("tenant", of_tenant, OF_ANY_ADMIN),
    ] {
        for marked in routes.split_whitespace() {
            let route = marked.trim_start_matches('?');
            let url = app
                .issuer
                .url(&format!("/api/v1{}", route.replace("HALF_A_YEAR_AGO", &half_a_year_ago)));
            let (worst, body) = time(caller, route, || http.get(&url).bearer_auth(key)).await?;
            let is_empty = serde_json::from_str::<Value>(&body)?["items"] == json!([]);
            ensure!(is_empty == (marked != route), "{route} has an unexpected answer");
            slowest = slowest.max(worst);
        }
    }
    let (issuer, login) = (app.issuer.as_str(), app.issuer.url("/login"));
    login::sign_in(&http, issuer, &login, fill::ADMIN, fill::PASSWORD).await?;
    for route in PAGES.split_whitespace() {
        let (worst, body) = time("console", route, || http.get(app.issuer.url(route))).await?;
        ensure!(body.contains("switch-tenant"), "{route} is not a page of the console");
        slowest = slowest.max(worst);
    }
    println!("The slowest answer took {slowest:.1?}; the target is {TARGET:?}.");
    ensure!(slowest <= TARGET, "the target is missed");
    Ok(())
}

/// Returns the worst time, after one call that warms the caches, and the body.
async fn time(
    caller: &str,
    route: &str,
    request: impl Fn() -> RequestBuilder,
) -> anyhow::Result<(Duration, String)> {
    let call = async || request().send().await?.error_for_status()?.text().await;
    let (body, mut times) = (call().await?, Vec::new());
    for _ in 0..RUNS {
        let started = Instant::now();
        call().await?;
        times.push(started.elapsed());
    }
    times.sort_unstable();
    let [median, worst] =
        [times[RUNS / 2], times[RUNS - 1]].map(|time| time.as_secs_f64() * 1000.0);
    println!("{median:7.1} {worst:7.1}  {caller:8} {route}");
    Ok((times[RUNS - 1], body))
}
