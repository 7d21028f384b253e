//! Sends spans to a collector, in batches, from a thread of its own. What does not fit its bounded
//! queue is dropped, so no request ever waits for a collector.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Context;
use opentelemetry::KeyValue;
use opentelemetry::trace::TracerProvider;
use opentelemetry_otlp::{Protocol, WithExportConfig, WithHttpConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{Sampler, SdkTracerProvider, SpanData, SpanExporter};
use reqwest::{Certificate, redirect};
use tracing::Subscriber;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::registry::LookupSpan;

use super::KIND;
use crate::config::Settings;

/// How long a collector can delay the exit.
const FLUSH_PATIENCE: Duration = Duration::from_secs(3);

pub struct Export(SdkTracerProvider);

impl Export {
    /// None if no collector is set. Its client blocks, so call this outside the runtime.
    pub fn start(settings: &Settings) -> anyhow::Result<Option<Self>> {
        let Some(traces) = &settings.telemetry.traces else { return Ok(None) };
        let outbound = &settings.outbound;
        let roots = outbound.roots.iter().filter_map(|root| Certificate::from_der(root).ok());
        let client = reqwest::blocking::Client::builder()
            .no_proxy()
            .redirect(redirect::Policy::none())
            .timeout(outbound.timeout)
            .default_headers(traces.headers.clone());
        let client = match traces.url.scheme() {
            "https" => client.tls_certs_merge(roots),
            // So that it starts on a machine without root certificates.
            _ => client.tls_certs_only([]),
        };
        let exporter = opentelemetry_otlp::SpanExporter::builder()
            .with_http()
            .with_http_client(client.build().context("cannot prepare to send traces")?)
            .with_protocol(Protocol::HttpBinary)
            .with_endpoint(traces.url.as_str())
            .with_timeout(outbound.timeout)
            .build()
            .context("cannot prepare to send traces")?;
        let url = traces.url.to_string();
        let provider = SdkTracerProvider::builder()
            .with_batch_exporter(Watched { exporter, url, is_failing: AtomicBool::new(false) })
            .with_sampler(Sampler::ParentBased(Box::new(Sampler::TraceIdRatioBased(traces.ratio))))
            .with_resource(resource())
            .build();
        Ok(Some(Self(provider)))
    }

    pub fn layer<S>(&self) -> impl Layer<S> + use<S>
    where
        S: Subscriber + for<'a> LookupSpan<'a>,
    {
        tracing_opentelemetry::layer()
            .with_tracer(self.0.tracer("wardkey"))
            .with_location(false)
            .with_threads(false)
            .with_target(false)
            .with_tracked_inactivity(false)
            .with_context_activation(false)
            .with_filter(filter_fn(|site| site.is_span() && site.fields().field(KIND).is_some()))
    }

    /// Sends the spans that still wait.
    pub fn stop(self) {
        if let Err(cause) = self.0.shutdown_with_timeout(FLUSH_PATIENCE) {
            tracing::warn!(%cause, "the last traces were not sent");
        }
    }
}

/// Also has what `OTEL_RESOURCE_ATTRIBUTES` says.
fn resource() -> Resource {
    let name = std::env::var("OTEL_SERVICE_NAME").ok().filter(|name| !name.is_empty());
    Resource::builder()
        .with_service_name(name.unwrap_or_else(|| "wardkey".to_owned()))
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")))
        .build()
}

/// Logs when the collector goes and when it is back, and not each batch between.
#[derive(Debug)]
struct Watched {
    exporter: opentelemetry_otlp::SpanExporter,
    url: String,
    is_failing: AtomicBool,
}

impl SpanExporter for Watched {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let outcome = self.exporter.export(batch).await;
        match (&outcome, self.is_failing.swap(outcome.is_err(), Ordering::Relaxed)) {
            (Err(cause), false) => {
                tracing::warn!(%cause, url = self.url, "cannot send traces; they are dropped");
            }
            (Ok(()), true) => tracing::info!(url = self.url, "traces are sent again"),
            _ => {}
        }
        outcome
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.exporter.shutdown_with_timeout(timeout)
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.exporter.set_resource(resource);
    }
}
