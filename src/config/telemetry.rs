//! The settings of metrics and traces.

use anyhow::bail;
use percent_encoding::percent_decode_str;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use url::Url;

use super::Sources;
use super::sources::variable_of;
use crate::secret::Secret;

const TRACES_PATH: &str = "/v1/traces";

#[derive(Clone, Debug)]
pub struct TelemetrySettings {
    pub metrics_token: Option<Secret>,
    pub traces: Option<TraceSettings>,
}

#[derive(Clone, Debug)]
pub struct TraceSettings {
    /// Where spans are posted.
    pub url: Url,
    /// Marked as sensitive, so that `Debug` leaves their values out.
    pub headers: HeaderMap,
    pub ratio: f64,
}

impl TelemetrySettings {
    pub(super) fn read(sources: &Sources) -> anyhow::Result<Self> {
        Ok(Self {
            metrics_token: sources.parse("metrics_token", bearer_token)?,
            traces: TraceSettings::read(sources)?,
        })
    }
}

impl TraceSettings {
    fn read(sources: &Sources) -> anyhow::Result<Option<Self>> {
        let headers = sources.parse("otlp_headers", headers)?;
        let ratio = sources.parse("trace_ratio", |text| {
            let ratio = text.parse().ok().filter(|ratio| (0.0..=1.0).contains(ratio));
            ratio.ok_or("must be a number from 0 to 1, such as 0.05")
        })?;
        let Some(url) = sources.parse("otlp_url", traces_url)? else {
            if headers.is_some() {
                bail!("{} is set, but WARDKEY_OTLP_URL is not", variable_of("otlp_headers"));
            }
            return Ok(None);
        };
        Ok(Some(Self { url, headers: headers.unwrap_or_default(), ratio: ratio.unwrap_or(1.0) }))
    }
}

fn bearer_token(text: &str) -> Result<Secret, &'static str> {
    let fits_a_header = text.bytes().all(|byte| byte.is_ascii_graphic());
    fits_a_header.then(|| Secret::new(text)).ok_or("must be ASCII without spaces")
}

/// No message quotes the URL, in which someone may have put a password.
fn traces_url(text: &str) -> Result<Url, &'static str> {
    let url = Url::parse(text).ok().filter(crate::input::is_web);
    let mut url = url.ok_or("must be a URL such as http://localhost:4318")?;
    if url.authority().contains('@') || url.query().is_some() {
        return Err("must have no user name or query; credentials go in WARDKEY_OTLP_HEADERS");
    }
    let base = url.path().trim_end_matches('/').trim_end_matches(TRACES_PATH);
    url.set_path(&format!("{base}{TRACES_PATH}"));
    Ok(url)
}

/// In the form of `OTEL_EXPORTER_OTLP_HEADERS`, which is what vendors hand out.
fn headers(list: &str) -> Result<HeaderMap, &'static str> {
    let header = |pair: &str| {
        let (name, value) = pair.split_once('=')?;
        let value: Vec<u8> = percent_decode_str(value.trim()).collect();
        let mut value = HeaderValue::from_bytes(&value).ok()?;
        value.set_sensitive(true);
        Some((HeaderName::try_from(name.trim()).ok()?, value))
    };
    let pairs = list.split(',').filter(|pair| !pair.trim().is_empty());
    pairs.map(header).collect::<Option<_>>().ok_or("must be name=value, comma-separated")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(settings: &[(&str, &str)]) -> Result<TelemetrySettings, String> {
        let mut sources = Sources::default();
        settings.iter().for_each(|(name, value)| sources.add(name, value, (*name).to_owned()));
        TelemetrySettings::read(&sources).map_err(|error| error.to_string())
    }

    #[test]
    fn a_collector_is_named_by_its_base_or_in_full() {
        for (given, posted_to) in [
            ("http://collector:4318", "http://collector:4318/v1/traces"),
            ("https://otlp.example/otlp/", "https://otlp.example/otlp/v1/traces"),
            ("http://collector:4318/v1/traces", "http://collector:4318/v1/traces"),
        ] {
            let traces = read(&[("otlp_url", given)]).unwrap().traces.unwrap();
            assert_eq!(traces.url.as_str(), posted_to);
        }
    }

    #[test]
    fn mistakes_are_named_and_secrets_are_not() {
        let url = ("otlp_url", "http://collector:4318");
        for (settings, words) in [
            (&[("otlp_url", "collector:4318")][..], "otlp_url: must be a URL"),
            (&[("otlp_url", "https://pat:hunter2@otlp.example")], "otlp_url: must have no user"),
            (&[url, ("otlp_headers", "Bearer hunter2")], "otlp_headers: must be name=value"),
            (&[url, ("otlp_headers", "key=hunter2%0A")], "otlp_headers: must be name=value"),
            (&[("otlp_headers", "key=hunter2")], "WARDKEY_OTLP_URL is not"),
            (&[url, ("trace_ratio", "5")], "trace_ratio: must be a number from 0 to 1"),
            (&[url, ("trace_ratio", "NaN")], "trace_ratio: must be a number from 0 to 1"),
            (&[("metrics_token", "Bearer hunter2")], "metrics_token: must be ASCII"),
        ] {
            let error = read(settings).unwrap_err();
            assert!(error.contains(words) && !error.contains("hunter2"), "{error}");
        }
        let good = read(&[url, ("otlp_headers", "key=hunter2"), ("metrics_token", "hunter2")]);
        assert!(!format!("{:?}", good.unwrap()).contains("hunter2"));
    }
}
