#![doc = include_str!("../README.md")]

mod access;
mod environment;
mod error;
mod guard;
mod issuer;
mod keys;
mod revocations;
mod updater;
mod verifier;

pub use self::access::{Access, Claims, Reach};
pub use self::error::{BoxError, InvalidSetting, InvalidToken};
pub use self::guard::{Guard, GuardLayer};
pub use self::verifier::{Builder, Verifier};
