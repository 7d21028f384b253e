//! Encryption of a stream of any length: AES-256-GCM in the STREAM construction (Hoang et al., 2015).
//!
//! A chunk's nonce is its number, and whether it is the last. So a chunk that is changed, moved or
//! missing does not open, nor does a stream that was cut short. Only the last chunk is not full.

use std::io::{self, Read, Write};

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use zeroize::Zeroizing;

use super::MasterKey;

const CHUNK_BYTES: usize = 64 * 1024;
const TAG_BYTES: usize = 16;

struct Chunks {
    key: LessSafeKey,
    number: u64,
    buffer: Vec<u8>,
}

impl Chunks {
    fn new(master_key: &MasterKey, header: &[u8]) -> Self {
        let key = Zeroizing::new(master_key.current().keyed_hash("stream", header));
        let key = UnboundKey::new(&AES_256_GCM, &key).expect("HMAC-SHA-256 gives 32 bytes");
        Self { key: LessSafeKey::new(key), number: 0, buffer: Vec::new() }
    }

    fn next_nonce(&mut self, is_last: bool) -> Nonce {
        let mut nonce = [0; NONCE_LEN];
        nonce[3..11].copy_from_slice(&self.number.to_be_bytes());
        nonce[11] = is_last.into();
        self.number += 1;
        Nonce::assume_unique_for_key(nonce)
    }
}

pub struct Encryptor<W> {
    chunks: Chunks,
    output: W,
}

impl<W: Write> Encryptor<W> {
    /// The key is derived from the one in force and from `header`, which must hold a random salt.
    pub fn new(master_key: &MasterKey, header: &[u8], output: W) -> Self {
        Self { chunks: Chunks::new(master_key, header), output }
    }

    /// Without this, the stream reads as cut short.
    pub fn finish(mut self) -> io::Result<W> {
        self.seal(true).map(|()| self.output)
    }

    fn seal(&mut self, is_last: bool) -> io::Result<()> {
        let nonce = self.chunks.next_nonce(is_last);
        let Chunks { key, buffer, .. } = &mut self.chunks;
        key.seal_in_place_append_tag(nonce, Aad::empty(), buffer).map_err(io::Error::other)?;
        self.output.write_all(&std::mem::take(buffer))
    }
}

impl<W: Write> Write for Encryptor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(CHUNK_BYTES - self.chunks.buffer.len());
        self.chunks.buffer.extend(&bytes[..taken]);
        if self.chunks.buffer.len() == CHUNK_BYTES {
            self.seal(false)?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// Gives only bytes that are authentic. Damage is an error of the kind `InvalidData`.
pub struct Decryptor<R> {
    chunks: Chunks,
    input: R,
    given: usize,
    has_ended: bool,
}

impl<R: Read> Decryptor<R> {
    pub fn new(master_key: &MasterKey, header: &[u8], input: R) -> Self {
        Self { chunks: Chunks::new(master_key, header), input, given: 0, has_ended: false }
    }

    fn open_next(&mut self) -> io::Result<()> {
        let mut chunk = Vec::with_capacity(CHUNK_BYTES + TAG_BYTES);
        (&mut self.input).take((CHUNK_BYTES + TAG_BYTES) as u64).read_to_end(&mut chunk)?;
        let is_last = chunk.len() < CHUNK_BYTES + TAG_BYTES;
        let nonce = self.chunks.next_nonce(is_last);
        let opened = self.chunks.key.open_in_place(nonce, Aad::empty(), &mut chunk);
        let length = opened.map_err(|_| io::ErrorKind::InvalidData)?.len();
        chunk.truncate(length);
        (self.chunks.buffer, self.given, self.has_ended) = (chunk, 0, is_last);
        Ok(())
    }
}

impl<R: Read> Read for Decryptor<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.given == self.chunks.buffer.len() && !self.has_ended {
            self.open_next()?;
        }
        let count = (&self.chunks.buffer[self.given..]).read(into)?;
        self.given += count;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_whole_stream_in_its_order_opens() {
        let key = MasterKey::parse(&MasterKey::generate()).unwrap();
        let open = |header: &[u8], sealed: &[u8]| {
            let mut plain = Vec::new();
            Decryptor::new(&key, header, sealed).read_to_end(&mut plain).ok().map(|_| plain)
        };
        for length in [0, 1, 2 * CHUNK_BYTES - 1, 2 * CHUNK_BYTES, 2 * CHUNK_BYTES + 1] {
            let (plain, mut writer) = (vec![7; length], Encryptor::new(&key, b"salt", Vec::new()));
            writer.write_all(&plain).unwrap();
            let sealed = writer.finish().unwrap();
            assert_eq!(open(b"salt", &sealed), Some(plain));
            assert_eq!(open(b"other", &sealed), None);
            assert_eq!(open(b"salt", &sealed[..sealed.len() - 1]), None);
            assert_eq!(open(b"salt", &[&sealed[..], &[0]].concat()), None);
            if let [first, second, last] =
                Vec::from_iter(sealed.chunks(CHUNK_BYTES + TAG_BYTES))[..]
            {
                for chunks in [&[first, second][..], &[first, last], &[second, first, last]] {
                    assert_eq!(open(b"salt", &chunks.concat()), None);
                }
            }
        }
    }
}
