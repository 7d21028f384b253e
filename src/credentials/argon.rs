//! Argon2, in memory that is given back. The allocator would keep each hash's 19 MiB, many times over.
//!
//! Every stored hash is made by `argon2`. The younger `argon2-rust`, which takes a third less time,
//! only checks those of the current cost. So a fault in it cannot spoil what is stored.

use std::sync::{Mutex, MutexGuard, PoisonError};

use allocator_api2::alloc::System;
use argon2::password_hash::phc;
use argon2::{Algorithm, Argon2, Block, Params, Version};
use argon2_rust::Hasher as Checker;
use aws_lc_rs::constant_time::verify_slices_are_equal;
use zeroize::Zeroizing;

/// The cost of every new hash, in its stored form and in numbers.
pub const CURRENT: &str = "$argon2id$v=19$m=19456,t=2,p=1$";
const MEMORY_KIB: u32 = 19_456;
const PASSES: u32 = 2;
const HASH_BYTES: usize = 32;
/// In blocks of 1 KiB. Past 32 MiB glibc always maps memory, and so unmaps it when it is freed.
/// The part that no hash touches is never resident.
const RESERVED_BLOCKS: usize = 33 * 1024;

/// Each has its memory, which it wipes after a hash. One at most for each thread that hashes.
static SPARE: Mutex<Vec<Checker>> = Mutex::new(Vec::new());

/// At the current cost.
pub fn hash(password: &[u8], salt: &[u8]) -> argon2::Result<Zeroizing<Vec<u8>>> {
    derive(&Argon2::new(Algorithm::Argon2id, Version::V0x13, current(HASH_BYTES)?), password, salt)
}

pub fn matches(hash: &phc::PasswordHash, password: &[u8]) -> bool {
    let compare = || {
        let (salt, expected) = (hash.salt.as_ref()?.as_ref(), hash.hash.as_ref()?.as_bytes());
        let version = hash.version.map_or(Ok(Version::default()), Version::try_from).ok()?;
        let algorithm = Algorithm::try_from(hash.algorithm.as_str()).ok()?;
        let params = Params::try_from(hash).ok()?;
        // Of any length, so that an imported one takes as long as an unknown login.
        let is_current = (algorithm, version) == (Algorithm::Argon2id, Version::V0x13)
            && Ok(&params) == current(expected.len()).as_ref();
        // After a failure, such as a lack of memory, the other library decides.
        let derived = match is_current.then(|| derive_quickly(password, salt, expected.len())) {
            Some(Ok(derived)) => derived,
            _ => derive(&Argon2::new(algorithm, version, params), password, salt).ok()?,
        };
        verify_slices_are_equal(&derived, expected).ok()
    };
    compare().is_some()
}

pub fn give_memory_back() {
    spare().clear();
}

fn current(length: usize) -> argon2::Result<Params> {
    Params::new(MEMORY_KIB, PASSES, 1, Some(length))
}

fn derive(argon2: &Argon2<'_>, password: &[u8], salt: &[u8]) -> argon2::Result<Zeroizing<Vec<u8>>> {
    // Makes room, so that a thread never holds the memory of two hashes.
    drop(spare().pop());
    // From the system's allocator, since mimalloc gives nothing back while a process is idle.
    let mut memory = allocator_api2::vec::Vec::with_capacity_in(RESERVED_BLOCKS, System);
    memory.resize(argon2.params().block_count(), Block::new());
    let mut output = Zeroizing::new(vec![0; argon2.params().output_len().unwrap_or(HASH_BYTES)]);
    argon2.hash_password_into_with_memory(password, salt, &mut output, &mut memory[..])?;
    Ok(output)
}

fn derive_quickly(
    password: &[u8],
    salt: &[u8],
    length: usize,
) -> Result<Zeroizing<Vec<u8>>, argon2_rust::Error> {
    use argon2_rust::params::{Memory, TagLen};
    use argon2_rust::{Algorithm, Argon2, Params, Version};

    let params = Params::builder().memory(Memory::kib(MEMORY_KIB.into())).passes(PASSES).lanes(1);
    let params = params.tag_len(TagLen::bytes(length as _)).build()?;
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    let mut checker = spare().pop().unwrap_or_else(|| argon2.hasher());
    checker.set_argon2(argon2);
    let mut output = Zeroizing::new(vec![0; length]);
    checker.hash_into(password, salt, &mut output)?;
    spare().push(checker);
    Ok(output)
}

fn spare() -> MutexGuard<'static, Vec<Checker>> {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_libraries_give_the_same_hash_also_in_memory_that_was_used_before() {
        let bytes = |length: usize| Vec::from_iter((0..length).map(|index| (index * 37) as u8));
        for (password, salt, length) in [(0, 8, 32), (1, 16, 16), (128, 48, 64), (3000, 16, 32)] {
            let (password, salt) = (bytes(password), bytes(salt));
            let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, current(length).unwrap());
            let expected = derive(&argon2, &password, &salt).unwrap();
            assert_ne!(derive_quickly(b"another", &salt, length).unwrap(), expected);
            assert_eq!(derive_quickly(&password, &salt, length).unwrap(), expected);
        }
    }
}
