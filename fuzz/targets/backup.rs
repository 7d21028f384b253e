//! Archives, as `docs/backups.md` specifies them, and the names of their files.

use std::io::{Read, Write};
use std::path::Path;

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use wardkey::backup::{Backup, Sealed, Trial};
use wardkey::crypto::stream::{Decryptor, Encryptor};

use super::{Instance, accepted, split_line};

const HEADER_BYTES: usize = 63;

fn passes_trial(instance: &Instance, archive: &[u8]) -> bool {
    let (app, mut file) = (&instance.app, tempfile::tempfile().unwrap());
    file.write_all(archive).unwrap();
    let trial =
        async { Trial::of(Sealed::read(file)?, &app.master_key, &app.clock).await.map(drop) };
    accepted(instance.runtime.block_on(trial)).is_some()
}

/// Damage by someone without the key. The input is a position in two bytes, how many bytes go
/// from there (255 for all), and those that take their place.
pub fn frame(instance: &Instance, data: &[u8]) -> bool {
    let &[low, high, removed, ref inserted @ ..] = data else { return false };
    let sound = instance.archive();
    let (before, rest) = sound.split_at(sound.len().min(u16::from_le_bytes([low, high]).into()));
    let after = rest.get(removed.into()..).filter(|_| removed < u8::MAX).unwrap_or_default();
    let archive = [before, inserted, after].concat();
    let passes = passes_trial(instance, &archive);
    assert_eq!(passes, archive == sound, "only the very bytes that were written may open");
    passes
}

/// Content from someone with the key. The rest of the input takes the place of the first
/// occurrence of its first line in a sound archive's text.
pub fn lines(instance: &Instance, data: &[u8]) -> bool {
    let Ok((old, new)) = str::from_utf8(data).map(split_line) else { return false };
    let (key, (header, body)) =
        (&instance.app.master_key, instance.archive().split_at(HEADER_BYTES));
    let mut text = String::new();
    MultiGzDecoder::new(Decryptor::new(key, header, body)).read_to_string(&mut text).unwrap();
    if !text.contains(old) {
        return false;
    }
    let mut output =
        GzEncoder::new(Encryptor::new(key, header, header.to_vec()), Compression::none());
    output.write_all(text.replacen(old, new, 1).as_bytes()).unwrap();
    passes_trial(instance, &output.finish().unwrap().finish().unwrap())
}

pub fn name(instance: &Instance, data: &[u8]) -> bool {
    let name = String::from_utf8_lossy(data);
    let Some(backup) = Backup::named(&name, 0, &instance.app.master_key) else { return false };
    assert_eq!(Path::new(&backup.id).file_name().unwrap(), &*name, "it stays in its folder");
    serde_json::to_string(&backup).unwrap();
    true
}
