//! The one reader of query strings, forms and request bodies.

use std::convert::Infallible;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::FromRequestParts;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use http_body_util::{BodyExt, LengthLimitError, Limited};

use crate::input::MAX_TEXT_LENGTH;
use crate::secret::Secret;

const MAX_FORM_BYTES: usize = 64 * 1024;
const BODY_TIMEOUT: Duration = Duration::from_secs(15);
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(600);

/// Decoded parameters. Those without a value count as absent (RFC 6749 §3.1).
/// As an extractor it reads the query string.
#[derive(Default)]
pub struct Params(Vec<(String, String)>);

#[derive(Debug, thiserror::Error)]
pub enum BodyFault {
    #[error("the request body is larger than the limit of {} KiB", .0 / 1024)]
    TooLarge(usize),
    #[error("the request body did not arrive whole in time")]
    Incomplete,
    #[error("the request body must be application/x-www-form-urlencoded")]
    NotAForm,
}

impl BodyFault {
    pub fn status(&self) -> StatusCode {
        match self {
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Incomplete => StatusCode::REQUEST_TIMEOUT,
            Self::NotAForm => StatusCode::BAD_REQUEST,
        }
    }
}

pub async fn read_body(body: Body, limit: usize) -> Result<Bytes, BodyFault> {
    read_within(body, limit, BODY_TIMEOUT).await
}

/// For a large file from an admin, who may be on a slow line.
pub async fn read_upload(body: Body, limit: usize) -> Result<Bytes, BodyFault> {
    read_within(body, limit, UPLOAD_TIMEOUT).await
}

async fn read_within(body: Body, limit: usize, time: Duration) -> Result<Bytes, BodyFault> {
    if body.size_hint().lower() > limit as u64 {
        return Err(BodyFault::TooLarge(limit));
    }
    match tokio::time::timeout(time, Limited::new(body, limit).collect()).await {
        Ok(Ok(collected)) => Ok(collected.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(BodyFault::TooLarge(limit)),
        _ => Err(BodyFault::Incomplete),
    }
}

impl Params {
    pub fn parse(encoded: &[u8]) -> Self {
        form_urlencoded::parse(encoded).into_owned().collect()
    }

    pub async fn from_form(headers: &HeaderMap, body: Body) -> Result<Self, BodyFault> {
        let media_type =
            headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok()?.split(';').next());
        let is_form = media_type.is_some_and(|name| {
            name.trim().eq_ignore_ascii_case("application/x-www-form-urlencoded")
        });
        let body = read_body(body, MAX_FORM_BYTES).await?;
        if is_form || body.is_empty() { Ok(Self::parse(&body)) } else { Err(BodyFault::NotAForm) }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// What was typed into a field, cut to a length that a form may show again.
    pub fn typed(&self, name: &str) -> &str {
        let text = self.text(name).trim();
        text.char_indices().nth(MAX_TEXT_LENGTH).map_or(text, |(end, _)| &text[..end])
    }

    pub fn text(&self, name: &str) -> &str {
        self.get(name).unwrap_or_default()
    }

    pub fn secret(&self, name: &str) -> Secret {
        Secret::new(self.text(name))
    }

    /// The first of `names` that was sent more than once.
    pub fn repeated<'a>(&self, names: &[&'a str]) -> Option<&'a str> {
        names.iter().copied().find(|name| self.all(name).nth(1).is_some())
    }

    pub fn encode(&self) -> String {
        form_urlencoded::Serializer::new(String::new()).extend_pairs(&self.0).finish()
    }
}

impl FromIterator<(String, String)> for Params {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(pairs: I) -> Self {
        Self(pairs.into_iter().filter(|(_, value)| !value.is_empty()).collect())
    }
}

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::parse(parts.uri.query().unwrap_or_default().as_bytes()))
    }
}
