//! The spans of requests and jobs, which become OpenTelemetry traces if a collector is set.
//!
//! A trace holds only what is named here: no path, query, header, address or log line.

mod export;

use std::collections::HashMap;

use axum::extract::Request;
use axum::http::{Method, StatusCode};
use opentelemetry::Context;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Status, TraceContextExt};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::Span;
use tracing::field::{Empty, display};
use tracing_opentelemetry::OpenTelemetrySpanExt;

pub use self::export::Export;
use super::router::PROBES;
use crate::app::App;
use crate::jobs::Job;
use crate::metrics::method_name;

/// Only a span with this field is exported.
const KIND: &str = "otel.kind";
const TRACE_PARENT: &str = "traceparent";
/// In a span's name, as OpenTelemetry's conventions have it.
const UNKNOWN_METHOD: &str = "HTTP";

/// At the highest level, so that a log line of any level carries the id.
pub fn request_span(app: &App, id: &str, request: &Request) -> Span {
    let is_probe = || PROBES.iter().any(|probe| request.uri().path().ends_with(probe));
    if app.settings.telemetry.traces.is_none() || is_probe() {
        return tracing::error_span!("request", request_id = id);
    }
    let span =
        tracing::error_span!("request", request_id = id, otel.kind = "server", trace_id = Empty);
    // Fails only where no exporter was started.
    let _ = span.set_parent(parent_of(request));
    let method = method_name(request.method());
    span.set_attribute("http.request.method", method.unwrap_or("_OTHER"));
    begin(span, method.unwrap_or(UNKNOWN_METHOD).to_owned())
}

/// Names a request's span by the template of its route, which only the router finds.
pub fn routed(span: &Span, method: &Method, route: &str) {
    if span.has_field(KIND) {
        span.set_attribute("http.route", route.to_owned());
        let method = method_name(method).unwrap_or(UNKNOWN_METHOD);
        span.context().span().update_name(format!("{method} {route}"));
    }
}

pub fn finish(span: &Span, status: StatusCode) {
    if span.has_field(KIND) {
        span.set_attribute("http.response.status_code", i64::from(status.as_u16()));
        if status.is_server_error() {
            fail(span);
        }
    }
}

pub(super) fn job_span(app: &App, job: &Job) -> Span {
    if app.settings.telemetry.traces.is_none() {
        return Span::none();
    }
    let span = tracing::error_span!("job", otel.kind = "consumer", trace_id = Empty);
    span.set_attribute("job.id", job.id.clone());
    span.set_attribute("job.attempt", job.attempts);
    begin(span, format!("job {}", job.kind))
}

/// The cause stays in the log, since it may name a person.
pub(super) fn fail(span: &Span) {
    span.set_status(Status::error(""));
}

/// Puts the trace's id in the span's log lines, if the trace is kept.
fn begin(span: Span, name: String) -> Span {
    let context = span.context();
    let traced = context.span();
    traced.update_name(name);
    if traced.span_context().is_sampled() {
        span.record("trace_id", display(traced.span_context().trace_id()));
    }
    span
}

/// Without `tracestate`, which would carry a stranger's text to the collector.
fn parent_of(request: &Request) -> Context {
    let given = request.headers().get(TRACE_PARENT).and_then(|value| value.to_str().ok());
    let fields: HashMap<String, String> =
        given.map(|value| (TRACE_PARENT.to_owned(), value.to_owned())).into_iter().collect();
    TraceContextPropagator::new().extract_with_context(&Context::new(), &fields)
}
