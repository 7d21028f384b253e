//! Putting a database under another key: for a rotation, and for an archive from before one.

use serde_json::Value;

use super::store::{self, COLUMNS, RETIRED_KEYS};
use crate::clock::Clock;
use crate::crypto::{Key, base64url, from_base64url};
use crate::db::{Db, Tx, migrate};
use crate::error::{Error, Result};

const FLOWS: &str = "login_flows";
/// The place of the one sealed value that is inside a document, and where it is in there.
pub const RETURN_URL: &str = "the return URL of a flow";
const RETURN_URL_POINTER: &str = "/continuation/Return";

#[derive(Clone, Copy, Default)]
pub struct Resealed {
    pub values: u64,
    /// Those that did not open, and are left as they were. They must not keep a leaked key in force.
    pub damaged: u64,
}

/// Whether a rotation looks after that column.
pub fn is_resealed(table: &str, column: &str) -> bool {
    (table, column) == (RETIRED_KEYS, "sealed_key")
        || COLUMNS.iter().any(|known| (known.table, known.name) == (table, column))
}

/// Waits for every transaction that seals, and holds up the next until `tx` ends.
pub async fn exclude_writers(tx: &mut Tx, clock: &Clock) -> Result<()> {
    let pattern = Db::scratch(&migrate::applied(tx).await?, clock).await;
    let pattern = pattern.map_err(Error::internal)?;
    let tables = pattern.tables().await?;
    pattern.close().await;
    // In the order in which writers take them: the keys first.
    let names = [RETIRED_KEYS, FLOWS].into_iter().chain(COLUMNS.iter().map(|column| column.table));
    let sealed = names.filter_map(|name| tables.iter().find(|table| table.name() == name));
    tx.exclude_writers(&Vec::from_iter(sealed)).await
}

/// Seals under `to` what is sealed under `from`. No other transaction may be writing.
pub async fn reseal(tx: &mut Tx, from: &Key, to: &Key) -> Result<Resealed> {
    let mut work = Work { from, to, count: Resealed::default() };
    store::delete_unnamed_challenges(tx).await?;
    work.columns(tx).await?;
    work.flows(tx).await?;
    Ok(work.count)
}

struct Work<'a> {
    from: &'a Key,
    to: &'a Key,
    count: Resealed,
}

impl Work<'_> {
    async fn columns(&mut self, tx: &mut Tx) -> Result<()> {
        for column in &COLUMNS {
            let mut rows = column.after(tx, None).await?;
            while let Some(last) = rows.last() {
                for row in &rows {
                    if let Some(sealed) = self.reseal(&row.place, &row.sealed)? {
                        column.update(tx, row, sealed).await?;
                    }
                }
                rows = column.after(tx, Some(last)).await?;
            }
        }
        Ok(())
    }

    async fn flows(&mut self, tx: &mut Tx) -> Result<()> {
        let mut after = String::new();
        loop {
            let flows = store::returning_flows(tx, &after).await?;
            let Some((last, _)) = flows.last() else { return Ok(()) };
            after.clone_from(last);
            for (id, mut request) in flows {
                let Some(Value::String(url)) = request.0.pointer_mut(RETURN_URL_POINTER) else {
                    continue;
                };
                let sealed = from_base64url(url).unwrap_or_default();
                if let Some(sealed) = self.reseal(RETURN_URL, &sealed)? {
                    *url = base64url(sealed);
                    store::update_flow(tx, &id, request).await?;
                }
            }
        }
    }

    fn reseal(&mut self, place: &str, sealed: &[u8]) -> Result<Option<Vec<u8>>> {
        let Some(plain) = self.from.unseal(place, sealed) else {
            tracing::warn!(place, "a sealed value is damaged, and is left as it is");
            self.count.damaged += 1;
            return Ok(None);
        };
        self.count.values += 1;
        self.to.seal(place, &plain).map(Some)
    }
}
