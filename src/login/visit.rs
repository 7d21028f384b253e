//! One request within a flow: it gathers the facts for the dispatcher, and leads to the next step.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use super::dispatch::{self, Facts, Refusal, Step};
use super::entrance::Candidate;
use super::flow::{Consent, Continuation, Demand, Flow, Progress, Reach};
use super::{HOME, RESUME_AUTHORIZATION, RESUME_DEVICE, Visitor, routes, steps};
use crate::app::App;
use crate::catalog::Catalog;
use crate::clock::Timestamp;
use crate::credentials::challenges::{Challenge, Slot};
use crate::credentials::passwords;
use crate::definitions::Definition;
use crate::directory::{self, own};
use crate::error::Result;
use crate::grants::consents;
use crate::policy::Method;
use crate::sessions::Acr;
use crate::web::{self, Browser, Page, Params};
use crate::{crypto, factors};

pub struct Visit {
    pub browser: Browser,
    pub catalog: Arc<Catalog>,
    pub flow: Flow,
}

/// Where a flow stands, and who is signed in.
pub struct Position {
    pub step: Step,
    pub visitor: Option<Visitor>,
}

/// In the flow that the query names. Without one, in a sign-in for no application.
impl FromRequestParts<App> for Visit {
    type Rejection = Page;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Page> {
        let browser = Browser::from_request_parts(parts, app).await?;
        let Ok(query) = Params::from_request_parts(parts, app).await;
        let catalog = app.snapshot().await?.catalog;
        Ok(Self { flow: Flow::load(&browser, query.get("flow")).await?, browser, catalog })
    }
}

impl Visit {
    /// A new flow that leads back to one of Wardkey's own routes.
    pub async fn returning_to(browser: Browser, demand: Demand, route: &str) -> Result<Self> {
        let app = &browser.app;
        let continuation = Continuation::returning_to(app, &app.issuer.path(route))?;
        let flow = Flow::new(Demand { tenant_optional: true, ..demand }, continuation);
        Ok(Self { catalog: app.snapshot().await?.catalog, flow, browser })
    }

    pub fn app(&self) -> &App {
        &self.browser.app
    }

    pub fn now(&self) -> Timestamp {
        self.app().clock.now()
    }

