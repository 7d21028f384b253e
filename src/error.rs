//! The error of every operation. Each surface turns it into its own kind of answer.

use std::fmt::Display;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// Bad input. `field` is its path, such as `memberships[0].roles`; empty for the whole input.
    #[error("{field}{}{message}", if field.is_empty() { "" } else { ": " })]
    Invalid { field: String, message: String },
    /// Well-formed input that clashes with what is stored.
    #[error("{field}{}{message}", if field.is_empty() { "" } else { ": " })]
    Conflict { field: String, message: String },
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Forbidden(String),
    /// An outage or an overload: the same request may succeed later. The text is for the log.
    #[error("{0}")]
    Unavailable(String),
    /// A fault of Wardkey or of its stored data. The text is for the log.
    #[error("{0}")]
    Internal(String),
}

impl Error {
    pub fn invalid(field: impl Into<String>, message: impl Into<String>) -> Self {
        Self::Invalid { field: field.into(), message: message.into() }
    }

    pub fn conflict(field: impl Into<String>, message: impl Into<String>) -> Self {
        Self::Conflict { field: field.into(), message: message.into() }
    }

    pub fn not_found(kind: &str, id: &str) -> Self {
        Self::NotFound(format!("there is no {kind} {id:?}"))
    }

    pub fn internal(cause: impl Display) -> Self {
        Self::Internal(cause.to_string())
    }

    /// The path of the input at fault, if the fault is the input's.
    pub fn field(&self) -> Option<&str> {
        match self {
            Self::Invalid { field, .. } | Self::Conflict { field, .. } => Some(field),
            _ => None,
        }
    }

    /// Says which of many things a refusal is about: the one at `field`, which people know as `name`.
    pub fn about(self, field: &str, name: &str) -> Self {
        let message = format!("{name}: {self}");
        match self {
            Self::Invalid { .. } => Self::invalid(field, message),
            Self::Conflict { .. } | Self::NotFound(_) => Self::conflict(field, message),
            Self::Forbidden(_) => Self::Forbidden(message),
            Self::Unavailable(_) | Self::Internal(_) => self,
        }
    }

    /// Places the field under `parent`: `roles` within `users[2]` is `users[2].roles`.
    pub fn within(mut self, parent: &str) -> Self {
        if let Self::Invalid { field, .. } | Self::Conflict { field, .. } = &mut self {
            *field = join_path(parent, field);
        }
        self
    }
}

pub fn join_path(parent: &str, child: &str) -> String {
    let joined = parent.is_empty() || child.is_empty() || child.starts_with('[');
    format!("{parent}{}{child}", if joined { "" } else { "." })
}

/// [`Error::within`] for results.
pub trait Within {
    fn within(self, parent: impl Display) -> Self;
}

impl<T> Within for Result<T> {
    fn within(self, parent: impl Display) -> Self {
        self.map_err(|error| error.within(&parent.to_string()))
    }
}
