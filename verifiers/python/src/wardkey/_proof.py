import json
import math
import re
from base64 import urlsafe_b64encode
from hashlib import sha256

import jwt

from ._access import Claims
from ._errors import InvalidProof, InvalidToken
from ._keys import decode_part, media_type_of, parse_part
from ._urls import is_same_url

_MAX_PROOF_LENGTH = 8192
_MAX_JTI_LENGTH = 256
# How many seconds `iat` may be off, either way.
_WINDOW = 60
_RSA_BITS = range(2048, 8192 + 1)
_PRIVATE_MEMBERS = {"d", "p", "q", "dp", "dq", "qi", "oth", "k"}
_PART = re.compile(r"[\w-]+", re.ASCII)
# The members of each algorithm's key, in the order of its thumbprint (RFC 7638), with the values
# that are fixed.
_KEYS: dict[str, dict[str, str | None]] = {
    "ES256": {"crv": "P-256", "kty": "EC", "x": None, "y": None},
    "PS256": {"e": None, "kty": "RSA", "n": None},
    "EdDSA": {"crv": "Ed25519", "kty": "OKP", "x": None},
    "Ed25519": {"crv": "Ed25519", "kty": "OKP", "x": None},
}

PROOF_ALGORITHMS = " ".join(_KEYS)


def check_proof(
    proof: str, method: str, url: str, *, token: str, jkt: str, now: float
) -> tuple[str, int]:
    """All of RFC 9449 §4.3 but replay. Returns `jti`, and the last second in which it counts."""
    try:
        claims = _signed_claims(proof, jkt)
    except (InvalidToken, ValueError, jwt.PyJWTError) as cause:
        if isinstance(cause, InvalidToken) and cause.reason != "malformed":
            raise
        raise InvalidProof("bad_proof") from cause
    if not (
        all(type(claims.get(name)) is str for name in ("jti", "htm", "htu", "ath"))
        and type(claims.get("iat")) in (int, float)
        and 0 < len(claims["jti"]) <= _MAX_JTI_LENGTH
    ):
        raise InvalidProof("bad_proof")
    if (claims["htm"], claims["ath"]) != (method, _hash(token)) or not is_same_url(
        claims["htu"], url
    ):
        raise InvalidProof("wrong_request")
    if not now - _WINDOW <= claims["iat"] <= now + _WINDOW:
        raise InvalidProof("stale_proof")
    return claims["jti"], math.ceil(claims["iat"]) + _WINDOW


def _signed_claims(proof: str, jkt: str) -> Claims:
    if not isinstance(proof, str) or len(proof) > _MAX_PROOF_LENGTH:
        raise InvalidProof("bad_proof")
    head, payload, signature = proof.split(".")
    header = parse_part(head)
    if media_type_of(header) != "dpop+jwt" or "crit" in header:
        raise InvalidProof("bad_proof")
    jwk = _public_key(header.get("alg"), header.get("jwk"))
    # First, so that no work is done with a stranger's key.
    if _hash(json.dumps(jwk, separators=(",", ":"))) != jkt:
        raise InvalidToken("wrong_key")
    key = jwt.PyJWK(jwk, "EdDSA" if jwk["kty"] == "OKP" else header["alg"])
    if not key.Algorithm.verify(f"{head}.{payload}".encode(), key.key, decode_part(signature)):
        raise InvalidProof("bad_proof")
    return parse_part(payload)


def _public_key(algorithm: object, given: object) -> dict[str, str]:
    members = _KEYS.get(algorithm) if isinstance(algorithm, str) else None
    if not members or not isinstance(given, dict) or not _PRIVATE_MEMBERS.isdisjoint(given):
        raise InvalidProof("bad_proof")
    jwk = {}
    for name, fixed in members.items():
        value = given.get(name)
        if not isinstance(value, str) or fixed not in (None, value) or not _PART.fullmatch(value):
            raise InvalidProof("bad_proof")
        jwk[name] = value
    if "n" in jwk and int.from_bytes(decode_part(jwk["n"])).bit_length() not in _RSA_BITS:
        raise InvalidProof("bad_proof")
    return jwk


def _hash(text: str) -> str:
    return urlsafe_b64encode(sha256(text.encode()).digest()).rstrip(b"=").decode()
