//! The forms in which password hashes are written, Wardkey's own and other products'.
//!
//! A stranger can make Wardkey compute any stored hash, so each kind has a cap on its cost. The caps
//! are well above every product's default.

use std::num::NonZeroU32;

use argon2::password_hash::phc;
use aws_lc_rs::cipher::{AES_256, EncryptingKey, EncryptionContext, UnboundCipherKey};
use aws_lc_rs::constant_time::verify_slices_are_equal;
use aws_lc_rs::pbkdf2;
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use zeroize::Zeroizing;

use crate::crypto::Digest;

const MAX_TEXT_BYTES: usize = 1024;
/// A shorter hash would match passwords that are not the user's.
const MIN_HASH_BYTES: usize = 16;
const MAX_MEMORY_KIB: u64 = 256 * 1024;
const MAX_ARGON2_PASSES: u32 = 10;
const MAX_ARGON2_LANES: u32 = 16;
const MAX_BCRYPT_COST: u32 = 14;
/// Iterations, times the blocks of the hash, each of which repeats them.
const MAX_PBKDF2_ROUNDS: u64 = 6_000_000;
/// Memory, times the `p` passes over it.
const MAX_SCRYPT_WORK_KIB: u64 = 2 * MAX_MEMORY_KIB;

pub enum Scheme {
    Argon2(Box<phc::PasswordHash>),
    Bcrypt {
        hash: String,
        /// Of the password's SHA-256 in hex, as Django gets round bcrypt's 72 bytes.
        is_of_digest: bool,
    },
    Pbkdf2 {
        algorithm: pbkdf2::Algorithm,
        iterations: NonZeroU32,
        salt: Vec<u8>,
        hash: Vec<u8>,
    },
    Scrypt {
        params: scrypt::Params,
        salt: Vec<u8>,
        hash: Vec<u8>,
        /// Firebase's hash is this key, encrypted under the result of scrypt.
        signer_key: Option<Vec<u8>>,
    },
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("must be an Argon2, bcrypt, PBKDF2 or scrypt hash, in one of the forms in the manual")]
    Unknown,
    #[error("costs more than the limit of {0}")]
    TooCostly(String),
}

type Read<T> = Result<T, Fault>;

impl Scheme {
    pub fn parse(text: &str) -> Read<Self> {
        if text.len() > MAX_TEXT_BYTES {
            return Err(Fault::Unknown);
        }
        match text.split('$').collect::<Vec<_>>()[..] {
            ["", name, ..] if name.starts_with("argon2") => argon2(text),
            ["", "2a" | "2b" | "2y", ..] => bcrypt(text, false),
            ["", name, cost, salt, hash] if name.starts_with("pbkdf2") => {
                let iterations = number(cost).or_else(|_| number(field(cost, "i")?))?;
                let digest = name.strip_prefix("pbkdf2-").or((name == "pbkdf2").then_some("sha1"));
                pbkdf2(digest.unwrap_or_default(), iterations, base64(salt)?, base64(hash)?)
            }
            ["", "scrypt", cost, salt, hash] => {
                scrypt(costs(cost, "ln")?, base64(salt)?, base64(hash)?, None)
            }
            // Firebase's, as Supabase writes it.
            ["", "fbscrypt", cost, salt, hash] if field(cost, "v") == Ok("1") => {
                let salt = [base64(salt)?, base64(field(cost, "ss")?)?].concat();
                scrypt(costs(cost, "n")?, salt, base64(hash)?, Some(base64(field(cost, "sk")?)?))
            }
            // Django's. Its salts are used as text.
            ["argon2", ..] => argon2(&text["argon2".len()..]),
            [name @ ("bcrypt" | "bcrypt_sha256"), "", "2a" | "2b" | "2y", ..] => {
                bcrypt(&text[name.len() + 1..], name == "bcrypt_sha256")
            }
            [name @ ("pbkdf2_sha1" | "pbkdf2_sha256"), iterations, salt, hash] => {
                pbkdf2(&name["pbkdf2_".len()..], number(iterations)?, salt.into(), base64(hash)?)
            }
            ["scrypt", n, salt, r, p, hash] if number(n)?.is_power_of_two() => scrypt(
                [number(n)?.ilog2(), number(r)?, number(p)?],
                salt.into(),
                base64(hash)?,
                None,
            ),
            // Better Auth's. Its salt is in hex, and used as text.
            [_] => match text.split_once(':') {
                Some((salt, hash)) if salt.len() == 32 && hash.len() == 128 => {
                    scrypt([14, 16, 1], salt.into(), hex(hash)?, None)
                }
                _ => Err(Fault::Unknown),
            },
            _ => Err(Fault::Unknown),
        }
    }

