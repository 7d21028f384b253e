//! `/account`: where people look after their own account.

mod activity;
mod owner;
mod profile;
mod security;
mod sign_ins;

use axum::Router;
use axum::routing::{get, post};

use crate::app::App;
use crate::login::HOME;
use crate::web::Browser;

const PROFILE: &str = "/account/profile";
const EMAIL: &str = "/account/email";
const SECURITY: &str = "/account/security";
const SIGN_INS: &str = "/account/sign-ins";
const APPLICATIONS: &str = "/account/applications";

/// What changes something is under the route of its page, to which a fresh sign-in leads back.
pub fn pages() -> Router<App> {
    Router::new()
        .route("/", get(async |browser: Browser| browser.go_to(HOME)))
        .route(HOME, get(profile::overview))
        .route(PROFILE, get(profile::show).post(profile::save))
        .route(EMAIL, get(profile::show_email).post(profile::change_email))
        .route("/account/email/verify", get(profile::verify_email))
        .route(SECURITY, get(security::show))
        .route("/account/password", get(security::change_password))
        .route("/account/security/add", get(security::add_factor))
        .route("/account/security/remove", post(security::remove_factor))
        .route("/account/security/recovery-codes", post(security::replace_recovery_codes))
        .route("/account/security/link", post(security::link_provider))
        .route("/account/security/unlink", post(security::unlink_provider))
        .route(SIGN_INS, get(sign_ins::show))
        .route("/account/sign-ins/end", post(sign_ins::end_one))
        .route("/account/sign-ins/end-others", post(sign_ins::end_others))
        .route("/account/sign-ins/end-all", post(sign_ins::end_all))
        .route("/account/sign-ins/forget", post(sign_ins::forget_device))
        .route(APPLICATIONS, get(sign_ins::show_applications))
        .route("/account/applications/withdraw", post(sign_ins::withdraw))
        .route("/account/activity", get(activity::show))
        .route("/account/activity/export", post(activity::export))
}
