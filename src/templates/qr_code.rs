//! QR codes, as SVG.

use qrcode::render::svg;
use qrcode::{EcLevel, QrCode};

use crate::error::{Error, Result};

/// Without the XML declaration, so that it can stand inside a page.
pub fn qr_code(text: &str) -> Result<String> {
    let code = QrCode::with_error_correction_level(text, EcLevel::L).map_err(Error::internal)?;
    let svg = code.render::<svg::Color<'_>>().build();
    Ok(svg[svg.find("<svg").unwrap_or(0)..].to_owned())
}
