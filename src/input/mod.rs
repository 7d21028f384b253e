//! Reading what people send: documents, files and single fields. Every refusal names its field.

mod document;
mod text_file;

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use url::{Host, Url};

pub use self::document::Document;
pub use self::text_file::{decode as decode_text, read_text_file};
use crate::error::{Error, Result, Within, join_path};

pub const MAX_ID_LENGTH: usize = 64;
pub const MAX_TEXT_LENGTH: usize = 256;
pub const MAX_URL_LENGTH: usize = 2048;
const MAX_DOMAINS: usize = 200;

/// Reads `value` as a `T`, and refuses fields that `T` does not have.
///
/// The types themselves tolerate unknown fields, because they also read stored documents,
/// which a newer node may have written.
pub fn parse<T: DeserializeOwned>(value: &Value) -> Result<T> {
    let mut unknown = None;
    let mut note_unknown = |path: serde_ignored::Path<'_>| {
        unknown.get_or_insert_with(|| ignored_path(&path));
    };
    let parsed = serde_path_to_error::deserialize(serde_ignored::Deserializer::new(
        value,
        &mut note_unknown,
    ));
    // A misspelt field is often also a missing one, and the spelling is the better hint.
    if let Some(field) = unknown {
        return Err(Error::invalid(field, "is not a known field"));
    }
    parsed.map_err(|error| {
        let path = error.path().to_string();
        let path = path.trim_start_matches('.');
        let message = error.inner().to_string();
        match message.strip_prefix("missing field ") {
            Some(name) => Error::invalid(join_path(path, name.trim_matches('`')), "is required"),
            None => Error::invalid(path, in_plain_words(&message)),
        }
    })
}

/// serde names Rust's types, which mean nothing to the author of a file.
fn in_plain_words(message: &str) -> String {
    let mismatch =
        message.strip_prefix("invalid type: ").or(message.strip_prefix("invalid value: "));
    let Some((_, expected)) = mismatch.and_then(|rest| rest.rsplit_once(", expected ")) else {
        return message.replacen("unknown variant", "unknown value", 1);
    };
    let expected = match expected {
        "u8" | "u32" | "usize" | "i64" => "a whole number in its range, without quotes",
        "a string" => "text in quotes",
        "a boolean" => "true or false, without quotes",
        "a sequence" => "a list",
        name if name == "a map" || name.starts_with("struct ") => "a table of fields",
        other => other,
    };
    format!("must be {expected}")
}

fn ignored_path(path: &serde_ignored::Path<'_>) -> String {
    use serde_ignored::Path;
    match path {
        Path::Root => String::new(),
        Path::Seq { parent, index } => format!("{}[{index}]", ignored_path(parent)),
        Path::Map { parent, key } => join_path(&ignored_path(parent), key),
        Path::Some { parent }
        | Path::NewtypeStruct { parent }
        | Path::NewtypeVariant { parent } => ignored_path(parent),
    }
}

/// Removes `field` from the object `value` and reads it, if it is there and not null.
pub fn take<T: DeserializeOwned>(value: &mut Value, field: &str) -> Result<Option<T>> {
    let taken = value.as_object_mut().and_then(|object| object.remove(field));
    taken.filter(|taken| !taken.is_null()).map(|taken| parse(&taken).within(field)).transpose()
}

/// Applies a JSON merge patch (RFC 7396) to `current`.
pub fn merged(current: &impl Serialize, patch: &Value) -> Result<Value> {
    let mut value = serde_json::to_value(current).map_err(Error::internal)?;
    json_patch::merge(&mut value, patch);
    Ok(value)
}

/// The form in which text is compared: trimmed, NFKC and lower case.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.trim().to_ascii_lowercase();
    }
    text.nfkc().flat_map(char::to_lowercase).nfkc().collect::<String>().trim().to_owned()
}

/// [`fold`], and without accents.
pub fn without_accents(text: &str) -> String {
    if text.is_ascii() {
        return fold(text);
    }
    fold(text).nfd().filter(|&c| !is_combining_mark(c)).collect()
}

/// Ids stand unescaped in URLs, claims and logs.
pub fn check_id(field: &str, id: &str) -> Result<()> {
    let well_formed = id.len() <= MAX_ID_LENGTH
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    if well_formed {
        return Ok(());
    }
    Err(Error::invalid(
        field,
        format!(
            "must be 1 to {MAX_ID_LENGTH} letters, digits, dots, dashes or underscores, \
             starting with a letter or a digit"
        ),
    ))
}

