//! One try at a password. An unknown login takes the same path and the same time as a known one.

use super::Flow;
use crate::audit::{self, Event};
use crate::clock::{Span, Timestamp};
use crate::credentials::lockout::Counter;
use crate::credentials::passwords;
use crate::db::Tx;
use crate::error::{Error, Result};
use crate::input::MAX_TEXT_LENGTH;
use crate::policy::{MAX_PASSWORD_LENGTH, Policy};
use crate::ratelimit::{Exceeded, Limit};
use crate::secret::Secret;
use crate::sessions::{Authentication, Session};
use crate::users::{self, Login, User};
use crate::web::{Browser, Params};

/// Lockout bounds the audit events of a real account. This bounds those of invented ones.
const UNKNOWN_LOGIN_EVENTS: Limit =
    Limit { name: "unknown logins", most: 1000, per: Span::hours(1) };

pub enum Failure {
    Incomplete,
    Wrong,
    Deactivated,
    Locked(Span),
    RateLimited(Span),
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl From<Exceeded> for Failure {
    fn from(exceeded: Exceeded) -> Self {
        Self::RateLimited(exceeded.retry_after)
    }
}

pub struct Attempt<'a> {
    pub browser: &'a Browser,
    pub policy: &'a Policy,
    pub now: Timestamp,
}

impl Attempt<'_> {
    pub async fn sign_in(
        &self,
        flow: &mut Flow,
        fields: &Params,
        remember: bool,
    ) -> Result<(Session, Secret), Failure> {
        let Self { browser: browser @ Browser { app, caller, .. }, policy, now } = *self;
        browser.count_form_post(policy)?;
        app.limiter.check(self.failure_limit(), caller.address, now)?;
        let (typed, password) = (fields.text("login"), fields.secret("password"));
        if typed.trim().is_empty() || password.expose().is_empty() {
            return Err(Failure::Incomplete);
        }
        // Bytes, with room for four to a character and for decomposed spellings.
        if typed.len() > 4 * MAX_TEXT_LENGTH || password.expose().len() > 12 * MAX_PASSWORD_LENGTH {
            return Err(Failure::Wrong);
        }

        let (login, conn) = (Login::new(typed), &mut app.db.reader());
        let of_login = Counter::of_login(&app.master_key, &login);
        if let Some(wait) = of_login.lock(conn, now).await? {
            return Err(Failure::Locked(wait));
        }
        let found = users::find_by_login(conn, &login).await?;
        let of_account = Counter::of_account(&app.master_key, found.as_ref(), &login);
        let user_id = found.as_ref().map_or("", |user| &user.id);
        let (hash, changed_at) = passwords::find(conn, user_id)
            .await?
            .map(|stored| (stored.hash, stored.changed_at))
            .unzip();
        let is_right = app.hasher.verify(&password, hash.as_ref()).await?;
        let better_hash = match &hash {
            Some(hash) if is_right && !hash.is_current() => Some(app.hasher.hash(&password).await?),
            _ => None,
        };
        let current = browser.session().await?;

        // Hashing took a while. Guesses that ran beside it may have locked the login since, and an
        // admin may have changed the account or its password. The user is held before the counters,
        // as in a password reset.
        let mut tx = app.db.begin().await?;
        let user = users::lock(&mut tx, user_id).await?;
        if let Some(wait) = of_login.hold(&mut tx, now).await? {
            return Err(Failure::Locked(wait));
        }
        let account_is_locked = of_account.hold(&mut tx, now).await?.is_some();
        let unchanged =
            passwords::find(&mut tx, user_id).await?.map(|stored| stored.changed_at) == changed_at;
        let proved = user.filter(|_| is_right && unchanged && !account_is_locked);
        let Some(user) = proved else {
            return Err(self.fail(tx, found.as_ref(), [&of_login, &of_account]).await?);
        };
        if !user.is_active() {
            self.record(&mut tx, failure_event(Some(&user), "deactivated")).await?;
            tx.commit().await?;
            return Err(Failure::Deactivated);
        }

        of_login.clear(&mut tx).await?;
        of_account.clear(&mut tx).await?;
        if let Some(hash) = better_hash {
            passwords::rehash(&mut tx, &user.id, &hash).await?;
        }
        let (session, cookie) =
            start_session(&mut tx, browser, &user, current.as_ref(), policy, remember).await?;
        flow.progress_under(&session).signed_in = true;
        flow.save_progress(&mut tx, browser).await?;
        tx.commit().await?;

        // One browser, one person. A failure here must not keep the new cookie from replacing the old.
        if let Some(former) = current.filter(|former| former.id != session.id)
            && let Err(cause) = browser.end_session(&former, user.as_actor()).await
        {
            tracing::warn!(%cause, session = former.id, "cannot end the browser's former session");
        }
        Ok((session, cookie))
    }

    /// Counts and records a failure, and returns what the visitor is told.
    async fn fail(
        &self,
        mut tx: Tx,
        user: Option<&User>,
        [of_login, of_account]: [&Counter; 2],
    ) -> Result<Failure> {
        let Self { browser: Browser { app, caller, .. }, policy, now } = *self;
        let _ = app.limiter.count(self.failure_limit(), caller.address, now);
        let login_lock = of_login.fail(&mut tx, policy, now).await?;
        let account_lock = of_account.fail(&mut tx, policy, now).await?;
        if user.is_some() || app.limiter.count(UNKNOWN_LOGIN_EVENTS, None, now).is_ok() {
            self.record(
                &mut tx,
                failure_event(user, if user.is_some() { "password" } else { "unknown_login" }),
            )
            .await?;
        }
        if let Some((user, lock)) = user.zip(account_lock) {
            self.record(
                &mut tx,
                Event::new("account_locked")
                    .warning()
                    .target("user", &user.id)
                    .detail("lock", lock),
            )
            .await?;
        }
        tx.commit().await?;
        Ok(login_lock.map_or(Failure::Wrong, Failure::Locked))
    }

    async fn record(&self, tx: &mut Tx, event: Event) -> Result<()> {
        audit::record(tx, &self.browser.caller, event, self.now).await
    }

    fn failure_limit(&self) -> Limit {
        Limit {
            name: "failed sign-ins",
            most: self.policy.failed_sign_ins_per_address_per_hour,
            per: Span::hours(1),
        }
    }
}

/// Never names what was typed, which may be a password in the wrong field.
fn failure_event(user: Option<&User>, reason: &str) -> Event {
    let event = Event::new("login_failure").warning().detail("reason", reason);
    match user {
        Some(user) => event.target("user", &user.id),
        None => event,
    }
}

/// Signs in a user who has just given their password, and records it.
pub async fn start_session(
    tx: &mut Tx,
    browser: &Browser,
    user: &User,
    current: Option<&Session>,
    policy: &Policy,
    remember: bool,
) -> Result<(Session, Secret)> {
    let (caller, now) = (browser.caller.acting_as(user.as_actor()), browser.app.clock.now());
    let mut session = Session::new(&user.id, Authentication::by_password(now), remember);
    let cookie = session.start(tx, &caller, current, policy).await?;
    let event = Event::new("login_success").target("user", &user.id).detail("session", &session.id);
    audit::record(tx, &caller, event.detail("amr", &session.authentication.amr), now).await?;
    Ok((session, cookie))
}
