//! Local stand-ins for the outside services that Wardkey talks to.
//!
//! Each refuses what the real service would, stops when it is dropped, and never sleeps: to cause a
//! time-out it accepts and never answers.

pub mod authenticator;
pub mod captcha;
mod http;
mod listener;
pub mod receiver;
pub mod site;
pub mod smtp;
mod tls;
pub mod twilio;
pub mod upstream;

use wardkey::crypto::{base64url, random_bytes};

fn random_token() -> String {
    base64url(random_bytes::<24>())
}
