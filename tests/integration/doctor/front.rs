//! The issuer, and the proxy in front of it.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use wardkey::clock::{Clock, Span};

use super::{Findings, doctor};
use crate::harness::*;
use crate::telemetry::refusing_port;

#[derive(Clone, Default)]
enum Habit {
    #[default]
    Sound,
    OmitsTheVisitor,
    RemovesThePrefix,
    RedirectsToHttps,
    RunsAhead(Span),
    CachesKeys(Value),
}

/// A Wardkey under `/auth`, behind a proxy.
struct Site {
    wardkey: Wardkey,
    route: Arc<Mutex<(SocketAddr, Habit)>>,
}

impl Site {
    async fn start(trusted_proxies: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let issuer = format!("http://{}/auth", listener.local_addr().unwrap());
        let settings = [("issuer", &*issuer), ("trusted_proxies", trusted_proxies)];
        let wardkey = Wardkey::start_with(&settings).await;
        let route = Arc::new(Mutex::new((wardkey.socket_address(), Habit::Sound)));
        let shared = Arc::clone(&route);
        let pass_on = move |request: Request| forward(shared.lock().unwrap().clone(), request);
        tokio::spawn(axum::serve(listener, Router::new().fallback(pass_on)).into_future());
        Self { wardkey, route }
    }

    async fn examined(&self, habit: Habit) -> Findings {
        self.route.lock().unwrap().1 = habit;
        self.examined_as(self.wardkey.app.issuer.as_str()).await
    }

    async fn examined_as(&self, issuer: &str) -> Findings {
        let listen = self.wardkey.socket_address().to_string();
        doctor(&self.wardkey.storage, &[("issuer", issuer), ("listen", &listen)]).await
    }

    async fn ask_node(&self, method: &str, route: &str) -> Reply {
        let url = format!("http://{}/auth{route}", self.wardkey.socket_address());
        let request = self.wardkey.http.request(method.parse().unwrap(), url);
        let request = request.bearer_auth(&self.wardkey.api_key);
        if method == "GET" { request } else { request.json(&json!({})) }.reply().await
    }
}

async fn forward((node, habit): (SocketAddr, Habit), request: Request) -> Response {
    let (mut path, mut headers) = (request.uri().path(), request.headers().clone());
    headers.insert("x-forwarded-for", "192.0.2.7".parse().unwrap());
    headers.insert("x-forwarded-proto", "http".parse().unwrap());
    let mut added = HeaderMap::new();
    match habit {
        Habit::OmitsTheVisitor => drop(headers.remove("x-forwarded-for")),
        Habit::RemovesThePrefix => path = path.trim_start_matches("/auth"),
        Habit::RedirectsToHttps => return Redirect::to("https://id.example/auth").into_response(),
        Habit::RunsAhead(by) => {
            let time = jiff::Timestamp::from_second((Clock::system().now() + by).as_secs());
            let printer = jiff::fmt::rfc2822::DateTimePrinter::new();
            let date = printer.timestamp_to_rfc9110_string(&time.unwrap()).unwrap();
            added.insert("date", date.parse().unwrap());
        }
        Habit::CachesKeys(keys) if path.ends_with("/jwks") => {
            return keys.to_string().into_response();
        }
        Habit::Sound | Habit::CachesKeys(_) => {}
    }
    let request = http_client().build().unwrap().get(format!("http://{node}{path}"));
    match request.headers(headers).send().await {
        Ok(answer) => (answer.status(), added, answer.bytes().await.unwrap()).into_response(),
        Err(_) => StatusCode::BAD_GATEWAY.into_response(),
    }
}

#[tokio::test]
async fn a_sound_deployment_passes_and_each_mistake_of_its_proxy_is_named() {
    let site = Site::start("127.0.0.1").await;
    assert_eq!(site.ask_node("POST", "/api/v1/backups").await.status, 201);
    site.wardkey.run_due_jobs().await;
    let sound = site.examined(Habit::Sound).await;
    sound.has("ok issuer", "this database's keys").has("ok proxy", "127.0.0.1 is trusted");
    sound.has("ok clock", "agrees with http://").has("ok backups", "the last was made");
    // How the tests' PostgreSQL server is set up is not this test's matter.
    let mut faults = [sound.with_status("failure"), sound.with_status("warning")].concat();
    faults.retain(|check| !["durability", "connections", "database_tls"].contains(check));
    assert!(faults.is_empty(), "{:#}", sound.report);

    let keys = site.ask_node("GET", "/jwks").await.ok();
    site.ask_node("POST", "/api/v1/keys/rotate").await.ok();
    for (habit, finding, words) in [
        (Habit::OmitsTheVisitor, "failure proxy", "sends no X-Forwarded-For"),
        (Habit::RemovesThePrefix, "failure issuer", "without removing a prefix"),
        (Habit::RedirectsToHttps, "failure issuer", "redirects to https://id.example/auth"),
        (Habit::RunsAhead(Span::seconds(630)), "failure clock", "10 minutes behind http://"),
        (Habit::CachesKeys(keys), "warning issuer", "an outdated key set"),
        (Habit::CachesKeys(Value::Null), "failure issuer", "gives no key set"),
    ] {
        site.examined(habit).await.has(finding, words);
    }
    let (_held, nowhere) = refusing_port();
    site.route.lock().unwrap().0 = nowhere;
    site.examined(Habit::Sound).await.has("failure issuer", "answers 502");
}

#[tokio::test]
async fn an_untrusted_proxy_and_each_wrong_issuer_are_named() {
    let site = Site::start("10.0.0.0/8").await;
    site.examined(Habit::Sound).await.has("failure proxy", "Add 127.0.0.1, or its network");
    assert_eq!(site.ask_node("GET", "/vantage").await.status, 404);

    let (issuer, (_held, nowhere)) = (site.wardkey.app.issuer.as_str(), refusing_port());
    for (mistaken, words) in [
        (format!("{issuer}/"), format!("calls itself {issuer};")),
        (format!("http://{nowhere}"), "a server listens on".to_owned()),
    ] {
        site.examined_as(&mistaken).await.has("failure issuer", &words).has("skipped proxy", "");
    }
    let in_https = site.examined_as(&issuer.replace("http:", "https:")).await;
    in_https.has("failure issuer", "its port speaks plain http");

    let another = Wardkey::empty().await;
    let findings = doctor(&another.storage, &[("issuer", issuer)]).await;
    findings.has("failure issuer", "publishes none of the keys");
    findings.has("warning admin", "no active instance admin");
}

#[tokio::test]
async fn settings_that_cannot_be_meant_are_named_without_a_server() {
    let (storage, (_held, nowhere)) = (Storage::sqlite(), refusing_port());
    let listen = format!("0.0.0.0:{}", nowhere.port());
    let careless = [("listen", &*listen), ("trusted_proxies", "0.0.0.0/0"), ("rate_limits", "off")];
    let findings = doctor(&storage, &careless).await;
    findings.has("warning issuer", "its links lead to http://127.0.0.1");
    findings.has("warning proxy", "may claim any address").has("warning redis", "limits are off");
}
