//! The login page: one form, with a button for each method that is open.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::entrance::PendingLink;
use super::{Position, Refusal, Step, Visit, Visitor};
use crate::captcha::{self, Widget};
use crate::config::CaptchaSettings;
use crate::credentials::lockout::Lock;
use crate::definitions::Definition;
use crate::error::Result;
use crate::policy::{CaptchaRule, Method};
use crate::upstreams::Upstream;
use crate::web::{Page, Params};

/// What the form shows again.
#[derive(Clone, Copy, Default)]
pub(super) struct Typed<'a> {
    pub login: &'a str,
    pub remember: bool,
    /// Whose methods to offer, where the flow names no tenant.
    pub tenant: Option<&'a str>,
    /// Of that login, for the CAPTCHA.
    pub failures: i64,
}

impl<'a> Typed<'a> {
    pub fn of(fields: &'a Params) -> Self {
        Self {
            login: fields.typed("login"),
            remember: fields.has("remember"),
            tenant: fields.get("tenant"),
            failures: 0,
        }
    }
}

pub async fn show(mut visit: Visit, query: Params) -> Result<Response, Page> {
    let Position { step, visitor } = visit.position().await?;
    let visitor = visitor.filter(|_| !query.has("switch"));
    // A sign-in in another tab counts here too. After one in this flow, Back must show the form.
    let counts =
        !visit.flow.is_for_home() && !visit.flow.progress.signed_in && step != Step::SignIn;
    if counts && (visitor.is_some() || step == Step::Refuse(Refusal::Cancelled)) {
        return visit.show(Position { step, visitor }).await;
    }
    // Someone who is asked to sign in again need not say again who they are.
    let demand = &visit.flow.demand;
    let known = visitor.as_ref().filter(|Visitor { user, .. }| {
        user.standing.demo.is_none() && demand.user_id.as_ref().is_none_or(|id| *id == user.id)
    });
    let hint =
        demand.login_hint.as_deref().or(query.has("login_hint").then(|| query.typed("login_hint")));
    let typed = Typed {
        login: hint.or(known.map(|visitor| &*visitor.user.profile.email)).unwrap_or_default(),
        remember: known.is_some_and(|visitor| visitor.session.remembered),
        tenant: query.get("tenant"),
        failures: 0,
    };
    let lead = match known {
        _ if query.has("ended") => Some("login-session-ended"),
        Some(_) if step == Step::SignIn => Some("login-again"),
        _ => None,
    };
    let page =
        page(&visit, typed).await?.or_in(known.and_then(|visitor| visitor.user.profile.language()));
    Ok(page.with("news", lead).into_response())
}

pub(super) async fn page(visit: &Visit, typed: Typed<'_>) -> Result<Page> {
    let (app, catalog) = (visit.app(), &visit.catalog);
    let policy = &catalog.policy;
    let tenant = catalog.named_or_sole_tenant(visit.flow.demand.tenant.as_deref().or(typed.tenant));
    // Instance admins and members of other tenants use the same page when no tenant is named.
    let own_policy =
        tenant.filter(|_| visit.flow.demand.tenant.is_some() || typed.tenant.is_some());
    let own_policy = own_policy.and_then(|tenant| tenant.policy.as_ref());
    let offers =
        |method| app.offers(catalog, method) && own_policy.is_none_or(|own| own.allows(method));
    let tenant = tenant.map(Definition::id);

    let upstreams: Vec<&Upstream> =
        catalog.enabled_upstreams().filter(|_| offers(Method::Upstream)).collect();
    let buttons = (upstreams.iter())
        .filter(|upstream| upstream.tenant.is_none() || upstream.tenant.as_deref() == tenant)
        .map(|upstream| json!({ "id": upstream.id, "kind": upstream.kind, "name": upstream.label() }));
    let demo_roles = (catalog.demo_roles().into_iter())
        .filter(|_| visit.welcomes_demo())
        .map(|role| json!({ "id": role.id, "name": role.label() }));
    let mut linking = None;
    if visit.flow.id().is_some() && !upstreams.is_empty() {
        let pending = visit.slot().find::<PendingLink>(&mut app.db.reader(), visit.now()).await?;
        linking = pending.and_then(|link| catalog.upstreams.get(&link.details.0.upstream_id));
    }
    let page = visit
        .page("login.html", None)
        .or_of(tenant)
        .with("login", typed.login)
        .with("tenant", tenant.filter(|_| typed.tenant.is_some()))
        .with("login_label", policy.login_label)
        .with("remember", (!policy.remember_me_ttl.is_zero()).then_some(typed.remember))
        .with("by_password", offers(Method::Password))
        .with("by_magic_link", offers(Method::MagicLink))
        .with("passkey", offers(Method::Passkey).then(|| json!({ "options": "", "state": "" })))
        .with("upstreams", buttons.collect::<Value>())
        .with("routes_by_domain", upstreams.iter().any(|upstream| !upstream.domains.is_empty()))
        .with("linking", linking.map(Definition::label))
        .with("can_mail", app.can_mail())
        .with("sign_up", policy.sign_up && app.can_mail())
        .with("demo_roles", demo_roles.collect::<Value>())
        .with("demo_minutes", policy.demo_ttl.as_secs() / 60)
        .with_captcha(visit.captcha(typed.failures));
    Ok(if upstreams.is_empty() { page } else { page.leading_to_client() })
}

/// The login page with a refusal.
pub(super) async fn refused(
    visit: &Visit,
    fields: &Params,
    status: StatusCode,
    error: &str,
) -> Page {
    page(visit, Typed::of(fields)).await.map_or_else(Page::from, |form| form.refused(status, error))
}

pub(super) fn locked(form: Page, lock: Lock) -> Page {
    match lock {
        Lock::For(wait) => form.refused(StatusCode::LOCKED, "login-locked").retry_after(wait),
        Lock::Suspended => form.refused(StatusCode::LOCKED, "login-suspended"),
    }
}

impl Visit {
    /// The CAPTCHA that is asked for after this many failures, if any.
    pub(super) fn captcha(&self, failures: i64) -> Option<&CaptchaSettings> {
        let policy = &self.catalog.policy;
        self.app().settings.captcha.as_ref().filter(|_| match policy.captcha {
            CaptchaRule::Never => false,
            CaptchaRule::AfterFailures => failures >= policy.captcha_failures,
            CaptchaRule::Always => true,
        })
    }

    /// True if none is asked for, or the form brings a solved one.
    pub(super) async fn passes_captcha(&self, failures: i64, fields: &Params) -> Result<bool> {
        let Some(settings) = self.captcha(failures) else { return Ok(true) };
        let token = fields.text(Widget::of(settings.provider).field);
        captcha::verify(&self.app().outbound, settings, token, self.browser.caller.address).await
    }

    /// What every form that begins a sign-in without a password must pass.
    pub(super) async fn check_method(&self, method: Method, fields: &Params) -> Result<(), Page> {
        self.browser.count_form_post(&self.catalog.policy).await?;
        if self.app().offers(&self.catalog, method) {
            return Ok(());
        }
        Err(refused(self, fields, StatusCode::FORBIDDEN, "login-method-off").await)
    }
}
