//! The commands that work on the database and then end.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Context;

use super::{
    ApiKeyTask, AuditTask, KeysTask, Task, audit, backup, directory_file, doctor, import,
    master_key,
};
use crate::app::App;
use crate::audit::{Actor, Caller};

use crate::api_keys::Terms;
use crate::clock::Clock;
use crate::config::Settings;
use crate::directory::file::Options;
use crate::directory::{self, accounts, key_holders, recovery};
use crate::factors;
use crate::input::Document;
use crate::keys::{self, NewKeys};
use crate::users::{self, Login};

pub async fn run(
    settings: Settings,
    task: Task,
    variables: &BTreeMap<String, String>,
) -> anyhow::Result<()> {
    let caller = &Caller::local(Actor::CommandLine);
    let output = match task {
        Task::Apply { ref file, prune } | Task::Plan { ref file, prune } => {
            // Read first, so that a mistyped name leaves no new database behind.
            let document = &Document::read(file)?;
            let options = &Options { prune, variables, folder: file.parent(), check: None };
            with_app(settings, async |app| match task {
                Task::Plan { .. } => directory_file::plan(app, caller, document, options).await,
                _ => directory_file::apply(app, caller, document, options).await,
            })
            .await?
        }
        Task::Import(mut arguments) => {
            let files = arguments.open_files()?;
            return with_app(settings, async |app| {
                import::run(app, caller, &arguments, files).await
            })
            .await;
        }
        Task::Export { users: true, .. } => {
            return with_app(settings, async |app| import::export_users(app, caller).await).await;
        }
        Task::Export { json, .. } => {
            with_app(settings, async |app| directory_file::export(app, caller, json).await).await?
        }
        Task::Backup { file } => {
            with_app(settings, async |app| backup::write(app, caller, &file).await).await?
        }
        Task::Restore(wish) => backup::restore(settings, wish).await?,
        Task::Audit(AuditTask::Checkpoint) => with_app(settings, audit::checkpoint).await?,
        Task::Audit(AuditTask::Verify { checkpoint }) => {
            let kept = audit::read_checkpoints(&checkpoint)?;
            with_app(settings, async |app| audit::verify(app, &kept).await).await?
        }
        Task::ApiKey(ApiKeyTask::Create { name }) => {
            with_app(settings, async |app| create_api_key(app, caller, &name).await).await?
        }
        Task::ResetLink { login, remove_factors } => {
            with_app(settings, async |app| reset_link(app, caller, &login, remove_factors).await)
                .await?
        }
        Task::Doctor(arguments) => return doctor::run(settings, arguments).await,
        Task::Keys(KeysTask::RotateMaster(master_key::Arguments {})) => {
            with_app(settings, async |app| master_key::rotate(app, caller).await).await?
        }
        Task::Keys(KeysTask::Rotate { revoke_old: false }) => {
            with_app(settings, async |app| rotate_keys(app, caller).await).await?
        }
        Task::Keys(KeysTask::Rotate { revoke_old: true }) => {
            with_app(settings, async |app| replace_keys(app, caller).await).await?
        }
    };
    writeln!(std::io::stdout(), "{output}")
        .context("the command has done its work, but its result cannot be printed")
}

async fn with_app<T>(
    settings: Settings,
    work: impl AsyncFnOnce(&App) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let app = App::open(settings, Clock::system()).await?;
    let outcome = work(&app).await;
    app.db.close().await;
    outcome
}

async fn create_api_key(app: &App, caller: &Caller, name: &str) -> anyhow::Result<String> {
    let (mut change, catalog) = app.begin_with_catalog(caller).await?;
    let (_, key) = key_holders::create(&mut change, &catalog, Terms::unlimited(name)).await?;
    directory::commit(change).await?;
    Ok(key.expose().to_owned())
}

async fn reset_link(
    app: &App,
    caller: &Caller,
    login: &str,
    remove_factors: bool,
) -> anyhow::Result<String> {
    let (mut change, catalog) = app.begin_with_catalog(caller).await?;
    let user = users::find_by_login(&mut change, &Login::new(login)).await?;
    let user = user.with_context(|| {
        format!("no user has the email address or username {login:?} in {}", app.db.location())
    })?;
    for factor in factors::of_user(&mut change, &user.id).await?.iter().filter(|_| remove_factors) {
        accounts::remove_factor(&mut change, &catalog, &user.id, &factor.id).await?;
    }
    let route = recovery::issue_reset_link(&mut change, &catalog, &user.id).await?.route;
    let route = route.context("the link cannot be shown")?;
    directory::commit(change).await?;
    Ok(app.issuer.url(route.expose()))
}

async fn rotate_keys(app: &App, caller: &Caller) -> anyhow::Result<String> {
    let next = NewKeys::generate().await?;
    let mut change = app.begin(caller).await?;
    let signs_from = keys::rotate(&mut change, &app.master_key, next).await?;
    let when = if signs_from > change.now() {
        format!("from {signs_from}, when every cached key set holds them")
    } else {
        "from now on".to_owned()
    };
    directory::commit(change).await?;
    Ok(format!(
        "The next keys in {} sign {when}. \
         The old ones stay published until their last token expires.",
        app.db.location()
    ))
}

async fn replace_keys(app: &App, caller: &Caller) -> anyhow::Result<String> {
    let new = NewKeys::generate_two().await?;
    let mut change = app.begin(caller).await?;
    keys::replace_all(&mut change, &app.master_key, new).await?;
    directory::commit(change).await?;
    Ok(format!(
        "New keys in {} sign from now on. \
         The old ones are deleted, and their access tokens are revoked.",
        app.db.location()
    ))
}
