//! The routes to which one page sends the browser from another.

use crate::credentials::links::Purpose;
use crate::invitations;

pub const SIGN_IN: &str = "/login";
/// Where a sign-in that no application asked for ends.
pub const HOME: &str = "/account";
/// Where the flow of an authorization request ends.
pub const RESUME_AUTHORIZATION: &str = "/authorize/resume";
pub const RESUME_DEVICE: &str = "/device/resume";
pub const MAILED_CODE: &str = "/login/code";
pub const MAILED_LINK: &str = "/login/link";
/// One for each upstream, so that no provider's answer can pass for another's (RFC 9700 §4.4.2).
pub const UPSTREAM_CALLBACK: &str = "/login/upstream/{id}/callback";
pub const IDENTITY: &str = "/login/identity";
pub const SECOND_FACTOR: &str = "/login/factor";
pub const ADD_FACTOR: &str = "/login/add-factor";
pub const CHANGE_PASSWORD: &str = "/login/password";
pub const VERIFY_EMAIL: &str = "/login/verify";
pub const TERMS: &str = "/login/terms";
pub const CHOOSE_TENANT: &str = "/login/tenant";
pub const CONSENT: &str = "/login/consent";
pub const FORGOT_PASSWORD: &str = "/forgot-password";
pub const RESET_PASSWORD: &str = Purpose::SetPassword.route();
pub const REGISTER: &str = invitations::ROUTE;
pub const DEMO: &str = "/demo";
