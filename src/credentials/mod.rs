//! What proves who someone is: passwords, one-time links, challenges and API keys, and the
//! lockout and quotas that guard them.

mod argon;
pub mod challenges;
mod hasher;
pub mod links;
pub mod lockout;
pub mod passwords;
pub mod quotas;
pub mod schemes;
mod store;

pub use self::hasher::{Hasher, PasswordHash};
