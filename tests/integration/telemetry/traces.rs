//! Traces, from the real binary to a stand-in for a collector.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::post;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::common::v1::KeyValue;
use opentelemetry_proto::tonic::common::v1::any_value::Value as Any;
use opentelemetry_proto::tonic::trace::v1::span::SpanKind;
use opentelemetry_proto::tonic::trace::v1::status::StatusCode as Outcome;
use opentelemetry_proto::tonic::trace::v1::{ResourceSpans, Span};
use prost::Message;
use reqwest::RequestBuilder;
use tokio::net::TcpListener;

use crate::harness::*;

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const PARENT: &str = "00f067aa0ba902b7";

/// Takes OTLP in protobuf, from the bearer of its token.
struct Collector {
    url: String,
    received: Arc<Mutex<Vec<ResourceSpans>>>,
}

impl Collector {
    async fn start() -> Self {
        let (listener, received) =
            (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::default());
        let collector =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), received };
        let received = Arc::clone(&collector.received);
        let accept = async move |headers: HeaderMap, body: Bytes| {
            if headers.get("authorization").is_none_or(|given| given != "Bearer a=key") {
                return StatusCode::UNAUTHORIZED;
            }
            assert_eq!(headers["content-type"], "application/x-protobuf");
            let export = ExportTraceServiceRequest::decode(body).unwrap();
            received.lock().unwrap().extend(export.resource_spans);
            StatusCode::OK
        };
        let routes = Router::new().route("/v1/traces", post(accept));
        tokio::spawn(axum::serve(listener, routes).into_future());
        collector
    }

    fn spans(&self) -> Vec<Span> {
        let received = self.received.lock().unwrap().clone();
        received.into_iter().flat_map(|of| of.scope_spans).flat_map(|of| of.spans).collect()
    }
}

struct Traced {
    child: Child,
    issuer: String,
    storage: Storage,
}

