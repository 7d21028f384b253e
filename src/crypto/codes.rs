//! Codes that people type.

use super::{Digest, MasterKey, random_bytes};
use crate::secret::Secret;

/// Crockford's base32, which has no letters that pass for digits.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/// At most nine digits. Safe only where guesses are counted.
pub fn digits(count: usize) -> Secret {
    let number = u64::from_le_bytes(random_bytes()) % 10_u64.pow(count as u32);
    Secret::new(format!("{number:0count$}"))
}

/// 60 bits, written as `7K3M-9QXA-D2RT`.
pub fn grouped() -> Secret {
    let letters = random_bytes::<12>().map(|byte| char::from(ALPHABET[usize::from(byte % 32)]));
    Secret::new(letters.chunks(4).map(String::from_iter).collect::<Vec<_>>().join("-"))
}

/// 34 bits, written as `WDJB-MJHT`: no digits to switch a keyboard for, and no vowels to make words
/// (RFC 8628 §6.1). Safe only where guesses are counted.
pub fn consonants() -> Secret {
    const LETTERS: &[u8; 19] = b"BCDFGHJKMNPQRSTVWXZ";
    let letter =
        || char::from(LETTERS[u32::from_le_bytes(random_bytes()) as usize % LETTERS.len()]);
    let group = || String::from_iter([(); 4].map(|()| letter()));
    Secret::new(format!("{}-{}", group(), group()))
}

/// Forgives letter case, spaces, dashes, full-width forms, and O, I and L for 0 and 1.
pub fn normalise(typed: &Secret) -> Secret {
    use unicode_normalization::UnicodeNormalization;
    let characters = typed.expose().nfkc().filter(|c| c.is_alphanumeric());
    let unambiguous = characters.map(|c| match c.to_ascii_uppercase() {
        'O' => '0',
        'I' | 'L' => '1',
        other => other,
    });
    Secret::new(unambiguous.collect::<String>())
}

/// Keyed, because a code is short enough to be found from a plain hash.
pub fn digest(master_key: &MasterKey, code: &Secret) -> Digest {
    master_key.digest("typed code", &[normalise(code).expose()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_survives_the_ways_in_which_people_type_it() {
        for typed in ["7K01-9QXA", " 7kol 9qxa\n", "7K0I–9QXA", "７Ｋ０１９ＱＸＡ"] {
            assert_eq!(normalise(&Secret::new(typed)).expose(), "7K019QXA");
        }
        let code = grouped();
        assert_eq!(normalise(&code).expose(), code.expose().replace('-', ""));
    }
}
