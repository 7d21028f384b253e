//! Asks the dispatcher for the next step, and serves the steps that follow the password.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::dispatch::{self, Facts, Step};
use super::flow::{Consent, Continuation, Flow};
use super::{CHOOSE_TENANT, CONSENT, HOME, RESUME_AUTHORIZATION, SIGN_IN, Visitor};
use crate::catalog::Catalog;
use crate::clients::Scope;
use crate::definitions::Definition;
use crate::error::Result;
use crate::grants::{Parties, consents};
use crate::input;
use crate::web::{Browser, Page, Submitted};

pub async fn next_step(
    browser: &Browser,
    catalog: &Catalog,
    flow: &Flow,
    visitor: Option<&Visitor>,
) -> Result<Step> {
    let now = browser.app.clock.now();
    let Some(visitor @ Visitor { session, user, memberships }) = visitor else {
        return Ok(dispatch::next(&flow.demand, &flow.progress, None, now));
    };
    let mut consented_in = Vec::new();
    if let Some(request) = flow.authorization().filter(|_| flow.demand.consent == Consent::Once) {
        let (conn, items) = (&mut browser.app.db.reader(), &flow.demand.consent_items);
        consented_in =
            consents::tenants_covering(conn, &user.id, &request.client_id, items).await?;
    }
    let facts = Facts {
        session_id: &session.id,
        signed_in_at: session.authentication.time,
        user_id: &user.id,
        instance_admin: user.instance_admin,
        member_of: memberships.iter().map(|membership| membership.tenant.as_str()).collect(),
        may_enter: visitor.tenants(catalog).into_iter().map(Definition::id).collect(),
        consented_in,
    };
    Ok(dispatch::next(&flow.demand, &flow.progress, Some(&facts), now))
}

/// Takes the browser to `step`. Each step has its own URL, so that Back and reload work.
pub async fn show_step(
    browser: &Browser,
    catalog: &Catalog,
    mut flow: Flow,
    visitor: Option<&Visitor>,
    step: &Step,
) -> Result<Response, Page> {
    if flow.authorization().is_some() {
        flow.keep(browser).await?;
    }
    let route = match (step, &flow.continuation) {
        (Step::SignIn, _) => SIGN_IN,
        (Step::ChooseTenant, _) => CHOOSE_TENANT,
        (Step::Consent { .. }, _) => CONSENT,
        (Step::NoTenant, _) => {
            let has_others = visitor.is_some_and(|visitor| !visitor.memberships.is_empty());
            let page =
                step_page("no_tenant.html", catalog, &flow, visitor).with("has_others", has_others);
            return Ok(page.status(StatusCode::FORBIDDEN).into_response());
        }
        (Step::Done { .. } | Step::Refuse(_), Continuation::Authorize(_)) => RESUME_AUTHORIZATION,
        (Step::Done { .. } | Step::Refuse(_), Continuation::Home) => return Ok(browser.go_to(HOME)),
    };
    Ok(browser.go_to(&format!("{route}{}", flow.query())))
}

pub(super) async fn advance(
    browser: &Browser,
    catalog: &Catalog,
    flow: Flow,
    visitor: Option<&Visitor>,
) -> Result<Response, Page> {
    let step = next_step(browser, catalog, &flow, visitor).await?;
    show_step(browser, catalog, flow, visitor, &step).await
}

/// A page with the variables that all steps share.
pub(super) fn step_page(
    template: &'static str,
    catalog: &Catalog,
    flow: &Flow,
    visitor: Option<&Visitor>,
) -> Page {
    let page = Page::new(template)
        .with("flow", flow.query())
        .with("application", flow.client(catalog).map(Definition::label))
        .with("email", visitor.map(|visitor| &visitor.user.profile.email));
    if flow.authorization().is_some() { page.leading_to_client() } else { page }
}