impl Traced {
    /// With a schedule that leaves the sending to the exit.
    fn serve(collector_url: &str, more: &[(&str, &str)]) -> Self {
        let storage = Storage::sqlite();
        let mut child = Command::new(env!("CARGO_BIN_EXE_wardkey"))
            .args(["--listen", "127.0.0.1:0", "--otlp-url", collector_url])
            .current_dir(storage.folder.path())
            .env_clear()
            .env("WARDKEY_OTLP_HEADERS", "x-team=identity, Authorization=Bearer%20a=key")
            .env("OTEL_BSP_SCHEDULE_DELAY", "600000")
            .envs(more.iter().copied())
            .stdout(Stdio::piped())
            .stderr(File::create(storage.folder.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let greeting = BufReader::new(child.stdout.take().unwrap()).lines().next();
        let issuer = greeting.unwrap().unwrap().rsplit(' ').next().unwrap().to_owned();
        Self { child, issuer, storage }
    }

    fn get(&self, route: &str) -> RequestBuilder {
        http_client().build().unwrap().get(format!("{}{route}", self.issuer))
    }

    /// Returns its log.
    async fn stop(mut self) -> String {
        let id = rustix::process::Pid::from_child(&self.child);
        rustix::process::kill_process(id, rustix::process::Signal::TERM).unwrap();
        let wait = move || {
            assert!(self.child.wait().unwrap().success());
            fs::read_to_string(self.storage.folder.path().join("log")).unwrap()
        };
        tokio::task::spawn_blocking(wait).await.unwrap()
    }
}

impl Drop for Traced {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn attribute(attributes: &[KeyValue], name: &str) -> String {
    let found = attributes.iter().find(|attribute| attribute.key == name);
    match found.and_then(|found| found.value.clone()?.value) {
        Some(Any::StringValue(text)) => text,
        Some(Any::IntValue(number)) => number.to_string(),
        other => panic!("{name} is {other:?}"),
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[tokio::test]
async fn requests_and_jobs_reach_the_collector_by_the_exit_and_hold_nothing_private() {
    let collector = Collector::start().await;
    let server = Traced::serve(&collector.url, &[("WARDKEY_LOG_LEVEL", "trace")]);
    let refused = server
        .get("/api/v1/users/private-id?token=private-query")
        .bearer_auth("private-key")
        .header("cookie", "wardkey_session=private-cookie")
        .header("traceparent", format!("00-{TRACE}-{PARENT}-01"))
        .header("tracestate", "vendor=private-state")
        .reply()
        .await;
    server.get("/jwks").header("traceparent", "00-not-a-parent").reply().await.ok();
    server.get("/private-path").reply().await;
    server.get("/healthz").reply().await;
    let has_swept =
        async { while !server.get("/metrics").reply().await.body.contains("kind=\"sweep\"") {} };
    tokio::time::timeout(Duration::from_secs(60), has_swept).await.expect("a job has run");
    let log = server.stop().await;

    let spans = collector.spans();
    let named = |name: &str| spans.iter().find(|span| span.name == name).expect(name);
    let request = named("GET /api/v1/users/{id}");
    assert_eq!([hex(&request.trace_id), hex(&request.parent_span_id)], [TRACE, PARENT]);
    assert_eq!(request.kind(), SpanKind::Server);
    assert!(request.start_time_unix_nano < request.end_time_unix_nano);
    assert_eq!(
        ["http.request.method", "http.route", "http.response.status_code", "request_id"]
            .map(|name| attribute(&request.attributes, name)),
        ["GET", "/api/v1/users/{id}", "401", refused.header("x-request-id")]
    );
    assert_ne!(request.status.clone().unwrap_or_default().code(), Outcome::Error);
    assert!(named("GET /jwks").parent_span_id.is_empty());
    assert_eq!(attribute(&named("GET").attributes, "http.response.status_code"), "404");
    assert_eq!(attribute(&named("job sweep").attributes, "job.attempt"), "1");
    assert_eq!(spans.iter().filter(|span| !span.name.starts_with("job ")).count(), 3);

    let received = collector.received.lock().unwrap();
    let resource = received[0].resource.as_ref().unwrap();
    assert_eq!(attribute(&resource.attributes, "service.name"), "wardkey");
    let sent = format!("{received:?}");
    assert!(!sent.contains("private") && !sent.contains("127.0.0.1"), "{sent}");
    let id = refused.header("x-request-id");
    assert!(log.lines().any(|line| line.contains(id) && line.contains(TRACE)), "{log}");
    assert!(!log.contains("a=key") && !log.contains("cannot send traces"), "{log}");
}

#[tokio::test]
async fn a_callers_choice_wins_over_the_ratio_and_an_outage_marks_its_span() {
    let collector = Collector::start().await;
    let server = Traced::serve(&collector.url, &[("WARDKEY_TRACE_RATIO", "0")]);
    let as_part = |route: &str, flags: &str| {
        server.get(route).header("traceparent", format!("00-{TRACE}-{PARENT}-{flags}")).reply()
    };
    server.get("/jwks").reply().await.ok();
    as_part("/jwks", "00").await.ok();
    server.storage.execute("ALTER TABLE api_keys RENAME TO lost".to_owned()).await;
    let failing = server.get("/api/v1/users").bearer_auth("wk_key");
    let failed = failing.header("traceparent", format!("00-{TRACE}-{PARENT}-01")).reply().await;
    assert_eq!(failed.status, 500);
    server.stop().await;

    let spans = collector.spans();
    let [span] = &spans[..] else { panic!("{spans:?}") };
    assert_eq!(span.name, "GET /api/v1/users");
    assert_eq!(span.status.as_ref().unwrap().code(), Outcome::Error);
}

#[tokio::test]
async fn a_collector_that_is_down_or_silent_holds_up_neither_requests_nor_the_exit() {
    let (_held, down) = super::refusing_port();
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    for (address, warning) in
        [(down, "cannot send traces"), (silent.local_addr().unwrap(), "last traces were not sent")]
    {
        let at_once = [("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "1"), ("OTEL_BSP_MAX_QUEUE_SIZE", "2")];
        let server = Traced::serve(&format!("http://{address}"), &at_once);
        for _ in 0..10 {
            server.get("/jwks").reply().await.ok();
        }
        let log = server.stop().await;
        assert_eq!(log.matches(warning).count(), 1, "{log}");
    }
}
