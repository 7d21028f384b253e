use std::sync::Arc;

pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a token is refused.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidToken {
    #[error("the token is not a well-formed access token")]
    Malformed,
    #[error("the token is not a bearer access token")]
    WrongType,
    #[error("the token names a key that the issuer does not publish")]
    UnknownKey,
    #[error("the token's signature or algorithm does not match its key")]
    BadSignature,
    #[error("the token is from another issuer")]
    WrongIssuer,
    #[error("the token is for another module")]
    WrongAudience,
    #[error("the token has expired")]
    Expired,
    #[error("the token is not valid yet")]
    NotYetValid,
    #[error("demo tokens are not accepted here")]
    Demo,
    #[error("the token is revoked")]
    Revoked,
    /// The token may be good, so answer 503, not 401. It holds the last failure.
    #[error("tokens cannot be checked, because the issuer does not answer")]
    Unavailable(#[source] Option<Arc<dyn std::error::Error + Send + Sync>>),
}

impl InvalidToken {
    /// The name that the verifiers for other languages give it too.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::Malformed => "malformed",
            Self::WrongType => "wrong_type",
            Self::UnknownKey => "unknown_key",
            Self::BadSignature => "bad_signature",
            Self::WrongIssuer => "wrong_issuer",
            Self::WrongAudience => "wrong_audience",
            Self::Expired => "expired",
            Self::NotYetValid => "not_yet_valid",
            Self::Demo => "demo",
            Self::Revoked => "revoked",
            Self::Unavailable(_) => "unavailable",
        }
    }
}

/// Why a verifier cannot be made.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSetting(pub(crate) String);
