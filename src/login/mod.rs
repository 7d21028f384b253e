//! The hosted sign-in: a stored flow, one dispatcher, and a page for each step.
//!
//! A method of signing in proves a first factor and hands a candidate to `entrance`, which alone
//! starts sessions. Every later step records its result and asks the dispatcher again, so none can
//! skip another. When nothing is left, the flow's continuation takes over. This module does not
//! know how a client is answered.

/// In a step's handler: the visitor and the value of `$picked` if the dispatcher's next step matches
/// `$step`. Otherwise the handler returns the way to the step that is next.
macro_rules! at_step {
    ($visit:expr, $step:pat => $picked:expr) => {
        match $visit.at(|step| if let $step = step { Some($picked) } else { None }).await? {
            Ok(found) => found,
            Err(elsewhere) => return Ok(elsewhere),
        }
    };
}

mod add_factor;
mod demo;
mod dispatch;
mod entrance;
mod flow;
mod forgot;
mod form;
mod invitation;
mod mailed;
mod new_password;
mod passkey;
mod password;
mod reset;
pub mod routes;
mod second_factor;
mod sign_up;
mod steps;
mod store;
mod upstream;
mod visit;
mod visitor;
mod watch;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{get, post};

pub use self::dispatch::{Refusal, Step};
pub use self::entrance::start_session;
pub use self::flow::{
    Authorization, Consent, Continuation, Demand, DeviceAuthorization, Errand, Flow, OPEN_FOR,
    Reach, ResponseMode, sweep,
};
pub use self::mailed::confirm_new_email;
pub use self::new_password::with_rules;
pub use self::routes::{HOME, RESUME_AUTHORIZATION, RESUME_DEVICE, SIGN_IN};
pub use self::upstream::link_upstream;
pub use self::visit::{Position, Visit};
pub use self::visitor::Visitor;
use crate::app::App;

pub fn pages() -> Router<App> {
    use self::routes::*;
    let callback = get(upstream::callback).post(upstream::callback).head(StatusCode::NO_CONTENT);
    Router::new()
        .route(SIGN_IN, get(form::show).post(password::submit))
        .route("/login/passkey", get(passkey::challenge).post(passkey::sign_in))
        .route("/login/magic", post(mailed::request_magic_link))
        .route(MAILED_CODE, get(mailed::show_code).post(mailed::submit_code))
        .route(MAILED_LINK, get(mailed::show_link).post(mailed::submit_link))
        .route("/login/upstream/{id}", post(upstream::begin))
        .route(UPSTREAM_CALLBACK, callback)
        .route(IDENTITY, get(upstream::show_identity).post(upstream::prove_address))
        .route("/login/demo", post(demo::sign_in))
        .route(DEMO, get(demo::show))
        .route(SECOND_FACTOR, get(second_factor::show).post(second_factor::submit))
        .route("/login/factor/sms", post(second_factor::send_sms))
        .route(ADD_FACTOR, get(add_factor::show).post(add_factor::submit))
        .route("/login/add-factor/sms", post(add_factor::send_sms))
        .route("/login/add-factor/later", post(add_factor::postpone))
        .route(CHANGE_PASSWORD, get(new_password::show).post(new_password::submit))
        .route(VERIFY_EMAIL, get(mailed::show_verification).post(mailed::request_verification))
        .route(TERMS, get(steps::show_terms).post(steps::accept_terms))
        .route(CHOOSE_TENANT, get(steps::show_tenants).post(steps::choose_tenant))
        .route(CONSENT, get(steps::show_consent).post(steps::consent))
        .route("/login/continue", get(steps::resume))
        .route("/login/cancel", post(steps::cancel))
        .route(FORGOT_PASSWORD, get(forgot::show).post(forgot::submit))
        .route(RESET_PASSWORD, get(reset::show).post(reset::submit))
        .route(REGISTER, get(invitation::show).post(invitation::submit))
        .route("/session", get(watch::status).post(watch::keep_alive))
}
