//! What makes two accounts look like one person's. Pure.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::input;

/// Fewer digits are an extension.
const MIN_DIGITS: usize = 7;
/// The last so many are the same with a country code and without.
const COMPARED_DIGITS: usize = 9;

/// The surest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Likeness {
    Email,
    PhoneNumber,
    Name,
}

/// The part of a profile that is compared.
#[derive(Deserialize)]
pub struct Traits {
    email: String,
    name: Option<String>,
    given_name: Option<String>,
    family_name: Option<String>,
    phone_number: Option<String>,
}

impl Traits {
    /// Accounts that share one of these are alike in that way.
    pub fn keys(&self) -> impl Iterator<Item = (Likeness, String)> {
        let parts = self.given_name.as_ref().zip(self.family_name.as_ref());
        let of_parts = parts.and_then(|(given, family)| name_key(&format!("{given} {family}")));
        let whole = self.name.as_deref().and_then(name_key);
        let of_parts = of_parts.filter(|key| Some(key) != whole.as_ref());
        let keys = [
            (Likeness::Email, mailbox(&self.email)),
            (Likeness::PhoneNumber, self.phone_number.as_deref().and_then(number_key)),
            (Likeness::Name, whole),
            (Likeness::Name, of_parts),
        ];
        keys.into_iter().filter_map(|(likeness, key)| Some((likeness, key?)))
    }
}

/// Without a `+tag`, and without what stands between the words.
fn mailbox(email: &str) -> Option<String> {
    let (local, domain) = email.rsplit_once('@')?;
    let local = local.split('+').next()?.replace(['.', '-', '_'], "");
    let domain = if domain == "googlemail.com" { "gmail.com" } else { domain };
    (!local.is_empty()).then(|| format!("{local}@{domain}"))
}

fn number_key(number: &str) -> Option<String> {
    let digits: String = number.chars().filter(char::is_ascii_digit).collect();
    let start = digits.len().saturating_sub(COMPARED_DIGITS);
    (digits.len() >= MIN_DIGITS).then(|| digits[start..].to_owned())
}

/// Its words in order. One word alone says too little, unless its script puts no spaces in a name.
fn name_key(name: &str) -> Option<String> {
    let plain =
        if name.is_ascii() { name.to_ascii_lowercase() } else { input::without_accents(name) };
    let plain = plain.replace(['\'', '’'], "");
    let mut words: Vec<&str> =
        plain.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.sort_unstable();
    let is_unspaced = |word: &&str| word.chars().all(|c| c >= '\u{1100}');
    (words.len() > 1 || words.iter().any(is_unspaced)).then(|| words.join(" "))
}

#[cfg(test)]
mod tests {
    use super::*;

    type Key = fn(&str) -> Option<String>;

    #[test]
    fn spellings_of_one_person_agree_and_those_of_two_do_not() {
        let cases: [(Key, &str, &str, bool); 12] = [
            (mailbox, "pat.lee+crm@example.com", "pat_lee@example.com", true),
            (mailbox, "pat@googlemail.com", "p.at@gmail.com", true),
            (mailbox, "pat@example.com", "pat@example.org", false),
            (mailbox, "+a@example.com", "+b@example.com", false),
            (number_key, "+33 6 12 34 56 78", "06.12.34.56.78", true),
            (number_key, "+33612345678", "+33612345679", false),
            (number_key, "ext. 204", "204", false),
            (name_key, "Émile O’Neil", "ONEIL, Emile", true),
            (name_key, "山田太郎", "山田太郎", true),
            (name_key, "Pat Lee", "Pat Leeds", false),
            (name_key, "Pat", "Pat", false),
            (name_key, "Иван", "Иван", false),
        ];
        for (key, one, other, are_alike) in cases {
            assert_eq!(key(one).is_some() && key(one) == key(other), are_alike, "{one}");
        }
    }
}
