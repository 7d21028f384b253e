//! The account's owner, once the dispatcher has nothing more to ask of them.

use std::ops::Deref;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};

use crate::app::App;
use crate::catalog::Catalog;
use crate::change::Change;

use crate::db::Conn;
use crate::error::Result;
use crate::login::{Demand, Errand, HOME, Position, Reach, SIGN_IN, Step, Visit, Visitor, routes};
use crate::sessions;
use crate::web::{Browser, Page, Params};

/// What a page may report as just done, by the messages `done-…`.
const NEWS: [&str; 12] = [
    "profile",
    "email",
    "verified",
    "joined",
    "password",
    "factor-added",
    "factor-removed",
    "linked",
    "unlinked",
    "signed-out",
    "forgotten",
    "withdrawn",
];

/// Any sign-in will do for the overview. The other pages need one to the whole account.
pub struct Owner {
    pub visit: Visit,
    pub visitor: Visitor,
    news: Option<&'static str>,
}

/// For a sensitive change: has signed in a moment ago, with every factor.
pub struct FreshOwner(pub Owner);

impl FromRequestParts<App> for Owner {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Response> {
        let reach = if parts.uri.path() == HOME { Reach::Tenant } else { Reach::Account };
        Self::admit(parts, app, reach).await.unwrap_or_else(|page| Err(page.into_response()))
    }
}

impl FromRequestParts<App> for FreshOwner {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Response> {
        let owner = Owner::admit(parts, app, Reach::Credentials).await;
        owner.unwrap_or_else(|page| Err(page.into_response())).map(Self)
    }
}

impl Owner {
    async fn admit(
        parts: &mut Parts,
        app: &App,
        reach: Reach,
    ) -> Result<Result<Self, Response>, Page> {
        let browser = Browser::from_request_parts(parts, app).await?;
        let Ok(query) = Params::from_request_parts(parts, app).await;
        let page: Vec<&str> = parts.uri.path().split('/').take(3).collect();
        let mut visit =
            Visit::returning_to(browser, Demand { reach, ..Demand::default() }, &page.join("/"))
                .await?;
        let mut visitor = match visit.position().await? {
            Position { step: Step::Done { .. }, visitor: Some(visitor) } => visitor,
            Position { visitor: Some(visitor), .. } if visitor.session.authentication.is_demo() => {
                let page = Page::notice(StatusCode::FORBIDDEN, "demo-has-no-account").calm();
                let page = page.action("back-to-demo", &app.issuer.path(routes::DEMO));
                return Err(visitor.dress(page, &visit.catalog, visit.now()));
            }
            Position { visitor: None, .. } if page.len() == 2 => {
                return Ok(Err(visit.browser.go_to(SIGN_IN)));
            }
            position => return visit.show(position).await.map(Err),
        };
        visitor.note_use(app, &visit.catalog).await?;
        Ok(Ok(Self {
            visit,
            visitor,
            news: NEWS.into_iter().find(|&news| news == query.text("done")),
        }))
    }

    pub fn app(&self) -> &App {
        self.visit.app()
    }

    pub fn catalog(&self) -> &Catalog {
        &self.visit.catalog
    }

    pub fn reader(&self) -> Conn {
        self.app().db.reader()
    }

    pub async fn begin(&self) -> Result<(Change, Arc<Catalog>), Page> {
        let caller = self.visit.browser.caller.acting_as(self.user.as_actor());
        let (mut change, catalog) = self.app().begin_with_catalog(&caller).await?;
        // A request can be kept open for a while, and its session be ended meanwhile.
        match sessions::find(&mut change, &self.session.id, self.visit.now()).await? {
            Some(_) => Ok((change, catalog)),
            None => Err(Page::notice(StatusCode::FORBIDDEN, "signed-out")
                .action("sign-in", &self.app().issuer.path(SIGN_IN))),
        }
    }

    /// `section` is the entry of the navigation to which the page belongs.
    pub fn page(&self, template: &'static str, section: &str) -> Page {
        let page = self.dress(Page::new(template), self.catalog(), self.visit.now());
        page.with("section", section)
            .with("news", self.news)
            .with("is_confined", self.session.authentication.only_tenant.is_some())
    }

    pub fn done(&self, route: &str, news: &str) -> Response {
        self.visit.browser.go_to(&format!("{route}?done={news}"))
    }

    /// A flow that asks for a fresh sign-in, does the errand, and leads to `route`.
    pub async fn flow(&self, errand: Option<Errand>, route: &str, news: &str) -> Result<Visit> {
        let reach =
            if errand == Some(Errand::VerifyEmail) { Reach::Account } else { Reach::Credentials };
        let demand =
            Demand { reach, errand, user_id: Some(self.user.id.clone()), ..Demand::default() };
        Visit::returning_to(self.visit.browser.clone(), demand, &format!("{route}?done={news}"))
            .await
    }
}

impl Deref for Owner {
    type Target = Visitor;

    fn deref(&self) -> &Visitor {
        &self.visitor
    }
}
