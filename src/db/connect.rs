//! Opening the connection pools.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};

use super::Db;
use super::link::Address;
use super::migrate::Migrations;
use super::outage::{cause_of, is_outage};
use super::pool::Pool;
use crate::clock::Clock;
use crate::config::{DEFAULT_CONNECTIONS, Settings};
use crate::secret::Secret;

const SQLITE_READERS: u32 = 4;
/// How long a write waits for its turn, in this process and behind another.
const SQLITE_WAIT: Duration = Duration::from_secs(15);
/// Negative, so in KiB.
const SCRATCH_CACHE: &str = "-32768";
/// Holds a batch of an import, whose pages would otherwise be written several times.
const WRITER_CACHE: &str = "-24576";
/// 32 MiB. A page that changes again and again is copied to the main file only once in that.
const CHECKPOINT_PAGES: &str = "8000";
/// Short, so that an outage is answered with a quick 503.
const POSTGRES_WAIT: Duration = Duration::from_secs(3);

impl Db {
    /// Connects, and brings the schema up to date.
    pub async fn open(url: &Secret, clock: &Clock) -> anyhow::Result<Self> {
        let db = Self::connect(url, clock).await?;
        db.migrate().await.map(|()| db)
    }

    /// A missing SQLite file is created.
    pub async fn connect(url: &Secret, clock: &Clock) -> anyhow::Result<Self> {
        Self::connect_at_most(url, DEFAULT_CONNECTIONS, clock).await
    }

    pub async fn connect_as_set(settings: &Settings, clock: &Clock) -> anyhow::Result<Self> {
        Self::connect_at_most(&settings.database_url, settings.database_connections, clock).await
    }

    async fn connect_at_most(url: &Secret, most: u32, clock: &Clock) -> anyhow::Result<Self> {
        let url = url.expose();
        match url.split_once(':') {
            Some(("sqlite", _)) => {
                let (readers, writer, file) = sqlite(url).await?;
                Ok(Self { readers, file: Some(Arc::new(file)), ..Self::on(writer, clock) })
            }
            Some(("postgres" | "postgresql", _)) => Ok(Self::on(postgres(url, most).await?, clock)),
            _ => bail!("the database URL must start with sqlite: or postgres://"),
        }
    }

    /// An empty database that has had these migrations. SQLite keeps it in a temporary file without
    /// a name, so nothing of it outlives the process. It has one connection, for reads and writes.
    pub async fn scratch(migrations: &Migrations, clock: &Clock) -> anyhow::Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename("")
            .create_if_missing(true)
            .foreign_keys(true)
            .pragma("cache_size", SCRATCH_CACHE)
            .disable_statement_logging();
        let db = Self::on(Pool::new(Address::Sqlite(options.into()), 1, SQLITE_WAIT, None), clock);
        db.migrate_where(|name| migrations.contains_key(name)).await.map(|()| db)
    }

    fn on(pool: Pool, clock: &Clock) -> Self {
        Self {
            readers: pool.clone(),
            writer: pool,
            file: None,
            brief_writes: Default::default(),
            turn: Default::default(),
            turn_ended: Default::default(),
            clock: clock.clone(),
        }
    }
}

pub(super) fn postgres_location(options: &PgConnectOptions) -> String {
    let database = options.get_database().unwrap_or(options.get_username());
    format!("postgres://{}:{}/{database}", options.get_host(), options.get_port())
}

async fn postgres(url: &str, connections: u32) -> anyhow::Result<Pool> {
    let options: PgConnectOptions = url.parse().map_err(|cause| {
        anyhow!("the PostgreSQL URL is not valid ({cause}); percent-encode / # ? @ in a password")
    })?;
    // PgBouncer refuses a connection that sets `extra_float_digits`.
    let mut options = options.extra_float_digits(None).disable_statement_logging();
    if options.get_application_name().is_none() {
        options = options.application_name("wardkey");
    }
    let (location, address) = (postgres_location(&options), Address::Postgres(options.into()));
    let first = tokio::time::timeout(5 * POSTGRES_WAIT, address.connect()).await;
    let first = first
        .map_err(|_| "it does not answer".to_owned())
        .and_then(|connected| connected.map_err(|error| cause_of(&error)))
        .map_err(|cause| anyhow!("cannot connect to {location}: {cause}"))?;
    Ok(Pool::new(address, connections, POSTGRES_WAIT, Some(first)))
}

/// The readers, the writer and the file.
async fn sqlite(url: &str) -> anyhow::Result<(Pool, Pool, PathBuf)> {
    if url.contains(":memory:") || url.contains("mode=memory") {
        bail!("an in-memory SQLite database would lose every account at exit; name a file");
    }
    let options: SqliteConnectOptions = url.parse().context("the SQLite URL is not valid")?;
    let file =
        std::path::absolute(options.get_filename()).context("the SQLite URL names no file")?;
    let cannot_open = || format!("cannot open {} and its folder for writing", file.display());
    create_private(&file).with_context(cannot_open)?;

    let options = options.filename(&file);
    let options = options.busy_timeout(SQLITE_WAIT).foreign_keys(true).disable_statement_logging();
    // FULL syncs the WAL at each commit, so that what was acknowledged survives power loss.
    let writing =
        options.clone().journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
    let writing =
        writing.pragma("cache_size", WRITER_CACHE).pragma("wal_autocheckpoint", CHECKPOINT_PAGES);
    let writing = Address::Sqlite(writing.into());
    let mut attempts_left = 50;
    let writer = loop {
        match writing.connect().await {
            // The switch to WAL ignores the busy timeout when two processes make it at once.
            Err(error) if is_outage(&error) && attempts_left > 0 => attempts_left -= 1,
            connected => {
                break connected.map_err(crate::error::Error::from).with_context(cannot_open)?;
            }
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    };
    let reading = Address::Sqlite(options.read_only(true).into());
    let readers = Pool::new(reading, SQLITE_READERS, SQLITE_WAIT, None);
    Ok((readers, Pool::new(writing, 1, SQLITE_WAIT, Some(writer)), file))
}

/// Creates the file for its owner alone, if it is missing. SQLite gives its WAL the same mode.
fn create_private(file: &Path) -> std::io::Result<()> {
    if let Some(folder) = file.parent() {
        fs::create_dir_all(folder)?;
    }
    // An existing file is not opened: closing it would drop this process's SQLite locks on it.
    let mut options = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(file) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}
