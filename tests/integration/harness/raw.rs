//! HTTP by hand, for requests that stop halfway.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::Wardkey;

pub async fn connect(wardkey: &Wardkey, head: &str) -> TcpStream {
    let mut stream = TcpStream::connect(wardkey.app.settings.listen).await.unwrap();
    stream.write_all(format!("{head}\r\nhost: id.localhost\r\n\r\n").as_bytes()).await.unwrap();
    stream
}

pub async fn next_status(stream: &mut TcpStream) -> String {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        head.push(stream.read_u8().await.unwrap());
    }
    String::from_utf8_lossy(&head[9..12]).into_owned()
}
