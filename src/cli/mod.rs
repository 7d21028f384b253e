//! The command line. Results go to standard output; logs and errors go to standard error.

mod audit;
mod backup;
mod commands;
mod directory_file;
mod doctor;
mod health;
mod import;
mod log;
mod master_key;
mod serve;

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Arg, ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::config::{SETTINGS, Settings, Sources};
use crate::server::traces::Export;

const DEFAULT_CONFIG: &str = "wardkey.toml";

/// An identity provider and OpenID Connect server
#[derive(Parser)]
#[command(
    version,
    after_help = "Each setting can also be a WARDKEY_* variable, or a key in wardkey.toml. \
                  A flag wins over a variable, and a variable over the file."
)]
struct Arguments {
    /// Settings file [default: wardkey.toml, if it exists]
    #[arg(long, global = true, value_name = "FILE", help_heading = "Settings")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Migrate the database and serve (the default)
    Serve,
    /// Ask the server on this machine whether it is ready; fail if it is not
    Health,
    #[command(flatten)]
    Task(Task),
}

/// The commands that work on the database, with or without a running server.
#[derive(Subcommand)]
enum Task {
    /// Create and update what a directory file declares, all or nothing
    Apply {
        /// The directory file, as TOML or JSON
        file: PathBuf,
        /// Also delete what the file does not declare, except users
        #[arg(long)]
        prune: bool,
    },
    /// Print what apply would change, and who would gain and lose what; change nothing
    Plan {
        /// The directory file, as TOML or JSON
        file: PathBuf,
        /// As for apply
        #[arg(long)]
        prune: bool,
    },
    /// Print the instance as a directory file
    Export {
        /// As JSON instead of TOML
        #[arg(long)]
        json: bool,
        /// Instead print every user with their password hash and TOTP key, as JSON Lines
        #[arg(long, conflicts_with = "json")]
        users: bool,
    },
    /// Add users from a file, or from another product's export
    Import(Box<import::Arguments>),
    /// Write the whole instance to an encrypted archive, also while it runs
    Backup {
        /// Where to write it
        file: PathBuf,
    },
    /// Put an archive back, all or nothing; this needs the master key under which it was made
    Restore(backup::Restore),
    /// The audit log's hash chain
    #[command(subcommand)]
    Audit(AuditTask),
    /// Keys for the management API
    #[command(subcommand)]
    ApiKey(ApiKeyTask),
    /// Print a set-password link for a user, and lift any lockout
    ResetLink {
        /// The user's email address or username
        login: String,
        /// Also remove their second factors, if those are lost
        #[arg(long)]
        remove_factors: bool,
    },
    /// The keys that sign tokens, and the master key
    #[command(subcommand)]
    Keys(KeysTask),
    /// Look for the usual mistakes in a deployment; fail if there are any
    Doctor(doctor::Arguments),
}

#[derive(Subcommand)]
enum ApiKeyTask {
    /// Print a new key with the rights of an instance admin
    Create {
        /// What the key is for
        name: String,
    },
}

#[derive(Subcommand)]
enum AuditTask {
    /// Find edited, removed and reordered entries; fail if there are any
    Verify {
        /// A file of kept checkpoints, against which truncation shows too
        #[arg(long, value_name = "FILE")]
        checkpoint: Vec<PathBuf>,
    },
    /// Print the signed head of the chain, to be kept elsewhere
    Checkpoint,
}

#[derive(Subcommand)]
enum KeysTask {
    /// Let the next signing keys take over; tokens and sign-ins stay good
    Rotate {
        /// After a leak: drop all present keys, and with them every access token
        #[arg(long)]
        revoke_old: bool,
    },
    /// Replace the master key
    RotateMaster(master_key::Arguments),
}

pub fn main() -> ExitCode {
    let flags = flagged_settings().map(|(name, help)| {
        Arg::new(name)
            .long(flag_of(name))
            .value_name("VALUE")
            .help(help)
            .help_heading("Settings")
            .global(true)
    });
    match run(&Arguments::command().args(flags).get_matches()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(matches: &ArgMatches) -> anyhow::Result<()> {
    let Arguments { config, command } = Arguments::from_arg_matches(matches)?;
    let variables: BTreeMap<String, String> = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
        .collect();
    let settings = read_settings(config, &variables, matches)?;
    let traces = match command {
        None | Some(Command::Serve) => Export::start(&settings)?,
        Some(_) => None,
    };
    start_logging(&settings, traces.as_ref());
    let outcome = tokio::runtime::Runtime::new()?.block_on(async {
        match command {
            None | Some(Command::Serve) => serve::run(settings).await,
            Some(Command::Health) => health::run(&settings).await,
            Some(Command::Task(task)) => commands::run(settings, task, &variables).await,
        }
    });
    if let Some(traces) = traces {
        traces.stop();
    }
    outcome
}

fn flagged_settings() -> impl Iterator<Item = (&'static str, &'static str)> {
    SETTINGS.into_iter().filter(|(_, help)| !help.is_empty())
}

fn flag_of(setting: &str) -> String {
    setting.replace('_', "-")
}

fn read_settings(
    config: Option<PathBuf>,
    variables: &BTreeMap<String, String>,
    matches: &ArgMatches,
) -> anyhow::Result<Settings> {
    let named = config.or_else(|| {
        variables.get("WARDKEY_CONFIG").filter(|path| !path.is_empty()).map(PathBuf::from)
    });
    let mut sources = Sources::default();
    if let Some(file) =
        named.as_deref().or(Some(Path::new(DEFAULT_CONFIG)).filter(|file| file.exists()))
    {
        sources.add_file(file)?;
    }
    sources.add_variables(variables)?;
    for (name, _) in flagged_settings() {
        if let Some(value) = matches.get_one::<String>(name) {
            sources.add(name, value, format!("--{}", flag_of(name)));
        }
    }
    Settings::read(&sources)
}

fn start_logging(settings: &Settings, traces: Option<&Export>) {
    // Below `warn`, libraries could log headers and statements, and secrets with them.
    let targets = Targets::new()
        .with_default(settings.log_level.min(Level::WARN))
        // It warns of each alert that a peer sends, and Java sends one whenever it closes.
        .with_target("rustls::common_state", Level::ERROR)
        .with_target("wardkey", settings.log_level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match settings.log_json {
        true => log::JsonLines::start().boxed(),
        false => lines.with_ansi(std::io::stderr().is_terminal()).boxed(),
    };
    let log = tracing_subscriber::registry().with(lines);
    match traces {
        Some(traces) => log.with(traces.layer()).with(targets).init(),
        None => log.with(targets).init(),
    }
}
