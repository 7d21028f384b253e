//! A file as UTF-8 with `\n` line ends, whatever it was saved as.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252, WINDOWS_1253, WINDOWS_1257,
};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::error::Result;
use crate::import::files::{Input, damaged};
use crate::import::report::quoted;
use crate::import::{Options, refusal};

/// Enough to find the header in, and to tell a code page by.
const SAMPLE_BYTES: usize = 256 * 1024;
/// Of one row or entry, and of a Keycloak realm without its users.
const MAX_RECORD_BYTES: usize = 16 << 20;

pub struct Text {
    start: Cursor<Vec<u8>>,
    decoded: DecodeReaderBytes<File, Vec<u8>>,
    follows_return: bool,
    meter: Meter,
}

/// Counts the bytes since the last record, so that no parser gathers a whole file.
#[derive(Clone, Default)]
pub struct Meter(Rc<Cell<usize>>);

impl Meter {
    pub fn reset(&self) {
        self.0.set(0);
    }
}

impl Text {
    /// With a note if the encoding had to be guessed.
    pub fn open(input: &Input, options: &Options) -> Result<(Self, Option<String>)> {
        let (encoding, note) = encoding_of(input, options)?;
        let mut builder = DecodeReaderBytesBuilder::new();
        builder.encoding(Some(encoding)).strip_bom(true);
        let decoded = builder.build(input.open().map_err(damaged)?);
        let mut text = Self {
            start: Cursor::default(),
            decoded,
            follows_return: false,
            meter: Meter::default(),
        };
        let mut start = Vec::new();
        text.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut start).map_err(damaged)?;
        if start.contains(&0) {
            return Err(refusal("it is not CSV, XLSX, JSON or XML in UTF-8 or UTF-16"));
        }
        text.start = Cursor::new(start);
        Ok((text, note))
    }

    pub fn start(&self) -> &str {
        self.start.get_ref().utf8_chunks().next().map_or("", |chunk| chunk.valid())
    }

    pub fn is_short(&self) -> bool {
        self.start.get_ref().len() < SAMPLE_BYTES
    }

    pub fn meter(&self) -> Meter {
        self.meter.clone()
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut kept = self.start.read(buffer)?;
        while kept == 0 {
            let count = self.decoded.read(buffer)?;
            if count == 0 {
                break;
            }
            for index in 0..count {
                let byte = buffer[index];
                if !(byte == b'\n' && self.follows_return) {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.follows_return = byte == b'\r';
            }
        }
        self.meter.0.set(self.meter.0.get() + kept);
        if self.meter.0.get() > MAX_RECORD_BYTES {
            let limit = MAX_RECORD_BYTES >> 20;
            return Err(io::Error::other(format!("a row is longer than the limit of {limit} MiB")));
        }
        Ok(kept)
    }
}

fn encoding_of(input: &Input, options: &Options) -> Result<(&'static Encoding, Option<String>)> {
    let mut file = BufReader::new(input.open().map_err(damaged)?);
    let start = file.fill_buf().map_err(damaged)?.to_vec();
    // Without a mark, UTF-16 shows by the zero byte of its first, ASCII, character.
    match start[..] {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => return Ok((UTF_16LE, None)),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => return Ok((UTF_16BE, None)),
        _ => {}
    }
    let Some(Legacy { first_line, words, is_mixed }) = Legacy::find(file).map_err(damaged)? else {
        return Ok((UTF_8, None));
    };
    if let Some(encoding) = options.code_page().or_else(|| declared_in_xml(&start)) {
        return Ok((encoding, None));
    }
    if is_mixed {
        return Err(refusal(format!("line {first_line} is not UTF-8, though other lines are")));
    }
    let encoding = guess(&words)?;
    let (name, example) = (encoding.name(), quoted(&decode(encoding, first_word(&words))));
    let note = format!(
        "the text was read as {name}, with {example}; if that is wrong, set the option encoding"
    );
    Ok((encoding, Some(note)))
}

/// What a file holds that is not UTF-8.
struct Legacy {
    first_line: u64,
    /// Each followed by a space.
    words: Vec<u8>,
    is_mixed: bool,
}

impl Legacy {
    fn find(mut file: impl BufRead) -> io::Result<Option<Self>> {
        let (mut line, mut number, mut first_line) = (Vec::new(), 0, None);
        let (mut words, mut sound_lines, mut other_lines) = (Vec::new(), 0, 0);
        loop {
            let cut = line.len();
            let count = file.by_ref().take(SAMPLE_BYTES as u64).read_until(b'\n', &mut line)?;
            if count + cut == 0 {
                break;
            }
            match str::from_utf8(&line) {
                Ok(text) => sound_lines += u64::from(!text.is_ascii()),
                // A long line was cut inside a character, which goes on in the next part.
                Err(error) if error.error_len().is_none() && count == SAMPLE_BYTES => {
                    line.drain(..error.valid_up_to());
                    continue;
                }
                Err(_) => {
                    (first_line, other_lines) = (first_line.or(Some(number + 1)), other_lines + 1);
                    let found = line.split(|byte| b" \t\r\n,;\"<>".contains(byte));
                    for word in found.filter(|word| !word.is_ascii()) {
                        if words.len() < SAMPLE_BYTES {
                            words.extend(word.iter().chain(b" "));
                        }
                    }
                }
            }
            number += u64::from(line.ends_with(b"\n"));
            line.clear();
        }
        // A line in a code page is now and then sound UTF-8 by chance.
        let is_mixed = sound_lines * 20 > other_lines;
        Ok(first_line.map(|first_line| Self { first_line, words, is_mixed }))
    }
}

fn declared_in_xml(start: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(start.strip_prefix(b"<?xml")?);
    let (_, rest) = start.split_once("?>")?.0.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|&encoding| encoding != UTF_8)
}

/// Related code pages differ in a few letters, which a handful of names cannot settle.
fn guess(words: &[u8]) -> Result<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(words, true);
    let likely = detector.guess(None, Utf8Detection::Deny);
    let of_windows = match likely.name() {
        "ISO-8859-2" => WINDOWS_1250,
        "ISO-8859-7" => WINDOWS_1253,
        "ISO-8859-4" | "ISO-8859-13" => WINDOWS_1257,
        _ => likely,
    };
    for rival in [WINDOWS_1252, of_windows] {
        let readings = words.split(|&byte| byte == b' ');
        let readings = readings.map(|word| (decode(rival, word), decode(likely, word)));
        let differing: Vec<_> = readings.filter(|(one, other)| one != other).collect();
        let is_plausible = |(word, _): &(String, String)| {
            (rival != WINDOWS_1252 || word.contains(|c: char| c.is_ascii_alphabetic()))
                && word
                    .chars()
                    .all(|c| c.is_ascii() || c.is_alphabetic() || "’–—\u{a0}".contains(c))
        };
        let Some((one, other)) = differing.first() else { return Ok(rival) };
        if differing.iter().all(is_plausible) {
            return Err(refusal(format!(
                "the text is not Unicode, and may have {} or {}; set the option encoding to {} for \
                 the first or {} for the second, or save the file as UTF-8",
                quoted(one),
                quoted(other),
                rival.name(),
                likely.name()
            )));
        }
    }
    Ok(likely)
}

fn first_word(words: &[u8]) -> &[u8] {
    words.split(|&byte| byte == b' ').next().unwrap_or_default()
}

fn decode(encoding: &'static Encoding, bytes: &[u8]) -> String {
    encoding.decode_without_bom_handling(bytes).0.into_owned()
}
