//! The one way from a proved first factor to a session.

use axum::http::StatusCode;
use axum::response::Response;
use serde::{Deserialize, Serialize};

use super::dispatch::{self, Admission, Bar, Entrant};
use super::form::{self, Typed};
use super::{Visit, Visitor, routes};
use crate::access::{Membership, membership};
use crate::audit::{self, Event};
use crate::catalog::Catalog;
use crate::change::Change;
use crate::clock::Span;
use crate::credentials::PasswordHash;
use crate::credentials::challenges::{Details, Terms};
use crate::credentials::lockout::Counter;
use crate::db::{Conn, Tx};
use crate::directory::federated::Claim;
use crate::directory::{self, recovery};
use crate::error::{Error, Result};
use crate::factors::{self, devices};
use crate::metrics::SignInOutcome;
use crate::policy::Policy;
use crate::secret::Secret;
use crate::sessions::{Authentication, Session, SignIn};
use crate::upstreams::Assertion;
use crate::users::{self, User};
use crate::web::{Browser, Page};

/// How long half a sign-in waits for its other half.
pub(super) const PATIENCE: Span = Span::minutes(15);

/// Someone who has proved a first factor. What they bring along takes effect only once they are in.
#[derive(Serialize, Deserialize)]
pub(super) struct Candidate {
    pub user_id: String,
    pub authentication: Authentication,
    pub remember: bool,
    /// A mailbox that they have shown to be theirs.
    pub proved_email: Option<String>,
    /// From a reset link.
    pub new_password: Option<PasswordHash>,
    /// Identities to link, or to take roles from.
    pub assertions: Vec<Assertion>,
}

impl Details for Candidate {
    const PURPOSE: &'static str = "candidate";
}

/// An identity that the next account to sign in in this flow is linked to.
#[derive(Serialize, Deserialize)]
pub(super) struct PendingLink(pub Assertion);

impl Details for PendingLink {
    const PURPOSE: &'static str = "pending link";
    const IS_ANONYMOUS: bool = true;
}

impl Candidate {
    pub fn new(user_id: &str, authentication: Authentication, remember: bool) -> Self {
        Self {
            user_id: user_id.to_owned(),
            authentication,
            remember,
            proved_email: None,
            new_password: None,
            assertions: Vec::new(),
        }
    }

    fn verifies(&self, user: &User) -> bool {
        !user.profile.email_verified && self.proved_email.as_ref() == Some(&user.profile.email)
    }
}

/// A session that is stored but not yet committed.
struct Started {
    session: Session,
    cookie: Secret,
    former: Option<Session>,
    memberships: Vec<Membership>,
}

impl Visit {
    /// Commits `tx`, in which the caller has spent whatever proved the candidate, and leads on.
    /// The flow must have been kept.
    pub(super) async fn enter(
        &mut self,
        mut tx: Tx,
        candidate: Candidate,
    ) -> Result<Response, Page> {
        match users::lock(&mut tx, &candidate.user_id).await? {
            Some(user) => self.enter_as(tx, user, candidate).await,
            None => Ok(self.go_to(routes::SIGN_IN)),
        }
    }

    /// As [`Visit::enter`], where `tx` already holds the candidate's account.
    pub(super) async fn enter_as(
        &mut self,
        mut tx: Tx,
        user: User,
        mut candidate: Candidate,
    ) -> Result<Response, Page> {
        let now = self.now();
        self.slot().take::<Candidate>(&mut tx, now).await?;
        let admission = self.admission(&mut tx, &user, &mut candidate).await?;
        if let Admission::Barred(bar) = admission {
            return Err(self.turn_away(tx, &user, bar).await?);
        }
        let is_admitted = admission == Admission::Admitted;
        if is_admitted && candidate.authentication.only_tenant.is_none() {
            let pending = self.slot().take::<PendingLink>(&mut tx, now).await?;
            candidate.assertions.extend(pending.map(|link| link.0));
        }
        let changes_account = candidate.verifies(&user)
            || candidate.new_password.is_some()
            || !candidate.assertions.is_empty();
        if is_admitted && !changes_account {
            let started = self.start(&mut tx, &user, candidate).await?;
            tx.commit().await?;
            return self.arrive(started, user).await;
        }
        // Stored even for a moment, so that whatever ends the user's sign-ins ends this one too.
        let terms = Terms { user_id: Some(&user.id), link_token: None, now, lifetime: PATIENCE };
        self.slot().put(&mut tx, &candidate, terms).await?;
        tx.commit().await?;
        if is_admitted {
            self.enter_with_changes(&user).await
        } else {
            Ok(self.go_to(routes::SECOND_FACTOR))
        }
    }

