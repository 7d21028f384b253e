//! The dispatcher: a pure function that names the next step of a flow.

use super::flow::{Consent, Demand, Progress};
use crate::clock::Timestamp;

#[derive(Debug, PartialEq)]
pub enum Step {
    SignIn,
    NoTenant,
    ChooseTenant,
    Consent {
        tenant: Option<String>,
    },
    Refuse(Refusal),
    /// Only an instance admin can be without a tenant here.
    Done {
        tenant: Option<String>,
    },
}

/// Why a flow ends without success.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    Cancelled,
    /// Someone else signed in than the one whom the application named.
    WrongUser,
    // The rest are steps that a silent flow may not show.
    NeedsSignIn,
    NoTenant,
    NeedsTenantChoice,
    NeedsConsent,
}

/// What is known of the person who is signed in.
pub(super) struct Facts<'a> {
    pub session_id: &'a str,
    pub signed_in_at: Timestamp,
    pub user_id: &'a str,
    pub instance_admin: bool,
    pub member_of: Vec<&'a str>,
    pub may_enter: Vec<&'a str>,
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
    match step {
        Step::SignIn if demand.silent => Step::Refuse(Refusal::NeedsSignIn),
        Step::NoTenant if demand.silent => Step::Refuse(Refusal::NoTenant),
        Step::ChooseTenant if demand.silent => Step::Refuse(Refusal::NeedsTenantChoice),
        Step::Consent { .. } if demand.silent => Step::Refuse(Refusal::NeedsConsent),
        step => step,
    }
}

fn next_for(demand: &Demand, progress: &Progress, facts: &Facts<'_>, now: Timestamp) -> Step {
    let is_someone_else = demand.user_id.as_deref().is_some_and(|id| id != facts.user_id);
    // In whole seconds, as the application will compute it from `auth_time`.
    let is_too_old = demand
        .max_age_seconds
        .is_some_and(|most| now.as_secs() - facts.signed_in_at.as_secs() >= most);
    if !progress.signed_in && (demand.fresh_sign_in || is_too_old || is_someone_else) {
        return Step::SignIn;
    }
    if is_someone_else {
        return Step::Refuse(Refusal::WrongUser);
    }
    let tenant = match settle_tenant(demand, progress, facts) {
        Ok(tenant) => tenant.map(str::to_owned),
        Err(step) => return step,
    };
    let asks = match demand.consent {
        Consent::Skip => false,
        Consent::Once => !facts.consented_in.contains(&tenant),
        Consent::Always => true,
    };
    if asks && !progress.consented { Step::Consent { tenant } } else { Step::Done { tenant } }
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
        (_, []) if facts.instance_admin => Ok(None),
        (_, []) => Err(Step::NoTenant),
        _ if !demand.needs_tenant => Ok(None),
        ([sole], _) | (_, [sole]) => Ok(Some(sole)),
        _ => progress.tenant.as_deref().filter(open).map(Some).ok_or(Step::ChooseTenant),
    }
}
