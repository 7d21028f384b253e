//! The password step. An unknown login takes the same path and the same time as a known one.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::steps::{advance, step_page};
use super::{Flow, Step, Visitor, next_step, show_step};
use crate::audit::{self, Event};
use crate::clock::{Span, Timestamp};
use crate::credentials::lockout::Counter;
use crate::credentials::passwords;
use crate::db::Tx;
use crate::directory;
use crate::error::{Error, Result};
use crate::input::MAX_TEXT_LENGTH;
use crate::policy::{MAX_PASSWORD_LENGTH, Policy};
use crate::ratelimit::{Exceeded, Limit};
use crate::secret::Secret;
use crate::sessions::{self, Authentication, Session};
use crate::users::{self, Login, User};
use crate::web::{Browser, Page, Params, Submitted};

/// Lockout bounds the audit events of a real account. This bounds those of invented ones.
const UNKNOWN_LOGIN_EVENTS: Limit =
    Limit { name: "unknown logins", most: 1000, per: Span::hours(1) };

enum Failure {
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

pub async fn show(browser: Browser, flow: Flow, query: Params) -> Result<Response, Page> {
    let catalog = browser.app.snapshot().await?.catalog;
    let visitor = Visitor::of(&browser).await?.filter(|_| query.get("switch").is_none());
    // A sign-in in another tab counts here too. After one in this flow, Back must show the form.
    if flow.authorization().is_some() && !flow.progress.signed_in {
        let step = next_step(&browser, &catalog, &flow, visitor.as_ref()).await?;
        if step != Step::SignIn {
            return show_step(&browser, &catalog, flow, visitor.as_ref(), &step).await;
        }
    }
    // Someone who is asked to sign in again need not say again who they are.
    let known = visitor
        .filter(|visitor| flow.demand.user_id.as_ref().is_none_or(|id| *id == visitor.user.id));
    let login = flow.demand.login_hint.clone().or(known.map(|visitor| visitor.user.profile.email));
    let page = step_page("login.html", &catalog, &flow, None);
    Ok(page.with("login", login.unwrap_or_default()).with("remember", false).into_response())
}

pub async fn submit(
    browser: Browser,
    mut flow: Flow,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let catalog = browser.app.snapshot().await?.catalog;
    let remembered_for = fields.get("remember").map(|_| catalog.policy.remember_me_ttl);
    let attempt =
        Attempt { browser: &browser, policy: &catalog.policy, now: browser.app.clock.now() };
    let failure = match attempt.sign_in(&mut flow, &fields, remembered_for).await {
        Ok((session, cookie)) => {
            let visitor = Visitor::under(&browser, session).await?;
            let mut response =
                advance(&browser, &catalog, flow, visitor.as_ref()).await.into_response();
            browser.set_session_cookie(&mut response, &cookie, remembered_for);
            return Ok(response);
        }
        Err(failure) => failure,
    };
    let login: String = fields.text("login").chars().take(MAX_TEXT_LENGTH).collect();
    let form = step_page("login.html", &catalog, &flow, None)
        .with("login", login)
        .with("remember", remembered_for.is_some());
    Err(match failure {
        Failure::Incomplete => form.status(StatusCode::UNAUTHORIZED).with("error", "incomplete"),
        Failure::Wrong => form.status(StatusCode::UNAUTHORIZED).with("error", "wrong"),
        Failure::Deactivated => form.status(StatusCode::FORBIDDEN).with("error", "deactivated"),
        Failure::Locked(wait) => {
            form.status(StatusCode::LOCKED).with("error", "locked").retry_after(wait)
        }
        Failure::RateLimited(wait) => form
            .status(StatusCode::TOO_MANY_REQUESTS)
            .with("error", "rate-limited")
            .retry_after(wait),
        Failure::Error(error) => error.into(),
    })
}

struct Attempt<'a> {
    browser: &'a Browser,
    policy: &'a Policy,
    now: Timestamp,
}

impl Attempt<'_> {
    async fn sign_in(
        &self,
        flow: &mut Flow,
        fields: &Params,
        remembered_for: Option<Span>,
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
        let hash = passwords::hash_of(conn, found.as_ref().map_or("", |user| &user.id)).await?;
        let is_right = app.hasher.verify(&password, hash.as_ref()).await?;
        let better_hash = match &hash {
            Some(hash) if is_right && !hash.is_current() => Some(app.hasher.hash(&password).await?),
            _ => None,
        };
        let current = browser.session().await?;

        // Hashing took a while. Guesses that ran beside it may have locked the login since, and an
        // admin may have changed the account or its password.
        let mut tx = app.db.begin().await?;
        if let Some(wait) = of_login.lock(&mut tx, now).await? {
            return Err(Failure::Locked(wait));
        }
        let account_is_locked = of_account.lock(&mut tx, now).await?.is_some();
        let proved = match &found {
            Some(user) if is_right && !account_is_locked => {
                let user = users::lock(&mut tx, &user.id).await?;
                let unchanged =
                    passwords::hash_of(&mut tx, user.as_ref().map_or("", |user| &user.id)).await?
                        == hash;
                user.filter(|_| unchanged)
            }
            _ => None,
        };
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
        let lifetime = remembered_for.unwrap_or(policy.session_ttl).max(policy.session_ttl);
        let (session, cookie) =
            start_session(&mut tx, browser, &user, current.as_ref(), lifetime).await?;
        flow.progress_under(&session).signed_in = true;
        flow.save_progress(&mut tx).await?;
        tx.commit().await?;

        // One browser, one person: whoever was signed in before is signed out.
        if let Some(former) = current.filter(|former| former.id != session.id) {
            let mut change = app.begin(&caller.acting_as(user.as_actor())).await?;
            sessions::end(&mut change, &former).await?;
            directory::commit(change).await?;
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
    lifetime: Span,
) -> Result<(Session, Secret)> {
    let (caller, now) = (browser.caller.acting_as(user.as_actor()), browser.app.clock.now());
    let (session, cookie) =
        sessions::start(tx, &caller, &user.id, current, Authentication::by_password(now), lifetime)
            .await?;
    let event = Event::new("login_success").target("user", &user.id).detail("session", &session.id);
    audit::record(tx, &caller, event.detail("amr", &session.authentication.amr), now).await?;
    Ok((session, cookie))
}
