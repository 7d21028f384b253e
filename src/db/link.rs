//! One connection to either engine: the only place that dispatches between the drivers.

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::postgres::{PgConnectOptions, PgRow};
use sqlx::sqlite::{SqliteConnectOptions, SqliteRow};
use sqlx::{
    ConnectOptions, Connection, Executor, PgConnection, Postgres, Sqlite, SqliteConnection,
};

use super::Query;

pub(super) enum Address {
    Sqlite(Box<SqliteConnectOptions>),
    Postgres(Box<PgConnectOptions>),
}

pub(super) enum Link {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

#[derive(Clone, Copy)]
pub(super) enum Statement<'a> {
    /// Any number of statements, without arguments.
    Script(&'static str),
    Begin(&'static str),
    Commit,
    Execute(&'a Query),
    Fetch(&'a Query),
}

#[derive(Default)]
pub(super) struct Answer {
    pub changed: u64,
    pub rows: Vec<AnyRow>,
}

pub(super) enum AnyRow {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Address {
    pub async fn connect(&self) -> sqlx::Result<Link> {
        match self {
            Self::Sqlite(options) => options.connect().await.map(Link::Sqlite),
            Self::Postgres(options) => options.connect().await.map(Link::Postgres),
        }
    }
}

impl Link {
    pub async fn run(&mut self, statement: Statement<'_>) -> sqlx::Result<Answer> {
        let changed = match (statement, self) {
            (Statement::Fetch(query), link) => {
                return Ok(Answer { changed: 0, rows: link.rows(query)?.try_collect().await? });
            }
            (Statement::Script(sql) | Statement::Begin(sql), link) => link.script(sql).await?,
            (Statement::Commit, link) => link.script("COMMIT").await?,
            (Statement::Execute(query), Self::Sqlite(on)) => {
                on.execute(query.for_engine()?).await?.rows_affected()
            }
            (Statement::Execute(query), Self::Postgres(on)) => {
                on.execute(query.for_engine()?).await?.rows_affected()
            }
        };
        Ok(Answer { changed, ..Answer::default() })
    }

    async fn script(&mut self, sql: &'static str) -> sqlx::Result<u64> {
        Ok(match self {
            Self::Sqlite(on) => on.execute(sql).await?.rows_affected(),
            Self::Postgres(on) => on.execute(sql).await?.rows_affected(),
        })
    }

    pub fn rows(&mut self, query: &Query) -> sqlx::Result<BoxStream<'_, sqlx::Result<AnyRow>>> {
        Ok(match self {
            Self::Sqlite(on) => {
                on.fetch(query.for_engine::<Sqlite>()?).map_ok(AnyRow::Sqlite).boxed()
            }
            Self::Postgres(on) => {
                on.fetch(query.for_engine::<Postgres>()?).map_ok(AnyRow::Postgres).boxed()
            }
        })
    }

    /// Waits out a statement that was abandoned, and rolls back. False if the connection is lost.
    pub async fn tidy(&mut self, in_transaction: bool) -> bool {
        let tidied = match self {
            link if in_transaction => link.script("ROLLBACK").await.map(drop),
            Self::Sqlite(link) => link.ping().await,
            Self::Postgres(link) => link.ping().await,
        };
        // SQLite ends a transaction by itself when its disk is full.
        tidied.err().is_none_or(|error| error.to_string().contains("no transaction is active"))
    }

    pub async fn close(self) {
        // If the goodbye fails, the connection has ended all the same.
        let _ = match self {
            Self::Sqlite(link) => link.close().await,
            Self::Postgres(link) => link.close().await,
        };
    }
}
