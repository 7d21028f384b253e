//! Metrics and traces.

mod metrics;
#[cfg(unix)]
mod traces;

use std::net::SocketAddr;

use tokio::net::TcpSocket;

/// A port that refuses connections, and that nothing else can take while the socket is held.
pub fn refusing_port() -> (TcpSocket, SocketAddr) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}
