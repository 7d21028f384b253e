//! The step that asks for a second factor: of a candidate, or of a session that must be stronger.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

use super::entrance::{Candidate, failure_event};
use super::{Position, Step, Visit, Visitor, passkey, password, routes};
use crate::access::membership;
use crate::audit::{self, Event};
use crate::clock::Span;
use crate::credentials::challenges::{Challenge, Details, Terms};
use crate::credentials::lockout::{Counter, Lock};
use crate::credentials::quotas;
use crate::crypto::{Digest, codes};
use crate::db::Tx;
use crate::error::Result;
use crate::factors::passkeys::Answered;
use crate::factors::{self, Factor, devices, recovery, totp};
use crate::mail::{Channel, Message};
use crate::metrics::SignInOutcome;
use crate::policy::FactorKind;
use crate::ratelimit::{Exceeded, Limit};
use crate::sessions::{Acr, Proof};
use crate::users::{self, User};
use crate::web::{Page, Params, Submitted};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Way {
    Passkey,
    Totp,
    Sms,
    Recovery,
}

/// A code that was texted to a factor's number, or to one that is being set up.
#[derive(Serialize, Deserialize)]
pub(super) struct Texted {
    pub user_id: String,
    pub number: String,
    pub code: Digest,
}

impl Details for Texted {
    const PURPOSE: &'static str = "texted code";
}

enum Holder {
    Candidate(Box<Challenge<Candidate>>),
    Session(Box<Visitor>),
}

/// Who is asked, and how they can answer.
struct Asking {
    holder: Holder,
    user: User,
    factors: Vec<Factor>,
    ways: Vec<Way>,
    trust_for: Span,
}

pub async fn show(mut visit: Visit, query: Params) -> Result<Response, Page> {
    let Some(asking) = Asking::of(&visit).await? else { return visit.advance().await };
    Ok(asking.page(&visit, asking.way(&query)).await?.into_response())
}

pub async fn send_sms(mut visit: Visit, _: Submitted) -> Result<Response, Page> {
    let Some(asking) = Asking::of(&visit).await? else { return visit.advance().await };
    if let Some(factor) = asking.factor(FactorKind::Sms).filter(|_| asking.ways.contains(&Way::Sms))
    {
        let number = factor.phone_number(&visit.app().master_key)?;
        if let Err(Exceeded { retry_after }) =
            text_code(&visit, &asking.user, &number, "proved").await?
        {
            let page = asking.page(&visit, Way::Sms).await?;
            return Err(page
                .refused(StatusCode::TOO_MANY_REQUESTS, "sms-too-many")
                .retry_after(retry_after));
        }
    }
    let query = visit.flow.query();
    let separator = if query.is_empty() { '?' } else { '&' };
    Ok(visit.browser.go_to(&format!("{}{query}{separator}way=sms", routes::SECOND_FACTOR)))
}

/// Sends a code, which replaces any earlier one in this flow. A number has a quota for each
/// `standing`, so that setting up someone else's number does not use up their sign-in codes.
pub(super) async fn text_code(
    visit: &Visit,
    user: &User,
    number: &str,
    standing: &str,
) -> Result<Result<(), Exceeded>> {
    let (app, policy, now) = (visit.app(), &visit.catalog.policy, visit.now());
    let limit = Limit { name: "sms", most: policy.sms_per_user_per_hour, per: Span::hours(1) };
    let mut tx = app.db.begin().await?;
    users::lock(&mut tx, &user.id).await?;
    for subject in [&user.id, &format!("{standing} {number}")] {
        if let Err(exceeded) = quotas::take(&mut tx, &app.master_key, limit, subject, now).await? {
            return Ok(Err(exceeded));
        }
    }
    let code = codes::digits(6);
    let texted = Texted {
        user_id: user.id.clone(),
        number: number.to_owned(),
        code: codes::digest(&app.master_key, &code),
    };
    let terms =
        Terms { user_id: Some(&user.id), link_token: None, now, lifetime: policy.sms_code_ttl };
    visit.slot().put(&mut tx, &texted, terms).await?;
    let message = Message::new(Channel::Sms, number, "code").or_in(user.profile.language());
    let message = message.or_in(visit.browser.language(visit.flow.demand.language));
    app.outbox.queue(&mut tx, message.code(&code).valid_for(policy.sms_code_ttl, now), now).await?;
    tx.commit().await.map(Ok)
}

