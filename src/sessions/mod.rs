//! Sign-in sessions: what makes one sign-in count for every application in a browser.
//!
//! The id is public, as the claim `sid`. The cookie is a separate secret. It is replaced at each
//! sign-in, when a factor is added to the sign-in, and when another tenant is entered.

mod authentication;
pub mod notices;
mod store;
mod tenure;

pub use self::authentication::{Acr, Authentication, Proof};
pub use self::tenure::Tenure;
use crate::audit::{self, Actor, Caller, Event};
use crate::change::Change;
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::{Conn, Json, Tx};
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
    /// The tenant that was last entered.
    pub tenant: Option<String>,
    pub address: Option<String>,
    pub user_agent: Option<String>,
    pub created_at: Timestamp,
    pub last_used_at: Timestamp,
    pub tenure: Tenure,
    cookie: Digest,
}

impl Session {
    /// Stores a session, and returns it with its cookie. If the browser's `current` session is this
    /// user's, the new one takes over its id, so that applications stay signed in under it.
    pub async fn start(
        tx: &mut Tx,
        caller: &Caller,
        sign_in: SignIn<'_>,
        policy: &Policy,
        now: Timestamp,
    ) -> Result<(Self, Secret)> {
        let SignIn { user_id, authentication, remember, current } = sign_in;
        let remembered = remember && !policy.remember_me_ttl.is_zero();
        let (lifetime, longest) = match (authentication.is_demo(), remembered) {
            (true, _) => (policy.demo_ttl, policy.demo_ttl),
            (_, true) => (policy.remember_me_ttl.max(policy.session_ttl), policy.session_max_ttl),
            (_, false) => (policy.session_ttl, policy.session_max_ttl),
        };
        let cookie = crypto::random_secret();
        let mut session = Self {
            id: id::new(now),
            user_id: user_id.to_owned(),
            remembered,
            tenant: None,
            address: caller.address.map(|address| address.to_string()),
            user_agent: caller.user_agent.clone(),
            created_at: now,
            last_used_at: now,
            tenure: Tenure {
                idle_timeout: if authentication.is_demo() {
                    Span::ZERO
                } else {
                    policy.session_idle_timeout
                },
                lasts_until: now + lifetime.min(longest),
                renewable_until: now + longest,
            },
            cookie: Digest::of(cookie.expose()),
            authentication,
        };
        if let Some(current) = current.filter(|current| current.user_id == user_id)
            && let Some(held) = store::hold(tx, &current.id, now).await?
        {
            (session.id, session.created_at) = (held.id, held.created_at);
        }
        store::upsert(tx, &session).await?;
        Ok((session, cookie))
    }

    /// When it ends if it is not used again.
    pub fn expires_at(&self) -> Timestamp {
        self.tenure.end(self.last_used_at)
    }

    /// Adds a factor to the sign-in, and returns the new cookie.
    pub async fn strengthen(
        &self,
        tx: &mut Tx,
        proof: Proof,
        now: Timestamp,
    ) -> Result<Option<Secret>> {
        self.replace_cookie(tx, now, |own| {
            own.authentication = own.authentication.clone().with(proof)
        })
        .await
    }

    /// Stores what `edit` changes, under a new cookie, and returns that cookie.
    /// None if the session has ended, or its cookie has been replaced meanwhile.
    async fn replace_cookie(
        &self,
        tx: &mut Tx,
        now: Timestamp,
        edit: impl FnOnce(&mut Self),
    ) -> Result<Option<Secret>> {
        let held = store::hold(tx, &self.id, now).await?;
        let Some(mut session) = held.filter(|held| held.cookie == self.cookie) else {
            return Ok(None);
        };
        let cookie = crypto::random_secret();
        session.cookie = Digest::of(cookie.expose());
        edit(&mut session);
        store::upsert(tx, &session).await?;
        Ok(Some(cookie))
    }

    /// Notes that a tenant is entered. Returns a new cookie if that is a switch.
    pub async fn enter(&self, tx: &mut Tx, tenant: &str, now: Timestamp) -> Result<Option<Secret>> {
        match self.tenant.as_deref() {
            Some(last) if last == tenant => Ok(None),
            Some(_) => {
                self.replace_cookie(tx, now, |own| own.tenant = Some(tenant.to_owned())).await
            }
            None => store::set_tenant(tx, &self.id, tenant).await.map(|()| None),
        }
    }
}

pub struct SignIn<'a> {
    pub user_id: &'a str,
    pub authentication: Authentication,
    pub remember: bool,
    pub current: Option<&'a Session>,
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

/// Newest first.
pub async fn of_user(conn: &mut Conn, user_id: &str, now: Timestamp) -> Result<Vec<Session>> {
    store::of_user(conn, user_id, now).await
}

/// Notes a use of the session, and holds it until `tx` ends. False if it has ended or expired.
pub async fn renew(tx: &mut Tx, id: &str, policy: &Policy, now: Timestamp) -> Result<bool> {
    let Some(session) = store::hold(tx, id, now).await? else { return Ok(false) };
    let tenure = session.tenure.after_use(session.authentication.is_demo(), policy, now);
    store::save_use(tx, id, &tenure, now).await.map(|()| true)
}

/// As [`renew`], in one statement if the session's tenure is still the one that was `seen`.
pub async fn renew_seen(
    tx: &mut Tx,
    id: &str,
    seen: Tenure,
    is_demo: bool,
    policy: &Policy,
    now: Timestamp,
) -> Result<bool> {
    let tenure = seen.after_use(is_demo, policy, now);
    Ok(store::save_use_if_unchanged(tx, id, &seen, &tenure, now).await?
        || renew(tx, id, policy, now).await?)
}

/// Signs out: ends the session, the grants that are bound to it, and its access tokens.
pub async fn end(change: &mut Change, session: &Session) -> Result<()> {
    // Held first, so that no client signs in between the reading of the notices and the end.
    let now = change.now();
    store::hold(change, &session.id, now).await?;
    let due = notices::of_session(change, &session.id).await?;
    if !store::delete(change, &session.id).await? {
        return Ok(());
    }
    notices::send(change, due).await?;
    let owner = Subject::owner(&session.user_id, session.authentication.is_demo());
    revocation::revoke_within(change, Subject::Session(&session.id), owner).await?;
    let event =
        Event::new("logout").target("user", &session.user_id).detail("session", &session.id);
    change.record_unless_demo(session.authentication.is_demo(), event).await
}

pub async fn delete_for_user(
    change: &mut Change,
    user_id: &str,
    except: Option<&str>,
) -> Result<()> {
    let except = except.unwrap_or_default();
    store::hold_all(change, user_id).await?;
    notices::send_for_user(change, user_id, except).await?;
    store::delete_of_user(change, user_id, except).await
}

pub async fn delete_all(change: &mut Change) -> Result<u64> {
    let due = store::all_notices(change).await?;
    notices::send(change, due).await?;
    store::delete_all(change).await
}

/// Deletes a batch of the sessions that have run out, and records each.
pub async fn sweep(tx: &mut Tx, now: Timestamp) -> Result<u64> {
    let expired = store::delete_expired(tx, now).await?;
    for (id, user_id, Json(authentication), expired_at) in &expired {
        if !authentication.is_demo() {
            let event = Event::new("session_expired").target("user", user_id).detail("session", id);
            let event = event.detail("expired_at", expired_at);
            audit::record(tx, &Caller::local(Actor::System), event, now).await?;
        }
    }
    Ok(expired.len() as u64)
}
