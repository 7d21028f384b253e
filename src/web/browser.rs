//! A person's browser: its cookies, its language, and the protection of its forms.
//!
//! Against CSRF, a form must come from Wardkey's own origin, and carry a token that is derived
//! from the browser's cookie.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::Router;
use axum::extract::{FromRequest, FromRequestParts, Request, State};
use axum::http::header::{ACCEPT_LANGUAGE, ORIGIN};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::render::render;
use super::{Page, Params, cookies, status_of};
use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::clock::{Span, Timestamp};
use crate::crypto::{self, Digest};
use crate::db::Conn;
use crate::directory;
use crate::error::{Error, Result};
use crate::policy::Policy;
use crate::ratelimit::{Exceeded, Limit, Tally};
use crate::secret::Secret;
use crate::sessions::{self, Session};
use crate::templates::Language;

#[derive(Clone)]
pub struct Browser {
    pub app: App,
    pub caller: Caller,
    /// The cookie of a trusted device.
    pub device: Option<Secret>,
    pub console_tenant: Option<String>,
    /// Whether another site sent the browser here, so that a POST comes without cookies.
    from_other_site: bool,
    id: Secret,
    picked_language: Option<Language>,
    accepted_language: Option<Language>,
    jar: Arc<Mutex<Jar>>,
}

/// Cookies reach the browser with whatever response follows, an error too.
#[derive(Default)]
struct Jar {
    session: Option<Secret>,
    to_set: Vec<(cookies::Kind, Secret, Option<Span>)>,
}

/// Makes `routes` serve pages: their handlers can take a [`Browser`] and return a [`Page`].
pub fn as_pages(routes: Router<App>, app: &App) -> Router<App> {
    routes.layer(middleware::from_fn_with_state(app.clone(), serve_page))
}

async fn serve_page(
    State(app): State<App>,
    caller: Caller,
    mut request: Request,
    next: Next,
) -> Response {
    let headers = request.headers();
    let known_id = cookies::BROWSER.read(&app.issuer, headers);
    let query = Params::parse(request.uri().query().unwrap_or_default().as_bytes());
    let just_picked = Language::negotiate(query.text("lang"));
    let picked_before = cookies::LANGUAGE.read(&app.issuer, headers);
    let accepted = headers.get(ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok());
    let jar = Jar { session: cookies::SESSION.read(&app.issuer, headers), ..Jar::default() };
    let browser = Browser {
        caller,
        device: cookies::DEVICE.read(&app.issuer, headers),
        console_tenant: cookies::CONSOLE_TENANT
            .read(&app.issuer, headers)
            .map(|id| id.expose().to_owned()),
        from_other_site: is_from_other_site(headers, app.issuer.origin()),
        id: known_id.clone().unwrap_or_else(crypto::random_secret),
        picked_language: just_picked
            .or(picked_before.and_then(|tag| Language::negotiate(tag.expose()))),
        accepted_language: accepted.and_then(Language::negotiate),
        jar: Arc::new(Mutex::new(jar)),
        app,
    };
    let (can_repeat, route) = (request.method().is_safe(), request.uri().path().to_owned());
    // Such a request hides the cookie, and a new one would break the flows of other tabs.
    let may_hide_cookie = browser.from_other_site && !can_repeat;
    request.extensions_mut().insert(browser.clone());

    let mut response = next.run(request).await;
    let issuer = &browser.app.issuer;
    if known_id.is_none() && !may_hide_cookie && response.status() != StatusCode::NOT_FOUND {
        cookies::BROWSER.set(issuer, &mut response, browser.id.expose(), None);
    }
    if let Some(language) = just_picked {
        cookies::LANGUAGE.set(issuer, &mut response, language.tag(), Some(Span::days(365)));
    }
    for (kind, value, lifetime) in std::mem::take(&mut browser.jar().to_set) {
        kind.set(issuer, &mut response, value.expose(), lifetime);
    }
    match response.extensions_mut().remove::<Page>() {
        Some(page) => render(&browser, page, can_repeat.then_some((&route, &query)), response)
            .unwrap_or_else(|error| status_of(&error).into_response()),
        None => response,
    }
}

fn is_from_other_site(headers: &HeaderMap, own_origin: &str) -> bool {
    match headers.get("sec-fetch-site") {
        Some(site) => site != "same-origin" && site != "none",
        None => headers.get(ORIGIN).is_some_and(|origin| origin != own_origin),
    }
}

impl Browser {
    /// Binds a flow to this browser.
    pub fn digest(&self) -> Digest {
        Digest::of(self.id.expose())
    }

    /// What the visitor picked, else `known`, else what the browser asks for.
    pub fn language(&self, known: Option<Language>) -> Option<Language> {
        self.picked_language.or(known).or(self.accepted_language)
    }

    /// So that the language in a profile holds again.
    pub fn forget_picked_language(&self) {
        if self.picked_language.is_some() {
            self.jar().to_set.push((cookies::LANGUAGE, Secret::new(""), Some(Span::ZERO)));
        }
    }

    pub async fn session(&self) -> Result<Option<Session>> {
        self.session_in(&mut self.app.db.reader()).await
    }

    pub async fn session_in(&self, conn: &mut Conn) -> Result<Option<Session>> {
        let Some(cookie) = self.jar().session.clone() else { return Ok(None) };
        sessions::find_by_cookie(conn, &cookie, self.app.clock.now()).await
    }

