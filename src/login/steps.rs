//! The steps that need no credential: the terms, the tenant and consent, and the ways out.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use url::Url;

use super::entrance::{Candidate, PendingLink};
use super::{Position, SIGN_IN, Step, Visit, Visitor};
use crate::clients::{Scope, redirect};
use crate::definitions::Definition;
use crate::directory::{self, own};
use crate::grants::{Parties, consents};
use crate::input;
use crate::policy::Method;
use crate::web::{Page, Params, Submitted, with_query};

/// The page of a step from which only another sign-in leads on.
pub(super) fn dead_end(visit: &Visit, visitor: Option<&Visitor>, step: &Step) -> Page {
    if *step == Step::OtherMethodForFactor {
        let page = visit.page("other_method.html", visitor).with("tenant", ());
        return page.with("is_confined", true).with("lacks_factor", true);
    }
    let Step::OtherMethod { tenant } = step else {
        let has_others = visitor.is_some_and(|visitor| !visitor.memberships.is_empty());
        return visit.page("no_tenant.html", visitor).with("has_others", has_others);
    };
    let is_open = |method: &&Method| {
        visit.app().offers(&visit.catalog, **method)
            && tenant.as_deref().is_none_or(|id| visit.catalog.tenant_allows(id, **method))
    };
    let methods: Vec<&Method> =
        visit.catalog.policy.sign_in_methods.iter().filter(is_open).collect();
    let is_confined = visitor.is_some_and(|visitor| {
        let only = &visitor.session.authentication.only_tenant;
        only.is_some() && only != tenant
    });
    let page = visit.page("other_method.html", visitor).with("tenant", tenant);
    page.with("methods", methods).with("is_confined", is_confined).with("lacks_factor", false)
}

pub async fn show_terms(mut visit: Visit) -> Result<Response, Page> {
    let (visitor, ()) = at_step!(visit, Step::Terms => ());
    Ok(terms_form(&visit, &visitor).into_response())
}

pub async fn accept_terms(
    mut visit: Visit,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let (visitor, ()) = at_step!(visit, Step::Terms => ());
    let version = &visit.catalog.policy.terms_version;
    // The terms may have changed since the page was shown.
    if !fields.has("terms") || fields.text("version") != version {
        return Err(terms_form(&visit, &visitor)
            .refused(StatusCode::UNPROCESSABLE_ENTITY, "terms-unaccepted"));
    }
    let mut change =
        visit.app().begin(&visit.browser.caller.acting_as(visitor.user.as_actor())).await?;
    own::accept_terms(&mut change, &visitor.user.id, version).await?;
    directory::commit(change).await?;
    visit.advance().await
}

fn terms_form(visit: &Visit, visitor: &Visitor) -> Page {
    let (page, policy) = (visit.page("terms.html", Some(visitor)), &visit.catalog.policy);
    page.with("terms_url", &policy.terms_url).with("version", &policy.terms_version)
}

pub async fn show_tenants(mut visit: Visit) -> Result<Response, Page> {
    // Going Back to the chooser offers the choice again.
    visit.flow.progress.tenant = None;
    let (chooser, ()) = at_step!(visit, Step::ChooseTenant => ());
    let mut tenants = chooser.tenants(&visit.catalog);
    tenants.sort_by_cached_key(|tenant| input::fold(tenant.label()));
    let choices = tenants.into_iter().map(|tenant| {
        let held = chooser.memberships.iter().find(|membership| membership.tenant == tenant.id);
        let roles =
            held.map(|membership| visit.catalog.access.role_labels(membership)).unwrap_or_default();
        json!({ "id": tenant.id, "name": tenant.label(), "roles": roles })
    });
    Ok(visit
        .page("tenant.html", Some(&chooser))
        .with("tenants", choices.collect::<Value>())
        .into_response())
}

pub async fn choose_tenant(
    mut visit: Visit,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let tenant =
        visit.catalog.access.tenants.get(fields.text("tenant")).map(|tenant| tenant.id.clone());
    // The dispatcher decides whether the visitor may enter it.
    if let Some(visitor) = Visitor::of(&visit.browser).await?.filter(|_| tenant.is_some()) {
        visit
            .note(&visitor, |progress| (progress.tenant, progress.consented) = (tenant, false))
            .await?;
    }
    visit.advance().await
}

