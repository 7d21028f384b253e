//! HTTP for the stand-ins: a request is read whole, and a plain function answers it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::Json;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{Html, IntoResponse, Response};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http_body_util::BodyExt;
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio_rustls::TlsAcceptor;

use super::listener::{Listener, Serving};

pub struct Request {
    head: Parts,
    body: Bytes,
}

/// The fields of a form or a query.
#[derive(Clone, Debug, Default)]
pub struct Fields(BTreeMap<String, String>);

pub enum Answer {
    Now(Response),
    Never,
}

pub fn serve<S: Send + 'static>(
    listener: Listener,
    state: &Arc<Mutex<S>>,
    answer: fn(&mut S, &Request) -> Answer,
) -> Serving {
    serve_over(None, listener, state, answer)
}

pub fn serve_over<S: Send + 'static>(
    tls: Option<TlsAcceptor>,
    listener: Listener,
    state: &Arc<Mutex<S>>,
    answer: fn(&mut S, &Request) -> Answer,
) -> Serving {
    let state = state.clone();
    let service = service_fn(move |request: hyper::Request<Incoming>| {
        let state = state.clone();
        async move {
            let (head, body) = request.into_parts();
            let request = Request { head, body: body.collect().await?.to_bytes() };
            let answer = answer(&mut state.lock().unwrap(), &request);
            match answer {
                Answer::Now(response) => Ok::<_, hyper::Error>(response),
                Answer::Never => std::future::pending().await,
            }
        }
    });
    listener.serve(move |stream| {
        let (tls, service, http) = (tls.clone(), service.clone(), http1::Builder::new());
        async move {
            match tls {
                Some(tls) => {
                    let stream = TokioIo::new(tls.accept(stream).await.ok()?);
                    http.serve_connection(stream, service).await.ok()
                }
                None => http.serve_connection(TokioIo::new(stream), service).await.ok(),
            }
        }
    })
}

impl Request {
    pub fn path(&self) -> &str {
        self.head.uri.path()
    }

    pub fn method(&self) -> &str {
        self.head.method.as_str()
    }

    pub fn is_post(&self, path: &str) -> bool {
        self.method() == "POST" && self.path() == path
    }

    /// Empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.head.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    /// The user and password, exactly as they were sent.
    pub fn basic(&self) -> Option<(String, String)> {
        let pair = STANDARD.decode(self.header("authorization").strip_prefix("Basic ")?).ok()?;
        let (user, password) = str::from_utf8(&pair).ok()?.split_once(':')?;
        Some((user.to_owned(), password.to_owned()))
    }

    pub fn form(&self) -> Option<Fields> {
        Fields::parse(self.body_of("application/x-www-form-urlencoded")?)
    }

    /// A JSON object of strings.
    pub fn json(&self) -> Option<Fields> {
        serde_json::from_slice(self.body_of("application/json")?).ok().map(Fields)
    }

    pub fn body_of(&self, media_type: &str) -> Option<&[u8]> {
        self.header("content-type").starts_with(media_type).then_some(&self.body)
    }
}

impl Fields {
    /// None if a name is repeated.
    pub fn parse(encoded: &[u8]) -> Option<Self> {
        let pairs = form_urlencoded::parse(encoded);
        let fields: BTreeMap<_, _> = pairs.into_owned().collect();
        (fields.len() == pairs.count()).then_some(Self(fields))
    }

    /// Empty if it is absent.
    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }
}

impl Answer {
    pub fn json(status: u16, body: Value) -> Self {
        Self::Now((StatusCode::from_u16(status).unwrap(), Json(body)).into_response())
    }

    /// An error page, such as a proxy in front of the service sends.
    pub fn page(status: u16) -> Self {
        let status = StatusCode::from_u16(status).unwrap();
        Self::Now((status, Html(format!("<h1>{status}</h1>"))).into_response())
    }

    pub fn with_header(mut self, name: &'static str, value: &str) -> Self {
        if let Self::Now(response) = &mut self {
            response.headers_mut().insert(name, value.parse().unwrap());
        }
        self
    }
}
