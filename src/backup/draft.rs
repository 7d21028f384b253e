//! An archive that is being written. It gets its name only once it is whole and on disk.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

use super::archive::{Sealed, cannot_write};
use crate::error::{Error, Result};

const PREFIX: &str = ".wardkey-";
const SUFFIX: &str = ".partial";

/// Readable by its owner alone. Dropping it deletes it.
pub struct Draft(NamedTempFile);

impl Draft {
    pub fn begin(folder: &Path) -> Result<Self> {
        delete_abandoned(folder);
        let draft = tempfile::Builder::new().prefix(PREFIX).suffix(SUFFIX).tempfile_in(folder);
        let draft = draft.map_err(|cause| {
            Error::Unavailable(format!("cannot write in {}: {}", folder.display(), cause.kind()))
        })?;
        // Where there are no locks, no draft counts as abandoned either.
        let _ = draft.as_file().lock();
        Ok(Self(draft))
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn bytes(&self) -> Result<u64> {
        Ok(self.file().metadata().map_err(cannot_write)?.len())
    }

    /// A handle for reading, with a position of its own.
    pub fn reopen(&self) -> Result<File> {
        self.0.reopen().map_err(cannot_write)
    }

    pub fn archive(&self) -> Result<Sealed> {
        Sealed::read(self.reopen()?)
    }

    /// `path` must be in the folder in which it was begun.
    pub fn publish(self, path: &Path) -> Result<()> {
        let publish = || {
            self.file().sync_all()?;
            self.0.persist(path)?;
            #[cfg(unix)]
            path.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())?;
            io::Result::Ok(())
        };
        publish().map_err(cannot_write)
    }
}

/// Those of a process that was killed: it wrote only once it held the lock, and holds it no more.
fn delete_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().into_string().unwrap_or_default();
        if name.starts_with(PREFIX)
            && name.ends_with(SUFFIX)
            && entry.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
            && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