    /// For a candidate whose proof needs no spending, or has been spent.
    pub(super) async fn enter_now(&mut self, candidate: Candidate) -> Result<Response, Page> {
        self.keep().await?;
        let tx = self.app().db.begin().await?;
        self.enter(tx, candidate).await
    }

    async fn enter_with_changes(&mut self, user: &User) -> Result<Response, Page> {
        let caller = self.browser.caller.acting_as(user.as_actor());
        let (mut change, catalog) = self.app().begin_with_catalog(&caller).await?;
        let user = users::lock(&mut change, &user.id).await?;
        let candidate = self.slot().take::<Candidate>(&mut change, self.now()).await?;
        let Some((user, mut candidate)) = user.zip(candidate) else {
            return Ok(self.go_to(routes::SIGN_IN));
        };
        if self.admission(&mut change, &user, &mut candidate).await? != Admission::Admitted {
            return Ok(self.go_to(routes::SIGN_IN));
        }
        if let Err(error) = self.apply(&mut change, &catalog, &user, &candidate).await {
            drop(change);
            return Err(super::upstream::refusal(self, error));
        }
        let started = self.start(&mut change, &user, candidate).await?;
        let user = users::get(&mut change, &user.id).await?;
        change.note_recorded();
        directory::commit(change).await?;
        self.arrive(started, user).await
    }

    async fn apply(
        &self,
        change: &mut Change,
        catalog: &Catalog,
        user: &User,
        candidate: &Candidate,
    ) -> Result<()> {
        let new_password = candidate.new_password.as_ref();
        if candidate.verifies(user) && !self.is_signed_in_as(change, user).await? {
            recovery::reclaim(change, catalog, &user.id, new_password).await?;
        } else {
            if candidate.verifies(user) {
                recovery::verify_email(change, &user.id).await?;
            }
            if let Some(hash) = new_password {
                recovery::set_password(change, catalog, &user.id, hash, None).await?;
            }
        }
        let user = users::get(change, &user.id).await?;
        for assertion in &candidate.assertions {
            let upstream = catalog.enabled_upstream(&assertion.upstream_id);
            let upstream =
                upstream.ok_or_else(|| Error::Forbidden("the upstream is gone".into()))?;
            Claim { upstream, assertion }.attach(change, catalog, &user).await?;
        }
        Ok(())
    }

    /// Whether the browser holds a sign-in to the whole of this account.
    pub(super) async fn is_signed_in_as(&self, conn: &mut Conn, user: &User) -> Result<bool> {
        let session = self.browser.session_in(conn).await?;
        Ok(session
            .is_some_and(|own| own.user_id == user.id && own.authentication.only_tenant.is_none()))
    }

    async fn admission(
        &self,
        tx: &mut Tx,
        user: &User,
        candidate: &mut Candidate,
    ) -> Result<Admission> {
        let now = self.now();
        let factors: Vec<_> =
            factors::of_user(tx, &user.id).await?.iter().map(|held| held.kind).collect();
        if let Some(cookie) = self.browser.device.as_ref().filter(|_| !factors.is_empty()) {
            let lifetime = self
                .catalog
                .policy_for(&membership::of_user(tx, &user.id).await?)
                .trusted_device_ttl;
            candidate.authentication.trusted_device =
                devices::is_trusted(tx, &user.id, cookie, lifetime, now).await?;
        }
        let entrant = Entrant {
            status: user.status,
            lock: Counter::of_user(&self.app().master_key, user).read(tx, now).await?.lock,
            factors: &factors,
            authentication: &candidate.authentication,
        };
        Ok(dispatch::admit(&self.flow.demand, &entrant))
    }

