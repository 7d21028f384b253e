//! A target gives one input to a parser, asserts what must hold of the result, and says whether
//! the input was accepted.

mod backup;
mod credentials;
mod documents;
mod fields;
mod import;
mod instance;
mod requests;
mod scim;

use wardkey::error::{Error, Result};

use self::Target::{Bytes, Stateful, Text};
pub use self::instance::Instance;

#[derive(Clone, Copy)]
pub enum Target {
    Text(fn(&str) -> bool),
    Bytes(fn(&[u8]) -> bool),
    Stateful(fn(&Instance, &[u8]) -> bool),
}

pub const TARGETS: &[(&str, Target)] = &[
    ("backup_frame", Stateful(backup::frame)),
    ("backup_lines", Stateful(backup::lines)),
    ("backup_name", Stateful(backup::name)),
    ("claims_parameter", Text(requests::claims_parameter)),
    ("client_metadata", Text(requests::client_metadata)),
    ("console_form", Bytes(requests::console_form)),
    ("contact", Text(fields::contact)),
    ("directory_file", Stateful(documents::directory_file)),
    ("document", Bytes(documents::document)),
    ("forwarded_for", Bytes(requests::forwarded_for)),
    ("import_cell", Text(import::cell)),
    ("import_export", Stateful(import::files)),
    ("import_formats", Stateful(import::formats)),
    ("import_list", Stateful(import::files)),
    ("import_workbook", Stateful(import::workbook)),
    ("issuer", Text(fields::issuer)),
    ("jws", Text(credentials::jws)),
    ("login", Text(fields::login)),
    ("mail_wording", Text(documents::mail_wording)),
    ("parameters", Bytes(requests::parameters)),
    ("password_hash", Text(credentials::password_hash)),
    ("permission", Text(fields::permission)),
    ("redirect_uri", Text(fields::redirect_uri)),
    ("scim_filter", Text(scim::filter)),
    ("scim_patch", Bytes(scim::patch)),
    ("scim_resource", Bytes(scim::resource)),
    ("secret", Text(credentials::secret)),
    ("time", Text(fields::time)),
];

impl Target {
    pub fn run(self, instance: &Instance, data: &[u8]) -> bool {
        match self {
            Text(target) => str::from_utf8(data).is_ok_and(target),
            Bytes(target) => target(data),
            Stateful(target) => target(instance, data),
        }
    }
}

/// None for a refusal, which must blame the input: any other error would be a 5xx.
fn accepted<T>(outcome: Result<T>) -> Option<T> {
    if let Err(error @ (Error::Internal(_) | Error::Unavailable(_))) = &outcome {
        panic!("the input caused a fault of the server: {error}");
    }
    outcome.ok()
}

/// The first line, and the rest.
fn split_line(text: &str) -> (&str, &str) {
    text.split_once('\n').unwrap_or((text, ""))
}
