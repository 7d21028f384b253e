//! Reads and writes any [`Table`] whole, in bounded memory.

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use sqlx::{ColumnIndex, Decode, Type};
use tokio::sync::mpsc;

use super::link::AnyRow;
use super::pool::{Lease, Pool};
use super::query::composed;
use super::schema::{Kind, Table};
use super::{Argument, Conn, Db, Query, Target, Tx};
use crate::error::{Error, Result};

/// SQLite looks each placeholder up among all of them; PostgreSQL pays for each round trip.
const SQLITE_BATCH_VALUES: usize = 256;
const POSTGRES_BATCH_VALUES: usize = 4096;
const BATCH_BYTES: usize = 1024 * 1024;
/// From this size on, a stale plan for checking a foreign key would be felt.
const ANALYZED_FROM_ROWS: u64 = 1000;
const ROWS_AHEAD: usize = 32;
const LOCK_ATTEMPTS: usize = 3;

/// A value for each column of its table.
pub type Record = Vec<Argument>;

/// What becomes of a record whose key is taken.
#[derive(Clone, Copy)]
pub enum OnConflict {
    Fail,
    Skip,
    Overwrite,
}

impl Db {
    /// Reads everything as of one moment, and holds up no writer.
    pub async fn frozen(&self) -> Result<Conn> {
        let begin = match self.readers.is_postgres() {
            true => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            false => "BEGIN",
        };
        let mut tx = self.begin_on(&self.readers, begin).await?;
        tx.be_patient().await.map(|()| tx.0)
    }
}

impl Tx {
    /// Lets others only read `tables` until it ends, however long that takes. On SQLite every
    /// transaction does.
    pub async fn exclude_writers(&mut self, tables: &[&Table]) -> Result<()> {
        if !self.is_postgres() {
            return Ok(());
        }
        self.be_patient().await?;
        let names = list(tables.iter().map(|table| &table.name));
        let mut attempts_left = LOCK_ATTEMPTS;
        loop {
            self.run_script("SAVEPOINT locking").await?;
            attempts_left -= 1;
            match composed(format!("LOCK TABLE {names} IN EXCLUSIVE MODE")).run(self).await {
                // A deadlock with a writer that takes the tables in another order.
                Err(Error::Unavailable(_)) if attempts_left > 0 => {
                    self.run_script("ROLLBACK TO SAVEPOINT locking").await?
                }
                Err(error) => return Err(error),
                Ok(()) => return self.run_script("RELEASE SAVEPOINT locking").await,
            }
        }
    }
}

fn rows<'a>(lease: &'a mut Lease, select: &Query) -> BoxStream<'a, Result<AnyRow>> {
    stream::iter([lease.link().rows(select)]).try_flatten().err_into().boxed()
}

/// A task holds the connection, since a stream cannot own what it borrows from.
fn rows_from_pool(pool: Pool, select: Query) -> BoxStream<'static, Result<AnyRow>> {
    let (sender, mut receiver) = mpsc::channel(ROWS_AHEAD);
    let reading = tokio::spawn(async move {
        let mut lease = pool.lease().await?;
        let mut rows = rows(&mut lease, &select);
        while let Some(row) = rows.try_next().await?
            && sender.send(row).await.is_ok()
        {}
        Ok(None)
    });
    // The task's end comes last, so that a table which was cut short cannot pass for a whole one.
    let end = stream::once(async { reading.await.map_err(Error::internal)? });
    let rows = stream::poll_fn(move |context| receiver.poll_recv(context)).map(Ok);
    rows.chain(end.filter_map(async |end: Result<Option<AnyRow>>| end.transpose())).boxed()
}

impl Table {
    /// All of them, in no order.
    pub fn records<'a>(&'a self, conn: &'a mut Conn) -> BoxStream<'a, Result<Record>> {
        self.select(conn, None)
    }

