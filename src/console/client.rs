//! The console's calls of the management API.

use axum::Router;
use axum::body::{self, Body};
use axum::http::{Request, StatusCode};
use axum::response::Response;
use serde::Serialize;
use serde_json::Value;
use tower::ServiceExt;

use crate::api::{Admin, BASE};
use crate::error::Error;
use crate::templates::in_url;
use crate::web;

#[derive(Clone)]
pub struct Api(pub Router);

/// A problem document, as a page shows it.
#[derive(Serialize)]
pub struct Refusal {
    #[serde(skip)]
    pub status: StatusCode,
    pub detail: String,
    /// As a form names it: `memberships.0.roles`.
    pub field: String,
    /// The detail without the name of its field.
    pub message: String,
}

impl Api {
    /// `call` is a method and a route, such as `GET /users`.
    pub async fn send(
        &self,
        admin: &Admin,
        call: &str,
        document: &Value,
    ) -> Result<Response, Refusal> {
        let body = if document.is_null() { Body::empty() } else { document.to_string().into() };
        self.send_body(admin, call, "application/json", body).await
    }

    pub async fn send_body(
        &self,
        admin: &Admin,
        call: &str,
        media_type: &str,
        body: Body,
    ) -> Result<Response, Refusal> {
        let (method, route) = call.split_once(' ').unwrap_or_default();
        let request = Request::builder()
            .method(method)
            .uri(format!("{BASE}{route}"))
            .header(axum::http::header::CONTENT_TYPE, media_type)
            .extension(admin.clone());
        let request = request.body(body).map_err(|cause| Error::invalid("", cause.to_string()))?;
        let Ok(response) = self.0.clone().oneshot(request).await;
        if response.status().is_success() {
            return Ok(response);
        }
        let (status, problem) = (response.status(), json_of(response).await?);
        let [detail, field] =
            ["detail", "field"].map(|name| problem[name].as_str().unwrap_or_default());
        Err(Refusal::new(status, field, detail))
    }

    pub async fn call(
        &self,
        admin: &Admin,
        call: &str,
        document: &Value,
    ) -> Result<Value, Refusal> {
        json_of(self.send(admin, call, document).await?).await
    }
}

pub async fn json_of(response: Response) -> Result<Value, Refusal> {
    let bytes = body::to_bytes(response.into_body(), usize::MAX).await.map_err(Error::internal)?;
    Ok(if bytes.is_empty() {
        Value::Null
    } else {
        serde_json::from_slice(&bytes).map_err(Error::internal)?
    })
}

impl Refusal {
    fn new(status: StatusCode, field: &str, detail: &str) -> Self {
        let message =
            detail.strip_prefix(field).and_then(|rest| rest.strip_prefix(": ")).unwrap_or(detail);
        let field = field.replace('[', ".").replace(']', "");
        Self { status, detail: detail.to_owned(), field, message: message.to_owned() }
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = web::status_of(&error);
        let detail = if status.is_server_error() { String::new() } else { error.to_string() };
        Self::new(status, error.field().unwrap_or_default(), &detail)
    }
}

/// Fills each `{name}` of a route. `{query}` goes in as it is, and any other value encoded.
/// None if a part of the path would be empty.
pub fn fill(pattern: &str, value_of: impl Fn(&str) -> String) -> Option<String> {
    let mut parts = pattern.split('{');
    let mut filled = parts.next()?.to_owned();
    for part in parts {
        let (name, rest) = part.split_once('}')?;
        let value = value_of(name);
        if value.is_empty() && !filled.contains('?') {
            return None;
        }
        filled += &if name == "query" { value } else { in_url(&value) };
        filled += rest;
    }
    Some(filled)
}