pub async fn show_tenants(browser: Browser, mut flow: Flow) -> Result<Response, Page> {
    let (catalog, visitor) = (browser.app.snapshot().await?.catalog, Visitor::of(&browser).await?);
    // Going Back to the chooser offers the choice again.
    flow.progress.tenant = None;
    let step = next_step(&browser, &catalog, &flow, visitor.as_ref()).await?;
    let Some(chooser) = visitor.as_ref().filter(|_| step == Step::ChooseTenant) else {
        return show_step(&browser, &catalog, flow, visitor.as_ref(), &step).await;
    };
    let mut tenants = chooser.tenants(&catalog);
    tenants.sort_by_cached_key(|tenant| input::fold(tenant.label()));
    let choices = tenants.into_iter().map(|tenant| {
        let held = chooser.memberships.iter().find(|membership| membership.tenant == tenant.id);
        let roles =
            held.map(|membership| catalog.access.role_labels(membership)).unwrap_or_default();
        json!({ "id": tenant.id, "name": tenant.label(), "roles": roles })
    });
    Ok(step_page("tenant.html", &catalog, &flow, Some(chooser))
        .with("tenants", choices.collect::<Value>())
        .into_response())
}

pub async fn choose_tenant(
    browser: Browser,
    mut flow: Flow,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let (catalog, visitor) = (browser.app.snapshot().await?.catalog, Visitor::of(&browser).await?);
    // The dispatcher decides whether the visitor may enter it.
    if let Some((visitor, tenant)) =
        visitor.as_ref().zip(catalog.access.tenants.get(fields.text("tenant")))
    {
        let progress = flow.progress_under(&visitor.session);
        (progress.tenant, progress.consented) = (Some(tenant.id.clone()), false);
        save(&browser, &flow).await?;
    }
    advance(&browser, &catalog, flow, visitor.as_ref()).await
}

pub async fn show_consent(browser: Browser, flow: Flow) -> Result<Response, Page> {
    let (catalog, visitor) = (browser.app.snapshot().await?.catalog, Visitor::of(&browser).await?);
    let step = next_step(&browser, &catalog, &flow, visitor.as_ref()).await?;
    let Step::Consent { tenant: tenant_id } = &step else {
        return show_step(&browser, &catalog, flow, visitor.as_ref(), &step).await;
    };
    let (items, access) = (&flow.demand.consent_items, &catalog.access);
    let scopes: Vec<&str> =
        Scope::ALL.into_iter().map(Scope::name).filter(|name| items.contains(*name)).collect();
    let modules: Vec<&str> = access
        .modules
        .values()
        .filter(|module| items.contains(&module.audience))
        .map(Definition::label)
        .collect();
    let tenant = tenant_id.as_deref().and_then(|id| access.tenant_label(id));
    let page =
        step_page("consent.html", &catalog, &flow, visitor.as_ref()).with("tenant_id", tenant_id);
    Ok(page.with("scopes", scopes).with("modules", modules).with("tenant", tenant).into_response())
}

pub async fn consent(
    browser: Browser,
    mut flow: Flow,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let (app, visitor) = (&browser.app, Visitor::of(&browser).await?);
    let catalog = app.snapshot().await?.catalog;
    let step = next_step(&browser, &catalog, &flow, visitor.as_ref()).await?;
    // Another tab may have signed someone else in, or chosen another tenant, since the page was shown.
    if let Some(Visitor { session, user, .. }) = &visitor
        && let (Step::Consent { tenant }, Some(client)) = (step, flow.client(&catalog))
        && fields.text("account") == user.profile.email
        && fields.get("tenant") == tenant.as_deref()
    {
        flow.progress_under(session).consented = true;
        let caller = browser.caller.acting_as(user.as_actor());
        let mut tx = app.db.begin().await?;
        let parties =
            Parties { tenant: tenant.as_deref(), client_id: &client.id, user_id: &user.id };
        consents::give(&mut tx, &caller, parties, &flow.demand.consent_items, app.clock.now())
            .await?;
        flow.save_progress(&mut tx, &browser).await?;
        tx.commit().await?;
    }
    advance(&browser, &catalog, flow, visitor.as_ref()).await
}

pub async fn cancel(browser: Browser, mut flow: Flow, _: Submitted) -> Result<Response, Page> {
    flow.progress.cancelled = true;
    save(&browser, &flow).await?;
    advance(&browser, &browser.app.snapshot().await?.catalog, flow, None).await
}

async fn save(browser: &Browser, flow: &Flow) -> Result<()> {
    let mut tx = browser.app.db.begin().await?;
    flow.save_progress(&mut tx, browser).await?;
    tx.commit().await
}
