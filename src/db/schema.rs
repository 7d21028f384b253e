//! The tables that the migrations make, as a scratch database describes them.
//!
//! Asking that, and not the real database, gives one answer for both engines, and leaves out
//! whatever tables an operator keeps beside Wardkey's.

use super::{Conn, Db, query};
use crate::error::{Error, Result};

/// Its name and those of its columns come from the migrations, never from input.
pub struct Table {
    pub(super) name: String,
    pub(super) columns: Vec<(String, Kind)>,
    pub(super) key: Vec<String>,
    pub(super) references: Vec<Reference>,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Text,
    Integer,
    Boolean,
    Bytes,
}

/// A foreign key.
pub(super) struct Reference {
    pub parent: String,
    /// Each a column of the child, and the parent's that it names.
    pub columns: Vec<(String, String)>,
}

impl Db {
    /// Each after those that it refers to. Only for a [scratch](Db::scratch) database.
    pub async fn tables(&self) -> Result<Vec<Table>> {
        let conn = &mut self.reader();
        let names = query(
            "SELECT name FROM sqlite_master
             WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'schema_migrations'
             ORDER BY name",
        );
        let (mut waiting, mut ordered) = (Vec::new(), Vec::<Table>::new());
        for name in names.texts(conn).await? {
            waiting.push(Table::describe(conn, name).await?);
        }
        while !waiting.is_empty() {
            let is_placed = |name: &String| ordered.iter().any(|table| table.name == *name);
            let is_ready = |table: &Table| table.references.iter().all(|to| is_placed(&to.parent));
            let next = waiting.iter().position(is_ready).ok_or_else(|| {
                Error::internal("foreign keys form a circle, so no order can restore their tables")
            })?;
            ordered.push(waiting.remove(next));
        }
        Ok(ordered)
    }
}

impl Table {
    async fn describe(conn: &mut Conn, name: String) -> Result<Self> {
        let (mut columns, mut key) = (Vec::new(), Vec::new());
        let select = query("SELECT name, type, pk FROM pragma_table_info($1) ORDER BY cid");
        for (column, declared, place_in_key) in
            select.bind(&name).all::<(String, String, i64)>(conn).await?
        {
            let kind = match declared.as_str() {
                "TEXT" => Kind::Text,
                "BIGINT" => Kind::Integer,
                "BOOLEAN" => Kind::Boolean,
                "BYTEA" => Kind::Bytes,
                _ => return Err(Error::Internal(format!("{name}.{column} is a {declared}"))),
            };
            key.extend((place_in_key > 0).then(|| column.clone()));
            columns.push((column, kind));
        }
        let select = query(
            r#"SELECT seq, "table", "from", "to" FROM pragma_foreign_key_list($1) ORDER BY id, seq"#,
        );
        let mut references = Vec::<Reference>::new();
        for (place, parent, from, to) in
            select.bind(&name).all::<(i64, String, String, String)>(conn).await?
        {
            match references.last_mut().filter(|_| place > 0) {
                Some(reference) => reference.columns.push((from, to)),
                None => references.push(Reference { parent, columns: vec![(from, to)] }),
            }
        }
        Ok(Self { name, columns, key, references })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn columns(&self) -> &[(String, Kind)] {
        &self.columns
    }

    pub fn has_column(&self, name: &str) -> bool {
        self.position_of(name).is_some()
    }

    /// The first column of its foreign key to `parent`, if it has one.
    pub fn column_naming(&self, parent: &str) -> Option<&str> {
        let reference = self.references.iter().find(|reference| reference.parent == parent)?;
        Some(&reference.columns.first()?.0)
    }

    pub(super) fn position_of(&self, column: &str) -> Option<usize> {
        self.columns.iter().position(|(name, _)| name == column)
    }
}
