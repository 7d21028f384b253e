//! The receiver of a webhook, which checks signatures as the Standard Webhooks libraries do.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use aws_lc_rs::hmac;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::http::{self, Answer, Request};
use super::listener::{Listener, Serving};

pub struct Receiver {
    pub url: String,
    inbox: Arc<Mutex<Inbox>>,
    _serving: Serving,
}

#[derive(Default)]
struct Inbox {
    /// None never answers.
    statuses: VecDeque<Option<u16>>,
    calls: Vec<Call>,
}

#[derive(Debug)]
pub struct Call {
    pub id: String,
    pub timestamp: String,
    pub body: Value,
    signatures: String,
    text: String,
}

impl Receiver {
    pub async fn start() -> Self {
        let (listener, inbox) = (Listener::bind().await, Arc::default());
        let url = format!("http://127.0.0.1:{}/hooks/a-token", listener.port);
        Self { _serving: http::serve(listener, &inbox, Inbox::answer), inbox, url }
    }

    pub fn answer_next(&self, statuses: &[Option<u16>]) {
        self.inbox.lock().unwrap().statuses.extend(statuses);
    }

    pub fn take(&self) -> Vec<Call> {
        std::mem::take(&mut self.inbox.lock().unwrap().calls)
    }
}

impl Inbox {
    fn answer(&mut self, request: &Request) -> Answer {
        let Some(body) =
            request.body_of("application/json").filter(|_| request.is_post("/hooks/a-token"))
        else {
            return Answer::page(400);
        };
        let [id, timestamp, signatures] = ["id", "timestamp", "signature"]
            .map(|name| request.header(&format!("webhook-{name}")).to_owned());
        let text = String::from_utf8(body.to_vec()).unwrap();
        self.calls.push(Call {
            id,
            timestamp,
            signatures,
            body: serde_json::from_str(&text).unwrap(),
            text,
        });
        match self.statuses.pop_front().unwrap_or(Some(200)) {
            Some(status) => Answer::page(status).with_header("location", "/hooks/a-token"),
            None => Answer::Never,
        }
    }
}

impl Call {
    pub fn is_signed_with(&self, secret: &Value) -> bool {
        let key =
            STANDARD.decode(secret.as_str().unwrap().strip_prefix("whsec_").unwrap()).unwrap();
        let (key, content) = (
            hmac::Key::new(hmac::HMAC_SHA256, &key),
            format!("{}.{}.{}", self.id, self.timestamp, self.text),
        );
        let mut tags = self
            .signatures
            .split(' ')
            .filter_map(|one| STANDARD.decode(one.strip_prefix("v1,")?).ok());
        tags.any(|tag| hmac::verify(&key, content.as_bytes(), &tag).is_ok())
    }
}
