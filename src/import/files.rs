//! The files of an import, unpacked and within their limits.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::refusal;
use crate::error::{Error, Result};

const MAX_NAME_CHARACTERS: usize = 120;

#[derive(Clone, Copy)]
pub struct Limits {
    /// Of all files together, as they are given.
    pub bytes: u64,
    pub unpacked_bytes: u64,
    pub files: usize,
    pub rows: u64,
    pub listed_errors: usize,
}

impl Limits {
    pub const UPLOAD: Self = Self {
        bytes: 64 << 20,
        unpacked_bytes: 256 << 20,
        files: 500,
        rows: 250_000,
        listed_errors: 10_000,
    };
    /// Keycloak writes a file for each 50 users.
    pub const COMMAND_LINE: Self = Self {
        bytes: 4 << 30,
        unpacked_bytes: 4 << 30,
        files: 100_000,
        rows: 5_000_000,
        listed_errors: usize::MAX,
    };
}

pub struct Files {
    pub(super) limits: Limits,
    pub(super) inputs: Vec<Input>,
    given_bytes: u64,
    unpacked_bytes: u64,
}

pub(super) struct Input {
    pub name: Arc<str>,
    pub is_workbook: bool,
    /// Of the text in a workbook's cells.
    pub most_bytes: u64,
    content: Content,
}

enum Content {
    /// Opened anew for each reading, since there may be more than a process can hold open.
    Named(Box<Path>),
    /// It has no name, so it is gone however the process ends.
    Spooled(File),
}

impl Input {
    pub fn open(&self) -> io::Result<File> {
        match &self.content {
            Content::Named(path) => File::open(path),
            Content::Spooled(file) => (&*file).rewind().and_then(|()| file.try_clone()),
        }
    }
}

impl Files {
    pub fn new(limits: Limits) -> Self {
        Self { limits, inputs: Vec::new(), given_bytes: 0, unpacked_bytes: 0 }
    }

    /// A file, a pipe, or the files in a folder.
    pub fn add_path(&mut self, path: &Path) -> Result<()> {
        let unreadable = |cause| refusal(format!("cannot read {}: {cause}", path.display()));
        let (kind, name) = (fs::metadata(path).map_err(unreadable)?, path.file_name());
        let name = name.unwrap_or_default().to_string_lossy();
        if kind.is_dir() {
            let entries = fs::read_dir(path).map_err(unreadable)?.map(|entry| Ok(entry?.path()));
            let mut paths = entries.collect::<io::Result<Vec<_>>>().map_err(unreadable)?;
            paths.retain(|path| path.is_file() && !is_hidden(&path.to_string_lossy()));
            paths.sort();
            return paths.iter().try_for_each(|path| self.add_path(path));
        }
        if !kind.is_file() {
            return self.add(&name, File::open(path).map_err(unreadable)?);
        }
        self.count_given(kind.len())?;
        self.unpack(&name, Content::Named(path.into()), true).map_err(|error| named(&name, error))
    }

    pub fn add(&mut self, name: &str, content: impl Read) -> Result<()> {
        let (file, bytes) = spool(content, self.limits.bytes)?;
        self.count_given(bytes)?;
        self.unpack(name, Content::Spooled(file), true).map_err(|error| named(name, error))
    }

    fn count_given(&mut self, bytes: u64) -> Result<()> {
        self.given_bytes += bytes;
        within(self.given_bytes, self.limits.bytes, "the files are")
    }

    fn count_unpacked(&mut self, bytes: u64) -> Result<()> {
        self.unpacked_bytes = self.unpacked_bytes.saturating_add(bytes);
        within(self.unpacked_bytes, self.limits.unpacked_bytes, "unpacked, it is")
    }

