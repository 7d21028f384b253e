//! Argon2, in memory that is used again while people sign in, and given back when they stop.
//!
//! Left to the allocator, each hash's 19 MiB would stay with the process, many times over.

use std::sync::{Mutex, PoisonError};

use allocator_api2::alloc::System;
use argon2::password_hash::phc;
use argon2::{Algorithm, Argon2, Block, Params, Version};
use aws_lc_rs::constant_time::verify_slices_are_equal;

/// In blocks of 1 KiB. Past 32 MiB glibc always maps memory, and so unmaps it when it is freed.
/// The part that no hash touches is never resident.
const RESERVED_BLOCKS: usize = 33 * 1024;

/// From the system's allocator, since mimalloc gives nothing back while a process is idle.
type Memory = allocator_api2::vec::Vec<Block, System>;

/// One at most for each thread that hashes.
static SPARE: Mutex<Vec<Memory>> = Mutex::new(Vec::new());

pub fn derive(
    argon2: &Argon2<'_>,
    password: &[u8],
    salt: &[u8],
    output: &mut [u8],
) -> argon2::Result<()> {
    let (spare, blocks) =
        (|| SPARE.lock().unwrap_or_else(PoisonError::into_inner), argon2.params().block_count());
    let mut memory =
        spare().pop().unwrap_or_else(|| Memory::with_capacity_in(RESERVED_BLOCKS, System));
    memory.resize(blocks, Block::new());
    let derived = argon2.hash_password_into_with_memory(password, salt, output, &mut memory[..]);
    if blocks <= RESERVED_BLOCKS {
        spare().push(memory);
    }
    derived
}

pub fn matches(hash: &phc::PasswordHash, password: &[u8]) -> bool {
    let compare = || {
        let (salt, expected) = (hash.salt.as_ref()?, hash.hash.as_ref()?.as_bytes());
        let version = hash.version.map_or(Ok(Version::default()), Version::try_from).ok()?;
        let argon2 = Argon2::new(
            Algorithm::try_from(hash.algorithm.as_str()).ok()?,
            version,
            Params::try_from(hash).ok()?,
        );
        let mut derived = vec![0; expected.len()];
        derive(&argon2, password, salt.as_ref(), &mut derived).ok()?;
        verify_slices_are_equal(&derived, expected).ok()
    };
    compare().is_some()
}

pub fn give_memory_back() {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner).clear();
}
