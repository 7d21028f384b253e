//! Finding and spending refresh tokens.

use super::{Grant, RefreshToken, store};
use crate::clock::{Span, Timestamp};
use crate::crypto::Digest;
use crate::db::{Db, Lookup, Tx};
use crate::error::Result;
use crate::policy::Policy;
use crate::sessions::{self, Tenure};

/// For a lost response, or two tabs that refresh at once.
const RETRY_WINDOW: Span = Span::seconds(10);

/// Where a refresh token stands in its family.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Current,
    /// It was rotated a moment ago, and its successor has not been used.
    Retry,
    Reused,
}

pub struct Refresh {
    pub grant: Grant,
    pub standing: Standing,
    pub issued_at: Timestamp,
    pub expires_at: Timestamp,
    tenure: Option<Tenure>,
}

/// A grant, with the state of its refresh tokens.
#[derive(Clone)]
pub(super) struct Family {
    pub grant: Grant,
    pub current: Digest,
    pub previous: Option<Digest>,
    pub refreshed_at: Timestamp,
    pub ends_at: Timestamp,
    /// Of its session. None if it is offline, or the session is from before sessions had one.
    pub tenure: Option<Tenure>,
}

pub struct RefreshTokens(Lookup<Digest, Family>);

impl RefreshTokens {
    pub fn new(db: &Db) -> Self {
        Self(Lookup::new(db, |conn, digests| Box::pin(store::families(conn, digests))))
    }

    /// Finds the grant of a refresh token, unless it or its session has ended.
    pub async fn find(&self, token: &RefreshToken, now: Timestamp) -> Result<Option<Refresh>> {
        let found = self.0.find(token.family_digest()).await?;
        let Some(family) = found.filter(|family| now < family.ends_at) else { return Ok(None) };
        let digest = token.digest();
        let standing = if family.current == digest {
            Standing::Current
        } else if family.previous == Some(digest) && now <= family.refreshed_at + RETRY_WINDOW {
            Standing::Retry
        } else {
            Standing::Reused
        };
        let Family { grant, tenure, refreshed_at, ends_at, .. } = family;
        Ok(Some(Refresh { grant, standing, issued_at: refreshed_at, expires_at: ends_at, tenure }))
    }
}

impl Refresh {
    /// Spends `token` for `successor`. False if another request spent it first, or the grant has ended.
    pub async fn rotate(
        &self,
        tx: &mut Tx,
        token: &RefreshToken,
        successor: &RefreshToken,
        policy: &Policy,
    ) -> Result<bool> {
        // The time for a retry counts from now, however long this waited for the database.
        let (grant, now) = (&self.grant, tx.now());
        let (id, is_demo) = (&grant.session_id, grant.authentication.is_demo());
        // The session before the grant: the order in which a sign-out takes their locks.
        let may_go_on = match self.tenure {
            _ if grant.is_offline() => true,
            Some(seen) => sessions::renew_seen(tx, id, seen, is_demo, policy, now).await?,
            None => sessions::renew(tx, id, policy, now).await?,
        };
        let (spent, expires_at) = (token.digest(), grant.refresh_expiry(policy, now));
        Ok(may_go_on
            && store::rotate(tx, &grant.id, &spent, &successor.digest(), now, expires_at).await?)
    }
}
