//! The tower layer, and the axum extractor behind it.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::extract::OriginalUri;
use axum_core::extract::FromRequestParts;
use http::header::AUTHORIZATION;
use http::request::Parts;
use http::{Request, Response, StatusCode};
use tower_layer::Layer;
use tower_service::Service;

use crate::access::{Access, Reach};
use crate::proof::Dpop;
use crate::refusal::{Refusal, Scheme};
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

/// Puts an [`Access`] into the request's extensions, or answers 401, 403 or 503.
#[derive(Clone)]
pub struct GuardLayer {
    verifier: Verifier,
    permission: Option<Arc<str>>,
}

impl GuardLayer {
    async fn admit(&self, request: &Parts) -> Result<Access, Refusal> {
        let given = request.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
        let (scheme, token) =
            given.and_then(|text| text.trim().split_once(' ')).unwrap_or_default();
        let token = token.trim_start();
        let (scheme, outcome) = if scheme.eq_ignore_ascii_case("Bearer") {
            (Scheme::Bearer, self.verifier.verify(token).await)
        } else if scheme.eq_ignore_ascii_case("DPoP") {
            (Scheme::Dpop, self.verifier.verify_dpop(token, dpop_of(request)).await)
        } else {
            return Err(Refusal::NoToken);
        };
        let access = outcome.map_err(|cause| Refusal::Invalid(scheme, cause))?;
        match &self.permission {
            Some(wanted) if access.can(wanted).is_none() => {
                Err(Refusal::Lacks(scheme, wanted.clone()))
            }
            _ => Ok(access),
        }
    }
}

fn dpop_of(request: &Parts) -> Dpop<'_> {
    let mut proofs = request.headers.get_all("dpop").iter();
    let only = proofs.next().filter(|_| proofs.next().is_none());
    let proof = only.and_then(|value| value.to_str().ok()).unwrap_or_default();
    // A nested router takes its prefix off the request's own URI.
    let uri = request.extensions.get().map_or(&request.uri, |OriginalUri(uri)| uri);
    Dpop { proof, method: request.method.as_str(), url: uri.path() }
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
            match layer.admit(&parts).await {
                Ok(access) => parts.extensions.insert(access),
                Err(refusal) => return Ok(refusal.response().map(Out::from)),
            };
            inner.call(Request::from_parts(parts, body)).await
        })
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
