//! Refusals that are made before any route is reached.

use axum::Json;
use axum::http::header::{ACCEPT, ACCESS_CONTROL_ALLOW_ORIGIN, RETRY_AFTER};
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::api;
use crate::web::RETRY_AFTER_OUTAGE;

/// Who reads one.
pub enum Audience {
    Admin,
    Person,
    Client,
}

impl Audience {
    pub fn of(route: &str, headers: &HeaderMap) -> Self {
        let accepted = headers.get(ACCEPT).map_or(&[][..], HeaderValue::as_bytes);
        if route.starts_with(api::BASE) {
            Self::Admin
        } else if accepted.starts_with(b"text/html") {
            Self::Person
        } else {
            Self::Client
        }
    }

    pub fn put_off(self, cause: &str) -> Response {
        let retry_after = [(RETRY_AFTER, RETRY_AFTER_OUTAGE.as_secs().to_string())];
        let (status, code) = (StatusCode::SERVICE_UNAVAILABLE, "temporarily_unavailable");
        (retry_after, self.refuse(status, code, cause)).into_response()
    }

    pub fn refuse(self, status: StatusCode, code: &str, cause: &str) -> Response {
        let body = match self {
            Self::Admin => api::Problem::new(status, cause).into_response(),
            Self::Person => cause.to_owned().into_response(),
            Self::Client => {
                Json(json!({ "error": code, "error_description": cause })).into_response()
            }
        };
        (status, [(ACCESS_CONTROL_ALLOW_ORIGIN, "*")], body).into_response()
    }
}
