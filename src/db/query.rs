//! One query value for both engines.

use std::borrow::Cow;
use std::fmt::Write;
use std::pin::Pin;

use sqlx::error::BoxDynError;
use sqlx::{Arguments, AssertSqlSafe, Database, Postgres, SqlSafeStr, SqlStr, Sqlite};

use super::link::{Answer, AnyRow, Statement};
use super::row::Row;
use super::value::Argument;
use super::{Conn, Target, Tx};
use crate::error::{Error, Result};
use crate::paging::PageRequest;

/// Boxed, so that the drivers' futures are compiled once, and not into every caller's.
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// SQL grows only by static text and numbered placeholders, so input cannot reach it.
#[must_use]
pub struct Query {
    sql: Cow<'static, str>,
    arguments: Vec<Argument>,
    /// Left out on SQLite, whose one writer already excludes all others.
    row_lock: &'static str,
}

pub fn query(sql: &'static str) -> Query {
    Query { sql: sql.into(), arguments: Vec::new(), row_lock: "" }
}

/// For SQL that is put together from the names in the migrations.
pub(super) fn composed(sql: String) -> Query {
    Query { sql: sql.into(), ..query("") }
}

impl Query {
    pub fn bind(mut self, value: impl Into<Argument>) -> Self {
        self.arguments.push(value.into());
        self
    }

    pub fn push(self, sql: &'static str) -> Self {
        self.push_composed(sql)
    }

    pub(super) fn push_composed(mut self, sql: &str) -> Self {
        self.sql.to_mut().push_str(sql);
        self
    }

    /// Appends `($n, $n+1, …)` and binds `values`, which must not be empty.
    pub fn push_list<T: Into<Argument>>(mut self, values: impl IntoIterator<Item = T>) -> Self {
        let mut separator = '(';
        for value in values {
            self = self.bind(value);
            let _ = write!(self.sql.to_mut(), "{separator}${}", self.arguments.len());
            separator = ',';
        }
        self.push(")")
    }

    /// Appends `sql`, and a placeholder that is bound to `value`.
    pub fn push_with(self, sql: &'static str, value: impl Into<Argument>) -> Self {
        self.push(sql).push_list([value])
    }

    /// As [`Query::push_with`], if there is a value.
    pub fn push_if(self, sql: &'static str, value: Option<impl Into<Argument>>) -> Self {
        match value {
            Some(value) => self.push_with(sql, value),
            None => self,
        }
    }

    /// Binds a pattern for `LIKE $n ESCAPE '!'` that matches whatever contains `text`.
    pub fn bind_contains(self, text: &str) -> Self {
        self.bind(format!("%{}%", text.replace('!', "!!").replace('%', "!%").replace('_', "!_")))
    }

    /// Appends a `LIKE` that matches whatever contains `text`.
    pub fn push_contains(self, text: &str) -> Self {
        // PostgreSQL applies an `ESCAPE` to the pattern anew for each row.
        let escape = if text.contains(['%', '_', '!', '\\']) { " ESCAPE '!'" } else { "" };
        let mut query = self.bind_contains(text);
        query.sql.to_mut().push_str(&format!(" LIKE ${}{escape}", query.arguments.len()));
        query
    }

    /// Ends a `WHERE` clause with one page of the rows, in descending order of `id`.
    pub fn newest_first(mut self, request: &PageRequest) -> Self {
        if !request.cursor.is_empty() {
            self = self.push(" AND id < ").push_list([&request.cursor]);
        }
        self.push(" ORDER BY id DESC LIMIT ").push_list([request.fetch_count()])
    }

    /// Holds the selected rows until the transaction ends.
    pub fn lock_rows(self) -> Self {
        Self { row_lock: " FOR NO KEY UPDATE", ..self }
    }

    /// Keeps the selected rows from being deleted, as a foreign key to them would.
    pub fn share_rows(self) -> Self {
        Self { row_lock: " FOR KEY SHARE", ..self }
    }

    /// As [`Query::lock_rows`], passing over rows that another transaction holds.
    pub fn lock_free_rows(self) -> Self {
        Self { row_lock: " FOR UPDATE SKIP LOCKED", ..self }
    }

