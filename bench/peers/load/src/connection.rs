//! One kept-alive HTTP/1.1 connection to loopback.

use std::net::Ipv4Addr;

use anyhow::{Context, Result, ensure};
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper::header::{CONTENT_TYPE, HOST, HeaderValue};
use hyper::http::request::Builder;
use hyper::{HeaderMap, Method, StatusCode};
use hyper_util::rt::TokioIo;
use serde::Deserialize;
use tokio::net::TcpStream;

pub struct Connection {
    sender: SendRequest<Full<Bytes>>,
    host: HeaderValue,
}

pub struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Connection {
    pub async fn open(port: u16) -> Result<Self> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
        stream.set_nodelay(true)?;
        let (sender, traffic) = handshake(TokioIo::new(stream)).await?;
        tokio::task::spawn_local(traffic);
        Ok(Self { sender, host: format!("127.0.0.1:{port}").parse()? })
    }

    pub async fn get(&mut self, request: Builder) -> Result<Answer> {
        self.send(request, Bytes::new()).await
    }

    pub async fn post(&mut self, request: Builder, form: String) -> Result<Answer> {
        let content_type = HeaderValue::from_static("application/x-www-form-urlencoded");
        self.send(request.method(Method::POST).header(CONTENT_TYPE, content_type), form.into())
            .await
    }

    async fn send(&mut self, request: Builder, body: Bytes) -> Result<Answer> {
        let request = request.header(HOST, &self.host).body(Full::new(body))?;
        self.sender.ready().await?;
        let (head, body) = self.sender.send_request(request).await?.into_parts();
        let body = body.collect().await?.to_bytes();
        Ok(Answer { status: head.status, headers: head.headers, body })
    }
}

impl Answer {
    pub fn text(&self) -> Result<&str> {
        let text = str::from_utf8(&self.body)?;
        ensure!(self.status == StatusCode::OK, "status {}: {text:.300}", self.status);
        Ok(text)
    }

    pub fn json<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        let text = self.text()?;
        serde_json::from_str(text).with_context(|| format!("the answer {text:.100}"))
    }
}

pub fn form<'a>(fields: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}