    fn unpack(&mut self, name: &str, content: Content, is_outermost: bool) -> Result<()> {
        let (name_shown, most_bytes) = (shown_name(name).into(), self.limits.unpacked_bytes);
        let mut input = Input { name: name_shown, is_workbook: false, most_bytes, content };
        let mut start = Vec::new();
        input.open().and_then(|file| file.take(4).read_to_end(&mut start)).map_err(damaged)?;
        match start[..] {
            [0x1F, 0x8B, ..] if is_outermost => {
                let file = input.open().map_err(damaged)?;
                return self.add_unpacked(name, MultiGzDecoder::new(file));
            }
            [b'P', b'K', 3, 4] => {
                let mut zip = ZipArchive::new(input.open().map_err(damaged)?).map_err(damaged)?;
                let has = |name| zip.index_for_name(name).is_some();
                input.is_workbook = has("[Content_Types].xml");
                if has("mimetype") || has("Index/Document.iwa") {
                    return Err(refusal("Wardkey cannot read this format; save it as XLSX or CSV"));
                }
                if !input.is_workbook && !is_outermost {
                    return Err(refusal("it is an archive within an archive; unpack it first"));
                }
                self.unpack_zip(&mut zip, input.is_workbook)?;
                if !input.is_workbook {
                    return Ok(());
                }
            }
            [0xD0, 0xCF, 0x11, 0xE0] => {
                return Err(refusal(
                    "it is an XLS workbook, or has a password; save it as XLSX without one",
                ));
            }
            _ => {}
        }
        self.inputs.push(input);
        self.require_few(self.inputs.len())
    }

    /// A workbook's parts are only measured.
    fn unpack_zip(&mut self, zip: &mut ZipArchive<File>, is_workbook: bool) -> Result<()> {
        self.require_few(zip.len())?;
        // What it declares allows a quick refusal, but may be untrue.
        let declared = zip.decompressed_size().unwrap_or_default().try_into().unwrap_or(u64::MAX);
        within(declared, self.limits.unpacked_bytes, "unpacked, it is")?;
        for index in 0..zip.len() {
            let entry = zip.by_index(index).map_err(damaged)?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if is_workbook {
                let mut part = entry.take(self.limits.unpacked_bytes + 1);
                self.count_unpacked(io::copy(&mut part, &mut io::sink()).map_err(damaged)?)?;
            } else if entry.is_file() && !is_hidden(&name) {
                self.add_unpacked(&name, entry)?;
            }
        }
        Ok(())
    }

    fn add_unpacked(&mut self, name: &str, content: impl Read) -> Result<()> {
        let (file, bytes) = spool(content, self.limits.unpacked_bytes)?;
        self.count_unpacked(bytes)?;
        self.unpack(name, Content::Spooled(file), false)
    }

    fn require_few(&self, count: usize) -> Result<()> {
        let most = self.limits.files;
        let too_many = || refusal(format!("there are more files than the limit of {most}"));
        (count <= most).then_some(()).ok_or_else(too_many)
    }
}

/// Copies at most one byte more than `most`.
fn spool(content: impl Read, most: u64) -> Result<(File, u64)> {
    let no_room = |cause| Error::Unavailable(format!("cannot write a temporary file: {cause}"));
    let mut file = tempfile::tempfile().map_err(no_room)?;
    match io::copy(&mut content.take(most + 1), &mut file) {
        Ok(bytes) => Ok((file, bytes)),
        Err(cause) if cause.kind() == io::ErrorKind::StorageFull => Err(no_room(cause)),
        Err(cause) => Err(damaged(cause)),
    }
}

pub(super) fn within(bytes: u64, most: u64, subject: &str) -> Result<()> {
    let too_large = || refusal(format!("{subject} larger than the limit of {} MiB", most >> 20));
    (bytes <= most).then_some(()).ok_or_else(too_large)
}

/// Without its folder, and fit for a page or a terminal.
pub(super) fn shown_name(path: &str) -> String {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    name.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARACTERS).collect()
}

/// What macOS and Office leave beside a file.
fn is_hidden(path: &str) -> bool {
    shown_name(path).starts_with(['.', '~'])
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    refusal(format!("it cannot be read: {cause}"))
}

pub(super) fn named(name: &str, error: Error) -> Error {
    match error {
        Error::Invalid { .. } => refusal(format!("{}: {error}", shown_name(name))),
        other => other,
    }
}
