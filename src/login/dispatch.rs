//! The dispatcher: pure functions that name the next step of a flow.
//!
//! [`admit`] stands between every first factor and a session. [`next`] stands between a session
//! and whatever the flow is for. No method of signing in has another way to either.

use super::flow::{Consent, Demand, Errand, Progress, Reach};
use crate::clock::{Span, Timestamp};
use crate::credentials::lockout::Lock;
use crate::policy::FactorKind;
use crate::sessions::{Acr, Authentication};
use crate::users::Status;

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    SignIn,
    SecondFactor {
        passkey_only: bool,
    },
    AddFactor(Enrolment),
    ChangePassword {
        is_forced: bool,
    },
    VerifyEmail,
    Terms,
    NoTenant,
    ChooseTenant,
    /// The sign-in is good, but not of a kind that opens this.
    OtherMethod {
        tenant: Option<String>,
    },
    /// A second factor must be set up, which a sign-in to one tenant alone cannot do.
    OtherMethodForFactor,
    Consent {
        tenant: Option<String>,
    },
    Refuse(Refusal),
    /// Only an instance admin can be without a tenant here, unless the demand needs none.
    Done {
        tenant: Option<String>,
    },
}

/// Why a second factor is to be set up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Enrolment {
    Wanted(FactorKind),
    ForApplication {
        passkey_only: bool,
    },
    Overdue,
    /// It can be put off for this long.
    Due(Span),
}

/// Why a flow ends without success.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Cancelled,
    /// Someone else signed in than the one whom the application named.
    WrongUser,
    // The rest are steps that a silent flow may not show.
    NeedsSignIn,
    NeedsAccountStep,
    NoTenant,
    NeedsTenantChoice,
    NeedsConsent,
}

/// What becomes of someone who has proved a first factor.
#[derive(Debug, PartialEq)]
pub(super) enum Admission {
    Barred(Bar),
    SecondFactor,
    Admitted,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bar {
    Deactivated,
    AwaitsApproval,
    Locked(Lock),
}

pub(super) struct Entrant<'a> {
    pub status: Status,
    pub lock: Option<Lock>,
    pub factors: &'a [FactorKind],
    pub authentication: &'a Authentication,
}

pub(super) fn admit(demand: &Demand, entrant: &Entrant<'_>) -> Admission {
    match (entrant.status, entrant.lock) {
        (Status::Deactivated, _) => Admission::Barred(Bar::Deactivated),
        (_, Some(lock)) => Admission::Barred(Bar::Locked(lock)),
        (Status::Pending, _) => Admission::Barred(Bar::AwaitsApproval),
        _ if owes_factor(demand, entrant.factors, entrant.authentication) => {
            Admission::SecondFactor
        }
        _ => Admission::Admitted,
    }
}

/// Whoever has a second factor is asked for it.
fn owes_factor(demand: &Demand, factors: &[FactorKind], authentication: &Authentication) -> bool {
    let device_will_do = demand.reach < Reach::Credentials && demand.acr < Some(Acr::Mfa);
    !factors.is_empty()
        && authentication.acr < Acr::Mfa
        && !(authentication.trusted_device && device_will_do)
}

/// What is known of the person who is signed in.
pub(super) struct Facts<'a> {
    pub session_id: &'a str,
    pub authentication: &'a Authentication,
    /// Whether the sign-in is recent enough for a change of credentials.
    pub is_fresh: bool,
    pub user_id: &'a str,
    pub instance_admin: bool,
    /// For a demo visitor: whether the flow is open to one.
    pub demo_is_welcome: bool,
    pub factors: Vec<FactorKind>,
    /// When a rule requires a second factor by, and its whole grace period.
    pub factor_due: Option<(Timestamp, Span)>,
    pub password_is_due: bool,
    pub email_verified: bool,
    pub owes_terms: bool,
    pub member_of: Vec<&'a str>,
    pub may_enter: Vec<&'a str>,
    /// Whether the sign-in's method is allowed in a tenant, or without one.
    pub method_is_allowed: &'a dyn Fn(Option<&str>) -> bool,
    /// The tenants in which they have already allowed all that the flow asks for.
    pub consented_in: Vec<Option<String>>,
}

pub(super) fn next(
    demand: &Demand,
    progress: &Progress,
    facts: Option<&Facts<'_>>,
    now: Timestamp,
) -> Step {
    let step = match facts {
        _ if progress.cancelled => Step::Refuse(Refusal::Cancelled),
        Some(facts) if facts.session_id == progress.session_id => {
            next_for(demand, progress, facts, now)
        }
        Some(facts) => next_for(demand, &Progress::default(), facts, now),
        None => Step::SignIn,
    };
    if !demand.silent {
        return step;
    }
    Step::Refuse(match step {
        Step::Done { .. } | Step::Refuse(_) => return step,
        Step::SignIn
        | Step::SecondFactor { .. }
        | Step::OtherMethod { .. }
        | Step::OtherMethodForFactor => Refusal::NeedsSignIn,
        Step::AddFactor(_) | Step::ChangePassword { .. } | Step::VerifyEmail | Step::Terms => {
            Refusal::NeedsAccountStep
        }
        Step::NoTenant => Refusal::NoTenant,
        Step::ChooseTenant => Refusal::NeedsTenantChoice,
        Step::Consent { .. } => Refusal::NeedsConsent,
    })
}