pub async fn submit(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let Some(asking) = Asking::of(&visit).await? else { return visit.advance().await };
    let (app, now, way) = (visit.app().clone(), visit.now(), asking.way(&fields));
    visit.browser.count_form_post(&visit.catalog.policy).await?;
    let answered = if way == Way::Passkey { passkey::check(&visit, &fields).await? } else { None };

    let mut tx = app.db.begin().await?;
    users::lock(&mut tx, &asking.user.id).await?;
    // A passkey cannot be guessed, so it neither counts nor waits.
    let counter = (way != Way::Passkey).then(|| Counter::of_codes(&app.master_key, &asking.user));
    if let Some(counter) = &counter
        && let Some(lock) = counter.hold(&mut tx, now).await?.lock
    {
        drop(tx);
        return Err(locked(asking.page(&visit, way).await?, lock));
    }
    let Some(proof) = asking.spend(&visit, &mut tx, way, answered, &fields).await? else {
        return Err(asking.fail(&visit, tx, way, counter).await?);
    };
    if let Some(counter) = counter {
        counter.clear(&mut tx).await?;
    }
    let caller = visit.browser.caller.acting_as(asking.user.as_actor());
    if fields.has("trust") && !asking.trust_for.is_zero() {
        let cookie =
            devices::trust(&mut tx, &caller, &asking.user.id, asking.trust_for, now).await?;
        visit.browser.set_device_cookie(cookie, asking.trust_for);
    }
    match asking.holder {
        Holder::Candidate(challenge) => {
            if challenge.spend(&mut tx).await? {
                let candidate = challenge.details;
                let authentication = candidate.authentication.with(proof);
                return visit.enter(tx, Candidate { authentication, ..candidate }).await;
            }
            drop(tx);
        }
        Holder::Session(visitor) => {
            let event = Event::new("step_up").target("user", &asking.user.id).detail("way", way);
            audit::record(&mut tx, &caller, event.detail("session", &visitor.session.id), now)
                .await?;
            if let Some(cookie) = visitor.session.strengthen(&mut tx, proof, now).await? {
                tx.commit().await?;
                visit.browser.set_session_cookie(cookie, &visitor.session, &visit.catalog.policy);
            } else {
                drop(tx);
            }
        }
    }
    visit.advance().await
}

fn locked(page: Page, lock: Lock) -> Page {
    let page = page.refused(StatusCode::LOCKED, "codes-locked");
    if let Lock::For(wait) = lock { page.retry_after(wait) } else { page }
}

impl Asking {
    /// None if the flow is at another step.
    async fn of(visit: &Visit) -> Result<Option<Self>> {
        let (app, conn) = (visit.app(), &mut visit.app().db.reader());
        let mut found = None;
        if let Some(candidate) = visit.candidate().await?
            && let Some(user) = users::find_active(conn, &candidate.details.user_id).await?
            && !factors::of_user(conn, &user.id).await?.is_empty()
        {
            found = Some((
                user,
                Holder::Candidate(candidate.into()),
                visit.flow.demand.acr == Some(Acr::Passkey),
            ));
        } else if let Position {
            step: Step::SecondFactor { passkey_only },
            visitor: Some(visitor),
        } = visit.position().await?
        {
            found = Some((visitor.user.clone(), Holder::Session(visitor.into()), passkey_only));
        }
        let Some((user, holder, wants_passkey)) = found else { return Ok(None) };
        let factors = factors::of_user(conn, &user.id).await?;
        let works =
            |kind| app.can_provide(kind) && factors.iter().any(|factor| factor.kind == kind);
        let kinds = [
            (Way::Passkey, FactorKind::Passkey),
            (Way::Totp, FactorKind::Totp),
            (Way::Sms, FactorKind::Sms),
        ];
        let mut ways: Vec<Way> =
            kinds.into_iter().filter(|&(_, kind)| works(kind)).map(|(way, _)| way).collect();
        ways.push(Way::Recovery);
        if wants_passkey && ways[0] == Way::Passkey {
            ways.truncate(1);
        }
        let trust_for = visit
            .catalog
            .policy_for(&membership::of_user(conn, &user.id).await?)
            .trusted_device_ttl;
        Ok(Some(Self { holder, user, factors, ways, trust_for }))
    }

    /// The one that `params` names, or else the strongest.
    fn way(&self, params: &Params) -> Way {
        let named = serde_json::from_value(params.text("way").into()).ok();
        named.filter(|way| self.ways.contains(way)).unwrap_or(self.ways[0])
    }

