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
    #[error("the token is not bound to a DPoP key")]
    NotBound,
    #[error("the token is bound to another key than the proof's")]
    WrongKey,
    #[error("the request needs exactly one DPoP proof, well-formed and signed by its key")]
    BadProof,
    #[error("the proof is for another method, URL or token")]
    WrongRequest,
    #[error("the proof's time is more than 60 seconds off")]
    StaleProof,
    #[error("the proof has been used before")]
    ReplayedProof,
    #[error("proofs cannot be checked until this module's public URL is set")]
    NoPublicUrl,
    /// The token may be good, so answer 503, not 401.
    #[error("no more proofs can be remembered at the moment")]
    Busy,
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
            Self::NotBound => "not_bound",
            Self::WrongKey => "wrong_key",
            Self::BadProof => "bad_proof",
            Self::WrongRequest => "wrong_request",
            Self::StaleProof => "stale_proof",
            Self::ReplayedProof => "replayed_proof",
            Self::NoPublicUrl => "no_public_url",
            Self::Busy => "busy",
            Self::Unavailable(_) => "unavailable",
        }
    }

    /// Whether the DPoP proof is at fault, so that a new token would not help.
    pub fn is_of_proof(&self) -> bool {
        matches!(
            self,
            Self::BadProof
                | Self::WrongRequest
                | Self::StaleProof
                | Self::ReplayedProof
                | Self::NoPublicUrl
        )
    }
}

/// Why a verifier cannot be made.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct InvalidSetting(pub(crate) String);
