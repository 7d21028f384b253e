//! The API's errors: problem documents (RFC 9457).

use axum::Json;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use crate::clock::Span;
use crate::error::Error;
use crate::oidc::OAuthError;
use crate::ratelimit::Exceeded;
use crate::web::{self, BodyFault};

pub const MEDIA_TYPE: &str = "application/problem+json";

#[derive(Serialize, ToSchema)]
pub struct Problem {
    /// Always `about:blank`: the status tells the kind.
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    detail: String,
    /// The path of the input at fault, such as `memberships[0].roles`.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    #[serde(skip)]
    challenge: Option<String>,
    #[serde(skip)]
    retry_after: Option<Span>,
}

impl Problem {
    pub fn new(status: StatusCode, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        Self {
            kind: "about:blank",
            title,
            status: status.as_u16(),
            detail: detail.to_string(),
            field: None,
            challenge: None,
            retry_after: (status == StatusCode::SERVICE_UNAVAILABLE)
                .then_some(web::RETRY_AFTER_OUTAGE),
        }
    }

    pub fn no_token() -> Self {
        let detail = "send an API key or an access token as Authorization: Bearer";
        Self { challenge: Some("Bearer".to_owned()), ..Self::new(StatusCode::UNAUTHORIZED, detail) }
    }

    pub fn bad_token() -> Self {
        let detail = "the key or token is unknown, expired or revoked, or not for the module iam";
        let challenge = Some(r#"Bearer error="invalid_token""#.to_owned());
        Self { challenge, ..Self::new(StatusCode::UNAUTHORIZED, detail) }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).expect("made from a status");
        let retry_after = self.retry_after.map(|wait| [(RETRY_AFTER, wait.as_secs().to_string())]);
        let challenge = self.challenge.clone().map(|challenge| [(WWW_AUTHENTICATE, challenge)]);
        (status, retry_after, challenge, [(CONTENT_TYPE, MEDIA_TYPE)], Json(self)).into_response()
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match web::status_of(&error) {
            status @ StatusCode::SERVICE_UNAVAILABLE => {
                Self::new(status, "try the same request again in a moment")
            }
            status @ StatusCode::INTERNAL_SERVER_ERROR => {
                Self::new(status, "the server's log has the cause")
            }
            status => Self {
                field: error.field().filter(|field| !field.is_empty()).map(str::to_owned),
                ..Self::new(status, error)
            },
        }
    }
}

impl From<OAuthError> for Problem {
    fn from(error: OAuthError) -> Self {
        Self { challenge: error.challenge(), ..Self::new(error.status(), &error.description) }
    }
}

impl From<Exceeded> for Problem {
    fn from(Exceeded { retry_after }: Exceeded) -> Self {
        let detail = "more of these calls than the policy allows; wait a moment";
        Self { retry_after: Some(retry_after), ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail) }
    }
}

impl From<BodyFault> for Problem {
    fn from(fault: BodyFault) -> Self {
        Self::new(fault.status(), fault)
    }
}

pub async fn no_such_route() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "there is no such route; openapi.json lists them")
}

/// Gives the router's own refusals the form of all others.
pub async fn from_bare_status(response: Response) -> Response {
    let detail = match response.status() {
        _ if response
            .headers()
            .get(CONTENT_TYPE)
            .is_some_and(|media_type| media_type == MEDIA_TYPE) =>
        {
            return response;
        }
        StatusCode::METHOD_NOT_ALLOWED => "this route does not take this method",
        StatusCode::BAD_REQUEST => "the path is not valid UTF-8",
        _ => return response,
    };
    let (mut parts, _) = response.into_parts();
    parts.headers.remove(CONTENT_TYPE);
    parts.headers.remove(CONTENT_LENGTH);
    let problem = Problem::new(parts.status, detail);
    (parts, problem).into_response()
}
