//! `wardkey backup` and `restore`.

use std::fs::File;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use clap::Args;

use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::backup::restore::{Order, Permit, Report, ReturnedKey, ReturnedUser, Was};
use crate::backup::{self, Backups, Sealed, Trial};
use crate::change::Change;
use crate::clock::Clock;
use crate::config::Settings;
use crate::crypto::{Key, MasterKey};
use crate::db::{Db, facts};
use crate::error::Error;
use crate::keys::master;
use crate::mail::Outbox;

#[derive(Args)]
pub struct Restore {
    /// The archive
    file: PathBuf,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    /// Only this tenant's members, roles and settings
    #[arg(long, value_name = "ID")]
    tenant: Option<String>,
    /// Only try the archive in a scratch database; change nothing
    #[arg(long, conflicts_with = "tenant")]
    check: bool,
    /// Do not back up what is replaced: for a database that is too damaged for it
    #[arg(long)]
    skip_safety_backup: bool,
}

pub async fn write(app: &App, caller: &Caller, file: &Path) -> anyhow::Result<String> {
    let bytes = app.backups.write_to(caller, file).await?;
    Ok(format!(
        "Backed up {} to {} ({bytes} bytes).\n\
         It opens only with the master key in {} (fingerprint {}), which is not in the archive. \
         Keep a copy of that key elsewhere.",
        app.db.location(),
        file.display(),
        master::source(&app.settings),
        app.master_key.fingerprint(),
    ))
}

/// It opens no [`App`], which would make a key for a new database, and stop at a damaged one.
pub async fn restore(mut settings: Settings, wish: Restore) -> anyhow::Result<String> {
    let (clock, source) = (Clock::system(), wish.file.display().to_string());
    let file = File::open(&wish.file).with_context(|| format!("cannot read {source}"))?;
    let archive = Sealed::read(file).context(source.clone())?;
    let key = key_for(&archive, &settings, &clock).await?;
    let trial = Trial::of(archive, &key, &clock).await.context(source.clone())?;
    let ((users, tenants), manifest) = (trial.census().await?, &trial.manifest);
    let summary = format!(
        "{source} was made at {} by Wardkey {}. Users: {users}. Tenants: {tenants}.",
        manifest.created_at, manifest.version
    );
    if wish.check {
        return Ok(format!("{summary}\nIt passes a trial restore. Nothing was changed."));
    }
    if !wish.yes {
        confirm(&summary, wish.tenant.as_deref())?;
    }

    settings.backups.before_migration &= !wish.skip_safety_backup;
    let db = open(&settings, &clock).await.context(
        "cannot restore into this database; if it is damaged, move it aside or name an empty one",
    )?;
    let key = Arc::new(key_to_restore_under(&db, &settings, &trial).await);
    let (caller, outbox) =
        (Caller::local(Actor::CommandLine), Arc::new(Outbox::new(&settings, Arc::clone(&key))));
    let order = Order { source, tenant: wish.tenant, skip_safety_backup: wish.skip_safety_backup };
    let (backups, begin) =
        (Backups::new(&settings, &db, &clock, &key), Change::begin(&db, &clock, &outbox, &caller));
    let outcome = backups.restore(Permit::of_command_line(), &trial, order, begin).await;
    db.close().await;
    let report = outcome.map_err(|error| match error {
        Error::Invalid { field, message } | Error::Conflict { field, message }
            if !field.is_empty() =>
        {
            anyhow!("--{}: {message}", field.replace('_', "-"))
        }
        Error::Internal(cause) => {
            anyhow!("{cause}; if the database is damaged, move it aside or name an empty one")
        }
        error => error.into(),
    });
    let report = report.context("nothing was restored")?;
    Ok(describe(&report, &db.location(), &backups.location()))
}

