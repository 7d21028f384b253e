from typing import Literal

Reason = Literal[
    "malformed",
    "wrong_type",
    "unknown_key",
    "bad_signature",
    "wrong_issuer",
    "wrong_audience",
    "expired",
    "not_yet_valid",
    "demo",
    "revoked",
    "not_bound",
    "wrong_key",
    "bad_proof",
    "wrong_request",
    "stale_proof",
    "replayed_proof",
    "no_public_url",
    "busy",
    "unavailable",
]

_MESSAGES: dict[Reason, str] = {
    "malformed": "the token is not a well-formed access token",
    "wrong_type": "the token is not a bearer access token",
    "unknown_key": "the token names a key that the issuer does not publish",
    "bad_signature": "the token's signature or algorithm does not match its key",
    "wrong_issuer": "the token is from another issuer",
    "wrong_audience": "the token is for another module",
    "expired": "the token has expired",
    "not_yet_valid": "the token is not valid yet",
    "demo": "demo tokens are not accepted here",
    "revoked": "the token is revoked",
    "not_bound": "the token is not bound to a DPoP key",
    "wrong_key": "the token is bound to another key than the proof's",
    "bad_proof": "the request needs exactly one DPoP proof, well-formed and signed by its key",
    "wrong_request": "the proof is for another method, URL or token",
    "stale_proof": "the proof's time is more than 60 seconds off",
    "replayed_proof": "the proof has been used before",
    "no_public_url": "proofs cannot be checked until this module's public URL is set",
    "busy": "no more proofs can be remembered at the moment",
    "unavailable": "tokens cannot be checked, because the issuer does not answer",
}


class InvalidToken(Exception):
    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return _MESSAGES[self.reason]


class InvalidProof(InvalidToken):
    """The DPoP proof is at fault, so a new token would not help."""


class Unavailable(InvalidToken):
    """The token may be good, so answer 503, not 401. The cause is the last failure."""
