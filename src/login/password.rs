//! One try at a password. An unknown login takes the same path and the same time as a known one.

use axum::http::StatusCode;
use axum::response::Response;

use super::entrance::{Candidate, failure_event};
use super::form::{self, Typed};
use super::{Visit, sign_up, upstream};
use crate::audit::{self, Event};
use crate::clock::Span;
use crate::credentials::lockout::{self, Count, Counter, Lock};
use crate::credentials::{passwords, quotas};
use crate::db::Tx;
use crate::error::{Error, Result};
use crate::input::MAX_TEXT_LENGTH;
use crate::metrics::SignInOutcome;
use crate::policy::{MAX_PASSWORD_LENGTH, Method, Policy};
use crate::ratelimit::{Exceeded, Limit, Tally};
use crate::sessions::Authentication;
use crate::users::{self, Login, User};
use crate::web::{Browser, Page, Params, Submitted};

/// Lockout bounds the audit events of a real account. This bounds those of invented ones, by node.
const UNKNOWN_LOGIN_EVENTS: Limit =
    Limit { name: "unknown logins", most: 1000, per: Span::hours(1) };
/// A stranger can lock an account again and again, and must not fill its mailbox by that.
const LOCK_MAILS: Limit = Limit { name: "lock mails", most: 1, per: Span::hours(6) };

enum Failure {
    Incomplete,
    Captcha(Count),
    Wrong(Count),
    /// The password is that of a sign-up whose mailbox is not proved yet.
    Unverified,
    Locked(Lock),
    RateLimited(Span),
    Error(Error),
}

impl Failure {
    fn outcome(&self) -> Option<SignInOutcome> {
        match self {
            Self::Incomplete | Self::Error(_) => None,
            Self::Captcha(_) => Some(SignInOutcome::Captcha),
            Self::Wrong(_) => Some(SignInOutcome::WrongPassword),
            Self::Unverified => Some(SignInOutcome::Barred),
            Self::Locked(_) => Some(SignInOutcome::Locked),
            Self::RateLimited(_) => Some(SignInOutcome::RateLimited),
        }
    }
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

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let by_password = visit.app().offers(&visit.catalog, Method::Password);
    if (!by_password || !fields.has("password"))
        && let Some(id) = upstream::routed(&visit, &Login::new(fields.typed("login")))
    {
        return upstream::depart(&mut visit, &id, &fields, None).await;
    }
    if !by_password {
        return Err(form::refused(&visit, &fields, StatusCode::FORBIDDEN, "login-method-off").await);
    }
    let failure = match attempt(&visit, &fields).await {
        Ok((tx, user)) => {
            let authentication = Authentication::by(Method::Password, visit.now());
            let candidate = Candidate::new(&user.id, authentication, fields.has("remember"));
            return visit.enter_as(tx, user, candidate).await;
        }
        Err(Failure::Error(error)) => return Err(error.into()),
        Err(failure) => failure,
    };
    if let Some(outcome) = failure.outcome() {
        visit.app().metrics.sign_in(outcome);
    }
    let count = match failure {
        Failure::Captcha(count) | Failure::Wrong(count) => count,
        _ => Count::default(),
    };
    let form = form::page(&visit, Typed { failures: count.failures, ..Typed::of(&fields) }).await?;
    let policy = &visit.catalog.policy;
    Err(match failure {
        Failure::Incomplete => form.refused(StatusCode::UNAUTHORIZED, "login-incomplete"),
        Failure::Captcha(_) => form.refused(StatusCode::UNAUTHORIZED, "captcha-unsolved"),
        Failure::Wrong(count) => form.refused(StatusCode::UNAUTHORIZED, "login-wrong").with(
            "attempts_left",
            count.passwords_left(policy).filter(|_| policy.show_attempts_left),
        ),
        Failure::Unverified => form.refused(StatusCode::FORBIDDEN, "login-unverified"),
        Failure::Locked(lock) => form::locked(form, lock),
        Failure::RateLimited(wait) => {
            form.refused(StatusCode::TOO_MANY_REQUESTS, "login-rate-limited").retry_after(wait)
        }
        Failure::Error(error) => error.into(),
    })
}

