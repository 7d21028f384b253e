//! Logos and backgrounds. Each is known by its content, whatever its sender calls it.

use std::collections::BTreeSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::store;
use crate::crypto::{Digest, base64url};
use crate::db::{Conn, Tx, row};
use crate::error::{Error, Result};
use crate::input;

pub const ROUTE: &str = "/images/";
pub const MAX_BYTES: usize = 512 * 1024;

row! {
    pub struct Image {
        pub media_type: String,
        pub content: Vec<u8>,
    }
}

pub async fn find(conn: &mut Conn, id: &str) -> Result<Option<Image>> {
    store::image(conn, id).await
}

/// For a file that is to be sent as data. Its type is found when it is stored.
pub fn data_uri(content: &[u8]) -> String {
    format!("data:;base64,{}", STANDARD.encode(content))
}

/// Stores an image that is given as a `data:` URI, and returns its route. A route stays as it is.
pub(super) async fn keep(tx: &mut Tx, given: &str) -> Result<String> {
    if let Some(id) = given.strip_prefix(ROUTE) {
        let gone =
            || Error::invalid("", "names an image that is no longer stored; upload it again");
        return store::image(tx, id).await?.map(|_| given.to_owned()).ok_or_else(gone);
    }
    let content = decode(given).ok_or_else(|| {
        Error::invalid("", "must be a data: URI, such as data:image/png;base64,…, or in a directory file { file = \"logo.png\" }")
    })?;
    if content.len() > MAX_BYTES {
        return Err(Error::invalid(
            "",
            format!("is larger than the limit of {} KiB", MAX_BYTES / 1024),
        ));
    }
    let media_type = media_type(&content)
        .ok_or_else(|| Error::invalid("", "is not a PNG, JPEG, GIF, WebP, ICO or SVG image"))?;
    let id = base64url(&Digest::of(&content).as_ref()[..18]);
    store::insert_image(tx, &id, Image { media_type: media_type.to_owned(), content }).await?;
    Ok(format!("{ROUTE}{id}"))
}

/// Deletes the images that none of `routes` names.
pub async fn keep_only(tx: &mut Tx, routes: BTreeSet<&String>) -> Result<()> {
    for id in store::image_ids(tx).await? {
        if !routes.contains(&format!("{ROUTE}{id}")) {
            store::delete_image(tx, &id).await?;
        }
    }
    Ok(())
}

fn decode(uri: &str) -> Option<Vec<u8>> {
    let (header, data) = uri.trim().strip_prefix("data:")?.split_once(',')?;
    match header.ends_with(";base64") {
        true => STANDARD.decode(data.replace(char::is_whitespace, "")).ok(),
        false => Some(percent_encoding::percent_decode_str(data).collect()),
    }
}

/// An SVG is safe because of how it is served: with a policy that lets it run and load nothing.
fn media_type(content: &[u8]) -> Option<&'static str> {
    let is_svg = || {
        input::decode_text(content)
            .is_ok_and(|text| text.trim_start().starts_with('<') && text.contains("<svg"))
    };
    Some(match content {
        [0x89, b'P', b'N', b'G', ..] => "image/png",
        [0xff, 0xd8, 0xff, ..] => "image/jpeg",
        [b'G', b'I', b'F', b'8', ..] => "image/gif",
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => "image/webp",
        [0, 0, 1, 0, ..] => "image/x-icon",
        _ if is_svg() => "image/svg+xml",
        _ => return None,
    })
}
