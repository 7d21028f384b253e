//! A client's own https site: it publishes documents, and takes logout tokens.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::response::IntoResponse;
use tempfile::NamedTempFile;

use super::http::{self, Answer, Request};
use super::listener::{Listener, Serving};
use super::tls::certify_localhost;

pub struct Site {
    port: u16,
    ca_file: NamedTempFile,
    content: Arc<Mutex<Content>>,
    _serving: Serving,
}

#[derive(Default)]
struct Content {
    /// By path, each with its status.
    pages: BTreeMap<String, (u16, String)>,
    requests: usize,
    logout_tokens: Vec<String>,
}

impl Site {
    pub async fn start() -> Self {
        let (listener, content, (tls, ca_file)) =
            (Listener::bind().await, Arc::default(), certify_localhost());
        let port = listener.port;
        let _serving = http::serve_over(Some(tls), listener, &content, Content::answer);
        Self { port, ca_file, content, _serving }
    }

    /// With which Wardkey can reach it.
    pub fn settings(&self) -> [(&str, &str); 2] {
        [("outbound_ca", self.ca_file.path().to_str().unwrap()), ("outbound_allow", "127.0.0.1/32")]
    }

    pub fn url(&self, path: &str) -> String {
        format!("https://localhost:{}{path}", self.port)
    }

    /// Returns its URL. A redirect leads to `/moved`.
    pub fn publish(&self, path: &str, status: u16, body: impl ToString) -> String {
        self.content.lock().unwrap().pages.insert(path.to_owned(), (status, body.to_string()));
        self.url(path)
    }

    pub fn requests(&self) -> usize {
        self.content.lock().unwrap().requests
    }

    pub fn take_logout_tokens(&self) -> Vec<String> {
        std::mem::take(&mut self.content.lock().unwrap().logout_tokens)
    }
}

impl Content {
    fn answer(&mut self, request: &Request) -> Answer {
        self.requests += 1;
        self.logout_tokens.extend(request.form().map(|form| form.get("logout_token").to_owned()));
        let Some((status, body)) = self.pages.get(request.path()) else { return Answer::page(404) };
        let response = (StatusCode::from_u16(*status).unwrap(), body.clone()).into_response();
        Answer::Now(response).with_header("location", "/moved")
    }
}