    async fn turn_away(&self, mut tx: Tx, user: &User, bar: Bar) -> Result<Page> {
        let (reason, outcome) = match bar {
            Bar::Deactivated => ("deactivated", SignInOutcome::Barred),
            Bar::AwaitsApproval => ("pending", SignInOutcome::Barred),
            Bar::Locked(_) => ("locked", SignInOutcome::Locked),
        };
        self.app().metrics.sign_in(outcome);
        audit::record(&mut tx, &self.browser.caller, failure_event(Some(user), reason), self.now())
            .await?;
        tx.commit().await?;
        let form =
            form::page(self, Typed { login: &user.profile.email, ..Typed::default() }).await?;
        Ok(match bar {
            Bar::Deactivated => form.refused(StatusCode::FORBIDDEN, "login-deactivated"),
            Bar::Locked(lock) => form::locked(form, lock),
            Bar::AwaitsApproval => {
                let page = Page::notice(StatusCode::FORBIDDEN, "awaits-approval").calm();
                self.dress(page, None).or_in(user.profile.language())
            }
        })
    }

    async fn start(&mut self, tx: &mut Tx, user: &User, candidate: Candidate) -> Result<Started> {
        let former = self.browser.session_in(tx).await?;
        let memberships = membership::of_user(tx, &user.id).await?;
        let policy = self.catalog.policy_for(&memberships);
        let Candidate { authentication, remember, .. } = candidate;
        let sign_in =
            SignIn { user_id: &user.id, authentication, remember, current: former.as_ref() };
        let (session, cookie) = start_session(tx, &self.browser, user, sign_in, &policy).await?;
        self.flow.progress_under(&session).signed_in = true;
        self.flow.save_progress(tx, &self.browser).await?;
        Ok(Started { session, cookie, former, memberships })
    }

    async fn arrive(
        &mut self,
        Started { session, cookie, former, memberships }: Started,
        user: User,
    ) -> Result<Response, Page> {
        self.app().metrics.sign_in(SignInOutcome::Success);
        self.browser.set_session_cookie(cookie, &session, &self.catalog.policy);
        // One browser, one person. A failure here must not undo the sign-in.
        if let Some(former) = former.filter(|former| former.id != session.id)
            && let Err(cause) = self.browser.end_session(&former, user.as_actor()).await
        {
            tracing::warn!(%cause, session = former.id, "cannot end the browser's former session");
        }
        let position = self.position_of(Visitor::new(session, user, memberships)).await?;
        self.show(position).await
    }
}

/// Never names what was typed, which may be a password in the wrong field.
pub(super) fn failure_event(user: Option<&User>, reason: &str) -> Event {
    let event = Event::new("login_failure").warning().detail("reason", reason);
    match user {
        Some(user) => event.target("user", &user.id),
        None => event,
    }
}

/// Starts a session and records it. Only the set-up page, whose account is new, calls it from outside.
pub async fn start_session(
    tx: &mut Tx,
    browser: &Browser,
    user: &User,
    sign_in: SignIn<'_>,
    policy: &Policy,
) -> Result<(Session, Secret)> {
    let (caller, now) = (browser.caller.acting_as(user.as_actor()), browser.app.clock.now());
    let (session, cookie) = Session::start(tx, &caller, sign_in, policy, now).await?;
    // Anyone can be a demo visitor, and must not be able to grow the log by that.
    if !session.authentication.is_demo() {
        let event =
            Event::new("login_success").target("user", &user.id).detail("session", &session.id);
        audit::record(tx, &caller, event.detail("amr", &session.authentication.amr), now).await?;
        users::note_sign_in(tx, &user.id, now).await?;
    }
    Ok((session, cookie))
}
