//! Accepts connections, bounds what each may cost, and drains them at shutdown.

use std::net::{IpAddr, SocketAddr};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use axum::body::Body;
use axum::extract::Request;
use axum::http::HeaderValue;
use axum::http::header::CONNECTION;
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

use super::front::Front;
use super::limits::MAX_HEAD_BYTES;
use super::tls::HTTP2;
use crate::web::Peer;

const MAX_CONNECTIONS: u32 = 10_000;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// Without a whole request head. Longer than the 60 s after which proxies usually give up a connection.
const IDLE_TIMEOUT: Duration = Duration::from_secs(75);
/// The same while others wait for a place.
const CROWDED_IDLE_TIMEOUT: Duration = Duration::from_secs(2);
/// For a client that takes nothing of its answer.
#[cfg(target_os = "linux")]
const SEND_TIMEOUT: Duration = Duration::from_secs(60);
/// Over HTTP/2 a client can stall an answer without stalling the socket. So sending one
/// may take this many idle time-outs: 37 minutes, or one while others wait for a place.
const CLOSING_PATIENCE: u32 = 30;
const CROWDED_PAUSE: Duration = Duration::from_millis(250);
/// For requests that are on their way at a stop.
const LAST_CALL: Duration = Duration::from_millis(300);
/// A proxy goes on using the connections that it has kept, and may not send a POST again.
const LAST_CALL_FOR_PROXIES: Duration = Duration::from_secs(3);
/// Within the 30 s that Kubernetes grants by default.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(20);

/// What the listener tells all connections.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    MakeRoom,
    Close,
}

struct Shared {
    front: Front,
    tls: Option<TlsAcceptor>,
    orders: watch::Sender<Order>,
    is_stopping: AtomicBool,
}

pub async fn serve(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    front: Front,
    stop: CancellationToken,
) {
    #[cfg(unix)]
    raise_file_limit();
    let (orders, is_stopping) = (watch::Sender::new(Order::MakeRoom), AtomicBool::new(false));
    let shared = Arc::new(Shared { front, tls, orders, is_stopping });
    let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS as usize));
    let accepting = async {
        loop {
            let slot = timeout(CROWDED_PAUSE, Arc::clone(&slots).acquire_owned()).await;
            if let Ok(Ok(slot)) = slot {
                match listener.accept().await {
                    Ok(accepted) => {
                        Connection::spawn(&shared, accepted, slot);
                        continue;
                    }
                    // Usually out of file descriptors.
                    Err(cause) => tracing::warn!(%cause, "cannot accept a connection"),
                }
            }
            shared.orders.send_replace(Order::MakeRoom);
            sleep(CROWDED_PAUSE).await;
        }
    };
    stop.run_until_cancelled(accepting).await;

    shared.is_stopping.store(true, Ordering::Relaxed);
    // Closing the listener would reset the connections that wait in it.
    if let Ok(listener) = listener.into_std() {
        while let Ok(slot) = Arc::clone(&slots).try_acquire_owned()
            && let Ok((stream, peer)) = listener.accept()
            && let Ok(stream) = stream.set_nonblocking(true).and(TcpStream::from_std(stream))
        {
            Connection::spawn(&shared, (stream, peer), slot);
        }
    }
    let last_call = if shared.front.is_behind_proxy() { LAST_CALL_FOR_PROXIES } else { LAST_CALL };
    let _ = timeout(last_call, slots.acquire_many(MAX_CONNECTIONS)).await;
    shared.orders.send_replace(Order::Close);
    if timeout(DRAIN_TIMEOUT, slots.acquire_many(MAX_CONNECTIONS)).await.is_err() {
        tracing::warn!("some requests were still open at shutdown");
    }
}

/// The usual 1,024 would be reached long before [`MAX_CONNECTIONS`].
#[cfg(unix)]
fn raise_file_limit() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let (limit, wanted) = (getrlimit(Resource::Nofile), u64::from(MAX_CONNECTIONS) + 2000);
    if limit.current.is_some_and(|current| current < wanted) {
        let current = Some(limit.maximum.map_or(wanted, |most| most.min(wanted)));
        // If it is refused, idle connections make room sooner.
        let _ = setrlimit(Resource::Nofile, Rlimit { current, ..limit });
    }
}