    /// Those that have `value` in `column`.
    pub fn records_with<'a>(
        &'a self,
        conn: &'a mut Conn,
        column: &'a str,
        value: &'a str,
    ) -> BoxStream<'a, Result<Record>> {
        self.select(conn, Some((column, value)))
    }

    fn select<'a>(
        &'a self,
        conn: &'a mut Conn,
        filter: Option<(&'a str, &'a str)>,
    ) -> BoxStream<'a, Result<Record>> {
        let condition = filter.map(|(column, _)| format!(r#" WHERE "{column}" = $1"#));
        let (columns, name, condition) =
            (self.column_list(), &self.name, condition.unwrap_or_default());
        let mut select = composed(format!(r#"SELECT {columns} FROM "{name}"{condition}"#));
        if let Some((_, value)) = filter {
            select = select.bind(value);
        }
        let rows = match &mut conn.0 {
            Target::Pool(pool) => rows_from_pool(pool.clone(), select),
            Target::Transaction(lease) => rows(lease, &select),
        };
        let decode = |row| match row? {
            AnyRow::Sqlite(row) => Ok(self.decode(&row)?),
            AnyRow::Postgres(row) => Ok(self.decode(&row)?),
        };
        rows.map(decode).boxed()
    }

    fn decode<'r, R: sqlx::Row>(&self, row: &'r R) -> sqlx::Result<Record>
    where
        usize: ColumnIndex<R>,
        String: Decode<'r, R::Database> + Type<R::Database>,
        i64: Decode<'r, R::Database> + Type<R::Database>,
        bool: Decode<'r, R::Database> + Type<R::Database>,
        Vec<u8>: Decode<'r, R::Database> + Type<R::Database>,
    {
        let value = |(index, (_, kind)): (usize, &(String, Kind))| match kind {
            Kind::Text => row.try_get(index).map(Argument::Text),
            Kind::Integer => row.try_get(index).map(Argument::Integer),
            Kind::Boolean => row.try_get(index).map(Argument::Boolean),
            Kind::Bytes => row.try_get(index).map(Argument::Bytes),
        };
        self.columns.iter().enumerate().map(value).collect()
    }

    /// The column `id` of the rows that have `value` in `column`.
    pub async fn ids_with(
        &self,
        conn: &mut Conn,
        column: &str,
        value: &str,
    ) -> Result<Vec<String>> {
        let select = composed(format!(r#"SELECT id FROM "{}" WHERE "{column}" = $1"#, self.name));
        select.bind(value).texts(conn).await
    }

    pub async fn count(&self, conn: &mut Conn) -> Result<i64> {
        composed(format!(r#"SELECT COUNT(*) FROM "{}""#, self.name)).count(conn).await
    }

    /// Not by `TRUNCATE`, after which a backup that is under way would find the table empty.
    pub async fn clear(&self, tx: &mut Tx) -> Result<()> {
        composed(format!(r#"DELETE FROM "{}""#, self.name)).run(tx).await
    }

    pub async fn delete_with(&self, tx: &mut Tx, column: &str, value: &str) -> Result<()> {
        let delete = composed(format!(r#"DELETE FROM "{}" WHERE "{column}" = $1"#, self.name));
        delete.bind(value).run(tx).await
    }

    /// Adds every record that this table has in another database.
    pub async fn copy(&self, from: &mut Conn, to: &mut Tx, on_conflict: OnConflict) -> Result<()> {
        let (mut records, mut filler) = (self.records(from), Filler::new(self, on_conflict));
        while let Some(record) = records.try_next().await? {
            filler.add(to, record).await?;
        }
        filler.finish(to).await
    }

    /// Leaves it out if a row that it refers to is missing.
    pub async fn insert_unless_orphan(
        &self,
        tx: &mut Tx,
        record: Record,
        on_conflict: OnConflict,
    ) -> Result<()> {
        for reference in &self.references {
            let values = reference.columns.iter().filter_map(|(column, _)| {
                Some(record[self.position_of(column)?].clone()).filter(|value| !value.is_null())
            });
            let values: Record = values.collect();
            // A foreign key with a null in it refers to nothing.
            if values.len() < reference.columns.len() {
                continue;
            }
            let (parent, key) = (&reference.parent, reference.columns.iter().map(|(_, to)| to));
            let select = composed(format!(r#"SELECT 1 FROM "{parent}" WHERE ({}) = "#, list(key)));
            if !select.push_list(values).exists(tx).await? {
                return Ok(());
            }
        }
        self.insert(vec![record], on_conflict).run(tx).await
    }

    fn insert(&self, records: Vec<Record>, on_conflict: OnConflict) -> Query {
        let mut insert =
            composed(format!(r#"INSERT INTO "{}" ({}) VALUES "#, self.name, self.column_list()));
        for (index, record) in records.into_iter().enumerate() {
            insert = insert.push(if index == 0 { "" } else { "," }).push_list(record);
        }
        match on_conflict {
            OnConflict::Fail => insert,
            OnConflict::Skip => insert.push(" ON CONFLICT DO NOTHING"),
            OnConflict::Overwrite => {
                let others = self.columns.iter().filter(|(name, _)| !self.key.contains(name));
                let settings = others.map(|(name, _)| format!(r#""{name}" = excluded."{name}""#));
                let (key, settings) = (list(self.key.iter()), Vec::from_iter(settings).join(", "));
                insert.push_composed(&format!(" ON CONFLICT ({key}) DO UPDATE SET {settings}"))
            }
        }
    }

    fn column_list(&self) -> String {
        list(self.columns.iter().map(|(name, _)| name))
    }
}

/// Inserts records in batches.
pub struct Filler<'a> {
    table: &'a Table,
    on_conflict: OnConflict,
    batch: Vec<Record>,
    batch_bytes: usize,
    inserted: u64,
}

impl<'a> Filler<'a> {
    pub fn new(table: &'a Table, on_conflict: OnConflict) -> Self {
        Self { table, on_conflict, batch: Vec::new(), batch_bytes: 0, inserted: 0 }
    }

    pub async fn add(&mut self, tx: &mut Tx, record: Record) -> Result<()> {
        self.batch_bytes += record.iter().map(Argument::size).sum::<usize>();
        self.batch.push(record);
        let most = if tx.is_postgres() { POSTGRES_BATCH_VALUES } else { SQLITE_BATCH_VALUES };
        if self.batch.len() * self.table.columns.len() >= most || self.batch_bytes >= BATCH_BYTES {
            self.flush(tx).await?;
        }
        Ok(())
    }

    pub async fn finish(mut self, tx: &mut Tx) -> Result<()> {
        self.flush(tx).await?;
        if tx.is_postgres() && self.inserted >= ANALYZED_FROM_ROWS {
            composed(format!(r#"ANALYZE "{}""#, self.table.name)).run(tx).await?;
        }
        Ok(())
    }

    async fn flush(&mut self, tx: &mut Tx) -> Result<()> {
        if !self.batch.is_empty() {
            let insert = self.table.insert(std::mem::take(&mut self.batch), self.on_conflict);
            self.inserted += insert.execute(tx).await?;
            self.batch_bytes = 0;
        }
        Ok(())
    }
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    Vec::from_iter(names.map(|name| format!(r#""{name}""#))).join(", ")
}
