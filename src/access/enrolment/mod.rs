//! The first memberships of many new accounts at once.

mod store;

use super::Membership;
use crate::change::Change;
use crate::error::Result;

/// For a caller that has checked each membership, and records the events. No token can be older
/// than these accounts, so there is nothing to revoke.
pub async fn enrol_all(change: &mut Change, members: &[(String, Membership)]) -> Result<()> {
    change.actor().require_admin()?;
    store::insert_all(change, members).await
}
