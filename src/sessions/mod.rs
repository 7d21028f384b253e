//! Sign-in sessions: what makes one sign-in count for every application in a browser.
//!
//! The id is public, as the claim `sid`. The cookie is a separate secret, replaced at each sign-in.

mod store;

use serde::{Deserialize, Serialize};

use crate::audit::{Caller, Event};
use crate::change::Change;
use crate::clock::Timestamp;
use crate::crypto::{self, Digest};
use crate::db::{Conn, Tx};
use crate::error::Result;
use crate::id;
use crate::policy::Policy;
use crate::revocation::{self, Subject};
use crate::secret::Secret;

#[derive(Clone, Debug)]
pub struct Session {
    pub id: String,
    pub user_id: String,
    pub authentication: Authentication,
    /// Whether its cookie outlives the browser.
    pub remembered: bool,
}

/// When and how the user last proved who they are.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Authentication {
    pub time: Timestamp,
    pub acr: String,
    pub amr: Vec<String>,
}

/// The `acr` and the `amr` of a sign-in by password.
pub const PASSWORD: &str = "pwd";

impl Authentication {
    pub fn by_password(time: Timestamp) -> Self {
        Self { time, acr: PASSWORD.to_owned(), amr: vec![PASSWORD.to_owned()] }
    }
}

impl Session {
    pub fn new(user_id: &str, authentication: Authentication, remembered: bool) -> Self {
        let id = id::new(authentication.time);
        Self { id, user_id: user_id.to_owned(), authentication, remembered }
    }

    /// Stores the session and returns its cookie. If the browser's `current` session is this
    /// user's, this one takes over its id, so that applications stay signed in under it.
    pub async fn start(
        &mut self,
        tx: &mut Tx,
        caller: &Caller,
        current: Option<&Self>,
        policy: &Policy,
    ) -> Result<Secret> {
        let (now, cookie) = (self.authentication.time, crypto::random_secret());
        let lifetime = match self.remembered {
            true => policy.remember_me_ttl.max(policy.session_ttl),
            false => policy.session_ttl,
        };
        let term = store::Term {
            cookie: Digest::of(cookie.expose()),
            expires_at: now + lifetime.min(policy.session_max_ttl),
            renewable_until: now + policy.session_max_ttl,
        };
        match current.filter(|current| current.user_id == self.user_id) {
            Some(current) if store::restart(tx, &current.id, self, &term).await? => {
                self.id.clone_from(&current.id)
            }
            _ => store::insert(tx, self, &term, caller).await?,
        }
        Ok(cookie)
    }
}

pub async fn find_by_cookie(
    conn: &mut Conn,
    cookie: &Secret,
    now: Timestamp,
) -> Result<Option<Session>> {
    store::by_cookie(conn, &Digest::of(cookie.expose()), now).await
}

pub async fn find(conn: &mut Conn, id: &str, now: Timestamp) -> Result<Option<Session>> {
    store::by_id(conn, id, now).await
}

/// Notes a use of the session, and holds it until `tx` ends. False if it has ended or expired.
pub async fn renew(tx: &mut Tx, id: &str, policy: &Policy, now: Timestamp) -> Result<bool> {
    store::extend(tx, id, now, now + policy.session_ttl).await
}

/// Signs out: ends the session, the grants that are bound to it, and its access tokens.
pub async fn end(change: &mut Change, session: &Session) -> Result<()> {
    if !store::delete(change, &session.id).await? {
        return Ok(());
    }
    revocation::revoke(change, Subject::Session(&session.id)).await?;
    change
        .record(
            Event::new("logout").target("user", &session.user_id).detail("session", &session.id),
        )
        .await
}

pub async fn delete_for_user(tx: &mut Tx, user_id: &str) -> Result<()> {
    store::delete_of_user(tx, user_id).await
}

pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    tx.delete_expired("sessions", "id", now).await
}
