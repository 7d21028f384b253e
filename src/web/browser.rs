//! A person's browser: its cookies, the protection of its forms, and the rendering of its pages.
//!
//! Against CSRF, a form must come from Wardkey's own origin, and carry a token that is derived
//! from the browser's cookie.

use axum::Router;
use axum::extract::{FromRequest, FromRequestParts, Request, State};
use axum::http::header::{CONTENT_LENGTH, CONTENT_SECURITY_POLICY, CONTENT_TYPE, ORIGIN};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};

use super::{Page, Params, cookies, status_of};
use crate::app::App;
use crate::audit::{Actor, Caller};
use crate::clock::Span;
use crate::crypto::{self, Digest};
use crate::directory;
use crate::error::{Error, Result};
use crate::policy::Policy;
use crate::ratelimit::{Exceeded, Limit};
use crate::secret::Secret;
use crate::sessions::{self, Session};

macro_rules! policy {
    ($more:literal) => {
        concat!(
            "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
             base-uri 'none'; frame-ancestors 'none'",
            $more
        )
    };
}
const POLICY: &str = policy!("; form-action 'self'");
/// Chromium holds every redirect after a form post to `form-action`, also those that the
/// application makes next. No list of origins can foresee them.
const POLICY_LEADING_TO_CLIENT: &str = policy!("");

#[derive(Clone)]
pub struct Browser {
    pub app: App,
    pub caller: Caller,
    /// Whether another site sent the browser here, so that a POST comes without cookies.
    from_other_site: bool,
    id: Secret,
    session_cookie: Option<Secret>,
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
    let browser = Browser {
        caller,
        from_other_site: is_from_other_site(headers, app.issuer.origin()),
        id: known_id.clone().unwrap_or_else(crypto::random_secret),
        session_cookie: cookies::SESSION.read(&app.issuer, headers),
        app,
    };
    // Such a request hides the cookie, and a new one would break the flows of other tabs.
    let may_hide_cookie = browser.from_other_site && !request.method().is_safe();
    request.extensions_mut().insert(browser.clone());

    let mut response = next.run(request).await;
    if known_id.is_none() && !may_hide_cookie && response.status() != StatusCode::NOT_FOUND {
        cookies::BROWSER.set(&browser.app.issuer, &mut response, browser.id.expose(), None);
    }
    match response.extensions_mut().remove::<Page>() {
        Some(page) => {
            browser.render(page, response).unwrap_or_else(|error| status_of(&error).into_response())
        }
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

    pub async fn session(&self) -> Result<Option<Session>> {
        let Some(cookie) = &self.session_cookie else { return Ok(None) };
        sessions::find_by_cookie(&mut self.app.db.reader(), cookie, self.app.clock.now()).await
    }

    /// Ends a session, which need not be this browser's, in a change of its own.
    pub async fn end_session(&self, session: &Session, actor: Actor) -> Result<()> {
        let mut change = self.app.begin(&self.caller.acting_as(actor)).await?;
        sessions::end(&mut change, session).await?;
        directory::commit(change).await
    }

    pub fn set_session_cookie(
        &self,
        response: &mut Response,
        cookie: &Secret,
        lifetime: Option<Span>,
    ) {
        cookies::SESSION.set(&self.app.issuer, response, cookie.expose(), lifetime);
    }

    /// Only if the request brought it: one from a frame hides it, and must not be able to clear it.
    pub fn clear_session_cookie(&self, response: &mut Response) {
        if self.session_cookie.is_some() {
            cookies::SESSION.set(&self.app.issuer, response, "", Some(Span::seconds(0)));
        }
    }

    /// Sends the browser to another of Wardkey's routes.
    pub fn go_to(&self, route: &str) -> Response {
        super::redirect(&self.app.issuer.path(route))
    }

    /// Counts a form post that makes Wardkey hash a password for a stranger.
    pub fn count_form_post(&self, policy: &Policy) -> Result<(), Exceeded> {
        let limit = Limit {
            name: "form posts",
            most: policy.form_posts_per_address_per_minute,
            per: Span::minutes(1),
        };
        self.app.limiter.count(limit, self.caller.address, self.app.clock.now())
    }

    fn csrf_token(&self) -> Secret {
        Secret::new(crypto::base64url(
            self.app.master_key.keyed_hash("csrf", self.id.expose().as_bytes()),
        ))
    }

    fn render(&self, page: Page, mut response: Response) -> Result<Response> {
        let policy = if page.leads_to_client { POLICY_LEADING_TO_CLIENT } else { POLICY };
        let page =
            page.with("base", self.app.issuer.prefix()).with("csrf", self.csrf_token().expose());
        *response.body_mut() =
            self.app.templates.render(page.template, &page.variables.into())?.into();
        let headers = response.headers_mut();
        headers.remove(CONTENT_LENGTH);
        headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
        headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(policy));
        Ok(response)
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
        let fields = Params::from_form(Request::from_parts(parts, body)).await?;
        let fault = if browser.from_other_site {
            "the form was sent from another origin"
        } else if fields.secret("csrf") != browser.csrf_token() {
            "the form does not match the browser's cookie, or came without one"
        } else {
            return Ok(Self(fields));
        };
        tracing::info!(description = fault, "refused");
        let detail = format!("{fault}; these pages work only at {}", app.issuer.as_str());
        Err(Page::notice(StatusCode::FORBIDDEN, "form-expired").detail(detail))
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
        let form = Params::from_form(Request::from_parts(parts, body)).await;
        let fields = form.map_err(|fault| Page::from(fault).into_response())?;
        if browser.from_other_site {
            // A browser withholds SameSite cookies from this POST, but sends them with a GET.
            return Err(browser.go_to(&format!("{route}?{}", fields.encode())));
        }
        Ok(Self(fields))
    }
}
