//! The hosted sign-in: a stored flow, one dispatcher, and a page for each step.
//!
//! Every step records its result in the flow and asks the dispatcher again, so none can skip
//! another. When nothing is left, the flow's continuation takes over. This module does not know
//! how a client is answered.

mod attempt;
mod dispatch;
mod flow;
mod password;
mod reset;
mod steps;
mod store;
mod visitor;

use axum::Router;
use axum::routing::{get, post};

pub use self::attempt::start_session;
pub use self::dispatch::{Refusal, Step};
pub use self::flow::{Authorization, Consent, Continuation, Demand, Flow, ResponseMode, sweep};
pub use self::steps::{next_step, show_step};
pub use self::visitor::Visitor;
use crate::app::App;
use crate::credentials::links::Purpose;

pub const SIGN_IN: &str = "/login";
/// Where a sign-in that no application asked for ends.
pub const HOME: &str = "/account";
/// Where the flow of an authorization request ends.
pub const RESUME_AUTHORIZATION: &str = "/authorize/resume";
const CHOOSE_TENANT: &str = "/login/tenant";
const CONSENT: &str = "/login/consent";

pub fn pages() -> Router<App> {
    Router::new()
        .route(SIGN_IN, get(password::show).post(password::submit))
        .route(CHOOSE_TENANT, get(steps::show_tenants).post(steps::choose_tenant))
        .route(CONSENT, get(steps::show_consent).post(steps::consent))
        .route("/login/cancel", post(steps::cancel))
        .route(Purpose::SetPassword.route(), get(reset::show).post(reset::submit))
}
