//! RP-initiated and front-channel logout. A request that cannot be verified ends on a page, and is never redirected.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};

use super::error::refuse_repeated;
use super::{CONFIRM_LOGOUT, id_token};
use crate::app::{App, Snapshot};
use crate::audit::Actor;
use crate::clients::Client;
use crate::definitions::Definition;
use crate::error::Result;
use crate::login::{SIGN_IN, Visitor};
use crate::sessions;
use crate::sessions::notices::{self, Notice};
use crate::web::{self, Browser, Page, Params, Sent, Submitted};

/// A logout request whose parts agree with each other and with the client's registration.
struct Request<'a> {
    client: Option<&'a Client>,
    /// The session that `id_token_hint` names.
    hinted_session: Option<String>,
    redirect_uri: Option<&'a str>,
    state: Option<&'a str>,
}

pub async fn begin(browser: Browser, Sent(params): Sent) -> Result<Response, Page> {
    let app = &browser.app;
    let snapshot = app.snapshot().await?;
    let request = Request::read(app, &snapshot, &params)?;
    let current = browser.session().await?;
    let is_current = |id: &str| current.as_ref().is_some_and(|current| current.id == id);
    let mut frames = Vec::new();
    // The hinted session need not be this browser's: it may have dropped its cookie while the
    // application's tokens live on. No stranger's application is trusted with that.
    if let Some((client, id)) = request.client.zip(request.hinted_session.as_deref())
        && (is_current(id) || !client.manages_itself())
        && let Some(hinted) = sessions::find(&mut app.db.reader(), id, app.clock.now()).await?
    {
        // They tell which applications the user has.
        if is_current(id) {
            frames = frames_of(app, &snapshot, id).await?;
        }
        browser.end_session(&hinted, Actor::Client { id: client.id.clone() }).await?;
    }
    match current {
        // Any site could have sent the browser here, so the user is asked (RP-Initiated Logout §2).
        Some(current) if Some(&current.id) != request.hinted_session.as_ref() => {
            Ok(browser.go_to(&web::with_query(CONFIRM_LOGOUT, &request.params())))
        }
        _ => Ok(signed_out(&browser, &request.unasked(), &frames)),
    }
}

pub async fn ask(browser: Browser, params: Params) -> Result<Response, Page> {
    let snapshot = browser.app.snapshot().await?;
    let request = Request::read(&browser.app, &snapshot, &params)?;
    let Some(visitor) = Visitor::of(&browser).await? else {
        return Ok(signed_out(&browser, &request.unasked(), &[]));
    };
    let page = visitor
        .dress(Page::new("logout.html"), &snapshot.catalog, browser.app.clock.now())
        .with("application", request.client.map(Definition::label))
        .with("home", request.client.and_then(|client| client.home(request.redirect_uri)))
        .with("query", web::with_query("", &request.params()));
    Ok(if request.redirect_uri.is_some() { page.leading_to_client() } else { page }.into_response())
}

pub async fn confirm(browser: Browser, params: Params, _: Submitted) -> Result<Response, Page> {
    let snapshot = browser.app.snapshot().await?;
    let request = Request::read(&browser.app, &snapshot, &params)?;
    let mut frames = Vec::new();
    if let Some(Visitor { session, user, .. }) = Visitor::of(&browser).await? {
        frames = frames_of(&browser.app, &snapshot, &session.id).await?;
        browser.end_session(&session, user.as_actor()).await?;
    }
    Ok(signed_out(&browser, &request, &frames))
}

/// The front-channel logout URLs of the clients that have signed someone in under the session.
async fn frames_of(app: &App, snapshot: &Snapshot, session_id: &str) -> Result<Vec<String>> {
    let params = [("iss", app.issuer.as_str()), ("sid", session_id)];
    let frame = |notice: &Notice| {
        let client = snapshot.catalog.enabled_client(&notice.client_id)?;
        Some(web::with_query(client.frontchannel_logout_uri.as_ref()?, &params))
    };
    let notices = notices::of_session(&mut app.db.reader(), session_id).await?;
    Ok(notices.iter().filter_map(frame).collect())
}

fn signed_out(browser: &Browser, request: &Request<'_>, frames: &[String]) -> Response {
    let state = request.state.map(|state| ("state", state));
    browser.clear_session_cookie();
    match request.redirect_uri {
        Some(uri) => onward(&web::with_query(uri, state.as_slice()), frames),
        None => Page::notice(StatusCode::OK, "signed-out")
            .action("sign-in-again", &browser.app.issuer.path(SIGN_IN))
            .with_frames(frames)
            .into_response(),
    }
}

/// A redirect, or a page that first loads the frames.
fn onward(url: &str, frames: &[String]) -> Response {
    if frames.is_empty() {
        return web::redirect(url);
    }
    let page = Page::notice(StatusCode::OK, "signing-out").action("continue", url);
    page.with("goes_on", true).with_frames(frames).into_response()
}

impl<'a> Request<'a> {
    fn read(app: &App, snapshot: &'a Snapshot, params: &'a Params) -> Result<Self, Page> {
        let refuse = |detail: &str| {
            let page = Page::notice(StatusCode::BAD_REQUEST, "bad-logout").detail(detail);
            page.action("sign-out-anyway", &app.issuer.path(CONFIRM_LOGOUT))
        };
        refuse_repeated(
            params,
            &["id_token_hint", "client_id", "post_logout_redirect_uri", "state"],
        )
        .map_err(|error| refuse(&error.description))?;
        let read_hint = |token| {
            id_token::read_hint(app, snapshot, token)
                .ok_or_else(|| refuse("id_token_hint is not an ID token of this server"))
        };
        let hint = params.get("id_token_hint").map(read_hint).transpose()?;
        let client_id = match (&hint, params.get("client_id")) {
            (Some(hint), Some(id)) if hint.aud != id => {
                return Err(refuse("id_token_hint was issued to another client than client_id"));
            }
            (Some(hint), _) => Some(hint.aud.as_str()),
            (None, id) => id,
        };
        let client = client_id.and_then(|id| snapshot.catalog.enabled_client(id));
        let redirect_uri = params.get("post_logout_redirect_uri");
        match (redirect_uri, client) {
            (_, None) if client_id.is_some() => Err(refuse("the client is unknown or disabled")),
            (Some(_), None) => {
                Err(refuse("post_logout_redirect_uri needs id_token_hint or client_id"))
            }
            (Some(uri), Some(client)) if !client.has_post_logout_redirect_uri(uri) => Err(refuse(
                "post_logout_redirect_uri is not one of the client's post_logout_redirect_uris",
            )),
            _ => Ok(Self {
                client,
                hinted_session: hint.map(|hint| hint.sign_in.sid),
                redirect_uri,
                state: params.get("state"),
            }),
        }
    }

    /// Without a hint or a click, a stranger's URI would make this an open redirect (§3).
    fn unasked(self) -> Self {
        let is_vouched =
            self.hinted_session.is_some() || !self.client.is_some_and(Client::is_strangers);
        Self { redirect_uri: self.redirect_uri.filter(|_| is_vouched), ..self }
    }

    /// What the confirmation needs of the request.
    fn params(&self) -> Vec<(&'static str, &str)> {
        let all = [
            ("client_id", self.client.map(Client::client_id)),
            ("post_logout_redirect_uri", self.redirect_uri),
            ("state", self.state),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }
}
