//! The running server: its listener, its router and its background jobs.

mod connections;
mod front;
pub mod jobs;
mod limits;
mod maintenance;
mod refusal;
mod router;
mod scrape;
pub mod tls;
pub mod traces;
pub mod vantage;

use std::net::SocketAddr;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;

pub use self::front::REQUEST_LOG;
use crate::app::App;
use crate::clock::Clock;
use crate::config::Settings;

pub struct Server {
    pub app: App,
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
}

impl Server {
    /// Takes the port first, so that port 0 gives an issuer that names the real one.
    pub async fn bind(mut settings: Settings, clock: Clock) -> anyhow::Result<Self> {
        let tls = settings.tls.as_ref().map(tls::acceptor).transpose()?;
        let listener = TcpListener::bind(settings.listen).await.with_context(|| {
            format!("cannot listen on {} (WARDKEY_LISTEN sets the address)", settings.listen)
        })?;
        settings.listen = listener.local_addr()?;
        let app = App::open(settings, clock).await?;
        jobs::schedule(&app).await?;
        app.limiter.connect().await;
        Ok(Self { app, listener, tls })
    }

    pub fn address(&self) -> SocketAddr {
        self.app.settings.listen
    }

    /// Answers requests until `stop`, and then lets those under way finish.
    pub async fn serve(self, stop: CancellationToken) {
        let release_verifiers = async {
            stop.cancelled().await;
            self.app.feed.close();
        };
        let front = front::Front::new(&self.app);
        tokio::join!(
            connections::serve(self.listener, self.tls, front, stop.clone()),
            release_verifiers
        );
    }
}
