#![doc = include_str!("../README.md")]

mod access;
mod environment;
mod error;
mod guard;
mod issuer;
mod keys;
mod proof;
mod refusal;
mod revocations;
mod seen_proofs;
mod updater;
mod urls;
mod verifier;

pub use self::access::{Access, Actor, Claims, Reach};
pub use self::error::{BoxError, InvalidSetting, InvalidToken};
pub use self::guard::{Guard, GuardLayer};
pub use self::proof::Dpop;
pub use self::verifier::{Builder, Verifier};
