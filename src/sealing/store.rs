use serde_json::Value;

use crate::clock::Timestamp;
use crate::db::{Argument, Conn, Json, Query, Tx, query, row};
use crate::error::Result;

pub const RETIRED_KEYS: &str = "retired_master_keys";
const BATCH: i64 = 200;
/// For values of up to some megabytes.
const SMALL_BATCH: i64 = 8;

/// Every sealed column. A test holds this list to the schema.
pub static COLUMNS: [Column; 10] = [
    Column {
        text_key: None,
        number_key: Some("id"),
        ..Column::new("audit_chain", "sealed_key", "'the key of the audit chain'")
    },
    Column {
        text_key: None,
        number_key: Some("last_position"),
        batch: SMALL_BATCH,
        ..Column::new("audit_archives", "sealed_entries", "'audit archive to ' || last_position")
    },
    // Those without a purpose only mark a value as spent.
    Column::new("challenges", "sealed_details", "'challenge ' || purpose || ' ' || id"),
    Column::new("factors", "sealed_secret", "'factor ' || id || ' of ' || user_id"),
    Column {
        batch: SMALL_BATCH,
        ..Column::new("imports", "sealed_report", "'the report of import ' || id")
    },
    Column {
        text_key: Some("import_id"),
        number_key: Some("position"),
        batch: SMALL_BATCH,
        ..Column::new("import_pieces", "sealed_content", "position || ' of import ' || import_id")
    },
    // Mail may have an export attached.
    Column { batch: SMALL_BATCH, ..Column::new("jobs", "sealed_payload", "'job ' || id") },
    Column::new("signing_keys", "sealed_key", "'signing key ' || id"),
    Column::new("subscriptions", "sealed_state", "'state of the ' || kind || ' ' || id"),
    Column::new("upstreams", "sealed_secret", "'secret of upstream ' || id"),
];

pub struct Column {
    pub table: &'static str,
    pub name: &'static str,
    /// An expression for the text to which its feature binds each value.
    place: &'static str,
    /// Together they are a unique index.
    text_key: Option<&'static str>,
    number_key: Option<&'static str>,
    batch: i64,
}

row! {
    pub struct SealedRow {
        text_key: String,
        number_key: i64,
        pub place: String,
        pub sealed: Vec<u8>,
    }
}

impl Column {
    const fn new(table: &'static str, name: &'static str, place: &'static str) -> Self {
        Self { table, name, place, text_key: Some("id"), number_key: None, batch: BATCH }
    }

    /// A batch, in the order of the key.
    pub async fn after(&self, conn: &mut Conn, last: Option<&SealedRow>) -> Result<Vec<SealedRow>> {
        let mut select = query("SELECT ")
            .push(self.text_key.unwrap_or("''"))
            .push(" AS text_key, ")
            .push(self.number_key.unwrap_or("CAST(0 AS BIGINT)"))
            .push(" AS number_key, ")
            .push(self.place)
            .push(" AS place, ")
            .push(self.name)
            .push(" AS sealed FROM ")
            .push(self.table)
            .push(" WHERE ")
            .push(self.name)
            .push(" IS NOT NULL AND (")
            .push(self.place)
            .push(") IS NOT NULL");
        if let Some(last) = last {
            select = self.and_key(select, ") > ", last);
        }
        self.push_key(select.push(" ORDER BY ")).push_with(" LIMIT ", self.batch).all(conn).await
    }

    pub async fn update(&self, tx: &mut Tx, row: &SealedRow, sealed: Vec<u8>) -> Result<()> {
        let update = query("UPDATE ").push(self.table).push(" SET ").push(self.name);
        self.and_key(update.push_with(" = ", sealed).push(" WHERE TRUE"), ") = ", row).run(tx).await
    }

    fn and_key(&self, statement: Query, comparison: &'static str, row: &SealedRow) -> Query {
        let text = self.text_key.map(|_| Argument::from(&row.text_key));
        let number = self.number_key.map(|_| Argument::from(row.number_key));
        let values = text.into_iter().chain(number);
        self.push_key(statement.push(" AND (")).push(comparison).push_list(values)
    }

    fn push_key(&self, statement: Query) -> Query {
        let comma = if self.text_key.and(self.number_key).is_some() { ", " } else { "" };
        let [text, number] = [self.text_key, self.number_key].map(Option::unwrap_or_default);
        statement.push(text).push(comma).push(number)
    }
}

row! {
    /// The instance, and one of its retired keys if it has any.
    pub struct LineageRow {
        pub in_force: Option<String>,
        pub catalog_revision: i64,
        pub fingerprint: Option<String>,
        pub sealed_key: Option<Vec<u8>>,
        pub makes_hashes: Option<bool>,
        pub retired_at: Option<Timestamp>,
    }
}

/// In one statement, so that no rotation can come between its parts.
pub async fn lineage(conn: &mut Conn) -> Result<Vec<LineageRow>> {
    let select = query(
        "SELECT master_key_fingerprint AS in_force, catalog_revision,
             fingerprint, sealed_key, makes_hashes, retired_at
         FROM instance LEFT JOIN retired_master_keys ON TRUE",
    );
    select.all(conn).await
}

/// On PostgreSQL it takes a lock on the table, also when it finds no row, and reads only once it has
/// that. The lock conflicts with that of a rotation or a restore, and with no other.
pub async fn lock_and_find_retired(tx: &mut Tx, fingerprint: &str) -> Result<bool> {
    let select = query("SELECT 1 FROM retired_master_keys WHERE fingerprint = $1");
    select.bind(fingerprint).share_rows().exists(tx).await
}

/// Also deletes the retired keys, which were sealed under another.
pub async fn put_in_force(tx: &mut Tx, fingerprint: &str) -> Result<()> {
    query("UPDATE instance SET master_key_fingerprint = $1").bind(fingerprint).run(tx).await?;
    query("DELETE FROM retired_master_keys").run(tx).await
}

pub async fn insert_retired(
    tx: &mut Tx,
    fingerprint: &str,
    sealed: Vec<u8>,
    makes_hashes: bool,
    at: Timestamp,
) -> Result<()> {
    let insert = query(
        "INSERT INTO retired_master_keys (fingerprint, sealed_key, makes_hashes, retired_at)
         VALUES ($1, $2, $3, $4)",
    );
    insert.bind(fingerprint).bind(sealed).bind(makes_hashes).bind(at).run(tx).await
}

/// Those that a version without the column has begun. The marks of spent values stay.
pub async fn delete_unnamed_challenges(tx: &mut Tx) -> Result<()> {
    query("DELETE FROM challenges WHERE purpose IS NULL AND sealed_details <> digest").run(tx).await
}

/// A batch of the flows that may hold a return URL, in the order of their ids.
pub async fn returning_flows(conn: &mut Conn, after: &str) -> Result<Vec<(String, Json<Value>)>> {
    let select = query(
        "SELECT id, request FROM login_flows
         WHERE id > $1 AND request LIKE '%Return%' ORDER BY id LIMIT $2",
    );
    select.bind(after).bind(BATCH).all(conn).await
}

pub async fn update_flow(tx: &mut Tx, id: &str, request: Json<Value>) -> Result<()> {
    query("UPDATE login_flows SET request = $2 WHERE id = $1").bind(id).bind(request).run(tx).await
}
