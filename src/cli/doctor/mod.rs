//! `wardkey doctor`: looks for the usual mistakes in a deployment.
//!
//! It creates, migrates and sends nothing. A check that fails ends only those that need it.

mod clock;
mod database;
mod instance;
mod issuer;
mod keys;
mod proxy;
mod report;
mod services;

use std::io::Write;

use anyhow::{Context, ensure};

use self::database::Database;
use self::report::Report;
use crate::app::App;
use crate::clock::Clock;
use crate::config::Settings;

#[derive(clap::Args)]
pub struct Arguments {
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

pub async fn run(settings: Settings, arguments: Arguments) -> anyhow::Result<()> {
    let report = examine(&settings, &Clock::system()).await;
    let output = if arguments.json { report.json()? } else { report.text() };
    writeln!(std::io::stdout(), "{output}").context("the findings cannot be printed")?;
    ensure!(report.is_sound(), "{}", report.summary());
    Ok(())
}

async fn examine(settings: &Settings, clock: &Clock) -> Report {
    let report = &mut Report::default();
    let database = database::check(report, settings, clock).await;
    let has_keys = keys::check_master(report, settings, database.as_ref()).await;
    let app = match &database {
        Some(Database { is_current: true, .. }) if has_keys => open(report, settings, clock).await,
        _ => None,
    };
    keys::check_certificate(report, settings, clock.now());
    issuer::check(report, settings, clock, app.as_ref()).await;
    services::check_redis(report, settings).await;
    services::check_mail(report, settings).await;
    instance::check(report, app.as_ref()).await;
    if let Some(Database { db, .. }) = &database {
        instance::check_destination(report, settings, db).await;
    }

    for db in app.iter().map(|app| &app.db).chain(database.iter().map(|found| &found.db)) {
        db.close().await;
    }
    std::mem::take(report)
}

/// As a server does, which has nothing to write if the schema is current and the keys exist.
async fn open(report: &mut Report, settings: &Settings, clock: &Clock) -> Option<App> {
    let mut settings = settings.clone();
    // It has a check of its own, whose failure must not end these.
    settings.redis_url = None;
    let refused = |cause: &anyhow::Error| {
        report.on("database").fail(
            format!("a server would not start: {cause:#}"),
            "Mend the cause. If stored data is damaged, put a backup back with wardkey restore.",
        );
    };
    App::open(settings, clock.clone()).await.inspect_err(refused).ok()
}
