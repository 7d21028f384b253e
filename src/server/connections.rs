//! Accepts connections, bounds what each may cost, and drains them at shutdown.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use hyper_util::server::graceful::{GracefulShutdown, Watcher};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use super::tls::HTTP2;
use crate::web::Peer;

const MAX_CONNECTIONS: usize = 10_000;
const MAX_HEAD_BYTES: usize = 64 * 1024;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// Also ends an idle connection, so it is longer than the 60 s after which proxies usually do.
const HEAD_TIMEOUT: Duration = Duration::from_secs(75);
/// Within the 30 s that Kubernetes grants by default.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(20);

pub async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    router: Router,
    stop: CancellationToken,
) {
    let (graceful, slots) = (GracefulShutdown::new(), Arc::new(Semaphore::new(MAX_CONNECTIONS)));
    let next = async || (Arc::clone(&slots).acquire_owned().await, listener.accept().await);
    while let Some((slot, accepted)) = stop.run_until_cancelled(next()).await {
        match accepted {
            Ok((stream, peer)) => {
                let connection = Connection {
                    peer: peer.ip(),
                    router: router.clone(),
                    watcher: graceful.watcher(),
                };
                let (tls, stop) = (tls.clone(), stop.clone());
                tokio::spawn(async move {
                    connection.open(stream, tls, stop).await;
                    drop(slot);
                });
            }
            Err(cause) => {
                // Usually out of file descriptors, which an immediate retry would not cure.
                tracing::warn!(%cause, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
    drop(listener);
    if timeout(DRAIN_TIMEOUT, graceful.shutdown()).await.is_err() {
        tracing::warn!("some requests were still open at shutdown");
    }
}

struct Connection {
    peer: IpAddr,
    router: Router,
    watcher: Watcher,
}

impl Connection {
    async fn open(self, stream: TcpStream, tls: Option<TlsAcceptor>, stop: CancellationToken) {
        let _ = stream.set_nodelay(true);
        let Some(tls) = tls else { return self.serve(stream, false).await };
        if let Some(Ok(Ok(stream))) =
            stop.run_until_cancelled(timeout(HANDSHAKE_TIMEOUT, tls.accept(stream))).await
        {
            let is_http2 = stream.get_ref().1.alpn_protocol() == Some(HTTP2);
            self.serve(stream, is_http2).await;
        }
    }

    async fn serve(
        self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        is_http2: bool,
    ) {
        // The version is fixed beforehand, because hyper would wait without limit to detect it.
        let builder = Builder::new(TokioExecutor::new());
        let mut builder = if is_http2 { builder.http2_only() } else { builder.http1_only() };
        builder
            .http1()
            .timer(TokioTimer::new())
            .header_read_timeout(HEAD_TIMEOUT)
            .max_buf_size(MAX_HEAD_BYTES);
        builder
            .http2()
            .timer(TokioTimer::new())
            .keep_alive_interval(HEAD_TIMEOUT)
            .max_header_list_size(MAX_HEAD_BYTES as u32);

        let Self { peer, router, watcher } = self;
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(Peer(peer));
            router.clone().oneshot(request)
        });
        if let Err(cause) =
            watcher.watch(builder.serve_connection(TokioIo::new(stream), service)).await
        {
            tracing::debug!(%cause, %peer, "connection ended");
        }
    }
}