fn next_for(demand: &Demand, progress: &Progress, facts: &Facts<'_>, now: Timestamp) -> Step {
    let authentication = facts.authentication;
    let is_someone_else = demand.user_id.as_deref().is_some_and(|id| id != facts.user_id);
    // In whole seconds, as the application will compute it from `auth_time`.
    let is_too_old = demand
        .max_age_seconds
        .is_some_and(|most| now.as_secs() - authentication.time.as_secs() >= most);
    if !progress.signed_in && (demand.fresh_sign_in || is_too_old || is_someone_else) {
        return Step::SignIn;
    }
    if is_someone_else {
        return Step::Refuse(Refusal::WrongUser);
    }
    if authentication.is_demo() {
        if !facts.demo_is_welcome {
            return Step::SignIn;
        }
    } else if let Some(step) = account_step(demand, progress, facts, now) {
        return step;
    }

    let tenant = match settle_tenant(demand, progress, facts) {
        Ok(tenant) => tenant.map(str::to_owned),
        Err(step) => return step,
    };
    if !authentication.is_demo() && !(facts.method_is_allowed)(tenant.as_deref()) {
        return Step::OtherMethod { tenant };
    }
    let asks = match demand.consent {
        Consent::Skip => false,
        Consent::Once => !facts.consented_in.contains(&tenant),
        Consent::Always => true,
    };
    if asks && !progress.consented { Step::Consent { tenant } } else { Step::Done { tenant } }
}

/// What the account owes before any tenant is entered.
fn account_step(
    demand: &Demand,
    progress: &Progress,
    facts: &Facts<'_>,
    now: Timestamp,
) -> Option<Step> {
    let Facts { authentication, factors, .. } = facts;
    let is_confined = authentication.only_tenant.is_some();
    let wants_other_tenant = demand.tenant.is_some() && demand.tenant != authentication.only_tenant;
    if is_confined && (demand.reach > Reach::Tenant || wants_other_tenant) {
        return Some(Step::OtherMethod { tenant: demand.tenant.clone() });
    }
    if demand.reach == Reach::Credentials && !facts.is_fresh && !progress.errand_done {
        return Some(Step::SignIn);
    }
    let lacks_passkey = demand.acr == Some(Acr::Passkey) && authentication.acr < Acr::Passkey;
    let passkey_only = lacks_passkey && factors.contains(&FactorKind::Passkey);
    if passkey_only || owes_factor(demand, factors, authentication) {
        return Some(Step::SecondFactor { passkey_only });
    }

    let errand = demand.errand.filter(|_| !progress.errand_done);
    let change = match (enrolment(demand, progress, facts, now), errand) {
        (_, Some(Errand::AddFactor(kind))) => Some(Step::AddFactor(Enrolment::Wanted(kind))),
        _ if facts.password_is_due && !is_confined => {
            Some(Step::ChangePassword { is_forced: true })
        }
        (Some(reason), _) => Some(Step::AddFactor(reason)),
        (_, Some(Errand::ChangePassword)) => Some(Step::ChangePassword { is_forced: false }),
        _ => None,
    };
    // A stolen cookie must not be enough to set a credential, whoever asks for the change.
    match change {
        Some(Step::AddFactor(_)) if is_confined => Some(Step::OtherMethodForFactor),
        Some(_) if is_confined => Some(Step::OtherMethod { tenant: None }),
        Some(_) if !facts.is_fresh => Some(Step::SignIn),
        Some(_) if !factors.is_empty() && authentication.acr < Acr::Mfa => {
            Some(Step::SecondFactor { passkey_only: false })
        }
        Some(step) => Some(step),
        None if errand == Some(Errand::VerifyEmail) && !facts.email_verified => {
            Some(Step::VerifyEmail)
        }
        None => facts.owes_terms.then_some(Step::Terms),
    }
}

fn enrolment(
    demand: &Demand,
    progress: &Progress,
    facts: &Facts<'_>,
    now: Timestamp,
) -> Option<Enrolment> {
    let authentication = facts.authentication;
    if demand.acr > Some(authentication.acr) {
        return Some(Enrolment::ForApplication { passkey_only: demand.acr == Some(Acr::Passkey) });
    }
    let (due, grace) =
        facts.factor_due.filter(|_| facts.factors.is_empty() && authentication.acr < Acr::Mfa)?;
    if due <= now {
        return Some(Enrolment::Overdue);
    }
    // For the first half of the grace period, a mail and the account page are reminder enough.
    let reminds = (due - now).as_secs() * 2 <= grace.as_secs()
        && progress.signed_in
        && !progress.factor_postponed
        && facts.is_fresh
        && authentication.only_tenant.is_none();
    reminds.then_some(Enrolment::Due(due - now))
}

fn settle_tenant<'a>(
    demand: &'a Demand,
    progress: &'a Progress,
    facts: &Facts<'a>,
) -> Result<Option<&'a str>, Step> {
    let open = |tenant: &&str| facts.may_enter.contains(tenant);
    if let Some(named) = demand.tenant.as_deref() {
        return Some(named).filter(open).map(Some).ok_or(Step::NoTenant);
    }
    match (&facts.member_of[..], &facts.may_enter[..]) {
        (_, []) if facts.instance_admin || demand.tenant_optional => Ok(None),
        (_, []) => Err(Step::NoTenant),
        _ if !demand.needs_tenant => Ok(None),
        ([sole], _) | (_, [sole]) => Ok(Some(sole)),
        _ => progress.tenant.as_deref().filter(open).map(Some).ok_or(Step::ChooseTenant),
    }
}
