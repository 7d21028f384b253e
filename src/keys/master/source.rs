//! Where the operator keeps the master key: in a setting, or in a file.
//!
//! Either may hold several keys, and the database says which is in force. So the key that a
//! rotation needs is in place before it commits, and the old one until it has.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, slice};

use anyhow::Context;

use crate::config::Settings;
use crate::crypto::Key;
use crate::input::read_text_file;
use crate::secret::Secret;

pub const FILE_NAME: &str = "master.key";

#[derive(Clone)]
pub enum Source {
    Setting(Secret),
    File(PathBuf),
}

impl Source {
    pub fn of(settings: &Settings) -> Self {
        let file = settings.keys_dir.join(FILE_NAME);
        match &settings.master_key {
            Some(text) => Self::Setting(text.clone()),
            None => Self::File(std::path::absolute(&file).unwrap_or(file)),
        }
    }

    /// Empty only if the file is missing.
    pub fn keys(&self) -> anyhow::Result<Vec<Key>> {
        let text = match self {
            Self::Setting(text) => text.clone(),
            Self::File(file) => {
                if !file.try_exists().with_context(|| format!("cannot read {self}"))? {
                    return Ok(Vec::new());
                }
                Secret::new(read_text_file(file)?)
            }
        };
        let words = text.expose().split(|c: char| c == ',' || c.is_whitespace());
        let keys: Option<Vec<Key>> =
            words.filter(|word| !word.is_empty()).map(Key::parse).collect();
        keys.filter(|keys| !keys.is_empty()).with_context(|| {
            format!("the master key in {self} is damaged: it must be 32 bytes in base64")
        })
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Setting(_) => f.write_str("WARDKEY_MASTER_KEY"),
            Self::File(file) => write!(f, "{}", file.display()),
        }
    }
}

/// For its owner alone. It replaces no file.
pub fn create(file: &Path, key: &Key) -> io::Result<()> {
    fs::create_dir_all(folder_of(file))?;
    draft(file, slice::from_ref(key), None)?.persist_noclobber(file)?;
    sync_folders(file)
}

/// Writes `file` whole or not at all, with the owner and the mode of `model`. Otherwise a command
/// that root runs would lock the server out.
pub fn write_like(model: &Path, file: &Path, keys: &[Key]) -> io::Result<()> {
    // A link stays, and what it names is replaced.
    let file = &fs::canonicalize(file).unwrap_or_else(|_| file.to_owned());
    draft(file, keys, Some(fs::metadata(model)?))?.persist(file)?;
    sync_folders(file)
}

fn draft(
    file: &Path,
    keys: &[Key],
    model: Option<fs::Metadata>,
) -> io::Result<tempfile::NamedTempFile> {
    let mut draft = tempfile::Builder::new().prefix(".master-").tempfile_in(folder_of(file))?;
    if let Some(model) = model {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            fchown(draft.as_file(), Some(model.uid()), Some(model.gid()))?;
        }
        draft.as_file().set_permissions(model.permissions())?;
    }
    for key in keys {
        writeln!(draft, "{}", key.text().expose())?;
    }
    draft.as_file().sync_all().map(|()| draft)
}

/// A key must be on disk, and in its folder, before anything is sealed under it.
fn sync_folders(file: &Path) -> io::Result<()> {
    for folder in folder_of(file).ancestors().take(2).filter(|_| cfg!(unix)) {
        File::open(folder).map_or(Ok(()), |folder| folder.sync_all())?;
    }
    Ok(())
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new("."))
}
