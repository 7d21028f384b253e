//! `wardkey serve`.

use std::io::Write;

use tokio_util::sync::CancellationToken;

use crate::app::App;
use crate::clock::Clock;
use crate::config::Settings;
use crate::directory::first_admin;
use crate::policy::CaptchaRule;
use crate::server::{self, Server};

pub async fn run(settings: Settings) -> anyhow::Result<()> {
    for name in &settings.unused {
        tracing::warn!("{name} is set, but this version makes no use of it");
    }
    let server = Server::bind(settings, Clock::system()).await?;
    let (app, stop) = (server.app.clone(), CancellationToken::new());
    stop_on_signal(stop.clone())?;
    let (issuer, version) = (app.issuer.as_str(), env!("CARGO_PKG_VERSION"));
    let database = app.db.location();
    tracing::info!(address = %server.address(), issuer, database, version, "listening");

    warn_of_mismatches(&app);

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

/// A policy and a deployment are set apart, and each can expect something of the other.
fn warn_of_mismatches(app: &App) {
    let catalog = app.last_known_snapshot().catalog;
    match (catalog.policy.captcha != CaptchaRule::Never, app.settings.captcha.is_some()) {
        (true, false) => {
            tracing::warn!("the policy asks for a CAPTCHA, but WARDKEY_CAPTCHA_PROVIDER is not set")
        }
        (false, true) => {
            tracing::warn!("a CAPTCHA provider is set, but the policy's captcha is \"never\"")
        }
        _ => {}
    }
    if !app.offers_a_way_in(&catalog) {
        tracing::warn!(
            "nobody can sign in: none of the policy's sign_in_methods works with these settings"
        );
    }
    if catalog.policy.sign_up && !app.can_mail() {
        tracing::warn!("sign-up stays closed until WARDKEY_SMTP_URL is set");
    }
    if catalog.policy.terms_required && catalog.policy.terms_url.is_none() {
        tracing::warn!("users must accept terms that they cannot read: set the policy's terms_url");
    }
    for upstream in catalog.enabled_upstreams().filter(|upstream| upstream.provisions_anyone()) {
        tracing::warn!(
            upstream = upstream.id,
            "anyone with an account there gets one here: limit the upstream by its domains"
        );
    }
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
