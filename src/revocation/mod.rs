//! Ends access tokens before they expire.
//!
//! A token carries `rev`, the revision that was current before the data of its claims was read.
//! It is dead once an entry that matches it has a higher revision. An entry holds a digest of its
//! subject, and is dropped when the last token that it could match has expired.

mod bound;
pub mod feed;
pub mod pairwise;
mod places;
mod store;

pub use self::bound::{MAX_ENTRIES, settle};
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::Digest;
use crate::db::{Conn, Tx, row};
use crate::error::Result;
use crate::policy;

/// The one entry of `roles` in a demo visitor's tokens, whether or not such a role is defined.
pub const DEMO_ROLE: &str = "demo_user";

/// The longest lifetime that a policy can give a token, and a margin for clocks.
const LONGEST_TOKEN: Span = Span::hours(25);

row! {
    struct Entry {
        digest: Digest,
        revision: i64,
        expires_at: Timestamp,
    }
}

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
    /// Any of the others, as [`Subject::text`] writes it.
    Written(&'a str),
}

impl<'a> Subject<'a> {
    /// Whose tokens those of a sign-in are. Anyone can be many demo visitors, so they count as one.
    pub fn owner(user_id: &'a str, is_demo: bool) -> Self {
        if is_demo { Self::Role(DEMO_ROLE) } else { Self::User(user_id) }
    }

    fn digest(self) -> Digest {
        self.kind_and_digest().1
    }

    fn kind_and_digest(self) -> (&'static str, Digest) {
        let (kind, text) = self.kind_and_text();
        (kind, Digest::of(text))
    }

    pub fn text(self) -> String {
        self.kind_and_text().1
    }

    fn kind_and_text(self) -> (&'static str, String) {
        let (kind, ids) = match self {
            Self::Written(text) => return ("written", text.to_owned()),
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
        (kind, format!("{kind}:{}", ids.join(":")))
    }
}

/// Ends every token of `subject` that was issued before this change.
pub async fn revoke(change: &mut Change, subject: Subject<'_>) -> Result<()> {
    let wider = match subject {
        Subject::Membership { tenant, .. } => Some(Subject::Tenant(tenant)),
        _ => None,
    };
    add(change, subject, wider).await
}

/// Ends every token, also those of a policy that the database no longer knows of.
pub async fn revoke_all_ever_issued(change: &mut Change) -> Result<()> {
    let (kind, digest) = Subject::Everything.kind_and_digest();
    let expires_at = change.now() + change.time_taken() + LONGEST_TOKEN;
    let entry = Entry { digest, revision: change.revision(), expires_at };
    store::upsert(change, kind, entry, None).await
}

/// As [`revoke`]. `wider` matches every token that `subject` does, and takes the place of many
/// entries within it when the list grows too long.
pub async fn revoke_within(
    change: &mut Change,
    subject: Subject<'_>,
    wider: Subject<'_>,
) -> Result<()> {
    add(change, subject, Some(wider)).await
}

async fn add(change: &mut Change, subject: Subject<'_>, wider: Option<Subject<'_>>) -> Result<()> {
    let (revision, expires_at) = (change.revision(), policy::last_token_expiry(change).await?);
    change.note_revocation();
    let aliases = match subject {
        Subject::User(id) | Subject::Membership { member: id, .. } => {
            store::pairwise_subjects(change, &Subject::User(id).digest()).await?
        }
        _ => Vec::new(),
    };
    let repeated = aliases.iter().map(|alias| match subject {
        Subject::Membership { tenant, .. } => Subject::Membership { tenant, member: alias },
        _ => Subject::User(alias),
    });
    for (kind, digest) in Vec::from_iter(repeated.chain([subject]).map(Subject::kind_and_digest)) {
        let entry = Entry { digest, revision, expires_at };
        store::upsert(change, kind, entry, wider.map(Subject::digest)).await?;
    }
    Ok(())
}

/// Whether a token with this `rev` is dead. `subjects` are all that its claims match.
pub async fn is_revoked(
    conn: &mut Conn,
    subjects: &[Subject<'_>],
    token_revision: i64,
) -> Result<bool> {
    let subjects = subjects.iter().chain([&Subject::Everything]);
    let digests: Vec<Digest> = subjects.map(|subject| subject.digest()).collect();
    store::any_after(conn, &digests, token_revision).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("revocations", "digest", now).await
}