    fn factor(&self, kind: FactorKind) -> Option<&Factor> {
        self.factors.iter().find(|factor| factor.kind == kind)
    }

    async fn page(&self, visit: &Visit, way: Way) -> Result<Page> {
        let visitor = match &self.holder {
            Holder::Session(visitor) => Some(&**visitor),
            Holder::Candidate(_) => None,
        };
        let texted = visit.slot().find::<Texted>(&mut visit.app().db.reader(), visit.now()).await?;
        Ok(visit
            .page("second_factor.html", visitor)
            .or_in(self.user.profile.language())
            .with("email", &self.user.profile.email)
            .with("way", way)
            .with("ways", &self.ways)
            .with("phone", self.factor(FactorKind::Sms).map(|factor| &factor.name))
            .with("was_texted", texted.is_some_and(|texted| texted.details.user_id == self.user.id))
            .with(
                "passkey",
                (way == Way::Passkey).then(|| passkey::ask(visit, &self.factors)).transpose()?,
            )
            .with("trust_days", (self.trust_for.as_secs() + 86_399) / 86_400))
    }

    async fn spend(
        &self,
        visit: &Visit,
        tx: &mut Tx,
        way: Way,
        answered: Option<Answered>,
        fields: &Params,
    ) -> Result<Option<Proof>> {
        let (app, now, user, code) = (visit.app(), visit.now(), &self.user, fields.secret("code"));
        match (way, self.factor(FactorKind::Totp), self.factor(FactorKind::Sms)) {
            (Way::Passkey, ..) => {
                match answered.filter(|answered| answered.factor.user_id == user.id) {
                    Some(answered) => passkey::spend(visit, tx, &answered, fields).await,
                    None => Ok(None),
                }
            }
            (Way::Totp, Some(factor), _) => {
                Ok(totp::spend(tx, &app.master_key, factor, &code, now)
                    .await?
                    .then_some(Proof::Totp))
            }
            (Way::Sms, _, Some(factor)) => {
                let (number, digest) =
                    (factor.phone_number(&app.master_key)?, codes::digest(&app.master_key, &code));
                let texted = visit.slot().find::<Texted>(tx, now).await?.filter(
                    |Challenge { details, .. }| {
                        details.user_id == user.id
                            && details.number == number
                            && details.code == digest
                    },
                );
                let Some(texted) = texted else { return Ok(None) };
                Ok((texted.spend(tx).await? && factor.note_use(tx, now).await?)
                    .then_some(Proof::Sms))
            }
            (Way::Recovery, ..)
                if recovery::spend(tx, &app.master_key, &user.id, &code).await? =>
            {
                let left = recovery::left(tx, &user.id).await?;
                let event = Event::new("recovery_code_used").warning().target("user", &user.id);
                let caller = visit.browser.caller.acting_as(user.as_actor());
                audit::record(tx, &caller, event.detail("left", left), now).await?;
                let mail = user.profile.mail("recovery-code-used").with("left", left);
                app.outbox.queue(tx, mail.link("/account/security"), now).await?;
                Ok(Some(Proof::RecoveryCode))
            }
            _ => Ok(None),
        }
    }

    async fn fail(
        &self,
        visit: &Visit,
        mut tx: Tx,
        way: Way,
        counter: Option<Counter>,
    ) -> Result<Page> {
        let (policy, now) = (&visit.catalog.policy, visit.now());
        let Some(counter) = counter else {
            drop(tx);
            return Ok(self
                .page(visit, way)
                .await?
                .refused(StatusCode::UNAUTHORIZED, "passkey-refused"));
        };
        visit.app().metrics.sign_in(SignInOutcome::WrongCode);
        let count = counter.fail(&mut tx, policy, now).await?.unwrap_or_default();
        audit::record(
            &mut tx,
            &visit.browser.caller,
            failure_event(Some(&self.user), "second_factor"),
            now,
        )
        .await?;
        if let Some(lock) = count.lock {
            password::announce_lock(visit, &mut tx, &self.user, lock, "codes-locked").await?;
        }
        tx.commit().await?;
        let page = self.page(visit, way).await?;
        Ok(match count.lock {
            Some(lock) => locked(page, lock),
            None => page
                .refused(StatusCode::UNAUTHORIZED, "code-wrong")
                .with("attempts_left", policy.code_attempts - count.failures),
        })
    }
}
