//! The one normalisation of sign-in names, used at every entrance.

use crate::error::{Error, Result};
use crate::input;

const MAX_EMAIL_LENGTH: usize = 254;
const MAX_LOCAL_PART_LENGTH: usize = 64;
const MAX_USERNAME_LENGTH: usize = 64;

/// An email address or a username in the form in which it is stored and compared: trimmed, NFKC,
/// lower case, and with the domain in ASCII. Only an email address contains `@`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Login(String);

impl Login {
    /// Normalises whatever was typed. Text that is no valid login simply matches no account.
    pub fn new(typed: &str) -> Self {
        let folded = input::fold(typed).replace(char::is_control, "\u{fffd}");
        let with_ascii_domain = folded.rsplit_once('@').and_then(|(local, domain)| {
            Some(format!("{local}@{}", idna::domain_to_ascii_strict(domain).ok()?))
        });
        Self(with_ascii_domain.unwrap_or(folded))
    }

    pub fn email(text: &str) -> Result<Self> {
        let login = Self::new(text);
        let well_formed = login.0.split_once('@').is_some_and(|(local, domain)| {
            let atom =
                |c: char| c.is_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c) || is_mark(c);
            local.len() <= MAX_LOCAL_PART_LENGTH
                && local.split('.').all(|part| !part.is_empty() && part.chars().all(atom))
                && idna::domain_to_ascii_strict(domain).is_ok()
        });
        if !well_formed || login.0.len() > MAX_EMAIL_LENGTH {
            return Err(Error::invalid(
                "email",
                "must be an email address, such as pat@example.com",
            ));
        }
        Ok(login)
    }

    pub fn username(text: &str) -> Result<Self> {
        let login = Self::new(text);
        let allowed = |c: char| c.is_alphanumeric() || "._-/+'".contains(c) || is_mark(c);
        if !(1..=MAX_USERNAME_LENGTH).contains(&login.0.chars().count())
            || !login.0.chars().all(allowed)
        {
            return Err(Error::invalid(
                "username",
                format!(
                    "must be 1 to {MAX_USERNAME_LENGTH} letters, digits or . _ - / + ' (no @ and no spaces)"
                ),
            ));
        }
        Ok(login)
    }

    /// None for a username.
    pub fn domain(&self) -> Option<&str> {
        self.0.rsplit_once('@').map(|(_, domain)| domain)
    }

    /// Whether it is an address in one of `domains`.
    pub fn is_in(&self, domains: &[String]) -> bool {
        domains.iter().any(|domain| self.domain() == Some(domain))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

fn is_mark(c: char) -> bool {
    unicode_normalization::char::is_combining_mark(c)
}

#[cfg(test)]
mod tests {
    use super::Login;

    #[test]
    fn spellings_of_one_login_agree() {
        for (typed, stored) in [
            (" Pat.Lee@Example.com\t", "pat.lee@example.com"),
            ("pat+shop@example.com", "pat+shop@example.com"),
            ("Rene\u{301}@Bücher.example", "rené@xn--bcher-kva.example"),
            ("rené@XN--BCHER-KVA.example", "rené@xn--bcher-kva.example"),
            ("ｐａｔ＠example.com", "pat@example.com"),
            ("\u{a0}P001", "p001"),
        ] {
            assert_eq!(Login::new(typed).as_str(), stored);
            assert_eq!(Login::new(stored).as_str(), stored);
        }
    }

    #[test]
    fn refuses_what_is_no_address_or_username() {
        for text in [
            "",
            "pat",
            "@example.com",
            "pat@",
            "a@b@example.com",
            "p at@example.com",
            "pat.@example.com",
            "pat@exa mple.com",
            "pat\0@example.com",
            "<pat>@example.com",
        ] {
            assert!(Login::email(text).is_err(), "{text}");
        }
        for text in ["", "pat@example.com", "pat＠home", "two words", "zero\u{200b}width"] {
            assert!(Login::username(text).is_err(), "{text}");
        }
    }
}
