//! The commands that change the database and then end.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Context;

use super::{ApiKeyTask, KeysTask, Task};
use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::change::Outcome;
use crate::clock::Clock;
use crate::config::Settings;
use crate::credentials::api_keys;
use crate::directory::file::{self, Options};
use crate::directory::{self, accounts, recovery};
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
        Task::Apply { file, prune } => {
            // Read first, so that a mistyped name leaves no new database behind.
            let (document, options) = (
                Document::read(&file)?,
                Options { prune, variables, folder: file.parent().unwrap_or(&file) },
            );
            with_app(settings, async |app| apply(app, caller, &document, &options).await).await?
        }
        Task::ApiKey(ApiKeyTask::Create { name }) => {
            with_app(settings, async |app| create_api_key(app, caller, &name).await).await?
        }
        Task::ResetLink { login, remove_factors } => {
            with_app(settings, async |app| reset_link(app, caller, &login, remove_factors).await)
                .await?
        }
        Task::Keys(KeysTask::Rotate { revoke_old: false }) => {
            with_app(settings, async |app| rotate_keys(app, caller).await).await?
        }
        Task::Keys(KeysTask::Rotate { revoke_old: true }) => {
            with_app(settings, async |app| replace_keys(app, caller).await).await?
        }
    };
    writeln!(std::io::stdout(), "{output}")
        .context("the change is stored, but its result cannot be printed")
}

async fn with_app(
    settings: Settings,
    work: impl AsyncFnOnce(&App) -> anyhow::Result<String>,
) -> anyhow::Result<String> {
    let app = App::open(settings, Clock::system()).await?;
    let outcome = work(&app).await;
    app.db.close().await;
    outcome
}

async fn apply(
    app: &App,
    caller: &Caller,
    document: &Document,
    options: &Options<'_>,
) -> anyhow::Result<String> {
    let applied =
        file::apply(async || app.begin(caller).await, &app.hasher, &document.value, options).await;
    let steps = applied.map_err(|error| document.locate(error))?;
    let changed = steps.iter().filter(|step| step.outcome != Outcome::Unchanged);
    let mut lines: Vec<String> = changed
        .map(|step| {
            format!("{} {} {}", step.outcome.name(), step.kind, step.name).trim_end().to_owned()
        })
        .collect();
    let count = |outcome: Outcome| {
        format!(
            "{} {}",
            steps.iter().filter(|step| step.outcome == outcome).count(),
            outcome.name()
        )
    };
    lines.push(
        [Outcome::Created, Outcome::Updated, Outcome::Deleted, Outcome::Unchanged]
            .map(count)
            .join(", "),
    );
    Ok(lines.join("\n"))
}

async fn create_api_key(app: &App, caller: &Caller, name: &str) -> anyhow::Result<String> {
    let mut change = app.begin(caller).await?;
    let key = api_keys::create(&mut change, name).await?;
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
