//! The good rows between the check and the run, in a temporary file without a name.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use tokio::sync::mpsc;

use super::person::{Person, Row};
use super::report::Place;
use super::source::BATCH;
use crate::error::{Error, Result};

#[derive(Default)]
pub struct Spool {
    file: Option<BufWriter<File>>,
    length: u64,
}

/// Where a row is, and its length.
#[derive(Clone, Copy)]
pub struct Spot(u64, usize);

impl Spool {
    pub fn push(&mut self, place: &Place, person: &Person) -> Result<Spot> {
        let bytes = serde_json::to_vec(&(place, person)).map_err(Error::internal)?;
        let file = match &mut self.file {
            Some(file) => file,
            none => none
                .insert(BufWriter::with_capacity(1 << 18, tempfile::tempfile().map_err(failed)?)),
        };
        file.write_all(&bytes).map_err(failed)?;
        let spot = Spot(self.length, bytes.len());
        self.length += bytes.len() as u64;
        Ok(spot)
    }

    /// Reads on a thread of its own, one batch ahead. One reading must end before the next begins.
    pub fn batches(&mut self, spots: Vec<Spot>) -> Result<mpsc::Receiver<Result<Vec<Row>>>> {
        let (sender, receiver) = mpsc::channel(1);
        if let Some(writer) = &mut self.file {
            let mut file =
                writer.flush().and_then(|()| writer.get_ref().try_clone()).map_err(failed)?;
            tokio::task::spawn_blocking(move || {
                spots.chunks(BATCH).all(|batch| {
                    sender
                        .blocking_send(batch.iter().map(|&spot| read(&mut file, spot)).collect())
                        .is_ok()
                })
            });
        }
        Ok(receiver)
    }
}

fn read(file: &mut File, Spot(start, length): Spot) -> Result<Row> {
    let mut bytes = vec![0; length];
    file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut bytes)).map_err(failed)?;
    let (place, person) = serde_json::from_slice(&bytes).map_err(Error::internal)?;
    Ok(Row { place, person: Ok(person) })
}

fn failed(cause: io::Error) -> Error {
    Error::Unavailable(format!("cannot use a temporary file: {cause}"))
}
