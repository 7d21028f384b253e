//! Proof of a mailbox: a mail with a link and a code, of which either spends both.
//!
//! The code works only in the browser that asked. Opening the link shows a button, and spends nothing.

mod fulfil;
mod requests;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};

pub use self::requests::{
    confirm_new_email, request_magic_link, request_verification, show_verification,
};
use super::{Flow, SIGN_IN, Visit, routes};
use crate::clock::Span;
use crate::credentials::challenges::{self, Challenge, Details, Terms};
use crate::crypto::{self, Digest, codes};
use crate::db::Tx;
use crate::directory::joining::Newcomer;
use crate::error::Result;
use crate::mail::Message;
use crate::upstreams::Assertion;
use crate::web::{Page, Params, Submitted};

/// What the proof is for.
#[derive(Serialize, Deserialize)]
pub(super) enum Intent {
    SignIn {
        user_id: String,
        remember: bool,
    },
    SignUp(Box<Newcomer>),
    /// Gives an address to an upstream identity.
    Identity(Box<Assertion>),
    Verify {
        user_id: String,
    },
    ChangeEmail {
        user_id: String,
    },
    /// No code was sent, and a visitor must not be able to tell.
    Nothing,
}

#[derive(Serialize, Deserialize)]
struct Mailed {
    intent: Intent,
    /// What the visitor typed, which may be a username.
    shown: String,
    email: String,
    code: Digest,
    browser: Digest,
    flow: Option<String>,
    /// Where another browser goes afterwards.
    home: Option<String>,
}

impl Details for Mailed {
    const PURPOSE: &'static str = "mailed proof";
    const IS_ANONYMOUS: bool = true;
}

pub(super) struct Request<'a> {
    pub intent: Intent,
    pub shown: &'a str,
    pub email: &'a str,
    pub mail: Message,
    pub lifetime: Span,
}

/// Commits `tx` with the mail, and leads to the page that takes the code. The flow must have been kept.
pub(super) async fn send(visit: &Visit, mut tx: Tx, request: Request<'_>) -> Result<Response> {
    let Request { intent, shown, email, mail, lifetime } = request;
    let (app, now, token, code) =
        (visit.app(), visit.now(), crypto::random_secret(), codes::digits(8));
    let link = format!("{}?token={}", routes::MAILED_LINK, token.expose());
    let mail =
        mail.or_in(visit.browser.language(visit.flow.demand.language)).valid_for(lifetime, now);
    let (mail, user_id) = match &intent {
        Intent::Nothing => (mail, None),
        // One click by the mailbox's owner must not link a stranger's identity.
        Intent::Identity(_) => (mail.code(&code), None),
        Intent::SignUp(_) => (mail.code(&code).link(&link), None),
        Intent::SignIn { user_id, .. }
        | Intent::Verify { user_id }
        | Intent::ChangeEmail { user_id } => (mail.code(&code).link(&link), Some(user_id.clone())),
    };
    let mailed = Mailed {
        intent,
        shown: shown.to_owned(),
        email: email.to_owned(),
        code: codes::digest(&app.master_key, &code),
        browser: visit.browser.digest(),
        flow: visit.flow.id().map(str::to_owned),
        home: visit.flow.home(&visit.catalog),
    };
    let terms = Terms { user_id: user_id.as_deref(), link_token: Some(&token), now, lifetime };
    visit.slot().put(&mut tx, &mailed, terms).await?;
    app.outbox.queue(&mut tx, mail, now).await?;
    tx.commit().await?;
    Ok(visit.go_to(routes::MAILED_CODE))
}

pub async fn show_code(mut visit: Visit) -> Result<Response, Page> {
    match in_flow(&visit).await? {
        Some(mailed) => Ok(code_form(&visit, &mailed.details).into_response()),
        None => visit.advance().await,
    }
}