    /// For a hash that is to be stored. Refuses one that no password could match.
    pub fn parse_new(text: &str) -> Read<Self> {
        let is_unknown = |version| argon2::Version::try_from(version).is_err();
        match Self::parse(text)? {
            Self::Argon2(hash) if hash.version.is_some_and(is_unknown) => Err(Fault::Unknown),
            scheme => Ok(scheme),
        }
    }

    /// It takes as long as the hash's cost says.
    pub fn matches(&self, password: &[u8]) -> bool {
        match self {
            Self::Argon2(hash) => super::argon::matches(hash, password),
            // It reads only the first 72 bytes, as it did where the hash was made.
            Self::Bcrypt { hash, is_of_digest } => {
                let digest = Digest::of(password);
                let in_hex: String =
                    digest.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
                let input = if *is_of_digest { in_hex.as_bytes() } else { password };
                bcrypt::verify(input, hash).unwrap_or(false)
            }
            Self::Pbkdf2 { algorithm, iterations, salt, hash } => {
                pbkdf2::verify(*algorithm, *iterations, salt, password, hash).is_ok()
            }
            Self::Scrypt { params, salt, hash, signer_key } => {
                let length = if signer_key.is_some() { 32 } else { hash.len() };
                let mut derived = Zeroizing::new(vec![0; length]);
                let computed =
                    scrypt::scrypt(password, salt, params, &mut derived).ok().and_then(|()| {
                        signer_key
                            .clone()
                            .map_or(Some(derived.to_vec()), |key| encrypt(&derived, key))
                    });
                computed.is_some_and(|computed| verify_slices_are_equal(&computed, hash).is_ok())
            }
        }
    }
}

fn argon2(text: &str) -> Read<Scheme> {
    let hash = phc::PasswordHash::new(text).ok().filter(|parsed| {
        parsed.hash.is_some() && argon2::Algorithm::try_from(parsed.algorithm.as_str()).is_ok()
    });
    let hash = hash.ok_or(Fault::Unknown)?;
    let params = argon2::Params::try_from(&hash).map_err(|_| Fault::Unknown)?;
    if u64::from(params.m_cost()) > MAX_MEMORY_KIB
        || params.t_cost() > MAX_ARGON2_PASSES
        || params.p_cost() > MAX_ARGON2_LANES
    {
        let limits = format!("m={MAX_MEMORY_KIB}, t={MAX_ARGON2_PASSES}, p={MAX_ARGON2_LANES}");
        return Err(Fault::TooCostly(limits));
    }
    Ok(Scheme::Argon2(Box::new(hash)))
}

fn bcrypt(text: &str, is_of_digest: bool) -> Read<Scheme> {
    match text.parse::<bcrypt::HashParts>().map_err(|_| Fault::Unknown)?.get_cost() {
        ..4 => Err(Fault::Unknown),
        4..=MAX_BCRYPT_COST => Ok(Scheme::Bcrypt { hash: text.to_owned(), is_of_digest }),
        _ => Err(Fault::TooCostly(format!("cost {MAX_BCRYPT_COST}"))),
    }
}

