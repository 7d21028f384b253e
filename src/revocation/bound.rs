//! Keeps the list short, since every verifier holds all of it.
//!
//! Entries give way to wider ones, so no dead token comes back. Some good ones end early, and their
//! clients refresh them. That falls first on whoever made the list long, and only then on everyone.

use super::{Entry, Subject, store};
use crate::change::Change;
use crate::clock::Span;
use crate::error::Result;
use crate::policy;

pub const MAX_ENTRIES: i64 = 5000;
/// Well below the limit, so that the next change does not reach it again.
const KEPT_ENTRIES: i64 = 4000;
/// This many entries within one user, client or tenant become one.
const CROWD: i64 = 50;
const SLOW_CHANGE: Span = Span::seconds(5);

/// The last step of a change that has added entries.
pub async fn settle(change: &mut Change) -> Result<()> {
    // Tokens with the old data were issued for as long as the change took.
    let took = change.time_taken();
    if took >= SLOW_CHANGE {
        let (revision, until) = (change.revision(), policy::last_token_expiry(change).await?);
        store::prolong(change, revision, until + took).await?;
    }
    if store::revision_beyond(change, MAX_ENTRIES).await?.is_none() {
        return Ok(());
    }
    for wider in store::crowds(change, CROWD).await? {
        store::delete_within(change, &wider.digest).await?;
        for alias in store::pairwise_subjects(change, &wider.digest).await? {
            let (digest, Entry { revision, expires_at, .. }) =
                (Subject::User(&alias).digest(), &wider);
            let entry = Entry { digest, revision: *revision, expires_at: *expires_at };
            store::upsert(change, "folded", entry, None).await?;
        }
        store::upsert(change, "folded", wider, None).await?;
    }
    if store::revision_beyond(change, MAX_ENTRIES).await?.is_some()
        && let Some(revision) = store::revision_beyond(change, KEPT_ENTRIES).await?
    {
        let (kind, digest) = Subject::Everything.kind_and_digest();
        let expires_at = store::delete_up_to(change, revision).await?;
        store::upsert(change, kind, Entry { digest, revision, expires_at }, None).await?;
        tracing::warn!(revision, "so many revocations that all older access tokens end with them");
    }
    Ok(())
}
