//! Recovery codes: each stands in once for a second factor that is not at hand.

use super::store;
use crate::change::Change;
use crate::crypto::{MasterKey, codes};
use crate::db::{Conn, Tx};
use crate::error::{Error, Result};
use crate::secret::Secret;

/// Returns the new codes, which cannot be read again. The earlier ones stop working.
pub async fn replace(change: &mut Change, user_id: &str, count: usize) -> Result<Vec<Secret>> {
    if !change.actor().is_user(user_id) {
        return Err(Error::Forbidden("only its owner can see an account's recovery codes".into()));
    }
    let master_key = change.master_key();
    store::delete_recovery_codes(change, user_id).await?;
    let new: Vec<Secret> = (0..count).map(|_| codes::grouped()).collect();
    for code in &new {
        store::insert_recovery_code(change, user_id, &codes::digest(&master_key, code)).await?;
    }
    Ok(new)
}

pub async fn spend(
    tx: &mut Tx,
    master_key: &MasterKey,
    user_id: &str,
    code: &Secret,
) -> Result<bool> {
    store::take_recovery_code(tx, user_id, &codes::digest(master_key, code)).await
}

pub async fn left(conn: &mut Conn, user_id: &str) -> Result<i64> {
    store::count_recovery_codes(conn, user_id).await
}
