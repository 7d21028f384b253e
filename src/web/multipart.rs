//! Forms that carry files.

use std::convert::Infallible;

use axum::body::Bytes;
use axum::http::HeaderMap;
use axum::http::header::CONTENT_TYPE;

use crate::error::{Error, Result};
use crate::input;

pub struct Part {
    pub name: String,
    pub file_name: Option<String>,
    pub content: Bytes,
}

/// None for a body of another type.
pub fn boundary(headers: &HeaderMap) -> Option<String> {
    multer::parse_boundary(headers.get(CONTENT_TYPE)?.to_str().ok()?).ok()
}

pub async fn parts(body: Bytes, boundary: String, most: usize) -> Result<Vec<Part>> {
    let malformed = |fault: multer::Error| Error::invalid("", fault.to_string());
    let stream = futures_util::stream::iter([Ok::<_, Infallible>(body)]);
    let (mut fields, mut parts) = (multer::Multipart::new(stream, boundary), Vec::new());
    while let Some(field) = fields.next_field().await.map_err(malformed)? {
        input::check_count("the form", parts.len() + 1, most)?;
        let name = field.name().unwrap_or_default().to_owned();
        let file_name = field.file_name().map(str::to_owned);
        parts.push(Part { name, file_name, content: field.bytes().await.map_err(malformed)? });
    }
    Ok(parts)
}
