//! What proves who someone is: passwords, one-time links and API keys, and the lockout that guards them.

pub mod api_keys;
mod hasher;
pub mod links;
pub mod lockout;
pub mod passwords;
mod store;

pub use self::hasher::{Hasher, PasswordHash};
