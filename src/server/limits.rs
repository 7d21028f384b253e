//! What one request may cost: the size of its head, a place among the open ones, and its time.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use axum::extract::Request;
use axum::http::{Method, StatusCode};
use axum::response::Response;
use futures_util::FutureExt;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::refusal::Audience;
use super::router::is_managing;

/// With HTTP/2, the number of connections does not bound them.
const MAX_OPEN_REQUESTS: usize = 10_000;
pub const MAX_HEAD_BYTES: usize = 64 * 1024;
const MAX_URI_BYTES: usize = 16 * 1024;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
/// The ends of the routes that take a large file, of which they read nothing before they have admitted an admin.
const UPLOADS: [&str; 2] = ["/backups/upload", "/imports"];
const UPLOAD_TIMEOUT: Duration = Duration::from_secs(3600);

pub struct Limits {
    places: Semaphore,
}

pub struct Admission<'a> {
    audience: Audience,
    patience: Duration,
    place: Result<SemaphorePermit<'a>, Excess>,
}

enum Excess {
    Url,
    Head,
    Requests,
}

impl Default for Limits {
    fn default() -> Self {
        Self { places: Semaphore::new(MAX_OPEN_REQUESTS) }
    }
}

impl Limits {
    /// `route` is the request's path below the issuer's.
    pub fn admit(&self, request: &Request, route: &str) -> Admission<'_> {
        let is_upload = is_managing(route)
            && request.method() == Method::POST
            && UPLOADS.iter().any(|end| route.ends_with(end));
        let target = request.uri().path_and_query().map_or("", |target| target.as_str());
        // hyper bounds its buffer, but lets a somewhat longer head pass if that arrives in one piece.
        let fields =
            request.headers().iter().map(|(name, value)| name.as_str().len() + value.len());
        let place = if target.len() > MAX_URI_BYTES {
            Err(Excess::Url)
        } else if target.len() + fields.sum::<usize>() > MAX_HEAD_BYTES {
            Err(Excess::Head)
        } else {
            self.places.try_acquire().map_err(|_| Excess::Requests)
        };
        Admission {
            audience: Audience::of(route, request.headers()),
            patience: if is_upload { UPLOAD_TIMEOUT } else { REQUEST_TIMEOUT },
            place,
        }
    }
}

impl Admission<'_> {
    /// Gives `answer`, unless the request is refused, takes too long or panics.
    pub async fn guard(self, answer: impl Future<Output = Response>) -> Response {
        let Self { audience, patience, place } = self;
        let _place = match place {
            Ok(place) => place,
            Err(excess) => return excess.refusal(audience),
        };
        match tokio::time::timeout(patience, AssertUnwindSafe(answer).catch_unwind()).await {
            Ok(Ok(response)) => response,
            Ok(Err(_)) => {
                tracing::error!("a handler has panicked");
                audience.refuse(StatusCode::INTERNAL_SERVER_ERROR, "server_error", "internal error")
            }
            Err(_) => audience.put_off("the request took too long"),
        }
    }
}

impl Excess {
    fn refusal(self, audience: Audience) -> Response {
        let (status, subject, limit) = match self {
            Self::Url => (StatusCode::URI_TOO_LONG, "the URL is", MAX_URI_BYTES),
            Self::Head => {
                (StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, "the headers are", MAX_HEAD_BYTES)
            }
            Self::Requests => return audience.put_off("too many requests are open"),
        };
        let cause = format!("{subject} longer than {} KiB", limit / 1024);
        audience.refuse(status, "invalid_request", &cause)
    }
}