async fn key_for(
    archive: &Sealed,
    settings: &Settings,
    clock: &Clock,
) -> anyhow::Result<MasterKey> {
    let (needed, source) = (archive.key_fingerprint(), master::source(settings));
    let provided = master::provided(settings)?;
    let found = match provided.last() {
        Some(last) => {
            let key = match provided.iter().find(|key| key.fingerprint() == needed) {
                Some(key) => Some(key.clone()),
                None => retired_key(&needed, settings, clock).await,
            };
            if let Some(key) = key {
                return Ok(key.into());
            }
            format!("the one in {source} is the wrong one ({})", last.fingerprint())
        }
        None => format!("{source} does not exist"),
    };
    bail!(
        "the archive opens only with the master key under which it was made (fingerprint \
         {needed}), but {found}. Put that key there; nothing was changed"
    )
}

/// A database that does not open has none to give.
async fn retired_key(fingerprint: &str, settings: &Settings, clock: &Clock) -> Option<Key> {
    // Connecting would create it.
    if facts::sqlite_file(&settings.database_url).is_some_and(|file| !file.exists()) {
        return None;
    }
    let db = Db::connect(&settings.database_url, clock).await.ok()?;
    let master_key = master::check(&mut db.reader(), settings).await;
    db.close().await;
    master_key.ok()??.find(fingerprint)
}

/// The database's own, if the archive is of its past. Otherwise the archive's.
async fn key_to_restore_under(db: &Db, settings: &Settings, trial: &Trial) -> MasterKey {
    let own = master::check(&mut db.reader(), settings).await.ok().flatten();
    own.filter(|own| own.lineage().has(&trial.lineage.current))
        .unwrap_or_else(|| trial.lineage.clone().into())
}

fn confirm(summary: &str, tenant: Option<&str>) -> anyhow::Result<()> {
    let effect = match tenant {
        Some(id) => format!("replaces the members, roles and settings of the tenant {id:?}"),
        None => "replaces everything in the database, and signs everyone out".to_owned(),
    };
    if !std::io::stdin().is_terminal() {
        bail!("{summary}\nRestoring it {effect}. Add --yes to do so");
    }
    eprint!("{summary}\nRestoring it {effect}. Type yes to do so: ");
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    if !answer.trim().eq_ignore_ascii_case("yes") {
        bail!("nothing was changed");
    }
    Ok(())
}

async fn open(settings: &Settings, clock: &Clock) -> anyhow::Result<Db> {
    let db = Db::connect_as_set(settings, clock).await?;
    backup::upgrade(&db, settings, clock).await.map(|()| db)
}

fn describe(report: &Report, database: &str, store: &str) -> String {
    let Report { as_of, user_count, .. } = report;
    let mut lines = vec![match &report.tenant {
        Some(id) => format!(
            "Restored the tenant {id:?} in {database} as of {as_of}. Its access tokens are revoked."
        ),
        None => format!(
            "Restored {database} as of {as_of}. Every sign-in, grant, link and token has ended."
        ),
    }];
    lines.extend(
        report.safety_backup.iter().map(|id| format!("What it replaced is in {store}/{id}.")),
    );
    lines.push(match report.kept_audit_log {
        true => "The audit log was kept.".to_owned(),
        false => {
            "The audit log is the archive's, followed by this database's own entries.".to_owned()
        }
    });
    lines.push(format!("Users brought back: {user_count}"));
    lines.extend(report.users.iter().map(|ReturnedUser { email, instance_admin, was, .. }| {
        let was = match was {
            Was::Absent => "was not here",
            Was::Inactive => "was deactivated",
            Was::NoAdmin => "was no longer one",
            Was::NoMember => "was no longer a member",
        };
        format!("  {email} ({}{was})", if *instance_admin { "instance admin, " } else { "" })
    }));
    let unlisted = user_count - report.users.len();
    lines.extend((unlisted > 0).then(|| format!("  and {unlisted} more")));
    lines.push(format!("API keys brought back: {}", report.api_keys.len()));
    lines.extend(
        report.api_keys.iter().map(|ReturnedKey { id, name, .. }| format!("  {name} ({id})")),
    );
    lines.extend(report.left_out.iter().map(|what| format!("Left out: {what}")));
    lines.join("\n")
}
