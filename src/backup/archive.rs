//! The archive's format, which `docs/backups.md` specifies: a plain header, and then every table
//! as JSON Lines, gzipped and encrypted.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use futures_util::TryStreamExt;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::clock::{Clock, Timestamp};
use crate::crypto::stream::{Decryptor, Encryptor};
use crate::crypto::{self, MasterKey};
use crate::db::migrate::{self, Migrations};
use crate::db::{Argument, Db, Filler, Kind, OnConflict, Record, Table, Tx};
use crate::error::{Error, Result};
use crate::keys::master;
use crate::sealing;

const MAGIC: &[u8] = b"WARDKEY-BACKUP";
const FORMAT: u8 = 1;
const FINGERPRINT_BYTES: usize = 16;
const SALT_BYTES: usize = 32;
const HEADER_BYTES: usize = MAGIC.len() + 1 + FINGERPRINT_BYTES + SALT_BYTES;

/// The first line.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub created_at: Timestamp,
    /// Of the Wardkey that wrote it.
    pub version: String,
    pub migrations: Migrations,
}

/// The line before a table's rows.
#[derive(PartialEq, Serialize, Deserialize)]
struct Heading {
    table: String,
    columns: Vec<String>,
}

impl Heading {
    fn of(table: &Table) -> Self {
        let columns = table.columns().iter().map(|(name, _)| name.clone()).collect();
        Self { table: table.name().to_owned(), columns }
    }
}

/// Writes the database as it is at one moment, in whatever schema it has.
pub async fn write(db: &Db, key: &MasterKey, clock: &Clock, mut output: &File) -> Result<()> {
    let (created_at, conn) = (clock.now(), &mut db.frozen().await?);
    let migrations = migrate::applied(conn).await?;
    migrate::pending(&migrations).map_err(Error::internal)?;
    let pattern = Db::scratch(&migrations, clock).await.map_err(scratch_failed)?;
    let tables = pattern.tables().await?;
    pattern.close().await;

    // That of the snapshot, which a rotation may be ahead of, or this process behind.
    let key = match master::fingerprint(conn).await? {
        Some(fingerprint) => key.find(&fingerprint),
        None => Some(key.current()),
    };
    let key = &MasterKey::from(key.ok_or_else(|| Error::Unavailable(sealing::LACKING.into()))?);
    let salt = crypto::random_bytes::<SALT_BYTES>();
    let header = [MAGIC, &[FORMAT], key.fingerprint().as_bytes(), &salt].concat();
    output.write_all(&header).map_err(cannot_write)?;
    let encrypted = Encryptor::new(key, &header, output);
    let mut lines = BufWriter::new(GzEncoder::new(encrypted, Compression::fast()));
    let version = env!("CARGO_PKG_VERSION").to_owned();
    write_line(&mut lines, &Manifest { created_at, version, migrations })?;
    for table in &tables {
        write_line(&mut lines, &Heading::of(table))?;
        let mut records = table.records(conn);
        while let Some(record) = records.try_next().await? {
            write_line(&mut lines, &Vec::from_iter(record.into_iter().map(to_json)))?;
        }
    }
    let compressed = lines.into_inner().map_err(io::IntoInnerError::into_error);
    compressed.and_then(|rest| rest.finish()?.finish()).map(drop).map_err(cannot_write)
}

fn write_line(lines: &mut impl Write, value: &impl Serialize) -> Result<()> {
    let written = serde_json::to_writer(&mut *lines, value).map_err(io::Error::from);
    written.and_then(|()| lines.write_all(b"\n")).map_err(cannot_write)
}

fn to_json(value: Argument) -> Value {
    match value {
        Argument::Text(text) => text.into(),
        Argument::Integer(number) => number.into(),
        Argument::Boolean(truth) => truth.into(),
        Argument::Bytes(bytes) => bytes.map(crypto::base64url).into(),
    }
}

/// None if the value is not of that kind.
fn from_json(value: Value, kind: Kind) -> Option<Argument> {
    Some(match (kind, value) {
        (Kind::Text, Value::Null) => Argument::Text(None),
        (Kind::Integer, Value::Null) => Argument::Integer(None),
        (Kind::Boolean, Value::Null) => Argument::Boolean(None),
        (Kind::Bytes, Value::Null) => Argument::Bytes(None),
        (Kind::Text, Value::String(text)) => text.into(),
        (Kind::Integer, Value::Number(number)) => number.as_i64()?.into(),
        (Kind::Boolean, Value::Bool(truth)) => truth.into(),
        (Kind::Bytes, Value::String(text)) => crypto::from_base64url(&text)?.into(),
        _ => return None,
    })
}

