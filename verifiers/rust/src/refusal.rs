use std::sync::Arc;

use http::Response;
use http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use serde_json::json;

use crate::error::InvalidToken;
use crate::proof::ALGORITHMS;

#[derive(Clone, Copy)]
pub enum Scheme {
    Bearer,
    Dpop,
}

/// The answer to a request that may not pass (RFC 6750 §3, RFC 9449 §7).
pub enum Refusal {
    NoToken,
    Invalid(Scheme, InvalidToken),
    Lacks(Scheme, Arc<str>),
}

impl Refusal {
    pub fn response(&self) -> Response<String> {
        let (status, error, description) = match self {
            Self::NoToken => {
                (401, "unauthorized", "send an access token as Authorization: Bearer".to_owned())
            }
            Self::Invalid(_, cause @ (InvalidToken::Unavailable(_) | InvalidToken::Busy)) => {
                (503, "temporarily_unavailable", cause.to_string())
            }
            Self::Invalid(_, cause) if cause.is_of_proof() => {
                (401, "invalid_dpop_proof", cause.to_string())
            }
            Self::Invalid(_, cause) => (401, "invalid_token", cause.to_string()),
            Self::Lacks(_, wanted) => {
                (403, "insufficient_scope", format!("this needs the permission {wanted}"))
            }
        };
        let (name, value) = match status {
            503 => (RETRY_AFTER, "5".to_owned()),
            _ => (WWW_AUTHENTICATE, self.challenge(error, &description)),
        };
        let response = Response::builder().status(status).header(CONTENT_TYPE, "application/json");
        let body = json!({ "error": error, "error_description": description }).to_string();
        response.header(name, value).body(body).expect("the headers are printable ASCII")
    }

    fn challenge(&self, error: &str, description: &str) -> String {
        let details = format!(r#"error="{error}", error_description="{description}""#);
        match self {
            Self::NoToken => "Bearer".to_owned(),
            Self::Invalid(Scheme::Dpop, _) | Self::Lacks(Scheme::Dpop, _) => {
                format!(r#"DPoP {details}, algs="{ALGORITHMS}""#)
            }
            // It may be a bound token under the wrong scheme.
            Self::Invalid(_, InvalidToken::WrongType) => {
                format!(r#"Bearer {details}, DPoP algs="{ALGORITHMS}""#)
            }
            _ => format!("Bearer {details}"),
        }
    }
}
