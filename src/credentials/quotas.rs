//! Limits on what is sent to one recipient. They are in the database, so that all nodes share them
//! and a restart does not lift them.

use super::store;
use crate::clock::Timestamp;
use crate::crypto::MasterKey;
use crate::db::Tx;
use crate::error::Result;
use crate::ratelimit::{Exceeded, Limit};

/// Counts one use by `subject`, if `tx` commits.
pub async fn take(
    tx: &mut Tx,
    master_key: &MasterKey,
    limit: Limit,
    subject: &str,
    now: Timestamp,
) -> Result<Result<(), Exceeded>> {
    let digest = master_key.digest("quota", &[limit.name, subject]);
    let (used, window_end) = store::use_quota(tx, &digest, now, now + limit.per).await?;
    Ok(if used > limit.most.into() {
        Err(Exceeded { retry_after: window_end - now })
    } else {
        Ok(())
    })
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("quotas", "digest", now).await
}