pub async fn show_consent(mut visit: Visit) -> Result<Response, Page> {
    let (visitor, tenant_id) = at_step!(visit, Step::Consent { tenant } => tenant.clone());
    let (items, access) = (&visit.flow.demand.consent_items, &visit.catalog.access);
    let scopes: Vec<&str> =
        Scope::ALL.into_iter().map(Scope::name).filter(|name| items.contains(*name)).collect();
    let modules = access.modules.values().filter(|module| items.contains(&module.audience));
    let page = Page::new("consent.html")
        .or_of(tenant_id.as_deref())
        .with("scopes", scopes)
        .with("modules", modules.map(Definition::label).collect::<Vec<_>>())
        .with("tenant", tenant_id.as_deref().and_then(|id| access.tenant_label(id)))
        .with("tenant_id", &tenant_id)
        .with("user_code", visit.flow.device().and_then(|device| device.user_code.as_ref()))
        .with("stranger", stranger(&visit));
    Ok(visit.dress(page, Some(&visitor)).into_response())
}

/// A self-registered client chooses its own name, so the user is shown what it cannot choose.
fn stranger(visit: &Visit) -> Option<Value> {
    let client = visit.flow.client(&visit.catalog).filter(|client| client.manages_itself())?;
    let redirect_uri = visit.flow.authorization().map(|request| &request.binding.redirect_uri);
    let site = redirect_uri.and_then(|uri| redirect::site(uri));
    let publisher = client.metadata_url.as_ref().and_then(|url| Url::parse(url).ok());
    let place = redirect_uri.and_then(|uri| Url::parse(uri).ok()).map(|url| {
        url.host_str().filter(|_| input::is_web(&url)).unwrap_or(url.scheme()).to_owned()
    });
    Some(json!({
        "publisher": publisher.as_ref().and_then(Url::host_str),
        "is_on_device": place.is_some() && site.is_none(),
        "place": place,
    }))
}

pub async fn consent(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    let (Visitor { session, user, .. }, tenant) =
        at_step!(visit, Step::Consent { tenant } => tenant.clone());
    // Another tab may have signed someone else in, or chosen another tenant, since the page was shown.
    if let Some(client) = visit.flow.client(&visit.catalog)
        && fields.text("account") == user.profile.email
        && fields.get("tenant") == tenant.as_deref()
    {
        visit.flow.progress_under(&session).consented = true;
        let caller = visit.browser.caller.acting_as(user.as_actor());
        let mut tx = visit.app().db.begin().await?;
        let parties =
            Parties { tenant: tenant.as_deref(), client_id: &client.id, user_id: &user.id };
        // A demo visitor's holds for this request alone, and stays out of the audit log.
        if !session.authentication.is_demo() {
            let items = &visit.flow.demand.consent_items;
            consents::give(&mut tx, &caller, parties, items, visit.now()).await?;
        }
        visit.flow.save_progress(&mut tx, &visit.browser).await?;
        tx.commit().await?;
    }
    visit.advance().await
}

/// For a page that only informs, and for one whose session has ended under it.
pub async fn resume(mut visit: Visit, query: Params) -> Result<Response, Page> {
    match visit.position().await? {
        Position { step: Step::SignIn, .. } if query.has("ended") => Ok(visit
            .browser
            .go_to(&with_query(&format!("{SIGN_IN}{}", visit.flow.query()), &[("ended", "1")]))),
        position => visit.show(position).await,
    }
}

pub async fn cancel(mut visit: Visit, _: Submitted) -> Result<Response, Page> {
    visit.flow.progress.cancelled = true;
    let mut tx = visit.app().db.begin().await?;
    visit.slot().take::<Candidate>(&mut tx, visit.now()).await?;
    visit.slot().take::<PendingLink>(&mut tx, visit.now()).await?;
    visit.flow.save_progress(&mut tx, &visit.browser).await?;
    tx.commit().await?;
    visit.advance().await
}
