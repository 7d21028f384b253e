//! The one OAuth error: a code that a spec names, and a description for the client's developer.

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::dpop;
use crate::clock::Span;
use crate::crypto::jws::Algorithm;
use crate::error::Error;
use crate::ratelimit::Exceeded;
use crate::web::{self, BodyFault, Params};

const MAX_DESCRIPTION_LENGTH: usize = 300;

#[derive(Debug)]
pub struct OAuthError {
    pub code: &'static str,
    pub description: String,
    status: StatusCode,
    retry_after: Option<Span>,
    /// It refuses a token that came under the DPoP scheme.
    is_of_dpop_resource: bool,
}

impl OAuthError {
    pub fn new(code: &'static str, description: impl AsRef<str>) -> Self {
        // RFC 6749 §5.2 allows printable ASCII without `"` and `\`.
        let allowed = |c: char| match c {
            '"' => '\'',
            ' '..='~' if c != '\\' => c,
            _ => '?',
        };
        let description =
            description.as_ref().chars().take(MAX_DESCRIPTION_LENGTH).map(allowed).collect();
        let status = match code {
            "invalid_client" | "invalid_token" => StatusCode::UNAUTHORIZED,
            "insufficient_scope" => StatusCode::FORBIDDEN,
            _ => StatusCode::BAD_REQUEST,
        };
        Self { code, description, status, retry_after: None, is_of_dpop_resource: false }
    }

    pub fn invalid_request(description: impl AsRef<str>) -> Self {
        Self::new("invalid_request", description)
    }

    pub fn invalid_grant(description: impl AsRef<str>) -> Self {
        Self::new("invalid_grant", description)
    }

    pub fn forbidden(description: &str) -> Self {
        Self { status: StatusCode::FORBIDDEN, ..Self::new("access_denied", description) }
    }

    pub(super) fn of_dpop_resource(self) -> Self {
        match self.status {
            StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED => {
                Self { status: StatusCode::UNAUTHORIZED, is_of_dpop_resource: true, ..self }
            }
            _ => self,
        }
    }

    pub fn status(&self) -> StatusCode {
        self.status
    }

    pub fn retry_after(&self) -> Option<Span> {
        self.retry_after
    }

    pub fn challenge(&self) -> Option<String> {
        match self.code {
            code if self.is_of_dpop_resource => Some(format!(
                r#"DPoP error="{code}", error_description="{}", algs="{}""#,
                self.description,
                dpop::ALGORITHMS.map(Algorithm::name).join(" ")
            )),
            "invalid_client" => Some(r#"Basic realm="wardkey""#.to_owned()),
            "invalid_token" | "insufficient_scope" => Some(format!(
                r#"Bearer error="{}", error_description="{}""#,
                self.code, self.description
            )),
            _ => None,
        }
    }
}

pub fn required<'a>(params: &'a Params, name: &str) -> Result<&'a str, OAuthError> {
    params.get(name).ok_or_else(|| OAuthError::invalid_request(format!("{name} is missing")))
}

/// RFC 6749 §3.1 and §3.2. Unknown parameters are ignored, so they may repeat.
pub fn refuse_repeated(params: &Params, names: &[&str]) -> Result<(), OAuthError> {
    params.repeated(names).map_or(Ok(()), |name| {
        Err(OAuthError::invalid_request(format!("{name} is sent more than once")))
    })
}

pub async fn method_not_allowed() -> OAuthError {
    OAuthError {
        status: StatusCode::METHOD_NOT_ALLOWED,
        ..OAuthError::invalid_request("this endpoint does not take this HTTP method")
    }
}

impl IntoResponse for OAuthError {
    fn into_response(self) -> Response {
        tracing::info!(error = self.code, description = self.description, "refused");
        let challenge = self.challenge().map(|challenge| [(WWW_AUTHENTICATE, challenge)]);
        let retry_after = self.retry_after.map(|wait| [(RETRY_AFTER, wait.as_secs().to_string())]);
        let body = json!({ "error": self.code, "error_description": self.description });
        (self.status, challenge, retry_after, Json(body)).into_response()
    }
}

impl From<Error> for OAuthError {
    fn from(error: Error) -> Self {
        match web::status_of(&error) {
            status @ StatusCode::SERVICE_UNAVAILABLE => Self {
                status,
                retry_after: Some(web::RETRY_AFTER_OUTAGE),
                ..Self::new("temporarily_unavailable", "try the same request again in a moment")
            },
            status @ StatusCode::INTERNAL_SERVER_ERROR => {
                Self { status, ..Self::new("server_error", "the server's log has the cause") }
            }
            _ => Self::invalid_request(error.to_string()),
        }
    }
}

impl From<BodyFault> for OAuthError {
    fn from(fault: BodyFault) -> Self {
        Self { status: fault.status(), ..Self::invalid_request(fault.to_string()) }
    }
}

impl From<Exceeded> for OAuthError {
    fn from(Exceeded { retry_after }: Exceeded) -> Self {
        Self {
            status: StatusCode::TOO_MANY_REQUESTS,
            retry_after: Some(retry_after),
            ..Self::new(
                "temporarily_unavailable",
                "too many requests of this kind; see Retry-After",
            )
        }
    }
}
