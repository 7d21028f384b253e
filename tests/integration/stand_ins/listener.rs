//! A loopback port whose connections end with its owner.

use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

pub struct Listener {
    pub port: u16,
    socket: TcpListener,
}

/// Dropping it closes the port and every open connection.
pub struct Serving {
    _accepting: JoinSet<()>,
}

impl Listener {
    pub async fn bind() -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        Self { port: socket.local_addr().unwrap().port(), socket }
    }

    pub fn serve<F>(self, talk: impl Fn(TcpStream) -> F + Send + 'static) -> Serving
    where
        F: Future<Output: Send> + Send + 'static,
    {
        let mut accepting = JoinSet::new();
        accepting.spawn(async move {
            let mut connections = JoinSet::new();
            loop {
                let (stream, _) = self.socket.accept().await.unwrap();
                stream.set_nodelay(true).ok();
                connections.spawn(talk(stream));
            }
        });
        Serving { _accepting: accepting }
    }
}