/// An archive of which only the plain header has been read.
pub struct Sealed {
    file: File,
    header: Vec<u8>,
}

impl Sealed {
    pub fn read(mut file: File) -> Result<Self> {
        let mut header = Vec::new();
        file.rewind().map_err(cannot_read)?;
        (&file).take(HEADER_BYTES as u64).read_to_end(&mut header).map_err(cannot_read)?;
        match header.strip_prefix(MAGIC) {
            None => Err(Error::invalid("", "the file is not a Wardkey backup")),
            Some(_) if header.len() < HEADER_BYTES => Err(damaged()),
            Some([FORMAT, ..]) => Ok(Self { file, header }),
            Some(_) => Err(Error::invalid(
                "",
                "the archive is in the format of a newer Wardkey, or its header is damaged",
            )),
        }
    }

    /// Of the master key that opens it.
    pub fn key_fingerprint(&self) -> String {
        let stored = &self.header[MAGIC.len() + 1..][..FINGERPRINT_BYTES];
        stored.escape_ascii().to_string()
    }

    /// The one that opens it, which may be retired.
    pub(super) fn key_among(&self, keys: &MasterKey) -> Result<MasterKey> {
        let (needed, own) = (self.key_fingerprint(), keys.fingerprint());
        keys.find(&needed).map(MasterKey::from).ok_or_else(|| {
            let fault = format!(
                "wrong master key: the archive opens only with the key whose fingerprint is \
                 {needed}, and this one's is {own}"
            );
            Error::invalid("", fault)
        })
    }

    pub(super) fn open(self, key: &MasterKey) -> Result<(Manifest, Lines)> {
        let plain = MultiGzDecoder::new(Decryptor::new(key, &self.header, self.file));
        let mut lines = Lines { input: BufReader::new(plain), next: Vec::new() };
        lines.advance()?;
        Ok((lines.take()?, lines))
    }
}

/// What follows the manifest.
pub(super) struct Lines {
    input: BufReader<MultiGzDecoder<Decryptor<File>>>,
    /// Empty at the end, which is reached only if every byte was authentic.
    next: Vec<u8>,
}

impl Lines {
    /// `tables` are those of the manifest's migrations.
    pub async fn load(mut self, tables: &[Table], tx: &mut Tx) -> Result<()> {
        let mut missing = Vec::from_iter(tables);
        while !self.next.is_empty() {
            let heading: Heading = self.take()?;
            let place = missing.iter().position(|table| Heading::of(table) == heading);
            let table = missing.remove(place.ok_or_else(damaged)?);
            // The migrations put rows into some.
            table.clear(tx).await?;
            let mut filler = Filler::new(table, OnConflict::Fail);
            while self.next.starts_with(b"[") {
                filler.add(tx, self.take_record(table)?).await?;
            }
            filler.finish(tx).await?;
        }
        if missing.is_empty() { Ok(()) } else { Err(damaged()) }
    }

    fn take_record(&mut self, table: &Table) -> Result<Record> {
        let values: Vec<Value> = self.take()?;
        let is_whole = values.len() == table.columns().len();
        let typed = values.into_iter().zip(table.columns());
        let record: Option<Record> =
            typed.map(|(value, (_, kind))| from_json(value, *kind)).collect();
        record.filter(|_| is_whole).ok_or_else(damaged)
    }

    fn take<T: DeserializeOwned>(&mut self) -> Result<T> {
        let value = serde_json::from_slice(&self.next).map_err(|_| damaged())?;
        self.advance().map(|()| value)
    }

    fn advance(&mut self) -> Result<()> {
        self.next.clear();
        self.input.read_until(b'\n', &mut self.next).map(drop).map_err(cannot_read)
    }
}

fn damaged() -> Error {
    Error::invalid("", "the archive is damaged or incomplete")
}

fn cannot_read(cause: io::Error) -> Error {
    match cause.raw_os_error() {
        Some(_) => Error::Unavailable(format!("cannot read the archive: {cause}")),
        None => damaged(),
    }
}

pub(super) fn cannot_write(cause: io::Error) -> Error {
    Error::Unavailable(format!("cannot write the archive: {cause}"))
}

pub(super) fn scratch_failed(cause: anyhow::Error) -> Error {
    Error::Unavailable(format!("the scratch database in TMPDIR failed: {cause:#}"))
}
