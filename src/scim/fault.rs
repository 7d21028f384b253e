//! SCIM's errors (RFC 7644 §3.12).

use axum::http::StatusCode;
use axum::http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::clock::Span;
use crate::error::Error;
use crate::oidc::OAuthError;
use crate::ratelimit::Exceeded;
use crate::web::{self, BodyFault};

pub type Answer<T> = Result<T, Fault>;

/// The operations' names of fields, and SCIM's.
const FIELDS: [(&str, &str); 12] = [
    ("email", "emails"),
    ("username", "userName"),
    ("name", "displayName"),
    ("given_name", "name.givenName"),
    ("middle_name", "name.middleName"),
    ("family_name", "name.familyName"),
    ("nickname", "nickName"),
    ("profile", "profileUrl"),
    ("zoneinfo", "timezone"),
    ("phone_number", "phoneNumbers"),
    ("external_id", "externalId"),
    ("memberships[0].department", "department"),
];

#[derive(Debug)]
pub struct Fault {
    status: StatusCode,
    pub scim_type: Option<&'static str>,
    pub detail: String,
    challenge: Option<String>,
    retry_after: Option<Span>,
}

impl Fault {
    pub fn new(status: StatusCode, detail: impl ToString) -> Self {
        let challenge = (status == StatusCode::UNAUTHORIZED).then(|| "Bearer".to_owned());
        let retry_after =
            (status == StatusCode::SERVICE_UNAVAILABLE).then_some(web::RETRY_AFTER_OUTAGE);
        Self { status, scim_type: None, detail: detail.to_string(), challenge, retry_after }
    }

    pub fn bad(scim_type: &'static str, detail: impl ToString) -> Self {
        Self { scim_type: Some(scim_type), ..Self::new(StatusCode::BAD_REQUEST, detail) }
    }
}

impl IntoResponse for Fault {
    fn into_response(self) -> Response {
        let mut document = json!({
            "schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"],
            "status": self.status.as_str(),
            "detail": self.detail,
        });
        if let Some(scim_type) = self.scim_type {
            document["scimType"] = scim_type.into();
        }
        let retry_after = self.retry_after.map(|wait| [(RETRY_AFTER, wait.as_secs().to_string())]);
        let challenge = self.challenge.map(|challenge| [(WWW_AUTHENTICATE, challenge)]);
        (self.status, retry_after, challenge, super::reply(document)).into_response()
    }
}

impl From<Error> for Fault {
    fn from(mut error: Error) -> Self {
        if let Error::Invalid { field, .. } | Error::Conflict { field, .. } = &mut error
            && let Some((_, name)) = FIELDS.iter().find(|(own, _)| *own == field.as_str())
        {
            *field = (*name).to_owned();
        }
        let is_taken = matches!(error.field(), Some("emails" | "userName" | "displayName"));
        match web::status_of(&error) {
            StatusCode::UNPROCESSABLE_ENTITY => Self::bad("invalidValue", error),
            status @ StatusCode::CONFLICT => {
                Self { scim_type: is_taken.then_some("uniqueness"), ..Self::new(status, error) }
            }
            status @ StatusCode::SERVICE_UNAVAILABLE => {
                Self::new(status, "try the same request again in a moment")
            }
            status @ StatusCode::INTERNAL_SERVER_ERROR => {
                Self::new(status, "the server's log has the cause")
            }
            status => Self::new(status, error),
        }
    }
}

impl From<OAuthError> for Fault {
    fn from(error: OAuthError) -> Self {
        Self { challenge: error.challenge(), ..Self::new(error.status(), &error.description) }
    }
}

impl From<Exceeded> for Fault {
    fn from(Exceeded { retry_after }: Exceeded) -> Self {
        let detail = "more calls than the key or the policy allows; wait a moment";
        Self { retry_after: Some(retry_after), ..Self::new(StatusCode::TOO_MANY_REQUESTS, detail) }
    }
}

impl From<BodyFault> for Fault {
    fn from(fault: BodyFault) -> Self {
        Self::new(fault.status(), fault)
    }
}
