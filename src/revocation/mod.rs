//! Ends access tokens before they expire.
//!
//! A token carries `rev`, the revision that was current before the data of its claims was read.
//! It is dead once an entry that matches it has a higher revision. An entry holds a digest of its
//! subject, and is dropped when the last token that it could match has expired.

mod store;

use crate::change::Change;
use crate::clock::Timestamp;
use crate::crypto::Digest;
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::policy;

/// The tokens that an entry matches, by their claims.
#[derive(Clone, Copy, Debug)]
pub enum Subject<'a> {
    Everything,
    User(&'a str),
    /// `member` is the token's `sub`: a user or a machine client.
    Membership {
        tenant: &'a str,
        member: &'a str,
    },
    Session(&'a str),
    Grant(&'a str),
    /// One token, by its `jti`.
    Token(&'a str),
    Client(&'a str),
    Role(&'a str),
    /// A shared role as one tenant overrides it.
    Override {
        tenant: &'a str,
        role: &'a str,
    },
    Tenant(&'a str),
    Audience(&'a str),
}

impl Subject<'_> {
    fn kind_and_digest(self) -> (&'static str, Digest) {
        let (kind, ids) = match self {
            Self::Everything => ("everything", vec![]),
            Self::User(id) => ("user", vec![id]),
            Self::Membership { tenant, member } => ("membership", vec![tenant, member]),
            Self::Session(id) => ("session", vec![id]),
            Self::Grant(id) => ("grant", vec![id]),
            Self::Token(jti) => ("token", vec![jti]),
            Self::Client(id) => ("client", vec![id]),
            Self::Role(id) => ("role", vec![id]),
            Self::Override { tenant, role } => ("override", vec![tenant, role]),
            Self::Tenant(id) => ("tenant", vec![id]),
            Self::Audience(uri) => ("audience", vec![uri]),
        };
        (kind, Digest::of(format!("{kind}:{}", ids.join(":"))))
    }
}

/// Ends every token of `subject` that was issued before this change.
pub async fn revoke(change: &mut Change, subject: Subject<'_>) -> Result<()> {
    let (kind, digest) = subject.kind_and_digest();
    let (revision, expires_at) = (change.revision(), policy::last_token_expiry(change).await?);
    store::upsert(change, kind, &digest, revision, expires_at).await
}

/// Whether a token with this `rev` is dead. `subjects` are all that its claims match.
pub async fn is_revoked(
    conn: &mut Conn,
    subjects: &[Subject<'_>],
    token_revision: i64,
) -> Result<bool> {
    let subjects = subjects.iter().chain([&Subject::Everything]);
    let digests: Vec<Digest> = subjects.map(|subject| subject.kind_and_digest().1).collect();
    store::any_after(conn, &digests, token_revision).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("revocations", "digest", now).await
}
