//! Text files as editors really save them: UTF-8 or UTF-16, with any line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, bail};

const MAX_BYTES: u64 = 16 * 1024 * 1024;

/// Reads `path` as text with `\n` line ends and no byte-order mark.
pub fn read_text_file(path: &Path) -> anyhow::Result<String> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_BYTES {
            bail!("it is larger than the limit of {} MiB", MAX_BYTES >> 20);
        }
        decode(&bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

pub fn decode(bytes: &[u8]) -> anyhow::Result<String> {
    // Without a mark, UTF-16 shows by the zero byte of its first, ASCII, character.
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, ..] => {
            bail!("it is not UTF-8 or UTF-16 text; save it as UTF-8")
        }
        [0xFF, 0xFE, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, _, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => {
                // A legacy code page cannot be told from its bytes, and a guess would misspell names.
                let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                bail!("line {line} is not UTF-8; save the file as UTF-8");
            }
        },
    };
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> anyhow::Result<String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    String::from_utf16(&units)
        .ok()
        .filter(|_| odd_byte.is_empty())
        .context("it is damaged UTF-16; save the file as UTF-8")
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn reads_every_unicode_form_alike() {
        let little = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big = |text: &str| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for text in ["a = \"é\"\r\nb", "\u{feff}a = \"é\"\nb", "a = \"é\"\rb"] {
            for bytes in [text.as_bytes().to_vec(), little(text), big(text)] {
                assert_eq!(decode(&bytes).unwrap(), "a = \"é\"\nb");
            }
        }
    }

    #[test]
    fn names_the_line_of_a_legacy_code_page() {
        let error = decode(b"a = 1\nname = \"Ren\xe9\"").unwrap_err();
        assert_eq!(error.to_string(), "line 2 is not UTF-8; save the file as UTF-8");
    }
}
