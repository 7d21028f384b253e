//! Users from files and from other products' exports.
//!
//! The files are read twice and never held whole: a survey settles how to read them, a
//! check finds every bad row, and only then are the rows stored, in short transactions. A row whose
//! account is there is skipped, so an import that was cut off is finished by running it again.

mod columns;
mod files;
mod judge;
pub mod leaving;
mod options;
mod person;
mod plain;
mod plan;
mod products;
mod read;
mod report;
mod run;
mod source;
mod spool;
mod store;
pub mod uploads;
pub mod values;
mod write;

pub use self::columns::Field;
pub use self::files::{Files, Limits};
pub use self::options::{DateOrder, Options, Product};
pub use self::person::Understood;
pub use self::products::Target;
pub use self::report::{Column, Fault, Note, Report};
pub use self::run::{Import, Phase, Watcher};
pub use self::source::Source;

use crate::error::Error;

/// A fault of a file as a whole.
fn refusal(message: impl Into<String>) -> Error {
    Error::invalid("", message)
}
