//! The languages that Wardkey speaks.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub enum Language {
    #[default]
    #[serde(rename = "en")]
    English,
    #[serde(rename = "fr")]
    French,
}

impl Language {
    pub const ALL: [Self; 2] = [Self::English, Self::French];

    pub fn tag(self) -> &'static str {
        match self {
            Self::English => "en",
            Self::French => "fr",
        }
    }

    pub fn own_name(self) -> &'static str {
        match self {
            Self::English => "English",
            Self::French => "Français",
        }
    }

    pub(super) fn messages(self) -> &'static str {
        match self {
            Self::English => concat!(
                include_str!("../../templates/locales/en.ftl"),
                include_str!("../../templates/locales/en-mail.ftl"),
                include_str!("../../templates/locales/en-console.ftl"),
                include_str!("../../templates/locales/en-teams.ftl"),
                include_str!("../../templates/locales/en-imports.ftl"),
                include_str!("../../templates/locales/en-exports.ftl"),
                include_str!("../../templates/locales/en-cleanup.ftl"),
                include_str!("../../templates/locales/en-backups.ftl"),
            ),
            Self::French => concat!(
                include_str!("../../templates/locales/fr.ftl"),
                include_str!("../../templates/locales/fr-mail.ftl"),
                include_str!("../../templates/locales/fr-console.ftl"),
                include_str!("../../templates/locales/fr-teams.ftl"),
                include_str!("../../templates/locales/fr-imports.ftl"),
                include_str!("../../templates/locales/fr-exports.ftl"),
                include_str!("../../templates/locales/fr-cleanup.ftl"),
                include_str!("../../templates/locales/fr-backups.ftl"),
            ),
        }
    }

    pub fn message_ids(self) -> impl Iterator<Item = &'static str> {
        self.messages().lines().filter_map(|line| Some(line.split_once(" =")?.0))
    }

    /// The best match for a locale, for `ui_locales`, or for an `Accept-Language` header.
    pub fn negotiate(wishes: &str) -> Option<Self> {
        let wishes = wishes.replace("; ", ";").replace(" ;", ";");
        let weighed = wishes.split([',', ' ']).filter_map(|wish| {
            let (tag, weight) = wish.split_once(";q=").unwrap_or((wish, "1"));
            let primary = tag.split(['-', '_']).next()?;
            let known =
                Self::ALL.into_iter().find(|known| known.tag().eq_ignore_ascii_case(primary));
            Some((known?, weight.parse::<f32>().ok().filter(|&weight| weight > 0.0)?))
        });
        weighed.min_by(|a, b| b.1.total_cmp(&a.1)).map(|(language, _)| language)
    }
}

#[cfg(test)]
mod tests {
    use super::Language::{self, English, French};

    #[test]
    fn the_best_known_wish_wins() {
        for (wishes, expected) in [
            ("fr_CA", Some(French)),
            ("de FR en", Some(French)),
            ("de-DE, fr; q=0.5, en-GB;q=0.8", Some(English)),
            ("fr;q=0, frr, *", None),
        ] {
            assert_eq!(Language::negotiate(wishes), expected, "{wishes}");
        }
    }
}