/// The user whose password it is, held by a transaction that the entrance commits.
async fn attempt(visit: &Visit, fields: &Params) -> Result<(Tx, User), Failure> {
    let (browser @ Browser { app, caller, .. }, policy, now) =
        (&visit.browser, &visit.catalog.policy, visit.now());
    let failures = Tally::check(failure_limit(policy), caller.address);
    app.limiter.tally(&[browser.form_post(policy), failures], now).await?;
    let (typed, password) = (fields.text("login"), fields.secret("password"));
    if typed.trim().is_empty() || password.expose().is_empty() {
        return Err(Failure::Incomplete);
    }
    // Bytes, with room for four to a character and for decomposed spellings.
    if typed.len() > 4 * MAX_TEXT_LENGTH || password.expose().len() > 12 * MAX_PASSWORD_LENGTH {
        return Err(Failure::Wrong(Count::default()));
    }

    let (login, conn) = (Login::new(typed), &mut app.db.reader());
    let of_login = Counter::of_login(&app.master_key, &login);
    let before = of_login.read(conn, now).await?;
    if let Some(lock) = before.lock {
        return Err(Failure::Locked(lock));
    }
    if !visit.passes_captcha(before.failures, fields).await? {
        return Err(Failure::Captcha(before));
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
    let is_of_sign_up = !is_right && sign_up::is_waiting(visit, &login, &password).await?;

    // Hashing took a while. Guesses that ran beside it may have locked the login since, and an
    // admin may have changed the account or its password. The user is held before the counters,
    // as in a password reset.
    let mut tx = app.db.begin().await?;
    let user = users::lock(&mut tx, user_id).await?;
    let counters = [&of_login, &of_account];
    let [held, of_account_held] = lockout::hold_both(&mut tx, counters, now).await?;
    if let Some(lock) = held.lock {
        return Err(Failure::Locked(lock));
    }
    if visit.captcha(held.failures).is_some() && visit.captcha(before.failures).is_none() {
        return Err(Failure::Captcha(held));
    }
    let account_is_locked = of_account_held.lock.is_some();
    let unchanged =
        passwords::find(&mut tx, user_id).await?.map(|stored| stored.changed_at) == changed_at;
    let Some(user) = user.filter(|_| is_right && unchanged && !account_is_locked) else {
        // A sign-up's password counts too, or signing up would be a way to guess for free.
        // Side by side, so that the transaction does not wait for Redis.
        let (_, count) = tokio::join!(
            app.limiter.count(failure_limit(policy), caller.address, now),
            fail(visit, tx, found.as_ref(), counters)
        );
        let count = count?;
        return Err(match count.lock {
            Some(lock) => Failure::Locked(lock),
            None if is_of_sign_up => Failure::Unverified,
            None => Failure::Wrong(count),
        });
    };
    lockout::clear(&mut tx, counters.into()).await?;
    if let Some(hash) = better_hash {
        passwords::rehash(&mut tx, &user.id, &hash).await?;
    }
    Ok((tx, user))
}

/// Counts and records a failure, and returns the count that the visitor may know.
async fn fail(
    visit: &Visit,
    mut tx: Tx,
    user: Option<&User>,
    [of_login, of_account]: [&Counter; 2],
) -> Result<Count> {
    let (Browser { app, caller, .. }, policy, now) =
        (&visit.browser, &visit.catalog.policy, visit.now());
    let count = of_login.fail(&mut tx, policy, now).await?.unwrap_or_default();
    let account_lock = of_account.fail(&mut tx, policy, now).await?.and_then(|count| count.lock);
    if user.is_some() || app.limiter.count_here(UNKNOWN_LOGIN_EVENTS, None, now).is_ok() {
        let reason = if user.is_some() { "password" } else { "unknown_login" };
        audit::record(&mut tx, caller, failure_event(user, reason), now).await?;
    }
    if let Some((user, lock)) = user.zip(account_lock) {
        announce_lock(visit, &mut tx, user, lock, "locked").await?;
    }
    tx.commit().await?;
    Ok(count)
}

/// Records that a lock begins, and tells the owner.
pub(super) async fn announce_lock(
    visit: &Visit,
    tx: &mut Tx,
    user: &User,
    lock: Lock,
    template: &str,
) -> Result<()> {
    let (Browser { app, caller, .. }, now) = (&visit.browser, visit.now());
    let event = Event::new("account_locked").warning().target("user", &user.id);
    audit::record(tx, caller, event.detail("lock", lock), now).await?;
    let subject = format!("{template} {}", user.id);
    let mail = match lock {
        _ if !user.is_active() || !app.can_mail() => return Ok(()),
        Lock::Suspended => user.profile.mail("suspended"),
        Lock::For(span) => {
            match quotas::take(tx, &app.master_key, LOCK_MAILS, &subject, now).await? {
                Ok(()) => user.profile.mail(template).with_span(span).link("/forgot-password"),
                Err(_) => return Ok(()),
            }
        }
    };
    app.outbox.queue(tx, mail, now).await.map(drop)
}

/// Wrong passwords from one address.
pub(super) fn failure_limit(policy: &Policy) -> Limit {
    Limit {
        name: "failed sign-ins",
        most: policy.failed_sign_ins_per_address_per_hour,
        per: Span::hours(1),
    }
}