    /// Returns the number of rows that were changed.
    pub fn execute(self, tx: &mut Tx) -> Pending<'_, u64> {
        Box::pin(async move {
            self.check()?;
            Ok(tx.lease().run(Statement::Execute(&self)).await?.changed)
        })
    }

    fn fetch(self, conn: &mut Conn) -> Pending<'_, Answer> {
        Box::pin(async move {
            self.check()?;
            match &mut conn.0 {
                Target::Pool(pool) => Ok(pool.start(Statement::Fetch(&self)).await?.1),
                Target::Transaction(lease) => lease.run(Statement::Fetch(&self)).await,
            }
        })
    }

    pub async fn all<T: Row>(self, conn: &mut Conn) -> Result<Vec<T>> {
        let read = |row: &AnyRow| match row {
            AnyRow::Sqlite(row) => T::from_row(row),
            AnyRow::Postgres(row) => T::from_row(row),
        };
        Ok(self.fetch(conn).await?.rows.iter().map(read).collect::<sqlx::Result<_>>()?)
    }

    pub async fn optional<T: Row>(self, conn: &mut Conn) -> Result<Option<T>> {
        Ok(self.all(conn).await?.into_iter().next())
    }

    pub async fn one<T: Row>(self, conn: &mut Conn) -> Result<T> {
        self.optional(conn)
            .await?
            .ok_or_else(|| Error::internal("a query that must find a row found none"))
    }

    /// The number that a `SELECT COUNT(*)` gives.
    pub async fn count(self, conn: &mut Conn) -> Result<i64> {
        self.one(conn).await.map(|(count,)| count)
    }

    /// The texts of a result with one column.
    pub async fn texts(self, conn: &mut Conn) -> Result<Vec<String>> {
        Ok(self.all(conn).await?.into_iter().map(|(text,)| text).collect())
    }

    /// As [`Query::execute`], where the number does not matter.
    pub async fn run(self, tx: &mut Tx) -> Result<()> {
        self.execute(tx).await.map(drop)
    }

    /// Whether a `SELECT … LIMIT 1` finds a row.
    pub async fn exists(self, conn: &mut Conn) -> Result<bool> {
        Ok(self.optional::<()>(conn).await?.is_some())
    }

    fn check(&self) -> Result<()> {
        // SQLite would bind a missing argument as NULL without a word.
        debug_assert_eq!(highest_placeholder(&self.sql), self.arguments.len(), "{}", self.sql);
        // PostgreSQL cannot store NUL, and both engines must answer alike.
        let has_nul =
            |value: &_| matches!(value, Argument::Text(Some(text)) if text.contains('\0'));
        if self.arguments.iter().any(has_nul) {
            return Err(Error::invalid("", "text must not contain a NUL character"));
        }
        Ok(())
    }

    pub(super) fn for_engine<E: Engine>(&self) -> sqlx::Result<Prepared<E>> {
        let row_lock = if E::LOCKS_ROWS { self.row_lock } else { "" };
        let sql = match &self.sql {
            Cow::Borrowed(sql) if row_lock.is_empty() => sql.into_sql_str(),
            sql => AssertSqlSafe([sql, row_lock].concat()).into_sql_str(),
        };
        E::prepare(sql, &self.arguments).map_err(sqlx::Error::Encode)
    }
}

type Prepared<E> = sqlx::query::Query<'static, E, <E as Database>::Arguments>;

pub(super) trait Engine: Database {
    const LOCKS_ROWS: bool;

    fn prepare(sql: SqlStr, arguments: &[Argument]) -> Result<Prepared<Self>, BoxDynError>;
}

macro_rules! engines {
    ($($engine:ty: locks_rows = $locks_rows:expr),*) => {$(
        impl Engine for $engine {
            const LOCKS_ROWS: bool = $locks_rows;

            fn prepare(sql: SqlStr, arguments: &[Argument]) -> Result<Prepared<Self>, BoxDynError> {
                let mut bound = <Self as Database>::Arguments::default();
                for argument in arguments {
                    match argument {
                        Argument::Text(value) => bound.add(value),
                        Argument::Integer(value) => bound.add(value),
                        Argument::Boolean(value) => bound.add(value),
                        Argument::Bytes(value) => bound.add(value),
                    }?;
                }
                Ok(sqlx::query_with(sql, bound))
            }
        }
    )*};
}

engines!(Sqlite: locks_rows = false, Postgres: locks_rows = true);

fn highest_placeholder(sql: &str) -> usize {
    let number = |rest: &str| rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    sql.split('$').skip(1).filter_map(number).max().unwrap_or(0)
}
