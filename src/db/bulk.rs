//! Many rows in few statements.

use super::value::Argument;
use super::{Tx, query};
use crate::error::Result;

/// SQLite looks each placeholder up in a list, so a statement's cost grows with their square.
const ROWS_PER_INSERT: usize = 25;
/// As many as a list of values after `IN` should have, for the same reason.
pub const LIST_LENGTH: usize = 200;

impl Tx {
    /// `insert` is the statement up to and including `VALUES`. After an error, drop the transaction.
    pub async fn insert_rows<const N: usize>(
        &mut self,
        insert: &'static str,
        rows: Vec<[Argument; N]>,
    ) -> Result<()> {
        // Otherwise SQLite copies each page that a statement touches, to be able to undo it alone.
        let verb = if self.is_postgres() { "INSERT" } else { "INSERT OR FAIL" };
        let (mut rows, rest) = (rows.into_iter(), insert.trim_start_matches("INSERT"));
        while let Some(first) = rows.next() {
            let mut statement = query(verb).push(rest).push_list(first);
            for row in rows.by_ref().take(ROWS_PER_INSERT - 1) {
                statement = statement.push(",").push_list(row);
            }
            statement.run(self).await?;
        }
        Ok(())
    }
}
