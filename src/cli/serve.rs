//! `wardkey serve`.

use std::io::Write;

use tokio_util::sync::CancellationToken;

use crate::clock::Clock;
use crate::config::Settings;
use crate::directory::first_admin;

use crate::server::{self, Server};

pub async fn run(settings: Settings) -> anyhow::Result<()> {
    let server = Server::bind(settings, Clock::system()).await?;
    let (app, stop) = (server.app.clone(), CancellationToken::new());
    stop_on_signal(stop.clone())?;
    let (issuer, version) = (app.issuer.as_str(), env!("CARGO_PKG_VERSION"));
    let database = app.db.location();
    tracing::info!(address = %server.address(), issuer, database, version, "listening");

    for mismatch in app.mismatches(&app.last_known_snapshot().catalog) {
        tracing::warn!("{mismatch}");
    }

    let mut greeting = format!("Wardkey is running at {issuer}\n");
    if let Some(route) = first_admin::issue_link(&app.db, app.clock.now()).await? {
        greeting += &format!(
            "Create the first admin with this one-time link:\n\n  {}\n\n",
            app.issuer.url(route.expose())
        );
    }
    // A closed standard output is no reason not to serve.
    let _ = std::io::stdout().write_all(greeting.as_bytes());

    tokio::join!(server.serve(stop.clone()), server::jobs::work(app.clone(), stop));
    app.db.close().await;
    tracing::info!("stopped");
    Ok(())
}

fn stop_on_signal(stop: CancellationToken) -> std::io::Result<()> {
    #[cfg(unix)]
    let (mut interrupt, mut terminate) = {
        use tokio::signal::unix::{SignalKind, signal};
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?)
    };
    #[cfg(windows)]
    let (mut interrupt, mut terminate) =
        (tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_shutdown()?);
    tokio::spawn(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
        tracing::info!("stopping: open requests may finish");
        stop.cancel();
    });
    Ok(())
}