/// One line of text, in any script.
pub fn check_text(field: &str, text: &str) -> Result<()> {
    if text.chars().count() > MAX_TEXT_LENGTH {
        return Err(Error::invalid(field, format!("must be at most {MAX_TEXT_LENGTH} characters")));
    }
    if text.chars().any(char::is_control) {
        return Err(Error::invalid(field, "must not contain control characters or line breaks"));
    }
    Ok(())
}

/// Trims and checks optional text. Blank text becomes absent, so that no claim is ever empty.
pub fn tidy_text(field: &str, text: &mut Option<String>) -> Result<()> {
    trim(text);
    text.as_deref().map_or(Ok(()), |text| check_text(field, text))
}

pub fn check_count(field: &str, count: usize, most: usize) -> Result<()> {
    if count > most {
        return Err(Error::invalid(field, format!("has {count} entries; the limit is {most}")));
    }
    Ok(())
}

pub fn check_range<T: PartialOrd + Display>(
    field: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(field, format!("must be from {} to {}", range.start(), range.end())))
}

/// Brings mail domains into the form that stored addresses have.
pub fn tidy_domains(field: &str, domains: &mut [String]) -> Result<()> {
    check_count(field, domains.len(), MAX_DOMAINS)?;
    for (index, domain) in domains.iter_mut().enumerate() {
        *domain =
            idna::domain_to_ascii_strict(fold(domain).trim_start_matches('@')).map_err(|_| {
                Error::invalid(format!("{field}[{index}]"), "must be a domain, such as example.com")
            })?;
    }
    Ok(())
}

/// A number that can be texted, in E.164. Forgives the punctuation with which people write one.
pub fn parse_phone_number(field: &str, typed: &str) -> Result<String> {
    let compact = fold(typed).replace("(0)", "").replace(
        |c: char| c.is_whitespace() || "-./()\u{2010}\u{2013}\u{202a}\u{202c}\u{202d}".contains(c),
        "",
    );
    let digits = compact.strip_prefix('+').or(compact.strip_prefix("00")).filter(|digits| {
        (7..=15).contains(&digits.len())
            && !digits.starts_with('0')
            && digits.bytes().all(|byte| byte.is_ascii_digit())
    });
    digits.map(|digits| format!("+{digits}")).ok_or_else(|| {
        Error::invalid(field, "must be a phone number with its country code, such as +33612345678")
    })
}

/// An absolute URI that can stand in a header as it is written.
pub fn parse_uri(field: &str, uri: &str) -> Result<Url> {
    if uri.len() > MAX_URL_LENGTH {
        return Err(Error::invalid(field, format!("must be at most {MAX_URL_LENGTH} characters")));
    }
    if !uri.bytes().all(|byte| byte.is_ascii_graphic() && !b"\\\"<>".contains(&byte)) {
        return Err(Error::invalid(
            field,
            "must not contain spaces, quotes, backslashes or non-ASCII characters; percent-encode them",
        ));
    }
    let url = Url::parse(uri)
        .map_err(|cause| Error::invalid(field, format!("is not an absolute URI: {cause}")))?;
    // Browsers resolve `https:host/path` against the current page.
    if is_web(&url) && !uri[url.scheme().len()..].starts_with("://") {
        return Err(Error::invalid(field, "is not an absolute URI: `//` must follow the scheme"));
    }
    // The parser drops an empty user name, which would get it past the checks against one.
    let authority = uri[url.scheme().len() + 1..].trim_start_matches('/').split(['/', '?', '#']);
    if url.has_authority()
        && !url.authority().contains('@')
        && authority.take(1).any(|written| written.contains('@'))
    {
        return Err(Error::invalid(field, "must not have an @ before its host"));
    }
    Ok(url)
}

/// An address that a page may link to.
pub fn parse_web_url(field: &str, uri: &str) -> Result<Url> {
    let url = parse_uri(field, uri)?;
    if !is_web(&url) {
        return Err(Error::invalid(field, "must start with https:// or http://"));
    }
    Ok(url)
}

/// An address that secrets may be sent to.
pub fn parse_secure_url(field: &str, uri: &str) -> Result<Url> {
    let url = parse_web_url(field, uri)?;
    if url.scheme() == "http" && !is_loopback(&url) {
        return Err(Error::invalid(field, "must use https; plain http is for localhost only"));
    }
    Ok(url)
}

/// Trims and checks an optional web address. A blank one becomes absent.
pub fn tidy_web_url(field: &str, url: &mut Option<String>) -> Result<()> {
    trim(url);
    url.as_deref().map_or(Ok(()), |url| parse_web_url(field, url).map(drop))
}

fn trim(text: &mut Option<String>) {
    *text = text.as_deref().map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned);
}

pub fn is_web(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
