//! The grammar of permissions: `resource.action`, patterns over them, and reaches.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

const MAX_PERMISSION_LENGTH: usize = 128;
pub(super) const IAM_PREFIX: &str = "iam.";

/// How far a permission goes, narrowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Reach {
    Own,
    Assigned,
    Team,
    Region,
    Tenant,
}

impl Reach {
    pub const ALL: [Self; 5] = [Self::Own, Self::Assigned, Self::Team, Self::Region, Self::Tenant];

    pub fn name(self) -> &'static str {
        self.suffix().strip_prefix(':').unwrap_or("tenant")
    }

    /// Splits a permission as a token has it.
    pub fn split(permission: &str) -> Option<(&str, Self)> {
        let (name, suffix) = permission.split_at(permission.find(':').unwrap_or(permission.len()));
        Some((name, Self::ALL.into_iter().find(|reach| reach.suffix() == suffix)?))
    }

    /// What follows a permission in a role or a token.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Own => ":own",
            Self::Assigned => ":assigned",
            Self::Team => ":team",
            Self::Region => ":region",
            Self::Tenant => "",
        }
    }
}

/// A permission, `resource.*` or `*`, optionally with `:own`, `:assigned`, `:team` or `:region`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Rule {
    pattern: String,
    pub reach: Reach,
}

impl Rule {
    pub fn matches(&self, permission: &str) -> bool {
        match self.pattern.strip_suffix('*') {
            Some("") => !permission.starts_with(IAM_PREFIX),
            Some(prefix) => permission.starts_with(prefix),
            None => permission == self.pattern,
        }
    }

    /// A bare `*` is the one rule that may match nothing: a preset has it before any module exists.
    pub(super) fn is_everything(&self) -> bool {
        self.pattern == "*"
    }

    /// Orders rules that match the same permission: a name above a pattern, a reach above none.
    pub(super) fn specificity(&self) -> impl Ord {
        (!self.pattern.ends_with('*'), self.pattern.len(), self.reach != Reach::Tenant)
    }
}

/// Two or more words, joined by dots.
pub(super) fn is_permission(text: &str) -> bool {
    text.contains('.') && is_dotted_words(text)
}

fn is_dotted_words(text: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    };
    text.len() <= MAX_PERMISSION_LENGTH && text.split('.').all(is_word)
}

impl TryFrom<String> for Rule {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let (pattern, reach) = Reach::split(&text)
            .ok_or("the reach after the colon must be own, assigned, team or region")?;
        if pattern != "*"
            && !pattern.strip_suffix(".*").map_or(is_permission(pattern), is_dotted_words)
        {
            return Err("must be written as resource.action, resource.* or *");
        }
        Ok(Self { pattern: pattern.to_owned(), reach })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.pattern, self.reach.suffix())
    }
}

impl From<Rule> for String {
    fn from(rule: Rule) -> Self {
        rule.to_string()
    }
}
