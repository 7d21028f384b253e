//! Opening the connection pools.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};

use super::migrate::Migrations;
use super::{Db, Pools, cause_of, is_outage};
use crate::clock::Clock;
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
const POSTGRES_CONNECTIONS: u32 = 16;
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
        let url = url.expose();
        let pools = match url.split_once(':') {
            Some(("sqlite", _)) => sqlite(url).await?,
            Some(("postgres" | "postgresql", _)) => postgres(url).await?,
            _ => bail!("the database URL must start with sqlite: or postgres://"),
        };
        Ok(Self::on(pools, clock))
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
        let pool = SqlitePoolOptions::new().max_connections(1).test_before_acquire(false);
        let pool = pool.idle_timeout(None).max_lifetime(None).connect_with(options).await?;
        let pools = Pools::Sqlite { readers: pool.clone(), writer: pool, file: Default::default() };
        let db = Self::on(pools, clock);
        db.migrate_where(|name| migrations.contains_key(name)).await.map(|()| db)
    }

    fn on(pools: Pools, clock: &Clock) -> Self {
        Self {
            pools,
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

async fn postgres(url: &str) -> anyhow::Result<Pools> {
    let options: PgConnectOptions = url.parse().map_err(|cause| {
        anyhow!("the PostgreSQL URL is not valid ({cause}); percent-encode / # ? @ in a password")
    })?;
    let options = options.disable_statement_logging();
    // A pool would retry until its time is up, and then hide the cause.
    let first = tokio::time::timeout(5 * POSTGRES_WAIT, options.connect()).await;
    let first = first
        .map_err(|_| "it does not answer".to_owned())
        .and_then(|connected| connected.map_err(|error| cause_of(&error)))
        .map_err(|cause| anyhow!("cannot connect to {}: {cause}", postgres_location(&options)))?;
    sqlx::Connection::close(first).await?;
    let pool =
        PgPoolOptions::new().max_connections(POSTGRES_CONNECTIONS).acquire_timeout(POSTGRES_WAIT);
    Ok(Pools::Postgres(pool.connect_lazy_with(options)))
}

async fn sqlite(url: &str) -> anyhow::Result<Pools> {
    if url.contains(":memory:") || url.contains("mode=memory") {
        bail!("an in-memory SQLite database would lose every account at exit; name a file");
    }
    let options: SqliteConnectOptions = url.parse().context("the SQLite URL is not valid")?;
    let file =
        std::path::absolute(options.get_filename()).context("the SQLite URL names no file")?;
    let cannot_open = || format!("cannot open {} and its folder for writing", file.display());
    create_private(&file).with_context(cannot_open)?;

    let options = options.busy_timeout(SQLITE_WAIT).foreign_keys(true).disable_statement_logging();
    let pool = |size| {
        SqlitePoolOptions::new()
            .max_connections(size)
            .acquire_timeout(SQLITE_WAIT)
            .test_before_acquire(false)
    };
    // FULL syncs the WAL at each commit, so that what was acknowledged survives power loss.
    let writing =
        options.clone().journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
    let writing =
        writing.pragma("cache_size", WRITER_CACHE).pragma("wal_autocheckpoint", CHECKPOINT_PAGES);
    let mut attempts_left = 50;
    let writer = loop {
        match pool(1).idle_timeout(None).max_lifetime(None).connect_with(writing.clone()).await {
            // The switch to WAL ignores the busy timeout when two processes make it at once.
            Err(error) if is_outage(&error) && attempts_left > 0 => attempts_left -= 1,
            connected => {
                break connected.map_err(crate::error::Error::from).with_context(cannot_open)?;
            }
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    };
    Ok(Pools::Sqlite {
        readers: pool(SQLITE_READERS).connect_lazy_with(options.read_only(true)),
        writer,
        file,
    })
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