fn pbkdf2(digest: &str, iterations: u32, salt: Vec<u8>, hash: Vec<u8>) -> Read<Scheme> {
    let (algorithm, block_bytes) = match digest {
        "sha1" => (pbkdf2::PBKDF2_HMAC_SHA1, 20),
        "sha256" => (pbkdf2::PBKDF2_HMAC_SHA256, 32),
        "sha512" => (pbkdf2::PBKDF2_HMAC_SHA512, 64),
        _ => return Err(Fault::Unknown),
    };
    let most = MAX_PBKDF2_ROUNDS / hash.len().div_ceil(block_bytes).max(1) as u64;
    if u64::from(iterations) > most {
        return Err(Fault::TooCostly(format!("{most} iterations for a hash of this length")));
    }
    let iterations = NonZeroU32::new(iterations).filter(|_| hash.len() >= MIN_HASH_BYTES);
    Ok(Scheme::Pbkdf2 { algorithm, iterations: iterations.ok_or(Fault::Unknown)?, salt, hash })
}

fn scrypt(
    [log_n, r, p]: [u32; 3],
    salt: Vec<u8>,
    hash: Vec<u8>,
    signer_key: Option<Vec<u8>>,
) -> Read<Scheme> {
    // It holds N blocks, and p more, of 128 × r bytes each.
    let kib = |blocks: u64| blocks.saturating_mul(r.into()) / 8;
    let n = 2_u64.saturating_pow(log_n);
    if kib(n.max(p.into())) > MAX_MEMORY_KIB
        || kib(n.saturating_mul(p.into())) > MAX_SCRYPT_WORK_KIB
    {
        let (memory, work) = (MAX_MEMORY_KIB / 1024, MAX_SCRYPT_WORK_KIB / 1024);
        return Err(Fault::TooCostly(format!("{memory} MiB, and {work} MiB over all p passes")));
    }
    let is_whole = hash.len() >= MIN_HASH_BYTES
        && log_n > 0
        && signer_key.as_ref().is_none_or(|key| key.len() == hash.len());
    let params = scrypt::Params::new(log_n as u8, r, p).ok().filter(|_| is_whole);
    Ok(Scheme::Scrypt { params: params.ok_or(Fault::Unknown)?, salt, hash, signer_key })
}

/// AES-256-CTR, from a counter of zero.
fn encrypt(key: &[u8], mut text: Vec<u8>) -> Option<Vec<u8>> {
    let key = EncryptingKey::ctr(UnboundCipherKey::new(&AES_256, key).ok()?).ok()?;
    key.less_safe_encrypt(&mut text, EncryptionContext::Iv128([0; 16].into())).ok()?;
    Some(text)
}

/// scrypt's three, of which the first goes by different names.
fn costs(list: &str, log_n: &str) -> Read<[u32; 3]> {
    let read = |name| number(field(list, name)?);
    Ok([read(log_n)?, read("r")?, read("p")?])
}

/// One value of a list such as `ln=14,r=8,p=1`.
fn field<'a>(list: &'a str, name: &str) -> Read<&'a str> {
    list.split(',')
        .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
        .ok_or(Fault::Unknown)
}

fn number(text: &str) -> Read<u32> {
    text.parse().map_err(|_| Fault::Unknown)
}

/// With or without padding, also URL-safe, and with Passlib's dot for a plus.
fn base64(text: &str) -> Read<Vec<u8>> {
    let standard = text.trim_end_matches('=').replace(['.', '-'], "+").replace('_', "/");
    STANDARD_NO_PAD.decode(standard).map_err(|_| Fault::Unknown)
}

fn hex(text: &str) -> Read<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).ok_or(Fault::Unknown);
    text.as_bytes()
        .chunks_exact(2)
        .map(|pair| Ok((digit(&pair[0])? * 16 + digit(&pair[1])?) as u8))
        .collect()
}