pub async fn submit_code(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    visit.browser.count_form_post(&visit.catalog.policy).await?;
    let mailed = in_flow(&visit).await?.ok_or_else(|| ended(&visit, "code-ended"))?;
    let left = count_guess(&visit, &mailed).await?.ok_or_else(|| ended(&visit, "code-ended"))?;
    match (
        mailed.details.code == codes::digest(&visit.app().master_key, &fields.secret("code")),
        left,
    ) {
        (true, _) => fulfil::fulfil(&mut visit, mailed, None).await,
        (false, 0) => Err(ended(&visit, "code-ended")),
        (false, _) => {
            let form = code_form(&visit, &mailed.details);
            Err(form.refused(StatusCode::UNAUTHORIZED, "code-wrong").with("attempts_left", left))
        }
    }
}

pub async fn show_link(visit: Visit, query: Params) -> Result<Page, Page> {
    Ok(link_form(&visit, &by_link(&visit, &query).await?.details, &query))
}

pub async fn submit_link(mut visit: Visit, Submitted(fields): Submitted) -> Result<Response, Page> {
    visit.browser.count_form_post(&visit.catalog.policy).await?;
    let mailed = by_link(&visit, &fields).await?;
    let details = &mailed.details;
    if let Some(hash) = password_to_repeat(&visit, details) {
        count_guess(&visit, &mailed).await?.ok_or_else(|| ended(&visit, "link-ended"))?;
        if !visit.app().hasher.verify(&fields.secret("password"), Some(hash)).await? {
            return Err(link_form(&visit, details, &fields)
                .refused(StatusCode::UNAUTHORIZED, "sign-up-password-wrong"));
        }
    }
    // The application's own request can be finished only in the browser that holds its state.
    let own_flow = match details.browser == visit.browser.digest() {
        true => Flow::load(&visit.browser, details.flow.as_deref()).await.ok(),
        false => None,
    };
    visit.flow =
        own_flow.map_or_else(|| Flow::towards(visit.app(), details.home.as_deref()), Ok)?;
    let route = format!("{}?token={}", routes::MAILED_LINK, fields.text("token"));
    fulfil::fulfil(&mut visit, mailed, Some(&route)).await
}

/// Anyone can sign up with another's address. In another browser, the link must not open an account
/// whose password its reader did not choose.
fn password_to_repeat<'a>(
    visit: &Visit,
    mailed: &'a Mailed,
) -> Option<&'a crate::credentials::PasswordHash> {
    match &mailed.intent {
        Intent::SignUp(newcomer) if mailed.browser != visit.browser.digest() => {
            newcomer.password.as_ref()
        }
        _ => None,
    }
}

async fn in_flow(visit: &Visit) -> Result<Option<Challenge<Mailed>>> {
    visit.slot().find(&mut visit.app().db.reader(), visit.now()).await
}

async fn by_link(visit: &Visit, params: &Params) -> Result<Challenge<Mailed>, Page> {
    let (app, token) = (visit.app(), params.secret("token"));
    let found =
        challenges::find_by_link(&mut app.db.reader(), &app.master_key, &token, visit.now())
            .await?;
    found.ok_or_else(|| ended(visit, "link-ended"))
}

async fn count_guess(visit: &Visit, mailed: &Challenge<Mailed>) -> Result<Option<i64>> {
    let mut tx = visit.app().db.begin().await?;
    let left = mailed.count_guess(&mut tx, visit.catalog.policy.code_attempts).await?;
    tx.commit().await.map(|()| left)
}

fn code_form(visit: &Visit, mailed: &Mailed) -> Page {
    let has_link = !matches!(mailed.intent, Intent::Identity(_));
    visit.page("mailed_code.html", None).with("shown", &mailed.shown).with("has_link", has_link)
}

fn link_form(visit: &Visit, mailed: &Mailed, params: &Params) -> Page {
    let purpose = match mailed.intent {
        Intent::SignIn { .. } => "sign-in",
        Intent::SignUp(_) => "sign-up",
        _ => "confirm",
    };
    Page::new("mailed_link.html")
        .leading_to_client()
        .with("purpose", purpose)
        .with("email", &mailed.email)
        .with("token", params.text("token"))
        .with("asks_password", password_to_repeat(visit, mailed).is_some())
}

fn ended(visit: &Visit, notice: &str) -> Page {
    let url = visit.app().issuer.path(&format!("{SIGN_IN}{}", visit.flow.query()));
    visit.dress(Page::notice(StatusCode::GONE, notice).action("start-again", &url), None)
}