    /// Ends a session, which need not be this browser's, in a change of its own.
    pub async fn end_session(&self, session: &Session, actor: Actor) -> Result<()> {
        let mut change = self.app.begin(&self.caller.acting_as(actor)).await?;
        sessions::end(&mut change, session).await?;
        directory::commit(change).await
    }

    /// Call it once the session is committed.
    pub fn set_session_cookie(&self, cookie: Secret, session: &Session, policy: &Policy) {
        let mut jar = self.jar();
        jar.session = Some(cookie.clone());
        let lifetime = policy.remember_me_ttl.if_set().filter(|_| session.remembered);
        jar.to_set.push((cookies::SESSION, cookie, lifetime));
    }

    /// Only if the request brought it: one from a frame hides it, and must not be able to clear it.
    pub fn clear_session_cookie(&self) {
        let mut jar = self.jar();
        if jar.session.take().is_some() {
            jar.to_set.push((cookies::SESSION, Secret::new(""), Some(Span::ZERO)));
        }
    }

    pub fn set_device_cookie(&self, cookie: Secret, lifetime: Span) {
        self.jar().to_set.push((cookies::DEVICE, cookie, Some(lifetime)));
    }

    /// `id` must be that of a tenant, or empty.
    pub fn set_console_tenant(&self, id: &str) {
        self.jar().to_set.push((cookies::CONSOLE_TENANT, Secret::new(id), None));
    }

    /// Refuses a form that Wardkey's own page did not send.
    pub fn check_form(&self, csrf_token: &Secret) -> Result<(), Page> {
        let fault = if self.from_other_site {
            "the form was sent from another origin"
        } else if *csrf_token != self.csrf_token() {
            "the form does not match the browser's cookie, or came without one"
        } else {
            return Ok(());
        };
        tracing::info!(description = fault, "refused");
        let detail = format!("{fault}; these pages work only at {}", self.app.issuer.as_str());
        Err(Page::notice(StatusCode::FORBIDDEN, "form-expired").detail(detail))
    }

    /// Lets a form carry a value that only this browser can send back, so that showing the form
    /// stores nothing.
    pub fn seal(&self, purpose: &str, value: &impl Serialize, until: Timestamp) -> Result<String> {
        self.app.master_key.seal_json(&self.place(purpose), &(value, until)).map(crypto::base64url)
    }

    pub fn unseal<T: DeserializeOwned>(&self, purpose: &str, text: &str) -> Option<T> {
        let sealed = crypto::from_base64url(text)?;
        let (value, until): (T, Timestamp) =
            self.app.master_key.unseal_json(&self.place(purpose), &sealed).ok()?;
        (self.app.clock.now() < until).then_some(value)
    }

    /// Sends the browser to another of Wardkey's routes.
    pub fn go_to(&self, route: &str) -> Response {
        super::redirect(&self.app.issuer.path(route))
    }

    /// Counts a form post that makes Wardkey hash, send or store something for a stranger.
    pub async fn count_form_post(&self, policy: &Policy) -> Result<(), Exceeded> {
        self.app.limiter.tally(&[self.form_post(policy)], self.app.clock.now()).await
    }

    /// That count, to be made together with others.
    pub fn form_post(&self, policy: &Policy) -> Tally {
        let limit = Limit {
            name: "form posts",
            most: policy.form_posts_per_address_per_minute,
            per: Span::minutes(1),
        };
        Tally::count(limit, self.caller.address)
    }

    pub(super) fn csrf_token(&self) -> Secret {
        Secret::new(crypto::base64url(
            self.app.master_key.keyed_hash("csrf", self.id.expose().as_bytes()),
        ))
    }

    fn place(&self, purpose: &str) -> String {
        format!("{purpose} in the browser {}", crypto::base64url(self.digest()))
    }

    fn jar(&self) -> MutexGuard<'_, Jar> {
        self.jar.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl FromRequestParts<App> for Browser {
    type Rejection = Page;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Page> {
        Ok(parts
            .extensions
            .get::<Self>()
            .cloned()
            .ok_or_else(|| Error::internal("this route is not served as a page"))?)
    }
}

/// The fields of one of Wardkey's own forms, after the CSRF checks.
pub struct Submitted(pub Params);

impl FromRequest<App> for Submitted {
    type Rejection = Page;

    async fn from_request(request: Request, app: &App) -> Result<Self, Page> {
        let (mut parts, body) = request.into_parts();
        let browser = Browser::from_request_parts(&mut parts, app).await?;
        let fields = Params::from_form(&parts.headers, body).await?;
        browser.check_form(&fields.secret("csrf")).map(|()| Self(fields))
    }
}

/// The parameters with which an application sent the browser here, by GET or by POST.
pub struct Sent(pub Params);

impl FromRequest<App> for Sent {
    type Rejection = Response;

    async fn from_request(request: Request, app: &App) -> Result<Self, Response> {
        let (mut parts, body) = request.into_parts();
        if parts.method.is_safe() {
            let Ok(query) = Params::from_request_parts(&mut parts, app).await;
            return Ok(Self(query));
        }
        let browser =
            Browser::from_request_parts(&mut parts, app).await.map_err(Page::into_response)?;
        let route = parts.uri.path().to_owned();
        let form = Params::from_form(&parts.headers, body).await;
        let fields = form.map_err(|fault| Page::from(fault).into_response())?;
        if browser.from_other_site {
            // A browser withholds SameSite cookies from this POST, but sends them with a GET.
            return Err(browser.go_to(&format!("{route}?{}", fields.encode())));
        }
        Ok(Self(fields))
    }
}
