//! The admin at the console, once the dispatcher has nothing more to ask of them.

use std::collections::BTreeMap;

use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use super::HOME;
use super::client::Api;
use crate::api::Admin;
use crate::app::App;
use crate::audit::{Actor, Delegate};
use crate::calendar::Calendar;
use crate::catalog::Catalog;
use crate::directory::authority::Authority;
use crate::error::{Error, Result};
use crate::login::{self, Demand, Position, Reach, Step, Visit, Visitor};
use crate::sessions::Acr;
use crate::web::{Browser, Page, Params, Submitted};

/// Marks a request that a page makes by itself, which must not keep an idle session alive.
const UNATTENDED: &str = "x-wardkey-unattended";
/// The page and form that need a fresh sign-in with a second factor. The API checks that too.
pub const RESTORE: &str = "/admin/backups/{id}/restore";

pub struct Operator {
    pub browser: Browser,
    pub visitor: Visitor,
    pub admin: Admin,
    pub api: Api,
    /// The tenant that the pages are narrowed to. Only an instance admin can have none.
    pub scope: Option<String>,
    /// The parameters of the route.
    pub path: BTreeMap<String, String>,
    pub query: Params,
}

impl FromRequestParts<App> for Operator {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Response> {
        Self::admit(parts, app).await.unwrap_or_else(|page| Err(page.into_response()))
    }
}

impl Operator {
    async fn admit(parts: &mut Parts, app: &App) -> Result<Result<Self, Response>, Page> {
        let browser = Browser::from_request_parts(parts, app).await?;
        let Ok(query) = Params::from_request_parts(parts, app).await;
        let catalog = app.snapshot().await?.catalog;
        let known = Visitor::of(&browser).await?;
        let scope = known
            .as_ref()
            .and_then(|visitor| scope_of(visitor, &catalog, browser.console_tenant.as_deref()));
        let is_restore = RESTORE.split_once("{id}").is_some_and(|(start, end)| {
            parts.uri.path().starts_with(start) && parts.uri.path().ends_with(end)
        });
        let demand = match &known {
            Some(visitor) if visitor.user.instance_admin && is_restore => {
                Demand { reach: Reach::Credentials, acr: Some(Acr::Mfa), ..Demand::default() }
            }
            Some(visitor) if visitor.user.instance_admin => {
                Demand { reach: Reach::Account, ..Demand::default() }
            }
            Some(_) if scope.is_none() => return Err(not_an_admin(app)),
            _ => Demand { tenant: scope.clone(), ..Demand::default() },
        };
        let here = parts.uri.path_and_query().filter(|_| parts.method.is_safe() || is_restore);
        let mut visit =
            Visit::returning_to(browser, demand, here.map_or(HOME, |here| here.as_str())).await?;
        let mut visitor = match visit.position().await? {
            Position { step: Step::Done { .. }, visitor: Some(visitor) } => visitor,
            position => return visit.show(position).await.map(Err),
        };
        if !parts.headers.contains_key(UNATTENDED) {
            visitor.note_use(app, &visit.catalog).await?;
        }

        let Visitor { user, session, .. } = &visitor;
        let actor = match scope.clone() {
            _ if user.instance_admin => user.as_actor(),
            Some(tenant) => {
                let is_confined = session.authentication.only_tenant.is_some();
                Actor::Delegate(Delegate {
                    id: user.id.clone(),
                    is_client: false,
                    is_key: false,
                    tenant,
                    is_confined,
                })
            }
            None => return Err(not_an_admin(app)),
        };
        let caller = visit.browser.caller.acting_as(actor);
        let admin = Admin::in_session(app, visit.catalog, caller, &session.id).await?;
        let path = RawPathParams::from_request_parts(parts, app).await;
        let path = path.map_err(|fault| Error::invalid("", fault.to_string()))?;
        Ok(Ok(Self {
            api: parts
                .extensions
                .get()
                .cloned()
                .ok_or_else(|| Error::internal("this route is not the console's"))?,
            path: path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
            browser: visit.browser,
            visitor,
            admin,
            scope,
            query,
        }))
    }

    pub fn app(&self) -> &App {
        &self.admin.app
    }

    pub fn catalog(&self) -> &Catalog {
        &self.admin.catalog
    }

    pub async fn authority(&self) -> Result<Authority<'_>> {
        Authority::of(&mut self.admin.reader(), self.catalog(), self.admin.actor()).await
    }

    /// For a page that is about one tenant: the chosen one, or else the only one.
    pub fn home(&self) -> Option<&str> {
        Some(&self.catalog().named_or_sole_tenant(self.scope.as_deref())?.id)
    }

    pub fn calendar(&self) -> Calendar {
        self.catalog().organisation_of(self.scope.as_deref()).calendar()
    }

    /// From the route, or else from the query. Empty if neither has it.
    pub fn param(&self, name: &str) -> &str {
        self.path.get(name).map_or_else(|| self.query.text(name), String::as_str)
    }
}

/// The tenants that the admin can turn the console to.
pub fn choices<'a>(visitor: &'a Visitor, catalog: &'a Catalog) -> Vec<&'a str> {
    if visitor.user.instance_admin {
        return catalog.access.tenants.keys().map(String::as_str).collect();
    }
    let (mut own, authentication) =
        (visitor.administered(catalog), &visitor.session.authentication);
    // With none left, the first stays, so that the dispatcher says how to sign in to it.
    if own.iter().any(|&tenant| catalog.allows_method(authentication, Some(tenant))) {
        own.retain(|&tenant| catalog.allows_method(authentication, Some(tenant)));
    }
    own
}

fn scope_of(visitor: &Visitor, catalog: &Catalog, wish: Option<&str>) -> Option<String> {
    let choices = choices(visitor, catalog);
    let default = choices.first().copied().filter(|_| !visitor.user.instance_admin);
    wish.filter(|wish| choices.contains(wish)).or(default).map(str::to_owned)
}

fn not_an_admin(app: &App) -> Page {
    Page::notice(StatusCode::FORBIDDEN, "not-an-admin")
        .calm()
        .action("to-account", &app.issuer.path(login::HOME))
}

/// `to` is the route to go on to.
pub async fn switch_tenant(
    operator: Operator,
    Submitted(fields): Submitted,
) -> Result<Response, Page> {
    let wish = fields.text("tenant");
    if !wish.is_empty() && !choices(&operator.visitor, operator.catalog()).contains(&wish) {
        return Err(not_an_admin(operator.app()));
    }
    operator.browser.set_console_tenant(wish);
    let onward = super::screens()
        .find(|screen| screen.route == fields.text("to") && !screen.route.contains('{'));
    Ok(operator.browser.go_to(onward.map_or(HOME, |screen| screen.route)))
}
