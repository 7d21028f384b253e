//! Requests to outside services: bounded in time and size, through no proxy and no redirect.

mod cache;
mod guard;

use std::sync::OnceLock;

use reqwest::header::{CACHE_CONTROL, HeaderMap};
use reqwest::{Certificate, Client, Method, RequestBuilder, StatusCode, redirect};
use url::Url;

pub use self::cache::Cache;
use self::guard::Guard;
use crate::config::OutboundSettings;
use crate::error::{Error, Result};

const MAX_BODY_BYTES: usize = 1024 * 1024;

/// Who chose an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The settings or the command line: it may be anywhere.
    Operator,
    /// The API, or a document that was fetched for it: it must be public, or allowed.
    Api,
}

pub struct Outbound {
    settings: OutboundSettings,
    guard: Guard,
    /// Built at first use, so that an instance that calls nobody needs no root certificates.
    open: OnceLock<Result<Client>>,
    guarded: OnceLock<Result<Client>>,
}

pub struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Outbound {
    pub fn new(settings: &OutboundSettings) -> Self {
        Self {
            settings: settings.clone(),
            guard: Guard::allowing(&settings.allowed_networks),
            open: OnceLock::new(),
            guarded: OnceLock::new(),
        }
    }

    pub fn request(&self, origin: Origin, method: Method, url: &Url) -> Result<RequestBuilder> {
        let client = match origin {
            Origin::Operator => self.open.get_or_init(|| self.client(None)),
            Origin::Api => {
                self.guard.check_literal(url)?;
                self.guarded.get_or_init(|| self.client(Some(self.guard.clone())))
            }
        };
        Ok(client.as_ref().map_err(Error::clone)?.request(method, url.clone()))
    }

    /// Refuses at once what a request from the API would be refused for, where no look-up is needed.
    pub fn check_allowed(&self, field: &str, url: &Url) -> Result<()> {
        self.guard.check_literal(url).map_err(|cause| Error::invalid(field, cause.to_string()))
    }

    fn client(&self, guard: Option<Guard>) -> Result<Client> {
        let roots = self.settings.roots.iter().filter_map(|root| Certificate::from_der(root).ok());
        let builder = Client::builder()
            .user_agent(concat!("wardkey/", env!("CARGO_PKG_VERSION")))
            .no_proxy()
            .redirect(redirect::Policy::none())
            .timeout(self.settings.timeout)
            .tls_certs_merge(roots);
        match guard {
            Some(guard) => builder.dns_resolver(guard),
            None => builder,
        }
        .build()
        .map_err(failure)
    }
}

impl Answer {
    pub fn cache_control(&self) -> String {
        let header = self.headers.get(CACHE_CONTROL).and_then(|value| value.to_str().ok());
        header.unwrap_or_default().to_owned()
    }
}

/// Any status is an answer. No answer is [`Error::Unavailable`].
pub async fn send(request: RequestBuilder) -> Result<Answer> {
    send_for_at_most(MAX_BODY_BYTES, request).await
}

pub async fn send_for_at_most(bytes: usize, request: RequestBuilder) -> Result<Answer> {
    let mut response = request.send().await.map_err(failure)?;
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(failure)? {
        body.extend(chunk);
        if body.len() > bytes {
            let (url, limit) = (response.url(), bytes / 1024);
            return Err(Error::Unavailable(format!("{url} answers with over {limit} KiB")));
        }
    }
    Ok(Answer { status: response.status(), headers: response.headers().clone(), body })
}

/// For a request whose answer has nothing else to say. A failure does not quote the URL.
pub async fn status_of(request: RequestBuilder) -> Result<StatusCode> {
    Ok(request.send().await.map_err(|error| failure(error.without_url()))?.status())
}

fn failure(error: reqwest::Error) -> Error {
    Error::Unavailable(format!("{:#}", anyhow::Error::from(error)))
}
