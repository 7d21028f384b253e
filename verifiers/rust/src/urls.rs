//! Reads URLs for DPoP. Not by `Url`, which repairs what it reads, so that all of Wardkey's
//! verifiers compare alike.

use crate::error::InvalidSetting;

/// What goes before a request's path, if that is known.
pub fn base(audience: &str, public_url: Option<&str>) -> Result<Option<String>, InvalidSetting> {
    match public_url {
        None => Ok(split(audience).map(|(origin, _)| origin)),
        Some(url) if split(url).is_some() && !url.contains(['?', '#']) => {
            Ok(Some(url.trim_end_matches('/').to_owned()))
        }
        Some(_) => Err(InvalidSetting(
            "public_url must be an http or https URL without a query".to_owned(),
        )),
    }
}

/// Without query and fragment, and however each segment is escaped (RFC 9449 §4.3).
pub fn are_same(one: &str, other: &str) -> bool {
    split(one).zip(split(other)).is_some_and(|((origin, path), (other_origin, other_path))| {
        origin == other_origin
            && path.split('/').map(unescaped).eq(other_path.split('/').map(unescaped))
    })
}

/// The origin, and the path after its first slash.
fn split(url: &str) -> Option<(String, &str)> {
    let (scheme, rest) = url.split(['?', '#']).next()?.split_once("://")?;
    let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
    let default_port = match &*scheme.to_ascii_lowercase() {
        "https" => ":443",
        "http" => ":80",
        _ => return None,
    };
    let host = authority.strip_suffix(default_port).unwrap_or(authority);
    let is_host =
        !host.is_empty() && !host.contains(|sign: char| sign == '@' || sign.is_whitespace());
    is_host.then(|| (format!("{scheme}://{host}").to_ascii_lowercase(), path))
}

fn unescaped(segment: &str) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let (mut bytes, mut rest) = (Vec::new(), segment.as_bytes());
    while let [first, after @ ..] = rest {
        if let [b'%', high, low, after @ ..] = rest
            && let Some((high, low)) = digit(high).zip(digit(low))
        {
            bytes.push((high << 4 | low) as u8);
            rest = after;
        } else {
            bytes.push(*first);
            rest = after;
        }
    }
    bytes
}
