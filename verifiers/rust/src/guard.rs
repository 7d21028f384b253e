//! The tower layer, and the axum extractor behind it.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum_core::extract::FromRequestParts;
use http::header::{AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderMap, Request, Response, StatusCode};
use serde_json::json;
use tower_layer::Layer;
use tower_service::Service;

use crate::access::{Access, Reach};
use crate::error::InvalidToken;
use crate::verifier::Verifier;

impl Verifier {
    /// A layer that lets a request with any good token pass.
    pub fn guard(&self) -> GuardLayer {
        GuardLayer { verifier: self.clone(), permission: None }
    }

    /// A layer that also demands `permission`, as [`Access::can`] reads it.
    ///
    /// # Panics
    /// If `permission` is not `resource.action`, with or without a reach.
    #[track_caller]
    pub fn require(&self, permission: &str) -> GuardLayer {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte);
        let name = Reach::split(permission, Reach::Own).map_or("", |(name, _)| name);
        assert!(
            !name.is_empty() && name.bytes().all(is_allowed),
            "{permission:?} is not resource.action, with or without a reach: own, assigned, team, region, tenant"
        );
        GuardLayer { verifier: self.clone(), permission: Some(permission.into()) }
    }
}

/// Puts an [`Access`] into the request's extensions, or answers 401, 403 or 503 (RFC 6750 §3).
#[derive(Clone)]
pub struct GuardLayer {
    verifier: Verifier,
    permission: Option<Arc<str>>,
}

impl GuardLayer {
    async fn admit(&self, headers: &HeaderMap) -> Result<Access, Refusal> {
        let given = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
        let (scheme, token) =
            given.and_then(|text| text.trim().split_once(' ')).unwrap_or_default();
        if !scheme.eq_ignore_ascii_case("Bearer") {
            return Err(Refusal::NoToken);
        }
        let access = self.verifier.verify(token.trim_start()).await.map_err(Refusal::Invalid)?;
        match &self.permission {
            Some(wanted) if access.can(wanted).is_none() => Err(Refusal::Lacks(wanted.clone())),
            _ => Ok(access),
        }
    }
}

impl<S> Layer<S> for GuardLayer {
    type Service = Guard<S>;

    fn layer(&self, inner: S) -> Guard<S> {
        Guard { layer: self.clone(), inner }
    }
}

#[derive(Clone)]
pub struct Guard<S> {
    layer: GuardLayer,
    inner: S,
}

impl<S, In, Out> Service<Request<In>> for Guard<S>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    In: Send + 'static,
    Out: From<String>,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Out>, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        // The service that was found ready must be the one that is called.
        let unready = self.clone();
        let Self { layer, mut inner } = std::mem::replace(self, unready);
        let (mut parts, body) = request.into_parts();
        Box::pin(async move {
            match layer.admit(&parts.headers).await {
                Ok(access) => parts.extensions.insert(access),
                Err(refusal) => return Ok(refusal.response().map(Out::from)),
            };
            inner.call(Request::from_parts(parts, body)).await
        })
    }
}

enum Refusal {
    NoToken,
    Invalid(InvalidToken),
    Lacks(Arc<str>),
}

impl Refusal {
    fn response(&self) -> Response<String> {
        let (status, error, description) = match self {
            Self::NoToken => {
                (401, "unauthorized", "send an access token as Authorization: Bearer".to_owned())
            }
            Self::Invalid(cause @ InvalidToken::Unavailable(_)) => {
                (503, "temporarily_unavailable", cause.to_string())
            }
            Self::Invalid(cause) => (401, "invalid_token", cause.to_string()),
            Self::Lacks(wanted) => {
                (403, "insufficient_scope", format!("this needs the permission {wanted}"))
            }
        };
        let (name, value) = match self {
            Self::NoToken => (WWW_AUTHENTICATE, "Bearer".to_owned()),
            Self::Invalid(InvalidToken::Unavailable(_)) => (RETRY_AFTER, "5".to_owned()),
            _ => (
                WWW_AUTHENTICATE,
                format!(r#"Bearer error="{error}", error_description="{description}""#),
            ),
        };
        let response = Response::builder().status(status).header(CONTENT_TYPE, "application/json");
        let body = json!({ "error": error, "error_description": description }).to_string();
        response.header(name, value).body(body).expect("the headers are printable ASCII")
    }
}

impl<S: Sync> FromRequestParts<S> for Access {
    type Rejection = (StatusCode, &'static str);

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
        let unguarded =
            "this route takes an Access, but has no layer from Verifier::guard or require";
        parts.extensions.get().cloned().ok_or((StatusCode::INTERNAL_SERVER_ERROR, unguarded))
    }
}
