//! Where backups are kept: a folder, or a bucket.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use tokio_util::bytes::Bytes;
use tokio_util::io::ReaderStream;

use super::archive::cannot_write;
use super::bucket::Bucket;
use super::draft::Draft;
use crate::config::{Destination, Settings};
use crate::db::Db;
use crate::error::{Error, Result};

pub type Content = BoxStream<'static, Result<Bytes>>;

pub enum Shelf {
    Folder(PathBuf),
    Bucket(Box<Bucket>),
}

/// Names the place if a backup could be stored there. Nothing is left behind, not even a missing folder.
pub async fn try_destination(settings: &Settings, db: &Db) -> Result<String> {
    let shelf = Shelf::new(settings, db);
    match &shelf {
        Shelf::Bucket(bucket) => bucket.try_writing().await?,
        Shelf::Folder(folder) => {
            let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(folder);
            let trial =
                tempfile::tempfile_in(nearest).and_then(|mut file| file.write_all(b"trial"));
            trial.map_err(|cause| unusable(folder, cause.kind().into()))?;
        }
    }
    Ok(shelf.location())
}

impl Shelf {
    pub fn new(settings: &Settings, db: &Db) -> Self {
        let folder = match &settings.backups.destination {
            Some(Destination::S3(s3)) => {
                return Self::Bucket(Box::new(Bucket::new(s3, &settings.outbound)));
            }
            Some(Destination::Folder(folder)) => folder.clone(),
            // The one place that is known to be writable, and to last.
            None => db.folder().unwrap_or(Path::new("data")).join("backups"),
        };
        Self::Folder(std::path::absolute(&folder).unwrap_or(folder))
    }

    pub fn location(&self) -> String {
        match self {
            Self::Folder(folder) => folder.display().to_string(),
            Self::Bucket(bucket) => bucket.location(),
        }
    }

    /// The name and size of each file.
    pub async fn list(&self) -> Result<Vec<(String, u64)>> {
        let folder = match self {
            Self::Folder(folder) => folder,
            Self::Bucket(bucket) => return bucket.list().await,
        };
        let entries = match fs::read_dir(folder) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(|cause| unusable(folder, cause))?,
        };
        let describe = |entry: fs::DirEntry| {
            Some((entry.file_name().into_string().ok()?, entry.metadata().ok()?.len()))
        };
        Ok(entries.flatten().filter_map(describe).collect())
    }

    pub fn draft(&self) -> Result<Draft> {
        match self {
            Self::Folder(folder) => {
                fs::create_dir_all(folder).map_err(|cause| unusable(folder, cause))?;
                Draft::begin(folder)
            }
            Self::Bucket(_) => Draft::begin(&std::env::temp_dir()),
        }
    }

    pub async fn put(&self, name: &str, draft: Draft) -> Result<()> {
        match self {
            Self::Folder(folder) => draft.publish(&folder.join(name)),
            Self::Bucket(bucket) => bucket.put(name, draft.reopen()?).await,
        }
    }

    pub async fn content(&self, name: &str) -> Result<Content> {
        if let Self::Bucket(bucket) = self {
            return bucket.content(name).await;
        }
        let chunks = ReaderStream::new(tokio::fs::File::from_std(self.fetch(name).await?));
        Ok(chunks.map_err(|cause| Error::Unavailable(cause.to_string())).boxed())
    }

    /// As a file of this machine.
    pub async fn fetch(&self, name: &str) -> Result<File> {
        let mut content = match self {
            Self::Folder(folder) => {
                return File::open(folder.join(name)).map_err(|cause| unusable(folder, cause));
            }
            Self::Bucket(bucket) => bucket.content(name).await?,
        };
        let mut copy = tempfile::tempfile().map_err(cannot_write)?;
        while let Some(chunk) = content.try_next().await? {
            copy.write_all(&chunk).map_err(cannot_write)?;
        }
        Ok(copy)
    }

    pub async fn delete(&self, name: &str) -> Result<()> {
        match self {
            Self::Folder(folder) => match fs::remove_file(folder.join(name)) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => Err(unusable(folder, cause)),
                _ => Ok(()),
            },
            Self::Bucket(bucket) => bucket.delete(name).await,
        }
    }
}

fn unusable(folder: &Path, cause: io::Error) -> Error {
    Error::Unavailable(format!("cannot use the folder of backups, {}: {cause}", folder.display()))
}