/// Each request holds a share of it until it is answered.
struct Connection {
    shared: Arc<Shared>,
    peer: IpAddr,
    opened_at: Instant,
    /// In milliseconds since then, and 0 before the first answer.
    answered_at: AtomicU64,
}

impl Connection {
    fn spawn(shared: &Arc<Shared>, accepted: (TcpStream, SocketAddr), slot: OwnedSemaphorePermit) {
        let ((stream, peer), orders) = (accepted, shared.orders.subscribe());
        let connection = Self {
            shared: Arc::clone(shared),
            peer: peer.ip(),
            opened_at: Instant::now(),
            answered_at: AtomicU64::new(0),
        };
        tokio::spawn(async move {
            connection.open(stream, orders).await;
            drop(slot);
        });
    }

    async fn open(self, stream: TcpStream, mut orders: watch::Receiver<Order>) {
        let socket = SockRef::from(&stream);
        let _ = socket.set_tcp_nodelay(true);
        #[cfg(target_os = "linux")]
        let _ = socket.set_tcp_user_timeout(Some(SEND_TIMEOUT));
        let Some(tls) = &self.shared.tls else { return self.serve(stream, false, orders).await };
        let handshake = tokio::select! {
            handshake = Box::pin(timeout(HANDSHAKE_TIMEOUT, tls.accept(stream))) => handshake,
            _ = orders.wait_for(|&order| order == Order::Close) => return,
        };
        if let Ok(Ok(stream)) = handshake {
            let is_http2 = stream.get_ref().1.alpn_protocol() == Some(HTTP2);
            Box::pin(self.serve(stream, is_http2, orders)).await;
        }
    }

    async fn serve(
        self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        is_http2: bool,
        mut orders: watch::Receiver<Order>,
    ) {
        // The version is fixed beforehand, because hyper would wait without limit to detect it.
        let builder = Builder::new(TokioExecutor::new());
        let mut builder = if is_http2 { builder.http2_only() } else { builder.http1_only() };
        builder.http1().max_buf_size(MAX_HEAD_BYTES);
        builder
            .http2()
            .timer(TokioTimer::new())
            .keep_alive_interval(IDLE_TIMEOUT)
            .max_header_list_size(MAX_HEAD_BYTES as u32);

        let this = Arc::new(self);
        let service = service_fn(|request: Request<Incoming>| {
            let (this, mut request) = (Arc::clone(&this), request.map(Body::new));
            request.extensions_mut().insert(Peer(this.peer));
            async move {
                let mut response = this.shared.front.answer(request).await;
                if !is_http2 && this.shared.is_stopping.load(Ordering::Relaxed) {
                    response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
                }
                let elapsed = this.opened_at.elapsed().as_millis() as u64;
                this.answered_at.store(elapsed.max(1), Ordering::Relaxed);
                Ok::<_, std::convert::Infallible>(response)
            }
        });
        let mut serving = pin!(builder.serve_connection(TokioIo::new(stream), service));
        loop {
            let rest = IDLE_TIMEOUT.saturating_sub(this.idle_for()).max(CROWDED_IDLE_TIMEOUT);
            let patience = tokio::select! {
                biased;
                ended = serving.as_mut() => {
                    let log = |cause| tracing::debug!(%cause, peer = %this.peer, "connection ended");
                    return ended.unwrap_or_else(log);
                }
                _ = orders.changed() => match *orders.borrow() {
                    Order::MakeRoom => Some(CROWDED_IDLE_TIMEOUT),
                    Order::Close => None,
                },
                () = sleep(rest) => Some(IDLE_TIMEOUT),
            };
            if is_http2 && patience.is_some_and(|idle| this.idle_for() > idle * CLOSING_PATIENCE) {
                return;
            }
            if patience.is_none_or(|patience| this.idle_for() >= patience) {
                // Half a first request would hold up a graceful end.
                if this.answered_at.load(Ordering::Relaxed) == 0 && !this.is_busy() {
                    return;
                }
                // An answer that is still being sent may finish.
                serving.as_mut().graceful_shutdown();
            }
        }
    }

    fn is_busy(self: &Arc<Self>) -> bool {
        Arc::strong_count(self) > 1
    }

    fn idle_for(self: &Arc<Self>) -> Duration {
        let answered_at = Duration::from_millis(self.answered_at.load(Ordering::Relaxed));
        match self.is_busy() {
            true => Duration::ZERO,
            false => self.opened_at.elapsed().saturating_sub(answered_at),
        }
    }
}