    /// Where this browser's challenges in this flow are kept.
    pub(super) fn slot(&self) -> Slot<'_> {
        let browser = crypto::base64url(self.browser.digest());
        Slot::new(&self.app().master_key, &[&browser, self.flow.id().unwrap_or_default()])
    }

    /// Stores the flow, unless it is one that needs no row to be found again.
    pub(super) async fn keep(&mut self) -> Result<(), Page> {
        if self.flow.is_for_home() { Ok(()) } else { self.flow.keep(&self.browser).await }
    }

    /// Someone who has proved a first factor in this flow, and owes the second.
    pub(super) async fn candidate(&self) -> Result<Option<Challenge<Candidate>>> {
        self.slot().find(&mut self.app().db.reader(), self.now()).await
    }

    /// Asks the dispatcher about the browser's session.
    pub async fn position(&self) -> Result<Position> {
        if let Some(visitor) = Visitor::of(&self.browser).await? {
            return self.position_of(visitor).await;
        }
        let Flow { demand, progress, .. } = &self.flow;
        Ok(Position { step: dispatch::next(demand, progress, None, self.now()), visitor: None })
    }

    pub(super) async fn position_of(&self, visitor: Visitor) -> Result<Position> {
        Ok(Position { step: self.step_for(&visitor).await?, visitor: Some(visitor) })
    }

    /// The visitor, if `pick` takes the step that is next. Otherwise the way to that step.
    pub async fn at<T>(
        &mut self,
        pick: impl FnOnce(&Step) -> Option<T>,
    ) -> Result<Result<(Visitor, T), Response>, Page> {
        let position = self.position().await?;
        Ok(match (pick(&position.step), position) {
            (Some(picked), Position { visitor: Some(visitor), .. }) => Ok((visitor, picked)),
            (_, position) => Err(self.show(position).await?),
        })
    }

    pub async fn advance(&mut self) -> Result<Response, Page> {
        let position = self.position().await?;
        self.show(position).await
    }

    /// Takes the browser to the step. Each has its own URL, so that Back and reload work.
    pub async fn show(&mut self, Position { step, visitor }: Position) -> Result<Response, Page> {
        let is_over = matches!(step, Step::Done { .. } | Step::Refuse(_));
        if self.flow.client_id().is_some() || matches!(step, Step::AddFactor(_)) {
            self.flow.keep(&self.browser).await?;
        } else if !is_over {
            self.keep().await?;
        }
        let route = match &step {
            Step::SignIn => routes::SIGN_IN,
            Step::SecondFactor { .. } => routes::SECOND_FACTOR,
            Step::AddFactor(_) => routes::ADD_FACTOR,
            Step::ChangePassword { .. } => routes::CHANGE_PASSWORD,
            Step::VerifyEmail => routes::VERIFY_EMAIL,
            Step::Terms => routes::TERMS,
            Step::ChooseTenant => routes::CHOOSE_TENANT,
            Step::Consent { .. } => routes::CONSENT,
            Step::NoTenant | Step::OtherMethod { .. } | Step::OtherMethodForFactor => {
                let page = steps::dead_end(self, visitor.as_ref(), &step);
                return Ok(page.status(StatusCode::FORBIDDEN).into_response());
            }
            Step::Done { .. } | Step::Refuse(_) => return Ok(self.leave(&step, visitor.as_ref())?),
        };
        Ok(self.go_to(route))
    }

    fn leave(&self, step: &Step, visitor: Option<&Visitor>) -> Result<Response> {
        let is_demo = visitor.is_some_and(|visitor| visitor.session.authentication.is_demo());
        Ok(match (&self.flow.continuation, step) {
            (Continuation::Authorize(_), _) => self.go_to(RESUME_AUTHORIZATION),
            (Continuation::Device(_), _) => self.go_to(RESUME_DEVICE),
            (Continuation::Home, _) => {
                self.browser.go_to(if is_demo { routes::DEMO } else { HOME })
            }
            (Continuation::Return(_), Step::Refuse(Refusal::WrongUser)) => {
                self.go_to(routes::SIGN_IN)
            }
            (Continuation::Return(sealed), _) => {
                let url = Continuation::open_url(self.app(), sealed)?;
                // The query is what the flow was for: a link to follow, or news of success.
                match (step, url.split_once('?')) {
                    (Step::Done { .. }, _) => web::redirect(&url),
                    (_, Some((page, _))) => web::redirect(page),
                    // The page itself may be what asked for a fresh sign-in, and would ask again.
                    _ if self.flow.demand.reach == Reach::Credentials => self.browser.go_to(HOME),
                    _ => web::redirect(&url),
                }
            }
        })
    }

    pub(super) fn go_to(&self, route: &str) -> Response {
        self.browser.go_to(&format!("{route}{}", self.flow.query()))
    }

    /// A page with the variables that all steps share.
    pub(super) fn page(&self, template: &'static str, visitor: Option<&Visitor>) -> Page {
        self.dress(Page::new(template), visitor)
    }

    pub(super) fn dress(&self, page: Page, visitor: Option<&Visitor>) -> Page {
        let Self { flow, catalog, .. } = self;
        let (query, client) = (flow.query(), flow.client(catalog));
        let page = page
            .with_application_logo(client.and_then(|client| client.logo_uri.as_deref()))
            .with("application_policy", client.and_then(|client| client.policy_uri.as_ref()))
            .with("application_terms", client.and_then(|client| client.tos_uri.as_ref()))
            .with("more", if query.is_empty() { "?".to_owned() } else { format!("{query}&") })
            .with("flow", query)
            .with("application", client.map(Definition::label))
            .with("can_cancel", !flow.is_for_home())
            .or_in(flow.demand.language)
            .or_of(flow.demand.tenant.as_deref());
        let page = if flow.is_for_home() { page } else { page.leading_to_client() };
        visitor.into_iter().fold(page, |page, visitor| visitor.dress(page, catalog, self.now()))
    }

    /// Notes something that the visitor has done in this flow.
    pub(super) async fn note(
        &mut self,
        visitor: &Visitor,
        edit: impl FnOnce(&mut Progress),
    ) -> Result<()> {
        edit(self.flow.progress_under(&visitor.session));
        let mut tx = self.app().db.begin().await?;
        self.flow.save_progress(&mut tx, &self.browser).await?;
        tx.commit().await
    }

    /// Whether a demo visitor would get anywhere in this flow.
    pub(super) fn welcomes_demo(&self) -> bool {
        let (demand, Some(tenant)) = (&self.flow.demand, self.catalog.policy.demo()) else {
            return false;
        };
        (self.flow.is_for_home()
            || self.flow.client(&self.catalog).is_some_and(|client| client.allow_demo))
            && self.flow.device().is_none()
            && demand.tenant.as_deref().is_none_or(|named| named == tenant)
            && demand.acr < Some(Acr::Pwd)
    }

    async fn step_for(&self, visitor: &Visitor) -> Result<Step> {
        let Visitor { session, user, memberships } = visitor;
        let (catalog, Flow { demand, progress, .. }) = (&self.catalog, &self.flow);
        let (conn, now, authentication) =
            (&mut self.app().db.reader(), self.now(), &session.authentication);
        let policy = catalog.policy_for(memberships);

        let mut consented_in = Vec::new();
        if let Some(client_id) = self.flow.client_id().filter(|_| demand.consent == Consent::Once) {
            consented_in =
                consents::tenants_covering(conn, &user.id, client_id, &demand.consent_items)
                    .await?;
        }
        let factors: Vec<_> =
            factors::of_user(conn, &user.id).await?.iter().map(|held| held.kind).collect();
        let due =
            catalog.second_factor_due(user, memberships, now).filter(|_| !authentication.is_demo());
        if due.is_some()
            && factors.is_empty()
            && authentication.acr < Acr::Mfa
            && user.standing.mfa_required_since.is_none()
        {
            let mut change =
                self.app().begin(&self.browser.caller.acting_as(user.as_actor())).await?;
            own::start_grace_period(&mut change, catalog, &user.id).await?;
            directory::commit(change).await?;
        }
        // A password's age matters only to someone who signs in with it.
        let max_age =
            policy.password_max_age.if_set().filter(|_| authentication.used(Method::Password));
        let mut password_is_due = false;
        if (user.standing.must_change_password || max_age.is_some())
            && let Some(stored) = passwords::find(conn, &user.id).await?
        {
            // As of the sign-in, so that nobody is interrupted in the middle of a day's work.
            let is_too_old =
                max_age.is_some_and(|age| stored.changed_at + age <= authentication.time);
            password_is_due = user.standing.must_change_password || is_too_old;
        }
        let facts = Facts {
            session_id: &session.id,
            authentication,
            is_fresh: now < authentication.time + policy.fresh_sign_in_ttl,
            user_id: &user.id,
            instance_admin: user.instance_admin,
            demo_is_welcome: (user.standing.demo.as_ref())
                .is_some_and(|demo| self.welcomes_demo() && catalog.offers_demo(demo)),
            factors,
            factor_due: due.map(|due| (due, policy.mfa_grace)),
            password_is_due,
            email_verified: user.profile.email_verified,
            owes_terms: user.standing.owes_terms(&policy),
            member_of: memberships.iter().map(|membership| membership.tenant.as_str()).collect(),
            may_enter: visitor.tenants(catalog).into_iter().map(Definition::id).collect(),
            method_is_allowed: &|tenant| catalog.allows_method(authentication, tenant),
            consented_in,
        };
        Ok(dispatch::next(demand, progress, Some(&facts), now))
    }
}
