//! The issuer: published byte for byte, and the only source of Wardkey's own URLs.

use crate::error::{Error, Result};
use crate::input;

#[derive(Clone, Debug)]
pub struct Issuer {
    text: String,
    origin: String,
    host: String,
    /// Empty, or `/prefix` without a trailing slash.
    prefix: String,
}

impl Issuer {
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |message| Err(Error::invalid("", message));
        let url = input::parse_secure_url("", text)?;
        if url.query().is_some() || url.fragment().is_some() || url.authority().contains('@') {
            return refuse("must have no query, fragment or user name");
        }
        let prefix = url.path().strip_suffix('/').unwrap_or(url.path());
        let plain = |segment: &str| {
            !segment.is_empty()
                && segment.chars().all(|c| c.is_ascii_alphanumeric() || "._~-".contains(c))
        };
        // The second test fails where the URL parser resolved `.` or `..` away.
        let written_path = text.splitn(4, '/').nth(3).unwrap_or_default();
        if !prefix.split('/').skip(1).all(plain) || written_path != &url.path()[1..] {
            return refuse(
                "its path may hold only letters, digits and . _ ~ - between single slashes",
            );
        }
        Ok(Self {
            text: text.to_owned(),
            origin: url.origin().ascii_serialization(),
            host: url.host_str().unwrap_or_default().to_owned(),
            prefix: prefix.to_owned(),
        })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// As a browser sends it in `Origin`.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    pub fn host(&self) -> &str {
        &self.host
    }

    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    pub fn is_https(&self) -> bool {
        self.origin.starts_with("https:")
    }

    /// The absolute URL of one of Wardkey's routes, such as `/token`.
    pub fn url(&self, route: &str) -> String {
        format!("{}{route}", self.text.trim_end_matches('/'))
    }

    /// The path of a route, for links between Wardkey's own pages.
    pub fn path(&self, route: &str) -> String {
        format!("{}{route}", self.prefix)
    }
}

#[cfg(test)]
mod tests {
    use super::Issuer;

    #[test]
    fn keeps_the_text_and_derives_urls_from_it() {
        for (text, token, prefix) in [
            ("https://id.example", "https://id.example/token", ""),
            ("https://id.example/", "https://id.example/token", ""),
            ("https://ID.example:443/a/b/", "https://ID.example:443/a/b/token", "/a/b"),
            ("http://[::1]:8080/oidc", "http://[::1]:8080/oidc/token", "/oidc"),
        ] {
            let issuer = Issuer::parse(text).unwrap();
            assert_eq!(
                (issuer.as_str(), &*issuer.url("/token"), issuer.prefix()),
                (text, token, prefix)
            );
        }
    }

    #[test]
    fn refuses_what_cannot_be_served() {
        for text in [
            "id.example",
            "http://id.example",
            "https://id.example?a",
            "https://id.example#a",
            "https://pat@id.example",
            "https://id.example//a",
            "https://id.example/a/../b",
            "https://id.example/{a}",
        ] {
            assert!(Issuer::parse(text).is_err(), "{text}");
        }
    }
}
